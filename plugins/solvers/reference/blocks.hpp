#pragma once

#include "polynomials.hpp"
#include "space.hpp"

namespace bbilo::reference {

/// A residual at some points of space. It must vanish at each; or, with `tested`, be orthogonal to every spline of that
/// component under the quadrature `weights`.
struct Block {
    Expr residual;
    Points points;
    std::optional<std::size_t> tested;
    std::vector<double> weights;
};

/// A rule repeated over each element, after cutting it into `pieces`.
Rule composite(std::span<const double> breaks, const Rule& rule, std::size_t pieces = 1);

/// Every combination of a position along each axis, the last running fastest, at the start of time.
Points lattice(const Form& form, const std::vector<std::vector<double>>& positions);

/// The equations at the Gauss points, and the conditions on their faces: one row for each coefficient of the fields.
std::vector<Block> collocation(const Form& form, const Grid& grid);

/// A residual to be projected onto a component's splines.
Block projection(const Form& form, const Grid& grid, const Expr& residual, std::size_t component);

}  // namespace bbilo::reference
