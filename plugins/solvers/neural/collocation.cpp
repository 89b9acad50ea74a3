#include "neural/collocation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace bbilo {
namespace {

using std::numbers::pi;

struct Node {
    double position = 0;
    double weight = 0;
};

/// Chebyshev nodes in the mapped coordinate, on each stretch between interfaces.
std::vector<Node> chebyshev(const Model& model, const Axis& axis, double count) {
    std::vector<double> breaks{-1, 1};
    for (const Interface& interface : model.interfaces()) {
        if (interface.coordinate == axis.coordinate().index) breaks.push_back(axis.map(interface.position));
    }
    std::ranges::sort(breaks);
    std::vector<Node> nodes;
    for (std::size_t i = 1; i < breaks.size(); ++i) {
        const double half = (breaks[i] - breaks[i - 1]) / 2;
        const int n = std::max(2, static_cast<int>(std::lround(count * std::sqrt(half))));
        for (int j = 0; j < n; ++j) {
            const double angle = pi * (j + 0.5) / n;
            const double x = axis.unmap(breaks[i - 1] + half * (1 - std::cos(angle)));
            nodes.push_back({x, half * std::sin(angle) / n / axis.stretch(x)});
        }
    }
    return nodes;
}

double halton(std::size_t index, std::size_t dimension) {
    const std::size_t base = std::array<std::size_t, max_coordinates>{2, 3, 5, 7}[dimension];
    double value = 0;
    for (double place = 1.0 / base; index > 0; index /= base, place /= base) value += place * (index % base);
    return value;
}

void fill_tensor(Block& block, const Model& model, const Axes& axes, const std::vector<std::size_t>& free,
                 const std::array<double, max_coordinates>& counts) {
    std::vector<std::vector<Node>> lines;
    block.points.count = 1;
    for (const std::size_t axis : free)
        block.points.count *= lines.emplace_back(chebyshev(model, axes[axis], counts[axis])).size();
    block.measure.setOnes(block.points.count);
    for (std::size_t i = 0; i < block.points.count; ++i) {
        std::size_t rest = i;
        for (std::size_t k = 0; k < free.size(); ++k) {
            const Node& node = lines[k][rest % lines[k].size()];
            rest /= lines[k].size();
            block.points.coordinates[free[k]].push_back(node.position);
            block.measure[i] *= node.weight;
        }
    }
}

/// The sequence starts at `count`, so that each size has points of its own.
void fill_halton(Block& block, const Axes& axes, const std::vector<std::size_t>& free, std::size_t count) {
    block.points.count = count;
    block.measure.setOnes(count);
    for (std::size_t i = 0; i < count; ++i) {
        for (std::size_t k = 0; k < free.size(); ++k) {
            const double angle = 2 * pi * halton(7 * count + i, k);
            const double x = axes[free[k]].unmap((angle - 0.6 * std::sin(angle)) / pi - 1);
            block.points.coordinates[free[k]].push_back(x);
            block.measure[i] *= (1 - 0.6 * std::cos(angle)) / axes[free[k]].stretch(x);
        }
    }
}

}  // namespace

void save_block(State& state, const std::string& name, const Block& block) {
    state[name + ".measure"] = to_vector(block.measure);
    auto& points = state[name + ".points"];
    for (const auto& values : block.points.coordinates) points.insert(points.end(), values.begin(), values.end());
}

Block load_block(const State& state, const std::string& name, const Expr& expression) {
    const auto& measure = state.at(name + ".measure");
    const auto& points = state.at(name + ".points");
    Block block{expression, {measure.size()}, const_view(measure)};
    for (auto first = points.begin(); points.end() - first >= std::ssize(measure); first += std::ssize(measure)) {
        block.points.coordinates.emplace_back(first, first + std::ssize(measure));
    }
    return block;
}

