// The route: put each residual in normal form, find its features, pin those that move, widen those that cannot be
// pinned, take the fluxes, and map everything.
#include <bbilo/piecewise.hpp>

#include "jumps/coordinate_map.hpp"
#include "jumps/cuts.hpp"
#include "jumps/evaluation.hpp"
#include "jumps/event_joins.hpp"
#include "jumps/joins.hpp"
#include "jumps/line.hpp"
#include "jumps/sharpening.hpp"
#include "jumps/treatments.hpp"

#include <algorithm>

namespace bbilo {

struct Piecewise::Parts {
    std::vector<Constraint> equations;
    std::vector<Constraint> conditions;
    std::vector<Field> fields;
    std::array<std::vector<double>, max_coordinates> cuts;
    std::array<std::vector<double>, max_coordinates> kinks;
    std::array<std::vector<double>, max_coordinates> initial_kinks;
    std::array<std::vector<Expr>, max_coordinates> joins;
    std::array<std::optional<Expr>, max_coordinates> positions;  ///< Empty where the map is the identity
    std::optional<Listing> guards;                               ///< None may be negative
    std::map<std::size_t, Expr> kinks_lost;                      ///< By field, what widening has taken from its value
    bool widened = false;
};

namespace jumps {
namespace {

/// A constraint, and what is known of each of its steps.
struct Analysis {
    Constraint* constraint;
    Written written;
    std::vector<Feature> features;
    std::vector<Treatment> treatments;
    bool rewritten = false;  ///< In normal form
    Widened result;
};

class Builder {
public:
    Builder(const Problem& problem, std::span<const double> anchor, const Widening& widening)
        : problem_(problem),
          model_(problem.model),
          anchor_(anchor),
          widening_(widening),
          parts_{model_.equations(), model_.conditions(), model_.fields()},
          events_(model_, anchor),
          profiles_(events_.profiles()) {
        for (const Coordinate& coordinate : model_.coordinates()) {
            maps_.emplace_back(coordinate, anchor);
            for (auto* list : {&cuts_, &kinks_, &initial_kinks_}) list->emplace_back(coordinate);
        }
    }

    Piecewise::Parts build() {
        for (auto* constraints : {&parts_.equations, &parts_.conditions, &profiles_}) {
            for (Constraint& constraint : *constraints) analyse(constraint);
        }
        pin_what_is_declared();
        for (const bool moving : {false, true}) {
            for (Analysis& analysis : analyses_) pin_planes(analysis, moving);
        }
        for (Analysis& analysis : analyses_) {
            const Samples samples(problem_, analysis.written.region, anchor_, widening_.fields);
            analysis.result = widen(analysis.written, analysis.treatments, samples, widening_);
            collect(analysis);
        }
        finish();
        return std::move(parts_);
    }

private:
    void analyse(Constraint& constraint) {
        Written written(constraint.written.value_or(constraint.residual), constraint.region);
        bool may_be_sharp = false;
        for (std::size_t i = 0; i < written.size(); ++i)
            may_be_sharp = may_be_sharp || written.may_be_sharp(i) || is_switch(written.node(i).op) ||
                           written.node(i).op == Op::call;
        if (may_be_sharp) written = Written(normal_form(written, model_), constraint.region);
        auto features = find_features(written, constraint, model_, anchor_);
        auto treatments = choose_treatments(written, features, model_);
        analyses_.push_back(
            {&constraint, std::move(written), std::move(features), std::move(treatments), may_be_sharp});
    }

    /// Interfaces, conditions inside the domain and events stay where they are.
    void pin_what_is_declared() {
        if (const auto time = model_.time()) events_.pin(maps_[*time], cuts_[*time], guards_);
        for (const Interface& interface : model_.interfaces()) cuts_[interface.coordinate].add(interface.position);
        for (const Constraint& condition : model_.conditions()) {
            for (std::size_t a = 0; a < maps_.size(); ++a) {
                if (const auto at = condition.region[a]) maps_[a].pin(*at, *at);
            }
        }
    }

    /// An unknown function is compiled for fixed points, so a coordinate that one varies along cannot move. Nor can any
    /// on a shape, which would move with it.
    [[nodiscard]] bool can_move(std::size_t axis) const {
        if (model_.geometry()) return false;
        return std::ranges::none_of(problem_.functions, [axis](const UnknownFunction& function) {
            return std::ranges::count(function.family->coordinates(), axis) > 0;
        });
    }

    [[nodiscard]] bool is_initial(const Analysis& analysis) const {
        const auto time = model_.time();
        return time && analysis.written.region[*time] == model_.coordinates()[*time].lower;
    }

