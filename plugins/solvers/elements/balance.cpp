#include "elements/weak_form.hpp"
#include "expression/nonlocal.hpp"
#include "expression/terms.hpp"

#include <algorithm>

namespace bbilo::elements {
namespace {

using Kind = Symbol::Kind;

/// The coordinates of space on which the switches in an expression depend.
std::set<std::size_t> jump_axes(const Expr& e, const Axes& axes) {
    std::set<std::size_t> found;
    for (const auto& [expression, arguments] : Listing(e).steps) {
        const Expr::Node& node = expression.node();
        const bool table = node.op == Op::call && std::ranges::any_of(node.primitive->knots(), &Primitive::Knot::jumps);
        if (!table && node.op != Op::choose && node.op != Op::step && node.op != Op::sign && node.op != Op::floor)
            continue;
        for (const Symbol& leaf : symbols(node.arguments[0], Kind::coordinate)) {
            if (leaf.index != axes.time) found.insert(leaf.index);
        }
    }
    return found;
}

bool has_slopes(const Expr& e, const Axes& axes, int order = 1) {
    return std::ranges::any_of(symbols(e, Kind::field), [&](const Symbol& s) { return axes.order(s) >= order; });
}

void add_jumping_factors(const Expr& e, bool inverted, const Axes& axes, std::vector<Expr>& factors) {
    const Expr::Node& node = e.node();
    if (node.op == Op::multiply || node.op == Op::divide || node.op == Op::negate) {
        for (std::size_t k = 0; k < node.arguments.size(); ++k)
            add_jumping_factors(node.arguments[k], inverted != (node.op == Op::divide && k == 1), axes, factors);
    } else if (!jump_axes(e, axes).empty()) {
        factors.push_back(inverted ? 1 / e : e);
    }
}

/// A factor outside the derivative is no part of what is continuous, so one that jumps is divided out. It must be
/// common to all the fluxes, or be that of a mapped coordinate, which the other fluxes then carry across no jump of its
/// own.
Expr jumping_factor(std::span<const BalanceTerm> fluxes, const Constraint& equation, const Axes& axes) {
    std::vector<std::vector<Expr>> own(fluxes.size());
    for (std::size_t k = 0; k < fluxes.size(); ++k) add_jumping_factors(fluxes[k].factor, false, axes, own[k]);
    Expr product = 1;
    for (std::size_t k = 0; k < fluxes.size(); ++k) {
        while (!own[k].empty()) {
            const Expr factor = own[k].front();
            product = product * factor;
            for (std::size_t j = 0; j < fluxes.size(); ++j) {
                const auto found = std::ranges::find_if(own[j], [&](const Expr& e) { return identical(e, factor); });
                if (found != own[j].end()) {
                    own[j].erase(found);
                } else if (jump_axes(factor, axes).contains(fluxes[j].axis.value())) {
                    refuse(equation.place, "cannot tell what is continuous across the jump in " + equation.label,
                           "write each whole flux inside its derivative, as in diff(k*u_x, x)");
                }
            }
        }
    }
    return product;
}

}  // namespace

Symbol Axes::sample(std::size_t field, std::size_t component) const {
    Symbol own{Kind::field, field};
    if (component > 0) own.order.at(all.at(component - 1)) = 1;
    return own;
}

int Axes::order(const Symbol& sample) const {
    int sum = 0;
    for (const std::size_t axis : all) sum += sample.order.at(axis);
    return sum;
}

Balance balance_of(const Constraint& equation, const Axes& axes) {
    const std::vector<BalanceTerm> terms = balance_terms(equation.written.value_or(equation.residual), true);
    Balance balance{std::vector<Expr>(axes.size())};
    std::vector<BalanceTerm> fluxes;
    for (BalanceTerm term : terms) {
        term.factor = term.factor * term.capacity;
        if (!term.axis) {
            balance.source = balance.source + term.factor;
        } else if (term.axis != axes.time && (has_slopes(term.flux, axes) || !jump_axes(term.flux, axes).empty())) {
            fluxes.push_back(term);
        } else {
            balance.source = balance.source + term.factor * unmarked(diff(term.flux, coordinate_leaf(*term.axis)));
        }
    }
    const Expr divisor = jumping_factor(fluxes, equation, axes);
    balance.source = balance.source / divisor;
    for (const BalanceTerm& term : fluxes) {
        const Expr factor = term.factor / divisor;
        Expr& flux = balance.fluxes[std::ranges::find(axes.all, term.axis) - axes.all.begin()];
        flux = flux + factor * term.flux;
        balance.source = balance.source - term.flux * unmarked(diff(factor, coordinate_leaf(term.axis.value())));
    }
    const auto is_steep = [&](const Expr& e) { return has_slopes(e, axes, 2); };
    if (terms.empty() || is_steep(balance.source) || std::ranges::any_of(balance.fluxes, is_steep)) {
        refuse(equation.place,
               "needs " + equation.label + " as a divergence of second order in space, for finite elements",
               "write it with terms such as diff(k*u_x, x), and make a higher derivative a field of its own");
    }
    return balance;
}

}  // namespace bbilo::elements
