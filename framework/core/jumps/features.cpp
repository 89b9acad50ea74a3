#include "jumps/features.hpp"

#include "jumps/evaluation.hpp"
#include "jumps/inverse.hpp"
#include "jumps/profiles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_set>
#include <utility>

namespace bbilo::jumps {
namespace {

/// No solver could afford more cells or steps.
constexpr double most_switches = 1e5;

/// A smaller power makes no pulse that is narrow beside its argument's own features.
constexpr double least_sharpening_power = 16;

using Knots = std::vector<Primitive::Knot>;

/// The values of the argument at which an operation switches: all of them, or for `floor` those in a range.
class Levels {
public:
    explicit Levels(const Expr::Node& node) : op_(node.op) {
        const bool kinks = op_ == Op::abs || op_ == Op::min || op_ == Op::max;
        knots_ = op_ == Op::call ? node.primitive->knots() : Knots{{0, !kinks}};
    }

    [[nodiscard]] bool jump() const { return std::ranges::any_of(knots_, &Primitive::Knot::jumps); }

    [[nodiscard]] bool of_table() const { return op_ == Op::call; }

    /// Rises by one at each level.
    [[nodiscard]] double state(double g) const {
        if (op_ == Op::floor) return std::floor(g);
        if (op_ != Op::call || std::isnan(g)) return (op_ == Op::step ? g >= 0 : g > 0) ? 1 : 0;
        return static_cast<double>(std::ranges::upper_bound(knots_, g, {}, &Primitive::Knot::position) -
                                   knots_.begin());
    }

    /// The level between a state and the next; infinite if there is none.
    [[nodiscard]] Primitive::Knot above(double state) const {
        if (op_ == Op::floor) return {state + 1, true};
        if (state < 0 || state >= static_cast<double>(knots_.size())) return {std::copysign(INFINITY, state), true};
        return knots_[static_cast<std::size_t>(state)];
    }

private:
    Op op_;
    Knots knots_;
};

class Finder {
public:
    Finder(const Written& written, const Constraint& constraint, const Model& model, std::span<const double> anchor)
        : written_(written), constraint_(constraint), model_(model), anchor_(anchor), features_(written.size()) {}

    std::vector<Feature> find() {
        for (std::size_t i = 0; i < written_.size(); ++i) {
            if (written_.may_be_sharp(i)) examine(i);
        }
        return std::move(features_);
    }

private:
    using Position = std::array<double, max_coordinates>;

    void examine(std::size_t step) {
        const Op op = written_.node(step).op;
        const auto& in = written_.arguments(step);
        const bool is_difference = op == Op::min || op == Op::max;
        source_ = is_difference ? step : in[op == Op::divide ? 1 : 0];
        const Dependence& dependence = written_.dependences[source_];
        if (dependence.fields || dependence.functions) return;
        for (const Coordinate& coordinate : model_.coordinates()) {
            if (dependence.axes[coordinate.index] && coordinate.cells > 0) return;
        }
        argument_ =
            is_difference ? written_.expression(in[0]) - written_.expression(in[1]) : written_.expression(source_);
        if (written_.region != Region{}) {
            argument_ = substitute(argument_, [&](const Symbol& leaf) {
                const auto fixed = leaf.kind == Symbol::Kind::coordinate ? written_.region[leaf.index] : std::nullopt;
                return fixed ? Expr(*fixed) : Expr(leaf);
            });
        }
        const auto profile = op == Op::pow ? power_profile(in[1]) : profile_of(op);
        if (dependence.curved() && (!profile || profile->kind == Profile::Kind::front)) return;
        position_ = dependence.curved() ? peak(*profile) : Position{};
        for (const Coordinate& coordinate : model_.coordinates()) {
            if (!dependence.axes[coordinate.index]) continue;
            if (profile) {
                add_narrow_places(*profile, coordinate, features_[step]);
            } else if (op != Op::pow) {
                add_switches(Levels(written_.node(step)), coordinate, features_[step]);
            }
        }
    }

    [[nodiscard]] std::optional<Profile> power_profile(std::size_t exponent) const {
        if (written_.dependences[exponent].curved() || written_.dependences[exponent].axes.any()) return std::nullopt;
        const double power = value_of(written_.expression(exponent), point());
        if (!(power < 0 || power >= least_sharpening_power)) return std::nullopt;
        return Profile{Profile::Kind::power, power, power < 0};
    }

    [[nodiscard]] Point point() const {
        return [this](const Symbol& leaf) {
            return leaf.kind == Symbol::Kind::parameter ? anchor_[leaf.index]
                                                        : written_.region[leaf.index].value_or(position_[leaf.index]);
        };
    }

    /// The switches and kinks within the argument.
    [[nodiscard]] std::vector<double> inner_breaks(std::size_t axis) const {
        std::vector<double> breaks;
        std::unordered_set<std::size_t> seen;
        for (std::vector<std::size_t> pending{source_}; !pending.empty();) {
            const std::size_t step = pending.back();
            pending.pop_back();
            if (!written_.dependences[step].axes[axis] || !seen.insert(step).second) continue;
            const Feature& inner = features_[step];
            breaks.insert(breaks.end(), inner.kinks.begin(), inner.kinks.end());
            for (const Plane& plane : inner.planes) {
                if (plane.axis == axis && plane.width == 0) breaks.push_back(plane.position);
            }
            pending.insert(pending.end(), written_.arguments(step).begin(), written_.arguments(step).end());
        }
        return breaks;
    }

    /// The argument along a coordinate, through the position.
    [[nodiscard]] Line line(const Coordinate& along) const {
        const Symbol own{Symbol::Kind::coordinate, along.index};
        const Point at = point();
        return {substitute(argument_, [&](const Symbol& leaf) { return leaf == own ? Expr(leaf) : Expr(at(leaf)); }),
                along, inner_breaks(along.index)};
    }