    void pin_planes(Analysis& analysis, bool moving) {
        for (std::size_t i = 0; i < analysis.features.size(); ++i) {
            for (const Plane& plane : analysis.features[i].planes) {
                const bool moves = !plane.motion || !plane.motion->constant();
                if (plane.follows || moves != moving) continue;
                const bool pinned = plane.motion && (!moves || can_move(plane.axis)) &&
                                    maps_[plane.axis].pin(plane.position, *plane.motion);
                const Op op = analysis.written.node(i).op;
                if (!pinned && (is_switch(op) || is_front(op))) analysis.treatments[i].kind = Treatment::Kind::widen;
                // The map has a kink there.
                if (pinned && moves) cuts_[plane.axis].add(plane.position);
            }
        }
    }

    void collect(const Analysis& analysis) {
        const bool initial = is_initial(analysis);
        for (std::size_t i = 0; i < analysis.features.size(); ++i) {
            const Feature& feature = analysis.features[i];
            if (analysis.result.changed[i] && analysis.treatments[i].kind == Treatment::Kind::widen) {
                parts_.widened = true;
                continue;
            }
            for (const Plane& plane : feature.planes) (initial ? initial_kinks_ : cuts_)[plane.axis].add(plane);
            for (const double kink : feature.kinks) (initial ? initial_kinks_ : kinks_)[feature.axis].add(kink);
            guards_.insert(guards_.end(), feature.guards.begin(), feature.guards.end());
        }
    }

    [[nodiscard]] static Treated treated(const Analysis& analysis) {
        const Written& written = analysis.written;
        Treated result{analysis.constraint, &written, analysis.result.values, std::vector<Axes>(written.size()),
                       std::vector<Axes>(written.size())};
        for (std::size_t i = 0; i < written.size(); ++i) {
            const bool changed = analysis.result.changed[i];
            if (changed) result.sharp[i].set();
            const bool jumps = !changed && (is_switch(written.node(i).op) || written.node(i).op == Op::call ||
                                            analysis.treatments[i].kind == Treatment::Kind::sharpen);
            for (const Plane& plane : analysis.features[i].planes) {
                result.sharp[i].set(plane.axis);
                if (jumps) result.jumps[i].set(plane.axis);
            }
            for (const std::size_t argument : written.arguments(i)) {
                result.sharp[i] |= result.sharp[argument];
                result.jumps[i] |= result.jumps[argument];
            }
        }
        return result;
    }

    /// Where the ends of a periodic coordinate meet, what matches is what is continuous across any plane.
    void join_ends(std::size_t axis, const std::vector<std::vector<Expr>>& joins) {
        const Coordinate& coordinate = model_.coordinates()[axis];
        const auto at_end = [&](const Expr& join, double offset, double inwards) {
            return substitute(join, [&](Symbol leaf) {
                if (leaf == Symbol{Symbol::Kind::coordinate, axis})
                    return Expr(coordinate.lower + offset + inwards * 4 * resolution(coordinate));
                if (leaf.kind == Symbol::Kind::field || leaf.kind == Symbol::Kind::function)
                    leaf.offset[axis] += offset;
                return Expr(leaf);
            });
        };
        for (std::size_t i = 0; i < model_.conditions().size(); ++i) {
            const Constraint& condition = model_.conditions()[i];
            const auto leaves = symbols(condition.residual);
            if (leaves.size() != 2 || leaves[0].kind != Symbol::Kind::field ||
                condition.region[axis] != coordinate.lower)
                continue;
            const Expr near(leaves[0]);
            const auto order = static_cast<std::size_t>(leaves[0].order[axis]);
            if (order >= joins[leaves[0].index].size() || joins[leaves[0].index][order].symbol()) continue;
            if (!is_zero(simplified(condition.residual - (shift(near, coordinate, coordinate.length()) - near))))
                continue;
            const Expr& join = joins[leaves[0].index][order];
            parts_.conditions[i].residual = at_end(join, coordinate.length(), -1) - at_end(join, 0, 1);
            parts_.conditions[i].written.reset();
        }
    }

