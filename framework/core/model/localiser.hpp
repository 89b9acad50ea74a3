#pragma once

#include <bbilo/problem.hpp>

#include "expression/nonlocal.hpp"
#include "model/access.hpp"

#include <set>

namespace bbilo {

/// Takes the reads and integrals out of a model's constraints, by adding fields that carry them:
///
///   u(x = a)           q, with q_x = 0, and q = u at x = a
///   integral(e, x)     I at the far end, with I_x = e, and I = 0 at the near end
///   H_t = f(u(x = a))  H_xt = 0, and this equation as a condition at x = a, which needs no further field
///
/// Every equation then couples only neighbouring places, so the solvers' matrices stay sparse.
class Localiser {
public:
    /// `problem` gives the unknown functions. Both must outlive it.
    Localiser(const Problem& problem, Model& model) : problem_(problem), model_(model), parts_(model) {}

    /// An expression that is evaluated where a constraint holds, and is blamed on it.
    Expr local(const Expr& e, const Constraint& owner);

    /// A new field: the integral of `integrand` from the start of a coordinate.
    Expr running_integral(const Expr& integrand, std::size_t axis, const Constraint& owner);

    /// Does all the equations and conditions, and so comes last.
    void finish();

    /// True for an equation that only spreads a value along a coordinate, and so is the same under any map of it.
    [[nodiscard]] bool spreads(std::size_t equation) const { return spreading_.contains(equation); }

private:
    Symbol add_field(std::bitset<max_coordinates> varying, const Constraint& owner);
    void spread(Symbol sample, std::size_t axis, std::size_t equation);
    Expr carried(const Expr& e, std::size_t axis, double place, const Constraint& owner);
    Expr local_read(const Read& read, const Constraint& owner);
    [[nodiscard]] std::optional<double> fixed_place(const Expr& position, std::size_t axis) const;
    [[nodiscard]] std::optional<Region> plane_of(const Constraint& equation) const;
    [[nodiscard]] std::optional<Symbol> own_sample(std::size_t equation, std::size_t axis) const;
    void localise(std::vector<Constraint>& constraints, std::size_t index);

    struct Carrier {
        Expr of;
        std::size_t axis = 0;
        std::optional<double> place;  ///< Empty for an integral
        Expr field;
    };

    const Problem& problem_;
    Model& model_;
    ModelAccess parts_;
    std::vector<Carrier> carriers_;
    std::set<std::size_t> spreading_;
    std::set<std::size_t> spread_fields_;
};

}  // namespace bbilo
