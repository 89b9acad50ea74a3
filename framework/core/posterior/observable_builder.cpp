// Chooses the nodes at which an Observable's reads and integrals take the fields.
#include <bbilo/piecewise.hpp>

#include "expression/nonlocal.hpp"
#include "geometry/sampling.hpp"
#include "posterior/observable.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

/// Samples from this index on stand for reads and integrals.
constexpr std::size_t first_sum = std::size_t{1} << 30;

/// By the count of coordinates that are integrated, or that move, together: 100, 40 and 24 nodes along each; and 132,
/// 70 and 32.
constexpr std::array<PanelRule, 3> integration_rules{{{5, 10, 5}, {4, 6, 2}, {4, 4, 1}}};
constexpr std::array<PanelRule, 3> interpolation_rules{{{6, 12, 5}, {5, 10, 2}, {4, 6, 1}}};

/// Fewer would take an unknown function's shortest waves for long ones.
constexpr double nodes_a_term = 1.6;

/// Where few lines serve all the points, each has more panels, up to this many in all.
constexpr double spare_panels = 200;

/// A position this share of the domain past an end is at that end.
constexpr double rounding = 1e-6;

/// A place that is written to three digits may be this share of the box off a shape's surface.
constexpr double off_shape = 1e-3;

/// An integral over all of a shape has so many cells at least.
constexpr double solid_cells = 250;
constexpr double most_solid_cells = 50'000;

std::vector<double> merged(const std::vector<double>& a, const std::vector<double>& b) {
    std::vector<double> all;
    std::ranges::set_union(a, b, std::back_inserter(all));
    return all;
}

bool is_known(const Expr& e) {
    return std::ranges::none_of(symbols(e),
                                [](const Symbol& leaf) { return is_sample(leaf) || leaf.kind == Kind::parameter; });
}

/// Adds one point, as a copy of another set's.
void add_copy(Points& to, const Points& from, std::size_t point) {
    to.coordinates.resize(from.coordinates.size());
    for (std::size_t a = 0; a < from.coordinates.size(); ++a) to.coordinates[a].push_back(from.coordinates[a][point]);
    for (std::size_t c = 0; c < from.columns.size(); ++c) to.columns[c].push_back(from.columns[c][point]);
    ++to.count;
}

}  // namespace

struct Observable::Parts {
    Parts(const Expr& expression, std::size_t depth) : depth(depth) {
        local = replace_nonlocal(expression, Listing::Form::expanded, [this](const Expr& part) {
            nonlocal.push_back(part);
            return Expr(Symbol{Kind::field, first_sum + nonlocal.size() - 1});
        });
    }

    Expr local;
    std::vector<Expr> nonlocal;
    std::size_t depth;  ///< How many integrals nest in the outermost one that this is part of
};

class ObservableBuilder {
public:
    ObservableBuilder(const Problem& problem, const Points& points, const Observable::Locator& locate,
                      std::size_t depth, std::optional<Observable::Outside>& outside)
        : problem_(problem), points_(points), locate_(locate), depth_(depth), outside_(outside) {}

    Observable::Sum sum(const Expr::Node& node) {
        Observable::Sum sum = node.op == Op::read       ? read(Read::of(node, node.arguments))
                              : is_counter(node.symbol) ? counted(node)
                              : covers_solid(node)      ? over_solid(node)
                                                        : integral(node);
        sum.scratch.resize(sum.inner->values().size());
        return sum;
    }

private:
    [[nodiscard]] std::unique_ptr<Observable> observable(const Expr& e, const Points& points,
                                                         std::size_t depth = 0) const {
        return std::make_unique<Observable>(Observable(problem_, points, Observable::Parts(e, depth), locate_));
    }

    [[nodiscard]] std::vector<double> known_values(const Expr& e) const {
        const auto own = observable(e, points_);
        const auto values = own->evaluate({}, {});
        return {values.begin(), values.end()};
    }

    [[nodiscard]] PanelRule rule_along(PanelRule rule, std::size_t axis) const {
        rule.both_ends = axis != problem_.model.time();
        return rule.finer(problem_.fineness);
    }

    /// The most coefficients that a function in an expression has along one of its coordinates, if it has that one.
    [[nodiscard]] double terms_along(const Expr& e, std::size_t axis) const {
        double most = 0;
        for (const Symbol& leaf : symbols(e, Kind::function)) {
            const Function& family = *problem_.functions[leaf.index].family;
            const std::vector<std::size_t> axes = family.coordinates();
            if (std::ranges::count(axes, axis) > 0)
                most = std::max(most, std::pow(family.size(), 1.0 / static_cast<double>(axes.size())));
        }
        return most;
    }

