#include "lattice_features.hpp"

#include <bbilo/lattice.hpp>

#include "numerics/dense.hpp"
#include "numerics/hermite.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

/// The stored numbers, ready to read.
struct LatticeModes {
    LatticeModes(const Model& model, Stored features)
        : stored(std::move(features)),
          lattice(model),
          time(model.coordinates().at(model.time().value())),
          times(stored->at("grid.times")),
          cells(std::ssize(stored->at("grid.cells"))),
          slots(lattice.size(), -1) {
        if (stored->contains("grid.slope_span")) slope_span = stored->at("grid.slope_span").at(0);
        if (cells == 0 || times.size() < 2) throw std::out_of_range("the stored features are empty");
        for (Index slot = 0; slot < cells; ++slot)
            slots.at(static_cast<std::size_t>(stored->at("grid.cells")[slot])) = slot;
    }

    /// How many values a feature has. Its slopes follow them.
    [[nodiscard]] Index values() const { return cells * std::ssize(times); }

    [[nodiscard]] Eigen::Map<const Matrix> channels() const {
        const auto& numbers = stored->at("grid.channels");
        return {numbers.data(), 2 * values(), std::ssize(numbers) / (2 * values())};
    }

    Stored stored;
    Lattice lattice;
    Coordinate time;
    std::vector<double> times;
    Index cells;
    double slope_span = 0.125;  ///< That of format 1, which does not store it
    std::vector<Index> slots;   ///< Each cell's place among the stored ones, or -1
};

/// One derivative of one feature.
class LatticeChannel final : public Primitive {
public:
    LatticeChannel(std::shared_ptr<const LatticeModes> modes, Index channel, const Order& order)
        : modes_(std::move(modes)), channel_(channel), order_(order) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        const LatticeModes& modes = *modes_;
        const double* numbers = modes.channels().col(channel_).data();
        std::vector<Lattice::Share> shares;
        std::array<double, 4> weights{};
        double time = NAN;
        Index node = 0;
        for (std::size_t i = 0; i < values.size(); ++i) {
            Offset point{};
            for (std::size_t a = 0; a < arguments.size(); ++a) point[a] = arguments[a][i];
            if (point[modes.time.index] != time) {
                time = point[modes.time.index];
                node = std::upper_bound(modes.times.begin() + 1, modes.times.end() - 1, time) - modes.times.begin() - 1;
                weights = hermite_weights(time - modes.times[node], modes.times[node + 1] - modes.times[node],
                                          order_[modes.time.index]);
                for (const int slope : {1, 3}) weights[slope] /= modes.slope_span * modes.time.length();
            }
            modes.lattice.read(point, order_, shares);
            values[i] = 0;
            for (const auto& [cell, weight] : shares) {
                if (modes.slots[cell] < 0) continue;
                const double* value = numbers + node * modes.cells + modes.slots[cell];
                const double* slope = value + modes.values();
                values[i] += weight * (weights[0] * value[0] + weights[1] * slope[0] + weights[2] * value[modes.cells] +
                                       weights[3] * slope[modes.cells]);
            }
        }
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

/// For each cell at the first few nodes, how much of the features lies there. The sum is one.
Vector leverage(const LatticeModes& modes, Index nodes) {
    const Index count = nodes * modes.cells;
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

std::vector<Expr> lattice_features(const Model& model, const Stored& stored) {
    const auto modes = std::make_shared<const LatticeModes>(model, stored);
    const std::vector<Expr> coordinates(model.coordinates().begin(), model.coordinates().end());
    std::vector<Expr> inputs;
    for (Index k = 0; k < modes->channels().cols(); ++k)
        inputs.push_back(call(std::make_shared<LatticeChannel>(modes, k, Order{}), coordinates));
    return inputs;
}

Quadrature lattice_collocation(const Model& model, const Domain& domain, const Stored& stored, bool start, double count,
                               bool anywhere) {
    const LatticeModes modes(model, stored);
    const std::size_t time = modes.time.index;
    Box face = domain.bounds();
    face.upper[time] = face.lower[time];
    const Points centres = domain.quadrature(face, 1).points;
    const Index nodes = start ? 1 : std::ssize(modes.times);
    const Vector scores = leverage(modes, nodes);
    const double wanted = std::max(4.0, start ? 0.15 * count : count);
    const double even = scores.isZero(0) ? 1 : anywhere ? 0.5 : 0.2;

    Quadrature rule{{0, std::vector<std::vector<double>>(centres.coordinates.size())}};
    Random random(0, 0, 110);
    double owed = 0.5;
    double due = 1;
    for (Index node = 0; node < nodes; ++node) {
        const double from = std::midpoint(modes.times[std::max<Index>(node - 1, 0)], modes.times[node]);
        const double to = std::midpoint(modes.times[node], modes.times[std::min(node + 1, nodes - 1)]);
        const double span = start ? 1 : (to - from) / modes.time.length();
        for (std::size_t cell = 0; cell < modes.lattice.size(); ++cell) {
            const double score = modes.slots[cell] < 0 ? 0 : scores[node * modes.cells + modes.slots[cell]];
            const double chance = std::min(1.0, wanted * (even * span / modes.lattice.size() + (1 - even) * score));
            owed += chance;
            if (owed < due && chance < 1) continue;
            // At an even stride the rows would line up along the lattice.
            owed -= 1;
            due = 0.5 + random.uniform();
            for (std::size_t a = 0; a < centres.coordinates.size(); ++a)
                rule.points.coordinates[a].push_back(centres.coordinates[a][cell]);
            rule.points.coordinates[time].back() =
                anywhere && !start ? std::lerp(from, to, random.uniform()) : modes.times[node];
            rule.weights.push_back(span / chance);
        }
    }
    rule.points.count = rule.weights.size();
    view(rule.weights) /= view(rule.weights).sum();
    return rule;
}

}  // namespace bbilo
