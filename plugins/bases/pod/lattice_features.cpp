#include "lattice_features.hpp"

#include <bbilo/lattice.hpp>

#include "numerics/dense.hpp"
#include "numerics/hermite.hpp"
#include "numerics/sum.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {

/// A stored number's share in a feature's value at a point.
struct FeatureTap {
    Index point = 0;
    Index row = 0;
    double weight = 0;
};

/// The stored numbers, ready to read.
struct LatticeModes {
    LatticeModes(const Model& model, Stored features)
        : stored(std::move(features)),
          lattice(model),
          time(model.coordinates().at(model.time().value())),
          times(stored->at("grid.times")),
          slots(lattice.size(), -1) {
        const auto& cells = stored->at("grid.cells");
        if (stored->contains("grid.slope_span")) slope_span = stored->at("grid.slope_span").at(0);
        if (cells.empty() || times.size() < 2) throw std::out_of_range("the stored features are empty");
        for (std::size_t slot = 0; slot < cells.size(); ++slot)
            slots.at(static_cast<std::size_t>(cells[slot])) = static_cast<std::int32_t>(slot);
        const auto counts = stored->find("grid.counts");
        for (std::size_t node = 0; node < times.size(); ++node) {
            firsts.push_back(firsts.back() + (counts == stored->end() ? std::ssize(cells)
                                                                      : static_cast<Index>(counts->second.at(node))));
        }
    }

    /// How many values a feature has. Its slopes follow them.
    [[nodiscard]] Index values() const { return firsts.back(); }

    /// Of a cell's value at a node; -1 where that is zero.
    [[nodiscard]] Index row(Index node, std::size_t cell) const {
        const Index found = firsts[node] + slots[cell];
        return slots[cell] >= 0 && found < firsts[node + 1] ? found : -1;
    }

    [[nodiscard]] Eigen::Map<const Matrix> channels() const {
        const auto& numbers = stored->at("grid.channels");
        return {numbers.data(), 2 * values(), std::ssize(numbers) / (2 * values())};
    }

    /// What gives any feature's derivative at so many points, which have an array for each coordinate.
    [[nodiscard]] std::vector<FeatureTap> taps(std::span<const double* const> coordinates, std::size_t count,
                                               const Offset& offset, const Order& order) const;

    Stored stored;
    Lattice lattice;
    Coordinate time;
    std::vector<double> times;
    double slope_span = 0.125;        ///< That of format 1, which does not store it
    std::vector<std::int32_t> slots;  ///< Each cell's place among the stored ones, or -1
    std::vector<Index> firsts{0};     ///< Of each node's values
};

std::vector<FeatureTap> LatticeModes::taps(std::span<const double* const> coordinates, std::size_t count,
                                           const Offset& offset, const Order& order) const {
    std::vector<FeatureTap> found;
    std::vector<Lattice::Share> shares;
    std::array<double, 4> weights{};
    double now = NAN;
    Index node = 0;
    for (std::size_t i = 0; i < count; ++i) {
        Offset point = offset;
        for (std::size_t a = 0; a < coordinates.size(); ++a) point[a] += coordinates[a][i];
        if (point[time.index] != now) {
            now = point[time.index];
            node = std::upper_bound(times.begin() + 1, times.end() - 1, now) - times.begin() - 1;
            weights = hermite_weights(now - times[node], times[node + 1] - times[node], order[time.index]);
            for (const int slope : {1, 3}) weights[slope] /= slope_span * time.length();
        }
        lattice.read(point, order, shares);
        for (const auto& [cell, weight] : shares) {
            for (Index k = 0; k < 4; ++k) {
                if (const Index own = weights[k] == 0 ? -1 : row(node + k / 2, cell); own >= 0)
                    found.push_back({static_cast<Index>(i), own + k % 2 * values(), weight * weights[k]});
            }
        }
    }
    return found;
}

namespace {

/// One derivative of one feature.
class LatticeChannel final : public Primitive {
public:
    LatticeChannel(std::shared_ptr<const LatticeModes> modes, Index channel, const Order& order)
        : modes_(std::move(modes)), channel_(channel), order_(order) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        const double* numbers = modes_->channels().col(channel_).data();
        const std::vector<FeatureTap> taps = modes_->taps(arguments, values.size(), {}, order_);
        std::ranges::fill(values, 0);
        for (const FeatureTap& tap : taps) values[tap.point] += tap.weight * numbers[tap.row];
    }