    /// Those of the model, and those at which the integrand itself jumps or is narrow.
    [[nodiscard]] std::vector<double> cuts_of(const Expr& integrand, const Symbol& variable) const {
        const Coordinate& axis = problem_.model.coordinates()[axis_of_variable(variable)];
        if (axis.moving) return {};
        Problem alone{.parameters = problem_.parameters};
        const Expr x = alone.model.coordinate("x", axis.lower, axis.upper);
        Expr u = alone.model.field("u");
        const Expr outer = replace_nonlocal(integrand, Listing::Form::expanded, [&](const Expr&) { return u; });
        std::vector<double> cuts = problem_.cuts.at(axis.index);
        if (std::ranges::count(symbols(outer), variable) == 0) return cuts;
        alone.model.equation({substitute(outer, [&](const Symbol& leaf) {
            return leaf == variable                                                       ? x
                   : leaf.kind == Kind::parameter && leaf.index < alone.parameters.size() ? Expr(leaf)
                                                                                          : u;
        })});
        std::ranges::copy(Piecewise(alone, initial_theta(alone)).cuts(0), std::back_inserter(cuts));
        std::ranges::sort(cuts);
        cuts.erase(std::unique(cuts.begin(), cuts.end()), cuts.end());
        return cuts;
    }

    /// An integral and those directly within it, one for each coordinate of a shape; fewer if they do not go on so far.
    [[nodiscard]] std::vector<const Expr::Node*> nested(const Expr::Node& outer) const {
        std::vector<const Expr::Node*> chain{&outer};
        while (std::ssize(chain) < problem_.model.geometry()->dimension() &&
               chain.back()->arguments[0].node().op == Op::integral)
            chain.push_back(&chain.back()->arguments[0].node());
        return chain;
    }

    [[nodiscard]] bool covers_solid(const Expr::Node& outer) const {
        if (!problem_.model.geometry()) return false;
        std::set<std::size_t> whole;
        for (const Expr::Node* node : nested(outer)) {
            const Coordinate& axis = problem_.model.coordinates()[axis_of_variable(node->symbol)];
            if (node->arguments[1].constant() == axis.lower && node->arguments[2].constant() == axis.upper)
                whole.insert(axis.index);
        }
        return std::ranges::equal(whole, problem_.model.geometry()->axes());
    }

    /// By the geometry's own mesh, which follows its outline and its regions.
    Observable::Sum over_solid(const Expr::Node& outer) {
        const Geometry& geometry = *problem_.model.geometry();
        const double terms = terms_along(outer.arguments[0], axis_of_variable(outer.symbol));
        const double cells = std::max(solid_cells, std::pow(terms, geometry.dimension()) / 2) *
                             std::pow(problem_.fineness, geometry.dimension());
        const Points rule = geometry::volume_rule(geometry, points_.coordinates.size(),
                                                  static_cast<std::size_t>(std::min(cells, most_solid_cells)));
        const auto chain = nested(outer);
        Expr integrand = chain.back()->arguments[0];
        Observable::Sum sum;
        Points nodes{.columns = std::vector<std::vector<double>>(points_.columns.size() + chain.size())};
        for (std::size_t k = 0; k < chain.size(); ++k)
            integrand = with_leaf(integrand, chain[k]->symbol, Expr(Symbol{Kind::column, points_.columns.size() + k}));
        for (std::size_t point = 0; point < points_.count; ++point) {
            for (std::size_t q = 0; q < rule.count; ++q) {
                sum.nodes.push_back(nodes.count);
                sum.weights.push_back(rule.columns[0][q]);
                add_copy(nodes, points_, point);
                for (std::size_t k = 0; k < chain.size(); ++k)
                    nodes.columns[points_.columns.size() + k].push_back(
                        rule.coordinates[axis_of_variable(chain[k]->symbol)][q]);
            }
            sum.starts.push_back(nodes.count);
        }
        sum.inner = observable(integrand, nodes, chain.size());
        return sum;
    }

    /// For each point, the place through which an integrand's line runs in a shape. Empty unless that is known here.
    [[nodiscard]] std::vector<geometry::Point> lines_in_solid(const Expr::Node& node) const {
        const Expr::Node& integrand = node.arguments[0].node();
        if (integrand.op != Op::choose || !geometry::solid_of(integrand.arguments[0].node().primitive.get())) return {};
        std::vector<geometry::Point> lines(points_.count, geometry::Point::Zero());
        Index a = 0;
        for (const Expr& place : integrand.arguments[0].node().arguments) {
            if (!is_known(place)) return {};
            const std::vector<double> values = known_values(with_leaf(place, node.symbol, 0));
            for (std::size_t point = 0; point < points_.count; ++point) lines[point][a] = values[point];
            ++a;
        }
        return lines;
    }

