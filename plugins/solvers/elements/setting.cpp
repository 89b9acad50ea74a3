#include "elements/setting.hpp"

#include "expression/nonlocal.hpp"
#include "geometry/bisection.hpp"
#include "jumps/evaluation.hpp"
#include "model/access.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::elements {
namespace {

using Kind = Symbol::Kind;

/// A narrow source gets cells of this many of its widths, out to so many of them from its middle.
constexpr double spot_cell = 3;
constexpr double spot_reach = 2.5;
constexpr std::size_t most_seeded_cells = 12'000;

/// A few of a table's rows are planes of the mesh. More are left to refinement.
constexpr std::size_t few_kinks = 8;
constexpr std::size_t most_planes = 60;

void check_constraint(const Model& model, const Constraint& constraint) {
    for (const Symbol& sample : symbols(constraint.residual, Kind::field)) {
        if (sample.still != 0 || model.fields()[sample.index].auxiliary)
            refuse(constraint.place, "takes no read, integral or field of fewer coordinates in finite elements");
        if (sample.offset != Offset{})
            refuse(constraint.place, "takes no periodic condition or declared jump in finite elements");
    }
    if (const auto time = model.time(); time && constraint.region[*time] > model.coordinates()[*time].lower)
        refuse(constraint.place, "marches in time, and cannot meet a condition after the start");
}

void check(const Problem& problem) {
    const Model& model = problem.model;
    if (model.fields().size() != model.equations().size()) refuse({}, "needs as many equations as fields");
    if (!model.events().empty()) refuse(model.events().front().place, "takes no event in finite elements");
    for (const Coordinate& axis : model.coordinates()) {
        if (axis.moving) refuse(axis.place, "takes no moving end in finite elements");
    }
    for (const UnknownFunction& function : problem.functions) {
        if (std::ranges::count(function.family->coordinates(), model.time()) > 0)
            refuse({},
                   fmt::format("takes no unknown function of time, such as '{}', in finite elements", function.name));
    }
    for (const auto* constraints : {&model.equations(), &model.conditions()}) {
        for (const Constraint& constraint : *constraints) check_constraint(model, constraint);
    }
}

}  // namespace

void refuse(const Place& place, const std::string& problem, const std::string& advice) {
    throw InputError(place.file.empty() ? Place{"the model"} : place,
                     "the reference solver " + problem + "; " + advice);
}

Setting::Setting(const Problem& problem, std::vector<double> anchor, Widening widening)
    : problem_(problem),
      anchor_(std::move(anchor)),
      widening_(std::move(widening)),
      own_{problem.model, problem.parameters, problem.functions} {
    check(problem);
    for (const Coordinate& axis : model().coordinates()) {
        if (axis.index != model().time()) axes_.push_back(axis.index);
    }
    if (axes_.size() < 2 || axes_.size() > 3) refuse({}, "takes two or three coordinates of space in finite elements");
    const auto base = model().geometry() ? model().geometry() : make_geometry(model().coordinates(), {});
    std::vector<Shape> shapes;
    follow_curved_switches(own_, shapes);
    if (!shapes.empty()) own_.model.geometry(base);
    piecewise_.emplace(own_, anchor_, widening_);
    if (const auto time = model().time()) {
        if (!std::ranges::all_of(piecewise().joins(*time), [](const Expr& join) { return join.symbol().has_value(); }))
            refuse({}, "takes no jump within a derivative in time, in finite elements");
    }
    const auto planes = find_planes(own_);
    for (std::size_t a = 0; a < planes.size(); ++a) {
        for (const double position : planes[a]) {
            shapes::Block below;
            below.sides.at(a).most = position;
            shapes.push_back({fmt::format("plane {}", shapes.size()), below});
        }
    }
    geometry_ = shapes.empty() ? base : base->with(shapes);
}

/// A switch along a fixed curve becomes a region, so that it need not be widened.
void Setting::follow_curved_switches(Problem& own, std::vector<Shape>& shapes) const {
    std::vector<Expr> levels;
    const auto rule = [&](const Expr::Node& node, std::vector<Expr> arguments) {
        if ((node.op != Op::choose && node.op != Op::step && node.op != Op::sign) || arguments[0].node().truth)
            return rebuild(node, std::move(arguments));
        const Expr level = unmarked(arguments[0]);
        const std::vector<Symbol> leaves = symbols(level);
        const auto in_space = [&](const Symbol& s) { return s.kind == Kind::coordinate && s.index != model().time(); };
        const auto is_rough = [](const Listing::Step& step) {
            // An angle jumps along a ray, where its sign changes and it has no root.
            return Geometry::name_of(step.expression.node().primitive.get()) != nullptr ||
                   step.expression.node().op == Op::atan2;
        };
        if (leaves.size() < 2 || !std::ranges::all_of(leaves, in_space) ||
            std::ranges::any_of(Listing(level).steps, is_rough))
            return rebuild(node, std::move(arguments));
        const std::size_t k =
            std::ranges::find_if(levels, [&](const Expr& e) { return identical(e, level); }) - levels.begin();
        if (k == levels.size()) {
            levels.push_back(level);
            shapes.push_back({fmt::format("curve {}", k), shapes::LevelSet{less(0, level)}});
        }
        arguments[0] = make_geometry(model().coordinates(), {shapes[k]})->indicators().at(shapes[k].name) - 0.5;
        return rebuild(node, std::move(arguments));
    };
    const ModelAccess parts(own.model);
    for (auto* constraints : {&parts.equations, &parts.conditions}) {
        for (Constraint& constraint : *constraints) {
            constraint.written =
                rewrite(constraint.written.value_or(constraint.residual), Listing::Form::written, rule);
            constraint.residual = unmarked(*constraint.written);
        }
    }
}