    /// Where a pulse in several coordinates is highest, by climbing along each in turn.
    Position peak(const Profile& profile) {
        const auto height = [&](const Line::End& end) {
            return profile.kind == Profile::Kind::decay ? end.value : profile.unit * std::abs(end.value);
        };
        for (const Coordinate& c : model_.coordinates()) position_[c.index] = std::lerp(c.lower, c.upper, 0.382);
        for (int sweep = 0; sweep < 2; ++sweep) {
            for (const Coordinate& coordinate : model_.coordinates()) {
                if (!written_.dependences[source_].axes[coordinate.index]) continue;
                double highest = -std::numeric_limits<double>::infinity();
                for (const Line along = line(coordinate); const Line::Stretch& stretch : along.stretches()) {
                    for (const Line::End& end : stretch) {
                        if (height(end) > highest) position_[coordinate.index] = end.x;
                        highest = std::fmax(highest, height(end));
                    }
                }
            }
        }
        return position_;
    }

    /// Where `e` equals `level`, as an expression in the parameters that gives the plane's position at the anchor.
    std::optional<Expr> motion(const Expr& e, double level, const Plane& plane) {
        if (!written_.dependences[source_].parameters) return plane.position;
        const Coordinate& coordinate = model_.coordinates()[plane.axis];
        const double before = std::exchange(position_[plane.axis], plane.position);
        const auto found = solve_for({Symbol::Kind::coordinate, plane.axis}, e, level, point());
        position_[plane.axis] = before;
        if (!found || !symbols(*found, Symbol::Kind::coordinate).empty()) return std::nullopt;
        const double miss = std::abs(value_of(*found, point()) - plane.position);
        return miss <= plane.width / 100 + 4 * resolution(coordinate) ? found : std::nullopt;
    }

    void add_narrow_places(const Profile& profile, const Coordinate& coordinate, Feature& feature) {
        for (auto& [plane, level] : narrow_places(line(coordinate), profile, coordinate)) {
            Plane* last = feature.planes.empty() ? nullptr : &feature.planes.back();
            if (last && last->axis == plane.axis && last->position == plane.position) {
                last->flanks.insert(last->flanks.end(), plane.flanks.begin(), plane.flanks.end());
                continue;
            }
            if (!plane.follows) {
                const bool moves = written_.dependences[source_].parameters;
                plane.motion =
                    motion(level || !moves ? argument_ : partial(argument_, {Symbol::Kind::coordinate, plane.axis}),
                           level.value_or(0), plane);
            }
            feature.planes.push_back(std::move(plane));
        }
    }

    void add_switches(const Levels& levels, const Coordinate& coordinate, Feature& feature) {
        const Line along = line(coordinate);
        const bool moves = written_.dependences[source_].parameters;
        feature.axis = coordinate.index;
        std::optional<double> before;
        for (const Line::Stretch& stretch : along.stretches()) {
            const double first = levels.state(stretch[0].value);
            const double last = levels.state(stretch[1].value);
            // The argument has jumped past a level, or left one on which it lay.
            if (before && *before != first && !std::isnan(*before + first))
                feature.planes.push_back({.axis = coordinate.index, .position = stretch[0].x, .follows = true});
            before = last;
            if (std::abs(last - first) + static_cast<double>(feature.planes.size()) > most_switches) refuse(coordinate);
            for (double state = std::min(first, last); state < std::max(first, last); ++state) {
                const auto [level, jumps] = levels.above(state);
                const auto x = along.crossing(stretch, level);
                if (!x || *x <= coordinate.lower || *x >= coordinate.upper) continue;
                if (!jumps && levels.of_table()) {
                    feature.kinks.push_back(*x);
                    continue;
                }
                Plane plane{.axis = coordinate.index,
                            .position = *x,
                            .follows = moves && (*x == stretch[0].x || *x == stretch[1].x)};
                if (!plane.follows) plane.motion = motion(argument_, level, plane);
                feature.planes.push_back(std::move(plane));
            }
        }
        if (moves && levels.jump()) add_guards(levels, coordinate, feature);
    }

    void add_guards(const Levels& levels, const Coordinate& coordinate, Feature& feature) const {
        for (const double end : {coordinate.lower, coordinate.upper}) {
            const Expr there = with(argument_, {Symbol::Kind::coordinate, coordinate.index}, end);
            const double value = value_of(there, point());
            const double state = levels.state(value);
            if (there.constant() || !std::isfinite(value)) continue;
            for (const int side : {-1, 1}) {
                double next = side > 0 ? state : state - 1;
                while (!levels.above(next).jumps) next += side;
                const double level = levels.above(next).position;
                if (std::isfinite(level)) feature.guards.push_back(side * (level - there));
            }
        }
    }

    [[noreturn]] void refuse(const Coordinate& coordinate) const {
        throw InputError(
            constraint_.place.file.empty() ? Place{"the model"} : constraint_.place,
            fmt::format("{} switches more than {:.0f} times along {}; check its period, or write its mean in its place",
                        constraint_.label, most_switches, coordinate.name));
    }

    const Written& written_;
    const Constraint& constraint_;
    const Model& model_;
    std::span<const double> anchor_;
    std::vector<Feature> features_;

    // The step in hand.
    std::size_t source_ = 0;  ///< The step that holds all that its argument depends on
    Expr argument_;
    Position position_{};
};

}  // namespace

double least_width(const Coordinate& coordinate) {
    return 1e5 * resolution(coordinate);
}

std::vector<Feature> find_features(const Written& written, const Constraint& constraint, const Model& model,
                                   std::span<const double> anchor) {
    return Finder(written, constraint, model, anchor).find();
}

}  // namespace bbilo::jumps