    Observable::Sum counted(const Expr::Node& node) {
        const std::vector<double> from = known_values(node.arguments[1]);
        const std::vector<double> to = known_values(node.arguments[2]);
        Observable::Sum sum;
        Points nodes{.columns = std::vector<std::vector<double>>(points_.columns.size() + 1)};
        nodes.coordinates.resize(points_.coordinates.size());
        for (std::size_t point = 0; point < points_.count; ++point) {
            for (auto k = std::lround(from[point]); k < std::lround(to[point]); ++k) {
                sum.nodes.push_back(nodes.count);
                add_copy(nodes, points_, point);
                nodes.columns.back().push_back(static_cast<double>(k));
            }
            sum.starts.push_back(nodes.count);
        }
        sum.weights.assign(nodes.count, 1);
        const Expr column(Symbol{Kind::column, points_.columns.size()});
        sum.inner = observable(with_leaf(node.arguments[0], node.symbol, column), nodes, depth_);
        return sum;
    }

    // The variable becomes a further column: a position where the limits are known, and else a share of the way.
    Observable::Sum integral(const Expr::Node& node) {
        const Expr& lower = node.arguments[1];
        const Expr& upper = node.arguments[2];
        const Expr column(Symbol{Kind::column, points_.columns.size()});
        const bool known = is_known(lower) && is_known(upper);
        const std::vector<double> from = known_values(known ? lower : 0);
        const std::vector<double> to = known_values(known ? upper : 1);
        std::vector<double> cuts = known ? cuts_of(node.arguments[0], node.symbol) : std::vector<double>();
        const Geometry* geometry = known ? problem_.model.geometry().get() : nullptr;
        const auto along =
            geometry ? std::ranges::find(geometry->axes(), axis_of_variable(node.symbol)) - geometry->axes().begin()
                     : 0;
        if (geometry && along == geometry->dimension()) geometry = nullptr;
        std::vector<geometry::Point> lines = geometry ? lines_in_solid(node) : std::vector<geometry::Point>();
        if (geometry && lines.empty()) cuts = merged(cuts, geometry::extremes(*geometry, static_cast<int>(along)));
        const std::size_t depth = std::max(depth_, node.symbol.index + 1);
        PanelRule rule = integration_rules.at(std::min(depth, integration_rules.size()) - 1);
        rule.panels =
            std::max(rule.panels, nodes_a_term * terms_along(node.arguments[0], axis_of_variable(node.symbol)) /
                                      static_cast<double>(rule.points));
        rule = rule_along(rule, axis_of_variable(node.symbol));

        Observable::Sum sum;
        Points nodes{.columns = std::vector<std::vector<double>>(points_.columns.size() + 1)};
        nodes.coordinates.resize(points_.coordinates.size());
        for (std::size_t point = 0; point < points_.count; ++point) {
            const auto [least, most] = std::minmax(from[point], to[point]);
            const GaussPanels panels(from[point], to[point],
                                     lines.empty()
                                         ? cuts
                                         : merged(cuts, geometry::crossings(*geometry, lines[point],
                                                                            static_cast<int>(along), {least, most})),
                                     rule);
            for (std::size_t k = 0; k < panels.nodes().size(); ++k) {
                sum.nodes.push_back(nodes.count);
                sum.weights.push_back(panels.weights()[k]);
                add_copy(nodes, points_, point);
                nodes.columns.back().push_back(panels.nodes()[k]);
            }
            sum.starts.push_back(nodes.count);
        }
        sum.inner = observable(
            known ? with_leaf(node.arguments[0], node.symbol, column)
                  : (upper - lower) * with_leaf(node.arguments[0], node.symbol, lower + (upper - lower) * column),
            nodes, depth);
        // What is outside a shape counts for nothing in an integral.
        if (auto outside = sum.inner->outside(); outside && !outside_ && outside->axis < max_coordinates) {
            outside->point = std::ranges::upper_bound(sum.starts, outside->point) - sum.starts.begin() - 1;
            outside_ = outside;
        }
        return sum;
    }

    /// The distinct places that the points read, leaving out the coordinates that move. A point outside reads NaN.
    std::vector<Offset> fixed_places(const Read& read, Observable::Sum& sum) {
        std::vector<Offset> places(points_.count);
        sum.weights.assign(points_.count, 1);
        for (const Coordinate& axis : problem_.model.coordinates()) {
            const Expr position = read.places[axis.index].value_or(axis);
            const bool counts =
                read.sample.varies_along(axis.index) && is_known(position) && (read.places[axis.index] || !axis.moving);
            const std::vector<double> values = known_values(counts ? position : axis.lower);
            for (std::size_t point = 0; point < points_.count; ++point) {
                const double inside = std::fmin(std::fmax(values[point], axis.lower), axis.upper);
                places[point][axis.index] = inside;
                if (std::abs(values[point] - inside) <= rounding * axis.length()) continue;
                sum.weights[point] = NAN;
                if (!outside_) outside_ = {point, axis.index, values[point]};
            }
        }
        if (const Geometry* geometry = problem_.model.geometry().get(); geometry && read.sample.kind == Kind::field) {
            const auto is_fixed = [&](std::size_t axis) { return is_known(read.places[axis].value_or(0)); };
            for (std::size_t point = 0;
                 point < points_.count && !outside_ && std::ranges::all_of(geometry->axes(), is_fixed); ++point) {
                geometry::Point place = geometry::Point::Zero();
                for (int a = 0; a < geometry->dimension(); ++a) place[a] = places[point][geometry->axes()[a]];
                if (geometry->locator().nearest(place).distance > off_shape * geometry->size())
                    outside_ = {point, max_coordinates};
            }
        }
        std::vector<Offset> distinct = places;
        std::ranges::sort(distinct);
        distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
        for (const Offset& place : places)
            sum.lines.push_back(std::ranges::lower_bound(distinct, place) - distinct.begin());
        return distinct;
    }