Resolution Resolution::times(double factor, std::size_t coordinates) const {
    Resolution scaled{along, interior * factor, smooth_faces};
    for (double& count : scaled.along) count *= std::pow(factor, 1.0 / coordinates);
    return scaled;
}

double Resolution::count(std::size_t coordinates) const {
    if (coordinates > 2) return interior;
    return coordinates == 1 ? along[0] : along[0] * along[1];
}

Block collocate(const Model& model, const Axes& axes, const Constraint& constraint, const Resolution& resolution) {
    Block block{constraint.residual, {.coordinates = std::vector<std::vector<double>>(axes.size())}};
    std::vector<std::size_t> free;
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
        if (!constraint.region[axis]) free.push_back(axis);
    }

    // Values given on a face may be rough, and only their true means against the features keep that harmless.
    const bool varies = !symbols(constraint.residual, Symbol::Kind::coordinate).empty();
    const bool face = free.size() < axes.size();
    const double share = !face ? 1 : varies ? 0.4 : 0.12;
    auto counts = resolution.along;
    if (axes.size() == 2 && face) {
        for (double& count : counts)
            count = !varies ? 1.5 * count : resolution.smooth_faces ? 3 * count : std::max(6 * count, 400.0);
    } else if (axes.size() > 2 && free.size() == 2) {
        const double factor = std::sqrt(share * resolution.interior / (counts[free[0]] * counts[free[1]]));
        for (double& count : counts) count *= factor;
    }

    if (free.size() <= 2) {
        fill_tensor(block, model, axes, free, counts);
    } else {
        fill_halton(block, axes, free, static_cast<std::size_t>(std::ceil(share * resolution.interior)));
    }
    block.measure /= block.measure.sum();
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
        if (const auto fixed = constraint.region[axis])
            block.points.coordinates[axis].assign(block.points.count, *fixed);
    }
    return block;
}

double slow_wavenumber(const Axis& axis, double x) {
    return 4 * std::sqrt(axis.stretch(x)) / axis.coordinate().length();
}

Vector row_weights(const Pointwise& rows, const Block& block, const Axes& axes, std::span<const double> field_scales) {
    const auto count = static_cast<Index>(rows.size());
    std::vector<Eigen::ArrayXd> wavenumbers;
    for (const Axis& axis : axes) {
        const auto& x = block.points.coordinates[axis.coordinate().index];
        Eigen::ArrayXd& k = wavenumbers.emplace_back(count);
        for (Index i = 0; i < count; ++i) k[i] = slow_wavenumber(axis, x[i]);
    }

    // A slow wave is the same in neighbouring cells, so a stencil's terms cancel.
    std::map<Symbol, Eigen::ArrayXd> slopes;
    for (std::size_t s = 0; s < rows.samples().size(); ++s) {
        Symbol sample = rows.samples()[s];
        for (const Axis& axis : axes) {
            if (axis.coordinate().cells > 0) sample.offset[axis.coordinate().index] = 0;
        }
        slopes.try_emplace(sample, Eigen::ArrayXd::Zero(count)).first->second += const_view(rows.slope(s)).array();
    }

    Eigen::ArrayXd size = Eigen::ArrayXd::Zero(count);
    for (const auto& [sample, slope] : slopes) {
        Eigen::ArrayXd part = slope.abs() * field_scales[sample.index];
        for (std::size_t axis = 0; axis < axes.size(); ++axis) {
            for (int k = 0; k < sample.order[axis]; ++k) part *= wavenumbers[axis];
        }
        size += part;
    }

    // Where a coefficient vanishes, its row must not outweigh all the others.
    std::vector<double> sorted(size.begin(), size.end());
    std::nth_element(sorted.begin(), sorted.begin() + count / 2, sorted.end());
    const double least = std::max(0.05 * sorted[count / 2], 1e-8 * size.maxCoeff());
    if (!(least > 0)) return Vector::Zero(count);
    return block.measure.array().sqrt() / size.max(least);
}

}  // namespace bbilo
