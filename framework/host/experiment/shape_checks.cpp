#include "experiment/shape_checks.hpp"

#include "experiment/surplus.hpp"
#include "experiment/well_posed.hpp"
#include "expression/nonlocal.hpp"
#include "geometry/boundary.hpp"
#include "geometry/sampling.hpp"
#include "numerics/assignment.hpp"
#include "text/characters.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

/// However few decimals a point has, it is on the surface only within this share of the box.
constexpr double coarsest_rounding = 3e-3;
constexpr double finest_rounding = 1e-5;

void check_features(const Model& stated) {
    for (const auto* constraints : {&stated.equations(), &stated.conditions()}) {
        for (const Constraint& constraint : *constraints) {
            const auto is_plain = [](const Symbol& sample) { return sample.still == 0 && sample.offset == Offset{}; };
            if (!has_nonlocal(constraint.residual) &&
                std::ranges::all_of(symbols(constraint.residual, Kind::field), is_plain))
                continue;
            throw InputError(
                constraint.place,
                fmt::format("{} is periodic, or has a read, an integral or a field of fewer coordinates, which "
                            "only a plain box allows; remove the shapes, and mark regions by comparisons",
                            constraint.label));
        }
    }
}

void check_place(const Model& model, const Constraint& condition, bool touches) {
    const Geometry& geometry = *model.geometry();
    const int fixed = geometry::fixed_axes(geometry, condition);
    const bool timed = model.time() && condition.region[*model.time()];
    const auto refuse = [&](const std::string& message) {
        throw InputError(condition.place, describe(model, condition) + " " + message);
    };
    if (geometry::on_boundary(geometry, condition)) {
        if (touches || condition.surface == geometry::elsewhere) return;
        refuse(
            fmt::format("holds nowhere, since the surface of {} touches no boundary; without this condition, "
                        "`bbilo check` lists the boundaries. To cut a shape out, write geometry = \"domain - NAME\"",
                        condition.surface.empty() ? "that plane" : quote(condition.surface)));
    }
    if (timed ? fixed > 0 : fixed < geometry.dimension())
        refuse("is on an edge; on a shape, a condition holds on a part of the boundary, at a point, or at a time");
    geometry::Point point = geometry::Point::Zero();
    for (int a = 0; a < geometry.dimension() && !timed; ++a)
        point[a] = condition.region[geometry.axes()[a]].value_or(0);
    if (!timed && geometry.locator().nearest(point).distance > coarsest_rounding * geometry.size())
        refuse("is outside the shape; move it to a point of the shape");
}

/// How many conditions the equations take on a part of the boundary.
class Demand {
public:
    explicit Demand(const Model& model) : model_(model), highest_(model.fields().size()) {
        Gains orders(model.fields().size(), std::vector<std::optional<int>>(model.equations().size()));
        for (std::size_t equation = 0; equation < model.equations().size(); ++equation) {
            for (const Symbol& sample : symbols(model.equations()[equation].residual, Kind::field)) {
                int order = 0;
                for (const std::size_t axis : model.geometry()->axes()) order += sample.order[axis];
                orders[sample.index][equation] = std::max(orders[sample.index][equation].value_or(0), order);
                highest_[sample.index] = std::max(highest_[sample.index], order);
            }
        }
        const std::vector<std::size_t> paired = best_assignment(orders);
        int total = 0;
        for (std::size_t field = 0; field < orders.size(); ++field) {
            total += orders[field][paired[field]].value_or(0);
            least_ += highest_[field] / 2;
        }
        least_ = std::min(least_, total / 2);
    }

    [[nodiscard]] std::size_t least() const { return least_; }

    /// For conditions on these fields. A field of first order may have one where the flow enters.
    [[nodiscard]] std::size_t most(const std::set<std::size_t>& fields) const {
        std::size_t sum = 0;
        for (const std::size_t field : fields) sum += (highest_[field] + 1) / 2;
        return sum;
    }

    [[nodiscard]] const std::string& neediest(const std::set<std::size_t>& named) const {
        std::size_t best = 0;
        const auto need = [&](std::size_t field) { return highest_[field] - (named.contains(field) ? 2 : 0); };
        for (std::size_t field = 0; field < highest_.size(); ++field) best = need(field) > need(best) ? field : best;
        return model_.fields()[best].name;
    }

private:
    const Model& model_;
    std::vector<int> highest_;
    int least_ = 0;
};