    Observable::Sum read(const Read& read) {
        Observable::Sum sum;
        std::vector<Offset> places = fixed_places(read, sum);
        std::vector<std::size_t> moving;
        for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
            if (!is_known(read.places[axis].value_or(0))) moving.push_back(axis);
        }
        std::size_t entries = 1;
        for (const std::size_t index : moving) {
            const Coordinate& axis = problem_.model.coordinates()[index];
            PanelRule rule = interpolation_rules.at(std::min(moving.size(), interpolation_rules.size()) - 1);
            if (moving.size() == 1)
                rule.panels = std::max(rule.panels, spare_panels / static_cast<double>(places.size()));
            const Observable::Motion& motion = sum.motions.emplace_back(
                Observable::Motion{observable(read.places[index].value_or(0), points_),
                                   {axis.lower, axis.upper, problem_.cuts.at(index), rule_along(rule, index)},
                                   std::vector<double>(points_.count)});
            for (Offset place : std::exchange(places, {})) {
                for (const double node : motion.panels.nodes()) places.emplace_back(place)[index] = node;
            }
            entries *= rule.points;
        }
        for (std::size_t point = 0; point < points_.count; ++point) sum.starts.push_back((point + 1) * entries);
        sum.nodes = sum.lines;
        sum.nodes.resize(sum.starts.back());
        sum.weights.resize(sum.starts.back());

        Points nodes{places.size(), std::vector<std::vector<double>>(points_.coordinates.size())};
        for (std::size_t axis = 0; axis < nodes.coordinates.size(); ++axis) {
            for (const Offset& place : places) nodes.coordinates[axis].push_back(place[axis]);
        }
        sum.inner = observable(Expr(read.sample), nodes);
        return sum;
    }

    const Problem& problem_;
    const Points& points_;
    const Observable::Locator& locate_;
    std::size_t depth_;
    std::optional<Observable::Outside>& outside_;
};

Observable::Observable(const Problem& problem, const Expr& expression, const Points& points, const Locator& locate)
    : Observable(problem, points, Parts(expression, 0), locate) {}

Observable::Observable(const Problem& problem, const Points& points, const Parts& parts, const Locator& locate)
    : pointwise_(problem, parts.local, points), scratch_(parts.nonlocal.empty() ? 0 : points.count) {
    ObservableBuilder builder(problem, points, locate, parts.depth, outside_);
    for (const Symbol& sample : pointwise_.samples()) {
        if (sample.index < first_sum) {
            firsts_.push_back(locate({sample, &points}));
        } else {
            sums_.push_back(builder.sum(parts.nonlocal[sample.index - first_sum].node()));
        }
    }
}

Observable::Locator locator_of(const Problem& problem) {
    return [all = probes(problem)](const Probe& wanted) {
        std::optional<std::size_t> found;
        std::size_t first = 0;
        for (const Probe& probe : all) {
            if (probe.sample == wanted.sample && probe.points == wanted.points) return first;
            if (!found && probe.sample == wanted.sample && probe.points->coordinates == wanted.points->coordinates)
                found = first;
            first += probe.points->count;
        }
        if (!found) throw std::logic_error("a sample that the likelihood does not probe");
        return *found;
    };
}

std::optional<Observable::Outside> plan_reads(const Problem& problem, Term& term) {
    if (!has_nonlocal(term.log_density)) return std::nullopt;
    const auto note = [&](const Probe& probe) {
        const auto is_this = [&](const auto& read) {
            return read.first == probe.sample && read.second->coordinates == probe.points->coordinates;
        };
        if (std::ranges::none_of(term.reads, is_this))
            term.reads.emplace_back(probe.sample,
                                    std::make_shared<Points>(Points{probe.points->count, probe.points->coordinates}));
        return std::size_t{0};
    };
    return Observable(problem, term.log_density, term.points, note).outside();
}

}  // namespace bbilo
