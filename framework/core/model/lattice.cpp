#include <bbilo/lattice.hpp>

#include "expression/nonlocal.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

/// A point within this share of a cell from a centre is taken to be that centre.
constexpr double rounding = 1e-6;

/// In cells, counted from the first centre.
double position_along(const Coordinate& axis, double x) {
    return (x - axis.lower) / axis.spacing() - 0.5;
}

std::size_t clamped(const Coordinate& axis, double place) {
    return static_cast<std::size_t>(std::clamp(place, 0.0, static_cast<double>(axis.cells - 1)));
}

class Image final : public Primitive {
public:
    Image(Lattice lattice, std::vector<double> values) : lattice_(std::move(lattice)), values_(std::move(values)) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        for (std::size_t i = 0; i < values.size(); ++i) {
            std::size_t cell = 0;
            for (std::size_t a = 0; a < arguments.size(); ++a) {
                const Coordinate& axis = lattice_.axes()[a];
                cell += lattice_.stride(a) * clamped(axis, position_along(axis, arguments[a][i]) + 0.5);
            }
            values[i] = values_[cell];
        }
    }

    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> /*arguments*/) const override {
        return 0;
    }

private:
    Lattice lattice_;
    std::vector<double> values_;
};

/// The entry of a list at the whole part of its argument.
class Entry final : public Primitive {
public:
    explicit Entry(std::vector<double> list) : list_(std::move(list)) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        const auto last = static_cast<double>(list_.size() - 1);
        for (std::size_t i = 0; i < values.size(); ++i)
            values[i] = list_[static_cast<std::size_t>(std::fmin(std::fmax(arguments[0][i], 0), last))];
    }

    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> /*arguments*/) const override {
        return 0;
    }

private:
    std::vector<double> list_;
};

Expr entry(std::vector<double> list, const Expr& number) {
    return call(std::make_shared<Entry>(std::move(list)), {number});
}

}  // namespace

Lattice::Lattice(const Model& model) : coordinates_(model.coordinates().size()) {
    for (const Coordinate& coordinate : model.coordinates()) {
        if (coordinate.cells == 0) continue;
        axes_.push_back(coordinate);
        strides_.push_back(size_);
        size_ *= coordinate.cells;
    }
}

Points Lattice::centres(std::span<const std::size_t> cells, double time) const {
    Points points{cells.size(), std::vector(coordinates_, std::vector(cells.size(), time))};
    for (std::size_t a = 0; a < axes_.size(); ++a) {
        for (std::size_t i = 0; i < cells.size(); ++i)
            points.coordinates[axes_[a].index][i] = axes_[a].centre(place(cells[i], a));
    }
    return points;
}

Points Lattice::centres(double time) const {
    std::vector<std::size_t> cells(size_);
    std::iota(cells.begin(), cells.end(), 0);
    return centres(cells, time);
}

Expr Lattice::image(std::vector<double> values) const {
    if (values.size() != size_) throw std::invalid_argument("an image needs one value for each cell of the lattice");
    return call(std::make_shared<Image>(*this, std::move(values)), {axes_.begin(), axes_.end()});
}

Expr Lattice::sum(const Expr& e, std::span<const Share> shares) const {
    std::vector<std::size_t> cells;
    std::vector<double> weights;
    for (const auto& [cell, weight] : shares) {
        cells.push_back(cell);
        weights.push_back(weight);
    }
    if (cells.empty()) return 0;
    const Symbol counter = counter_for(e);
    const Points points = centres(cells, 0);
    Places places;
    for (const Coordinate& axis : axes_) places.at(axis.index) = entry(points.coordinates[axis.index], Expr(counter));
    return integral_in(
        counter, {entry(std::move(weights), Expr(counter)) * at(e, places), 0, static_cast<double>(cells.size())});
}

void Lattice::read(const Offset& point, const Order& order, std::vector<Share>& shares) const {
    shares.assign(1, {0, 1});
    for (std::size_t a = 0; a < axes_.size(); ++a) {
        const Coordinate& axis = axes_[a];
        const int k = order[axis.index];
        const double position = position_along(axis, point[axis.index]);
        const std::size_t before = shares.size();
        const auto add = [&](double place, double weight) {
            for (std::size_t i = 0; i < before; ++i)
                shares.push_back({shares[i].cell + strides_[a] * clamped(axis, place), shares[i].weight * weight});
        };
        // The k-th difference has binomial weights, at whole cells about the point.
        double weight = k == 0 ? 1 : std::pow(axis.spacing(), -k);
        for (int j = 0; j <= k; ++j) {
            const double place = position + k / 2.0 - j;
            const double below = std::floor(place + rounding);
            const double beyond = place - below < rounding ? 0 : place - below;
            add(below, weight * (1 - beyond));
            if (beyond > 0) add(below + 1, weight * beyond);
            weight *= -(k - j) / (j + 1.0);
        }
        shares.erase(shares.begin(), shares.begin() + static_cast<std::ptrdiff_t>(before));
    }
}

}  // namespace bbilo
