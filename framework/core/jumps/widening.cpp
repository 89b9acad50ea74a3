// Let S in [0, 1] be a switch's value, and c(S) something made of it. With the argument scaled by lambda < 1, c becomes
//     c(0) + (c(1) - c(0)) S + lambda (c(S) - c(0) - (c(1) - c(0)) S),
// which keeps both sides and the integral across the switch, even of a spike such as S (1 - S) / width. A sharp switch
// has lambda = 0. The rule is linear in c, so it is needed only where c is not linear in S.
#include "jumps/widening.hpp"

#include "expression/arithmetic.hpp"
#include "jumps/evaluation.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace bbilo::jumps {
namespace {

/// Each state of a group costs a copy of what depends on it.
constexpr std::size_t largest_group = 16;

/// One widened switch.
struct Switch {
    std::size_t group = 0;
    std::size_t rank = 0;  ///< It flips between this state of its group and the next
    bool rising = true;    ///< It is on in the later states
    Expr argument;         ///< Scaled, so that a sharp switch becomes its sigmoid
    std::array<bool, 2> extends{true, true};
    Point near;
};

/// Sharp switches in one field form a group, whose states lie in order along that field. A window between two of them
/// then keeps its area however narrow it is. A smooth switch is alone, and has a third state: its own value.
struct Group {
    std::vector<Expr> shares;  ///< Of the way from each state to the next
    double lambda = 0;
};

/// The scale of a front's argument, in which it has the sigmoid's slope.
double scale_of(Op op) {
    return op == Op::sigmoid ? 1 : op == Op::tanh ? 0.5 : op == Op::atan ? 0.785 : 0.443;
}

std::array<double, 2> limits_of(Op op) {
    const auto limit = [op](double x) { return op == Op::sigmoid ? (x > 0 ? 1.0 : 0.0) : compute(op, x, 0, 0); };
    return {limit(-INFINITY), limit(INFINITY)};
}

class Widener {
public:
    Widener(const Written& written, std::span<const Treatment> treatments, const Samples& samples,
            const Widening& widening)
        : written_(written), treatments_(treatments), samples_(samples), widening_(widening), changed_(written.size()) {
        for (std::size_t i = 0; i < written.size(); ++i) {
            const Op op = written.node(i).op;
            if (treatments[i].kind == Treatment::Kind::widen && is_switch(op)) add_sharp(i);
            if (treatments[i].kind >= Treatment::Kind::widen && is_front(op)) add_front(i);
        }
        form_groups();
    }

    Widened run() {
        for (std::size_t i = 0; i < written_.size(); ++i) {
            std::vector<Expr> x = written_.gather(i, values_);
            states_.emplace_back();
            const bool is_derivative = written_.node(i).op == Op::derivative;
            owners_.push_back(is_derivative ? none : owner_of(i));
            if (owners_[i] != none && owners_[i] != several) add_states(i);
            values_.push_back(states_[i].empty() || is_linear(i) ? composed(i, std::move(x)) : blended(i));
        }
        return {std::move(values_), std::move(changed_), std::move(layers_)};
    }

private:
    static constexpr std::size_t none = -1;
    static constexpr std::size_t several = -2;

    [[nodiscard]] const Expr& argument(std::size_t step) const {
        return written_.expression(written_.arguments(step)[0]);
    }

    /// One over the width that the argument of a step must have; 0 while the fields are unknown.
    [[nodiscard]] double sharpness(std::size_t step, const Expr& g) const {
        const bool unknown = written_.dependences[written_.arguments(step)[0]].fields && widening_.fields.empty();
        return unknown ? 0 : 1 / (widening_.share * samples_.spread(g));
    }

    void add_sharp(std::size_t step) {
        const Op op = written_.node(step).op;
        const auto& in = written_.arguments(step);
        const Expr& g = argument(step);
        // A staircase is widened about each whole number, where its steps must not overlap.
        const double rate =
            op == Op::floor && sharpness(step, g) > 0 ? std::max(sharpness(step, g), 40.0) : sharpness(step, g);
        if (!std::isfinite(rate)) return;
        Switch own{.argument = rate * (op == Op::floor ? g - floor(g + 0.5) : g)};
        if (op == Op::choose && !written_.node(step).truth) {
            const auto passage = samples_.passage(g, written_.expression(in[1]), written_.expression(in[2]));
            const int derivatives = written_.dependences[step].derivatives;
            const bool extends = passage.extends[0] && passage.extends[1];
            if (!passage.jumps && derivatives < (extends ? 1 : 2)) return;
            own.extends = passage.extends;
            own.near = passage.near;
        }
        const auto fields = symbols(g, Symbol::Kind::field);
        const Expr slope = fields.size() == 1 && op != Op::floor ? partial(g, fields[0]) : g;
        if (!fields.empty() && symbols(slope) == symbols(slope, Symbol::Kind::parameter)) {
            const double rise = value_of(slope, samples_.point(2));
            own.rising = rise > 0;
            along_fields_[fields[0]].emplace_back(-value_of(with(g, fields[0], 0), samples_.point(2)) / rise, step);
        } else {
            own.group = groups_.size();
            groups_.push_back({{sigmoid(own.argument)}});
        }
        if (op != Op::floor) add_layer(own.argument, 0);
        switches_.emplace(step, std::move(own));
    }

