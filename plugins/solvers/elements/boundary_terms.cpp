// Integrating by parts leaves the normal flux on the boundary. Each condition says by how much the fields, or their
// normal derivatives, miss it, and the flux is corrected by those misses. The exact solution misses nothing, so the
// form is consistent whatever the conditions are; for a plain flux or traction, the correction replaces the flux by it.
#include "elements/weak_form.hpp"
#include "expression/nonlocal.hpp"

#include <algorithm>

namespace bbilo::elements {
namespace {

using Exprs = std::vector<Expr>;  ///< One for each field

Expr dot(const Exprs& a, const Exprs& b) {
    Expr sum;
    for (std::size_t k = 0; k < a.size(); ++k) sum = sum + a[k] * b[k];
    return sum;
}

/// The shortest vector that meets linear equations, by Gram and Schmidt's method, which needs no pivots.
class LeastChange {
public:
    explicit LeastChange(std::size_t size) : change(size) {}

    void meet(const Exprs& row, const Expr& value) {
        Exprs free = row;
        for (const Exprs& taken : taken_) {
            const Expr share = dot(row, taken) / dot(taken, taken);
            for (std::size_t k = 0; k < free.size(); ++k) free[k] = free[k] - share * taken[k];
        }
        if (std::ranges::all_of(free, is_zero)) return;
        const Expr step = (value - dot(row, change)) / dot(row, free);
        for (std::size_t k = 0; k < free.size(); ++k) change[k] = change[k] + step * free[k];
        taken_.push_back(std::move(free));
    }

    Exprs change;

private:
    std::vector<Exprs> taken_;
};

class Boundary {
public:
    Boundary(std::size_t fields, const Axes& axes) : fields_(fields), axes_(axes) {}

    [[nodiscard]] static Expr normal(std::size_t a) { return Expr(Symbol{Symbol::Kind::column, a}); }

    [[nodiscard]] Exprs by_values(const Expr& e) const {
        Exprs slopes;
        for (std::size_t k = 0; k < fields_; ++k) slopes.push_back(partial(e, axes_.sample(k, 0)));
        return slopes;
    }

    [[nodiscard]] Exprs by_normal_derivatives(const Expr& e) const {
        Exprs slopes(fields_);
        for (std::size_t k = 0; k < fields_; ++k) {
            for (std::size_t a = 0; a < axes_.size(); ++a)
                slopes[k] = slopes[k] + normal(a) * partial(e, axes_.sample(k, 1 + a));
        }
        return slopes;
    }

    /// The slope of an equation in each normal derivative, once its fluxes are differentiated.
    [[nodiscard]] Exprs advection(const Balance& balance) const {
        Exprs slopes = by_normal_derivatives(balance.source);
        for (std::size_t a = 0; a < axes_.size(); ++a) {
            const Exprs more = by_values(balance.fluxes[a]);
            for (std::size_t k = 0; k < fields_; ++k) slopes[k] = slopes[k] + normal(a) * more[k];
        }
        return slopes;
    }

private:
    std::size_t fields_;
    const Axes& axes_;
};

}  // namespace

std::vector<std::vector<Expr>> boundary_terms(std::span<const Balance> balances, std::span<const Expr> conditions,
                                              const Axes& axes) {
    const std::size_t fields = balances.size();
    const Boundary boundary(fields, axes);
    LeastChange values(fields);
    LeastChange slopes(fields);
    for (const bool on_value : {true, false}) {
        for (const Expr& condition : conditions) {
            const Exprs row = boundary.by_normal_derivatives(condition);
            if (std::ranges::all_of(row, is_zero) != on_value) continue;
            if (on_value) values.meet(boundary.by_values(condition), condition);
            slopes.meet(on_value ? boundary.by_values(condition) : row, on_value ? 0 : condition);
        }
    }

    Exprs fluxes(fields);
    std::vector<Exprs> stiffness;
    std::vector<bool> diffuses(fields);
    for (std::size_t i = 0; i < fields; ++i) {
        for (std::size_t a = 0; a < axes.size(); ++a)
            fluxes[i] = fluxes[i] + Boundary::normal(a) * balances[i].fluxes[a];
        stiffness.push_back(boundary.by_normal_derivatives(fluxes[i]));
        for (std::size_t k = 0; k < fields; ++k) diffuses[k] = diffuses[k] || !is_zero(stiffness[i][k]);
    }
    const Expr penalty(Symbol{Symbol::Kind::column, penalty_column});
    std::vector<std::vector<Expr>> terms;
    for (std::size_t i = 0; i < fields; ++i) {
        // A first derivative feels a missed value in full where nothing else holds it, and otherwise only upwind.
        Exprs felt = boundary.advection(balances[i]);
        for (std::size_t k = 0; k < fields && !std::ranges::all_of(stiffness[i], is_zero); ++k) {
            if (diffuses[k]) felt[k] = k == i ? choose(felt[k] * stiffness[i][k], felt[k], 0) : 0;
        }
        auto& own = terms.emplace_back(1, fluxes[i] - dot(stiffness[i], slopes.change) -
                                              penalty * dot(stiffness[i], values.change) - dot(felt, values.change));
        for (const Expr& flux : balances[i].fluxes)
            own.push_back(dot(boundary.by_normal_derivatives(flux), values.change));
    }
    return terms;
}

}  // namespace bbilo::elements