Setting::Spot Setting::spot_of(std::span<const jumps::Plane> planes) const {
    Spot spot{std::vector<Expr>(axes_.size(), NAN),
              {geometry::Point::Constant(-INFINITY), geometry::Point::Constant(INFINITY)}};
    for (const jumps::Plane& plane : planes) {
        const auto a = std::ranges::find(axes_, plane.axis) - axes_.begin();
        const bool first = std::isinf(spot.box[0][a]);
        spot.box[0][a] = std::min(first ? INFINITY : spot.box[0][a], plane.position - spot_reach * plane.width);
        spot.box[1][a] = std::max(first ? -INFINITY : spot.box[1][a], plane.position + spot_reach * plane.width);
        spot.width = std::min(spot.width, plane.width);
        if (!piecewise().moves(plane.axis)) spot.centre[a] = plane.motion.value_or(plane.position);
    }
    return spot;
}

/// What is sharp along one coordinate gets planes, which may be close. What is so along several is a spot.
void Setting::find_sharp_places(const Constraint& constraint, const Model& own, std::vector<jumps::Cuts>& cuts) {
    const jumps::Written stated(constraint.written.value_or(constraint.residual), constraint.region);
    const jumps::Written written(jumps::normal_form(stated, own), constraint.region);
    const auto features = jumps::find_features(written, constraint, own, anchor_);
    const auto time = model().time();
    for (std::size_t i = 0; i < features.size(); ++i) {
        std::vector<jumps::Plane> narrow;
        for (const jumps::Plane& plane : features[i].planes) {
            if (plane.axis == time) continue;
            if (written.dependences[i].curved() && plane.width != 0) {
                narrow.push_back(plane);
            } else if (!model().geometry() || (plane.motion && plane.motion->constant())) {
                cuts[plane.axis].add(plane);
            }
        }
        for (const double kink : features[i].kinks) {
            if (features[i].kinks.size() <= few_kinks) cuts[features[i].axis].add(kink);
        }
        if (narrow.empty()) continue;
        Spot& spot = spots_.emplace_back(spot_of(narrow));
        if (written.node(i).op == Op::exp && time && written.dependences[i].axes[*time]) {
            spot.path.emplace(written.expression(written.arguments(i)[0]));
            spot.faint = largest_exponent(*spot.path, spot.box) - spot_reach * spot_reach;
        }
        for (Index a = 0; a < std::ssize(axes_); ++a) {
            if (const auto fixed = constraint.region[axes_[a]]) spot.box[0][a] = spot.box[1][a] = *fixed;
        }
    }
}

std::vector<std::vector<double>> Setting::find_planes(const Problem& own) {
    std::vector<jumps::Cuts> cuts;
    for (const Coordinate& axis : model().coordinates()) cuts.emplace_back(axis);
    for (const auto* constraints : {&own.model.equations(), &own.model.conditions()}) {
        for (const Constraint& constraint : *constraints) find_sharp_places(constraint, own.model, cuts);
    }
    std::vector<std::vector<double>> planes;
    for (const std::size_t axis : axes_) {
        planes.push_back(piecewise().moves(axis) ? piecewise().cuts(axis) : cuts[axis].thinned());
        if (planes.back().size() > most_planes)
            refuse({}, fmt::format("follows at most {} jumps along {} in finite elements", most_planes,
                                   model().coordinates()[axis].name));
    }
    return planes;
}

double Setting::largest_exponent(const Listing& exponent, const geometry::Bounds& box) const {
    const auto range = [&](const Symbol& leaf) -> jumps::Interval {
        if (leaf.kind == Kind::parameter) return anchor_[leaf.index];
        const Coordinate& axis = model().coordinates().at(leaf.index);
        const auto a = std::ranges::find(axes_, leaf.index) - axes_.begin();
        if (a == std::ssize(axes_)) return {axis.lower, axis.upper};
        return {std::max(box[0][a], axis.lower), std::min(box[1][a], axis.upper)};
    };
    std::vector<jumps::Interval> values;
    jumps::evaluate(exponent, range, values);
    return values[exponent.roots[0]].most;
}

bool Setting::touches(const Spot& spot, const geometry::Bounds& box) const {
    const auto apart = (spot.box[0].array() > box[1].array()) || (spot.box[1].array() < box[0].array());
    if (!spot.path) return !apart.any();
    // It stays on the face of its condition, wherever else it goes.
    return !(apart && spot.box[0].array() == spot.box[1].array()).any() &&
           largest_exponent(*spot.path, box) > spot.faint;
}

bool Setting::seed(geometry::Mesh& mesh) const {
    const std::size_t before = mesh.cells.size();
    const auto too_coarse = [&](const geometry::Cell& cell) {
        return std::ranges::any_of(spots_, [&](const Spot& spot) {
            return mesh.diameter(cell) > spot_cell * spot.width && touches(spot, mesh.bounds(cell));
        });
    };
    if (!spots_.empty()) geometry::refine_while(mesh, too_coarse, 100, most_seeded_cells);
    return mesh.cells.size() > before;
}

bool Setting::serves(std::span<const double> theta) const {
    const auto has_left = [&](const Spot& spot) {
        return std::ranges::any_of(spot.centre, [&](const Expr& centre) {
            return std::abs(value_at(centre, theta) - value_at(centre, anchor_)) > spot.width;
        });
    };
    return piecewise().holds(theta) && std::ranges::none_of(spots_, has_left);
}

}  // namespace bbilo::elements