    void add_layer(const Expr& argument, double lambda) {
        const auto fields = symbols(argument, Symbol::Kind::field);
        if (fields.size() != 1 || fields[0] != Symbol{Symbol::Kind::field, fields[0].index}) return;
        if (!uses(partial(argument, fields[0]), fields[0])) layers_.push_back({fields[0], argument, lambda});
    }

    void add_front(std::size_t step) {
        const Op op = written_.node(step).op;
        const bool scaled = treatments_[step].kind == Treatment::Kind::scale;
        const double lambda = scaled ? treatments_[step].factor : scale_of(op) * sharpness(step, argument(step));
        if (!(lambda < 1)) return;
        const auto [low, high] = limits_of(op);
        const Switch own{.group = groups_.size(), .argument = lambda * argument(step)};
        groups_.push_back({{(rebuild(written_.node(step), {own.argument}) - low) / (high - low)}, lambda});
        switches_.emplace(step, own);
        // The tails of atan are too long to pass for a sigmoid's.
        if (op != Op::atan) add_layer(own.argument / scale_of(op), lambda);
    }

    void form_groups() {
        for (auto& [field, members] : along_fields_) {
            std::ranges::sort(members);
            for (std::size_t k = 0; k < members.size(); ++k) {
                if (k % largest_group == 0) groups_.emplace_back();
                Switch& own = switches_.at(members[k].second);
                own.group = groups_.size() - 1;
                own.rank = groups_.back().shares.size();
                groups_.back().shares.push_back(sigmoid(own.rising ? own.argument : -own.argument));
            }
        }
        for (const auto& [step, own] : switches_) changed_[step] = true;
    }

    /// The group that a step depends on.
    [[nodiscard]] std::size_t owner_of(std::size_t step) const {
        const auto own = switches_.find(step);
        std::size_t owner = own == switches_.end() ? none : own->second.group;
        for (const std::size_t i : written_.arguments(step)) {
            if (owners_[i] != none) owner = owner == none || owner == owners_[i] ? owners_[i] : several;
        }
        return owner;
    }

    [[nodiscard]] bool is_linear(std::size_t step) const {
        const auto free = [&](std::size_t k) { return owners_[written_.arguments(step)[k]] == none; };
        const Op op = written_.node(step).op;
        if (op == Op::multiply) return free(0) || free(1);
        if (op == Op::choose) return free(0) && !switches_.contains(step);
        return op == Op::add || op == Op::subtract || op == Op::negate || (op == Op::divide && free(1));
    }

    /// A branch that is undefined beyond its switch keeps its last value there, or else gives way to the other.
    [[nodiscard]] Expr branch(std::size_t step, const std::vector<Expr>& x, std::size_t side) const {
        const auto own = switches_.find(step);
        std::array<bool, 2> extends{true, true};
        if (own != switches_.end()) {
            extends = own->second.extends;
        } else if (!written_.node(step).truth) {
            const auto& in = written_.arguments(step);
            extends = samples_.passage(argument(step), written_.expression(in[1]), written_.expression(in[2])).extends;
        }
        if (extends.at(side)) return x[1 + side];
        Expr beyond = x[2 - side];
        const auto fields = symbols(argument(step), Symbol::Kind::field);
        if (own != switches_.end() && own->second.near && !fields.empty()) {
            if (const auto root = solve_for(fields[0], argument(step), 0, own->second.near))
                beyond = with(x[1 + side], fields[0], *root);
        }
        return side == 0 ? choose(argument(step), x[1], beyond) : choose(argument(step), beyond, x[2]);
    }

    /// A widened switch that has come `share` of the way.
    [[nodiscard]] Expr switched(std::size_t step, const std::vector<Expr>& x, const Expr& share) const {
        const Op op = written_.node(step).op;
        if (op == Op::floor) return floor(x[0] + 0.5) - 1 + share;
        if (op != Op::choose) {
            const auto [low, high] = limits_of(op);
            return low + (high - low) * share;
        }
        if (share.constant() == 1.0 || is_zero(share)) return branch(step, x, is_zero(share) ? 1 : 0);
        const Expr below = branch(step, x, 1);
        return below + (branch(step, x, 0) - below) * share;
    }

