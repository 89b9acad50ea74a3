#include "bilo/feature_lattice.hpp"

#include <bbilo/lattice.hpp>

#include "numerics/hermite.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

/// The stored numbers, ready to read.
struct Shelf {
    Shelf(const Model& model, Stored features)
        : stored(std::move(features)),
          lattice(model),
          time(model.coordinates().at(model.time().value())),
          times(stored->at("grid.times")),
          cells(std::ssize(stored->at("grid.cells"))),
          slots(lattice.size(), -1) {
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
    std::vector<Index> slots;  ///< Each cell's place among the stored ones, or -1
};

/// One derivative of one feature.
class LatticeChannel final : public Primitive {
public:
    LatticeChannel(std::shared_ptr<const Shelf> shelf, Index channel, const Order& order)
        : shelf_(std::move(shelf)), channel_(channel), order_(order) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        const Shelf& shelf = *shelf_;
        const double* numbers = shelf.channels().col(channel_).data();
        std::vector<Lattice::Share> shares;
        std::array<double, 4> weights{};
        double time = NAN;
        Index node = 0;
        for (std::size_t i = 0; i < values.size(); ++i) {
            Offset point{};
            for (std::size_t a = 0; a < arguments.size(); ++a) point[a] = arguments[a][i];
            if (point[shelf.time.index] != time) {
                time = point[shelf.time.index];
                node = std::upper_bound(shelf.times.begin() + 1, shelf.times.end() - 1, time) - shelf.times.begin() - 1;
                weights = hermite_weights(time - shelf.times[node], shelf.times[node + 1] - shelf.times[node],
                                          order_[shelf.time.index]);
                for (const int slope : {1, 3}) weights[slope] /= slope_span * shelf.time.length();
            }
            shelf.lattice.read(point, order_, shares);
            values[i] = 0;
            for (const auto& [cell, weight] : shares) {
                if (shelf.slots[cell] < 0) continue;
                const double* value = numbers + node * shelf.cells + shelf.slots[cell];
                const double* slope = value + shelf.values();
                values[i] += weight * (weights[0] * value[0] + weights[1] * slope[0] + weights[2] * value[shelf.cells] +
                                       weights[3] * slope[shelf.cells]);
            }
        }
    }

    [[nodiscard]] Expr partial(std::size_t argument, std::span<const Expr> arguments) const override {
        Order raised = order_;
        ++raised[argument];
        return call(std::make_shared<LatticeChannel>(shelf_, channel_, raised), {arguments.begin(), arguments.end()});
    }

private:
    std::shared_ptr<const Shelf> shelf_;
    Index channel_;
    Order order_;
};

/// For each cell at the first few nodes, how much of the features lies there. The sum is one.
Vector leverage(const Shelf& shelf, Index nodes) {
    const Index count = nodes * shelf.cells;
    Vector sum = Vector::Zero(count);
    const auto channels = shelf.channels();
    for (const auto& channel : channels.colwise()) {
        const double whole = channel.squaredNorm();
        if (whole == 0) continue;
        sum += channel.head(count).cwiseAbs2() / whole;
        if (nodes > 1) sum += channel.segment(shelf.values(), count).cwiseAbs2() / whole;
    }
    return sum / (sum.sum() + 1e-300);
}

}  // namespace

std::vector<Expr> lattice_inputs(const Model& model, const Stored& stored) {
    const auto shelf = std::make_shared<const Shelf>(model, stored);
    const std::vector<Expr> coordinates(model.coordinates().begin(), model.coordinates().end());
    std::vector<Expr> inputs;
    for (Index k = 0; k < shelf->channels().cols(); ++k)
        inputs.push_back(call(std::make_shared<LatticeChannel>(shelf, k, Order{}), coordinates));
    return inputs;
}

Block lattice_rows(const Model& model, const Stored& stored, const Constraint& constraint, double count,
                   bool anywhere) {
    const Shelf shelf(model, stored);
    const bool start = constraint.region[shelf.time.index].has_value();
    const Index nodes = start ? 1 : std::ssize(shelf.times);
    const Vector scores = leverage(shelf, nodes);
    const double wanted = std::max(4.0, start ? 0.15 * count : count);
    const double even = scores.isZero(0) ? 1 : anywhere ? 0.5 : 0.2;

    std::vector<std::size_t> cells;
    std::vector<double> times;
    std::vector<double> measure;
    Random random(0, 0, 110);
    double owed = 0.5;
    double due = 1;
    for (Index node = 0; node < nodes; ++node) {
        const double from = std::midpoint(shelf.times[std::max<Index>(node - 1, 0)], shelf.times[node]);
        const double to = std::midpoint(shelf.times[node], shelf.times[std::min(node + 1, nodes - 1)]);
        const double span = start ? 1 : (to - from) / shelf.time.length();
        for (std::size_t cell = 0; cell < shelf.lattice.size(); ++cell) {
            const double score = shelf.slots[cell] < 0 ? 0 : scores[node * shelf.cells + shelf.slots[cell]];
            const double chance = std::min(1.0, wanted * (even * span / shelf.lattice.size() + (1 - even) * score));
            owed += chance;
            if (owed < due && chance < 1) continue;
            // At an even stride the rows would line up along the lattice.
            owed -= 1;
            due = 0.5 + random.uniform();
            cells.push_back(cell);
            times.push_back(anywhere && !start ? std::lerp(from, to, random.uniform()) : shelf.times[node]);
            measure.push_back(span / chance);
        }
    }
    Block block{constraint.residual, shelf.lattice.centres(cells, 0), const_view(measure) / const_view(measure).sum()};
    block.points.coordinates[shelf.time.index] = std::move(times);
    return block;
}

}  // namespace bbilo
