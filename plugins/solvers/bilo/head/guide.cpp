// What an accurate solution tells a global basis.
#include "bilo/head/global_head.hpp"
#include "bilo/options/thresholds.hpp"

#include <algorithm>
#include <set>

namespace bbilo {
namespace {

/// A network follows a layer down to about this share of an axis without help.
constexpr double thin_layer = 0.005;
constexpr double stretched_share = 0.4;

/// The axis, stretched around the head's smallest cell if that is thin; and how many cells the head has along it.
std::pair<Axis, double> axis_for(const Head& head, const Coordinate& coordinate) {
    const std::size_t a = coordinate.index;
    Box smallest = head.formulation().domain->bounds();
    std::set<double> ends;
    for (const auto& basis : head.system.bases()) {
        for (const Box& cell : basis->pieces()) {
            if (cell.length(a) < smallest.length(a)) smallest = cell;
            ends.insert(cell.upper[a]);
        }
    }
    const double width = smallest.length(a) / coordinate.length();
    if (width >= thin_layer) return {Axis(coordinate), ends.size()};
    const double centre = smallest.lower[a] == coordinate.lower ? 0
                          : smallest.upper[a] == coordinate.upper
                              ? 1
                              : (smallest.centre()[a] - coordinate.lower) / coordinate.length();
    return {Axis(coordinate, {{centre, width, stretched_share}}), ends.size()};
}

/// By the field that grows most from a seed. One that starts from zero does not grow in that sense.
CausalWeights causal_weights(const Head& head, const Coordinate& time) {
    constexpr Index nodes = 25;
    const Vector times = Vector::LinSpaced(nodes, time.lower, time.upper);
    Points points = scatter(head.problem().model, 32);
    Matrix sizes(nodes, head.formulation().method.fields());
    for (Index node = 0; node < nodes; ++node) {
        std::ranges::fill(points.coordinates[time.index], times[node]);
        sizes.row(node) = fields_at(head, points).colwise().norm();
    }
    Vector least = Vector::Ones(nodes);
    for (const auto& field : sizes.colwise()) {
        const bool seeded = field[0] > 1e-2 * field[1];
        if (seeded && field[0] / field.maxCoeff() < least[0]) least = field / field.maxCoeff();
    }
    return {time, span_of(times), least};
}

}  // namespace

Matrix fields_at(const Head& head, const Points& points) {
    Matrix values(points.count, head.formulation().method.fields());
    for (Index f = 0; f < values.cols(); ++f)
        head.reader({*field_sample(f).symbol(), &points}, head.theta,
                    head.weights)({values.col(f).data(), points.count});
    return values;
}

Points spread_over(const Model& model, const Axes& axes) {
    Points points = scatter(model, 128);
    for (const Axis& axis : axes) {
        const Coordinate& coordinate = axis.coordinate();
        for (double& x : points.coordinates[coordinate.index])
            x = axis.unmap(2 * (x - coordinate.lower) / coordinate.length() - 1);
        points.coordinates[coordinate.index].front() = coordinate.lower;
    }
    return points;
}

std::vector<double> scales_of(const Matrix& values, std::vector<double> scales) {
    const double largest = values.cwiseAbs().maxCoeff();
    for (Index field = 0; field < values.cols(); ++field) {
        const auto own = values.col(field).array();
        const double scale =
            std::max(std::sqrt((own - own.mean()).square().mean()), thresholds::least_spread * own.abs().maxCoeff());
        if (scale > thresholds::rounding * largest && std::isfinite(scale)) scales[field] = scale;
    }
    return scales;
}

Guide guide_from(const Head& head) {
    const Model& model = head.problem().model;
    const bool line = model.coordinates().size() == 1;
    Guide guide{.resolution = {.interior = 1000.0 + 100 * std::min<double>(head.system.cells(), 100)}};
    for (const Coordinate& coordinate : model.coordinates()) {
        const auto [axis, cells] = axis_for(head, coordinate);
        guide.axes.push_back(axis);
        guide.resolution.along[coordinate.index] =
            line ? std::min(100 + 20 * cells, 2000.0) : std::min(24 + 3 * cells, 70.0);
    }
    const Matrix values = fields_at(head, spread_over(model, guide.axes));
    guide.means = to_vector(values.colwise().mean());
    guide.scales = scales_of(values, std::vector(values.cols(), 1.0));
    const Slab& first = head.system.slabs().front();
    if (model.on_lattice()) {
        const auto rows = static_cast<double>(first.blocks.front().size());
        guide.resolution = {{std::sqrt(rows), std::sqrt(rows)}, rows};
        guide.scales = first.scales;
    } else if (const auto time = head.formulation().time) {
        guide.causal = causal_weights(head, model.coordinates()[*time]);
    }
    return guide;
}

}  // namespace bbilo