    void finish() {
        const Mapping mapping(maps_);
        std::vector<Treated> equations;
        std::vector<Layer> layers;
        for (std::size_t i = 0; i < parts_.equations.size(); ++i) {
            equations.push_back(treated(analyses_[i]));
            std::ranges::copy(analyses_[i].result.layers, std::back_inserter(layers));
        }
        const Region everywhere{};
        const Samples samples(problem_, everywhere, anchor_, widening_.fields);
        Sharpening sharpening = sharpen(layers, equations, model_, samples.point(2));
        parts_.kinks_lost = std::move(sharpening.kinks_lost);
        for (std::size_t a = 0; a < maps_.size(); ++a) {
            parts_.cuts[a] = cuts_[a].thinned();
            parts_.initial_kinks[a] = initial_kinks_[a].thinned();
            std::ranges::set_difference(kinks_[a].thinned(), parts_.cuts[a], std::back_inserter(parts_.kinks[a]));
            if (maps_[a].moves()) parts_.positions[a] = maps_[a].mapped();
            std::ranges::copy(maps_[a].guards(), std::back_inserter(guards_));
        }
        for (const Analysis& analysis : analyses_) {
            Constraint& constraint = *analysis.constraint;
            Expr treated = analysis.result.values[analysis.written.listing.roots[0]];
            const auto extra = sharpening.recentrings.find(&analysis - analyses_.data());
            if (extra != sharpening.recentrings.end()) treated = treated + extra->second;
            const Expr written = mapping(treated);
            if (&written.node() == &analysis.written.expression(analysis.written.listing.roots[0]).node() &&
                !analysis.rewritten)
                continue;
            constraint.written = written;
            constraint.residual = unmarked(written);
        }
        for (std::size_t a = 0; a < maps_.size(); ++a) {
            auto joins = joins_along(a, equations, model_);
            for (auto& own : joins) {
                for (Expr& join : own) {
                    join = unmarked(a == model_.time() ? events_.across(join, mapping) : mapping(join));
                    parts_.joins[a].push_back(join);
                }
            }
            join_ends(a, joins);
        }
        for (Field& field : parts_.fields) {
            if (field.guess) field.guess = unmarked(mapping(*field.guess));
        }
        if (!guards_.empty()) parts_.guards.emplace(guards_);
    }

    const Problem& problem_;
    const Model& model_;
    std::span<const double> anchor_;
    const Widening& widening_;
    Piecewise::Parts parts_;
    EventJoins events_;
    std::vector<Constraint> profiles_;
    std::vector<Analysis> analyses_;  ///< The equations, the conditions, and then the profiles
    std::vector<Expr> guards_;

    // Along each coordinate.
    std::vector<CoordinateMap> maps_;
    std::vector<Cuts> cuts_;
    std::vector<Cuts> kinks_;
    std::vector<Cuts> initial_kinks_;
};

}  // namespace
}  // namespace jumps

Piecewise::Piecewise(const Problem& problem, std::span<const double> anchor, const Widening& widening)
    : parts_(std::make_shared<const Parts>(jumps::Builder(problem, anchor, widening).build())) {}

const std::vector<Constraint>& Piecewise::equations() const {
    return parts_->equations;
}

const std::vector<Constraint>& Piecewise::conditions() const {
    return parts_->conditions;
}

const std::vector<Field>& Piecewise::fields() const {
    return parts_->fields;
}

const std::vector<double>& Piecewise::cuts(std::size_t coordinate) const {
    return parts_->cuts.at(coordinate);
}

const std::vector<double>& Piecewise::kinks(std::size_t coordinate) const {
    return parts_->kinks.at(coordinate);
}

const std::vector<double>& Piecewise::initial_kinks(std::size_t coordinate) const {
    return parts_->initial_kinks.at(coordinate);
}

const std::vector<Expr>& Piecewise::joins(std::size_t coordinate) const {
    return parts_->joins.at(coordinate);
}

bool Piecewise::widened() const {
    return parts_->widened;
}

std::optional<Expr> Piecewise::sharpened(const Symbol& sample, const Expr& widened) const {
    const auto lost = parts_->kinks_lost.find(sample.index);
    if (lost == parts_->kinks_lost.end() || sample != Symbol{Symbol::Kind::field, sample.index}) return std::nullopt;
    return widened + jumps::with(lost->second, sample, widened);
}

bool Piecewise::moves(std::size_t coordinate) const {
    return parts_->positions.at(coordinate).has_value();
}

bool Piecewise::moves() const {
    return std::ranges::any_of(parts_->positions, [](const auto& position) { return position.has_value(); });
}

bool Piecewise::holds(std::span<const double> theta) const {
    if (!parts_->guards) return true;
    thread_local std::vector<double> values;  // A leapfrog step allocates nothing
    jumps::evaluate(
        *parts_->guards, [theta](const Symbol& leaf) { return theta[leaf.index]; }, values);
    return std::ranges::all_of(parts_->guards->roots, [](std::size_t root) { return values[root] >= 0; });
}

Expr Piecewise::position(std::size_t coordinate) const {
    return parts_->positions.at(coordinate).value_or(coordinate_leaf(coordinate));
}

}  // namespace bbilo
