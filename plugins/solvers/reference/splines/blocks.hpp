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
    std::optional<Sampling> adds_to;  ///< It has no rows of its own, and each point adds to these of earlier blocks
};

/// Each interval cut into equal pieces.
std::vector<double> divided(std::span<const double> breaks, std::size_t pieces);

/// A rule repeated over each element.
Rule composite(std::span<const double> breaks, const Rule& rule);

/// Every combination of a position along each axis, the last running fastest, at the start of time.
Points lattice(const Form& form, const std::vector<std::vector<double>>& positions);

/// The equations at the Gauss points, the conditions on their faces and the joins on their cuts: one row for each
/// coefficient of the fields.
std::vector<Block> collocation(const Problem& problem, const Form& form, const Grid& grid);

/// A residual to be projected onto a component's splines.
Block projection(const Form& form, const Grid& grid, const Expr& residual, std::size_t component);

}  // namespace bbilo::reference