    [[nodiscard]] Expr partial(std::size_t argument, std::span<const Expr> arguments) const override {
        Order raised = order_;
        ++raised[argument];
        return call(std::make_shared<LatticeChannel>(modes_, channel_, raised), {arguments.begin(), arguments.end()});
    }

private:
    std::shared_ptr<const LatticeModes> modes_;
    Index channel_;
    Order order_;
};

/// For each stored value at the first few nodes, how much of the features lies there. The sum is one.
Vector leverage(const LatticeModes& modes, Index nodes) {
    const Index count = modes.firsts[nodes];
    Vector sum = Vector::Zero(count);
    const auto channels = modes.channels();
    for (const auto& channel : channels.colwise()) {
        const double whole = channel.squaredNorm();
        if (whole == 0) continue;
        sum += channel.head(count).cwiseAbs2() / whole;
        if (nodes > 1) sum += channel.segment(modes.values(), count).cwiseAbs2() / whole;
    }
    return sum / (sum.sum() + 1e-300);
}

}  // namespace

LatticeFeatures::LatticeFeatures(const Model& model, const Stored& stored)
    : modes_(std::make_shared<const LatticeModes>(model, stored)),
      coordinates_(model.coordinates().begin(), model.coordinates().end()) {}

std::vector<Expr> LatticeFeatures::expressions() const {
    std::vector<Expr> inputs;
    for (Index k = 0; k < modes_->channels().cols(); ++k)
        inputs.push_back(call(std::make_shared<LatticeChannel>(modes_, k, Order{}), coordinates_));
    return inputs;
}

void LatticeFeatures::append(const Points& points, const Offset& offset, const Order& order,
                             std::vector<double>& values) const {
    std::vector<const double*> coordinates;
    coordinates.reserve(points.coordinates.size());
    for (const auto& along : points.coordinates) coordinates.push_back(along.data());
    const std::vector<FeatureTap> taps = modes_->taps(coordinates, points.count, offset, order);
    const auto channels = modes_->channels();
    for (const auto& channel : channels.colwise()) {
        values.resize(values.size() + points.count);
        const std::span own = std::span(values).last(points.count);
        for (const FeatureTap& tap : taps) own[tap.point] += tap.weight * channel[tap.row];
    }
}

Quadrature LatticeFeatures::collocation(bool start, double count, bool anywhere) const {
    const LatticeModes& modes = *modes_;
    const Index nodes = start ? 1 : std::ssize(modes.times);
    const Vector scores = leverage(modes, nodes);
    const double wanted = std::max(4.0, start ? 0.15 * count : count);
    const double even = scores.isZero(0) ? 1 : anywhere ? 0.5 : 0.2;

    Quadrature rule;
    std::vector<std::size_t> cells;
    std::vector<double> times;
    Random random(0, 0, 110);
    double owed = 0.5;
    double due = 1;
    for (Index node = 0; node < nodes; ++node) {
        const double from = std::midpoint(modes.times[std::max<Index>(node - 1, 0)], modes.times[node]);
        const double to = std::midpoint(modes.times[node], modes.times[std::min(node + 1, nodes - 1)]);
        const double span = start ? 1 : (to - from) / modes.time.length();
        for (std::size_t cell = 0; cell < modes.lattice.size(); ++cell) {
            const Index row = modes.row(node, cell);
            const double score = row < 0 ? 0 : scores[row];
            const double chance = std::min(1.0, wanted * (even * span / modes.lattice.size() + (1 - even) * score));
            owed += chance;
            if (owed < due && chance < 1) continue;
            // At an even stride the rows would line up along the lattice.
            owed -= 1;
            due = 0.5 + random.uniform();
            cells.push_back(cell);
            times.push_back(anywhere && !start ? std::lerp(from, to, random.uniform()) : modes.times[node]);
            rule.weights.push_back(span / chance);
        }
    }
    rule.points = modes.lattice.centres(cells, 0);
    rule.points.coordinates[modes.time.index] = std::move(times);
    view(rule.weights) /= sum_of(rule.weights);
    return rule;
}

}  // namespace bbilo