    /// The step in each state of its group. They are dropped if one is not finite, as log(S) is at 0.
    void add_states(std::size_t step) {
        const Group& group = groups_[owners_[step]];
        const auto own = switches_.find(step);
        const std::size_t sharp_states = group.shares.size() + 1;
        for (std::size_t state = 0; state < sharp_states + (group.lambda > 0 ? 1 : 0); ++state) {
            std::vector<Expr> x;
            for (const std::size_t i : written_.arguments(step))
                x.push_back(states_[i].empty() ? values_[i] : states_[i][state]);
            const Expr::Node& node = written_.node(step);
            const bool pole = node.op == Op::divide && is_zero(x[1]);
            if (own != switches_.end()) {
                const bool on = (state > own->second.rank) == own->second.rising;
                states_[step].push_back(switched(step, x, state == sharp_states ? group.shares[0] : Expr(on ? 1 : 0)));
            } else if (node.op == Op::choose && node.arguments[0].node().truth &&
                       owners_[written_.arguments(step)[0]] != none && x[0].constant()) {
                states_[step].push_back(switched(step, x, x[0]));
            } else {
                states_[step].push_back(rebuild(node, std::move(x)));
            }
            if (!pole && std::isfinite(states_[step].back().constant().value_or(0))) continue;
            states_[step].clear();
            owners_[step] = several;
            return;
        }
    }

    [[nodiscard]] Expr blended(std::size_t step) const {
        const Group& group = groups_[owners_[step]];
        const std::vector<Expr>& states = states_[step];
        Expr sum = states[0];
        for (std::size_t k = 0; k < group.shares.size(); ++k) sum = sum + (states[k + 1] - states[k]) * group.shares[k];
        return group.lambda > 0 && !switches_.contains(step) ? (1 - group.lambda) * sum + group.lambda * states.back()
                                                             : sum;
    }

    /// The step on its widened arguments.
    Expr composed(std::size_t step, std::vector<Expr> x) {
        const Expr::Node& node = written_.node(step);
        if (const auto own = switches_.find(step); own != switches_.end()) {
            const Expr& share = groups_[own->second.group].shares[own->second.rank];
            return switched(step, x, own->second.rising ? share : 1 - share);
        }
        if (node.op == Op::choose && node.arguments[0].node().truth && owners_[written_.arguments(step)[0]] != none)
            return switched(step, x, x[0]);
        if (treatments_[step].kind == Treatment::Kind::sharpen) {
            const auto [low, high] = limits_of(node.op);
            return choose(x[0], high, low);
        }
        if (node.op == Op::exp && treatments_[step].kind != Treatment::Kind::none) return pulse(step, x[0]);
        return rebuild(node, std::move(x));
    }

    /// A Gaussian in one variable keeps its area.
    Expr pulse(std::size_t step, const Expr& g) {
        const bool scaled = treatments_[step].kind == Treatment::Kind::scale;
        const auto variables = symbols(g, scaled ? Symbol::Kind::coordinate : Symbol::Kind::field);
        if (variables.size() != 1) return exp(g);
        const Expr slope = partial(g, variables[0]);
        const Expr bend = partial(slope, variables[0]);
        const double curvature = -value_of(bend, samples_.point(2));
        if (!(curvature > 0) || uses(bend, variables[0])) return exp(g);
        const auto middle = solve_for(variables[0], slope, 0, samples_.point(2));
        const double sigmoids_sd = 1.8;
        const double lambda = scaled ? treatments_[step].factor
                                     : sharpness(step, Expr(variables[0])) / (sigmoids_sd * std::sqrt(curvature));
        if (!middle || !(lambda < 1)) return exp(g);
        changed_[step] = true;
        const Expr top = with(g, variables[0], *middle);
        return lambda * exp(top + lambda * lambda * (g - top));
    }

    const Written& written_;
    std::span<const Treatment> treatments_;
    const Samples& samples_;
    const Widening& widening_;
    std::map<std::size_t, Switch> switches_;                                      ///< By step
    std::map<Symbol, std::vector<std::pair<double, std::size_t>>> along_fields_;  ///< Where they flip, and their steps
    std::vector<Group> groups_;
    std::vector<Layer> layers_;

    // For each step so far.
    std::vector<Expr> values_;
    std::vector<std::vector<Expr>> states_;
    std::vector<std::size_t> owners_;
    std::vector<bool> changed_;
};

}  // namespace

bool is_switch(Op op) {
    return op == Op::choose || op == Op::step || op == Op::sign || op == Op::floor;
}

bool is_front(Op op) {
    return op == Op::tanh || op == Op::sigmoid || op == Op::erf || op == Op::erfc || op == Op::atan;
}

Widened widen(const Written& written, std::span<const Treatment> treatments, const Samples& samples,
              const Widening& widening) {
    if (std::ranges::all_of(treatments, [](const Treatment& t) { return t.kind == Treatment::Kind::none; })) {
        Widened same{.changed = std::vector<bool>(written.size())};
        for (const auto& step : written.listing.steps) same.values.push_back(step.expression);
        return same;
    }
    return Widener(written, treatments, samples, widening).run();
}

}  // namespace bbilo::jumps