/// As on the axis of a cylinder.
bool is_exempt(const Problem& problem, const geometry::Side& side) {
    return std::ranges::any_of(problem.model.coordinates(), [&](const Coordinate& axis) {
        const auto is_at = [&](double end) {
            return std::abs(*side.plane[axis.index] - end) < finest_rounding * axis.length();
        };
        if (!side.plane[axis.index]) return false;
        const auto [lower, upper] = exempt_ends(problem, axis);
        return (lower && is_at(axis.lower)) || (upper && is_at(axis.upper));
    });
}

void check_count(const Problem& problem, const Demand& demand, const std::vector<std::size_t>& own,
                 const geometry::Side& side, const geometry::Point& sample, const Place& place) {
    const Model& model = problem.model;
    std::vector<Expr> distinct;
    std::vector<std::string> labels;
    std::set<std::size_t> fields;
    for (const std::size_t k : own) {
        const Constraint& condition = model.conditions()[k];
        if (std::ranges::any_of(distinct, [&](const Expr& e) { return identical(e, condition.residual); })) continue;
        distinct.push_back(condition.residual);
        labels.push_back(describe(model, condition));
        for (const Symbol& leaf : symbols(condition.residual, Kind::field)) fields.insert(leaf.index);
    }
    const std::string where = geometry::describe_side(model, side, sample);
    if (distinct.size() > demand.most(fields)) {
        throw InputError(
            model.conditions()[own.back()].place,
            fmt::format("there are too many conditions: {} has {}, and takes {} on those fields; remove one, "
                        "or write `elsewhere` for what the others do not name",
                        where, fmt::join(labels, " and "), demand.most(fields)));
    }
    if (distinct.size() >= demand.least() || is_exempt(problem, side)) return;
    throw InputError(
        place, fmt::format("a boundary condition is missing: {} needs {}, and has {}; add one, such as \"{}_n = 0 "
                           "{}\", or set model.check_conditions = false if you are sure that none is needed",
                           where, counted(demand.least(), "condition"), distinct.size(), demand.neediest(fields),
                           own.empty() ? "elsewhere" : "at ..."));
}

/// Half a unit in the last decimal that any of the values has.
double rounding_of(std::span<const double> values) {
    for (int decimals = 0; decimals < 12; ++decimals) {
        const double scale = std::pow(10, decimals);
        if (std::ranges::all_of(values, [&](double x) { return std::abs(x * scale - std::round(x * scale)) < 1e-6; }))
            return 0.5 / scale;
    }
    return 0;
}

}  // namespace

void check_on_shape(const Problem& problem, const Model& stated, bool counting, const Place& conditions) {
    const Model& model = problem.model;
    if (!model.geometry()) return;
    check_features(stated);
    const geometry::Partition& partition = model.geometry()->partition();
    const auto by_side = geometry::conditions_by_side(*model.geometry(), model.conditions());
    for (std::size_t k = 0; k < model.conditions().size(); ++k) {
        const auto has_it = [k](const std::vector<std::size_t>& own) { return std::ranges::count(own, k) > 0; };
        check_place(model, model.conditions()[k], std::ranges::any_of(by_side, has_it));
    }
    if (!counting || model.fields().empty() || model.fields().size() != model.equations().size()) return;
    const Demand demand(model);
    const geometry::Measures measures(partition);
    for (std::size_t side = 0; side < by_side.size(); ++side)
        check_count(problem, demand, by_side[side], partition.sides[side], measures.samples[side], conditions);
}

void move_onto_shape(const Model& model, Points& points, const std::function<Place(std::size_t)>& place_of) {
    if (!model.geometry()) return;
    const Geometry& geometry = *model.geometry();
    double rounding = 0;
    for (const std::size_t axis : geometry.axes())
        rounding = std::hypot(rounding, rounding_of(points.coordinates[axis]));
    rounding = std::clamp(1.2 * rounding, finest_rounding * geometry.size(), coarsest_rounding * geometry.size());
    for (std::size_t i = 0; i < points.count; ++i) {
        const geometry::Point point = geometry.point(points, i);
        const geometry::Location found = geometry.locator().nearest(point);
        if (found.distance == 0 || geometry.contains(point)) continue;
        if (found.distance > rounding) {
            throw InputError(place_of(i),
                             fmt::format("the point {} is outside the shape, by about {:.2g}; check the row and "
                                         "its units, or remove it",
                                         geometry::describe_point(model, geometry, point), found.distance));
        }
        const geometry::Mesh& mesh = geometry.partition().mesh;
        const geometry::Point onto = mesh.frame(mesh.cells[found.cell], found.place).point;
        for (int a = 0; a < geometry.dimension(); ++a) points.coordinates[geometry.axes()[a]][i] = onto[a];
    }
}

}  // namespace bbilo
