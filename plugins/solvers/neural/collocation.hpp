#pragma once

#include <bbilo/problem.hpp>

#include <bbilo/comparison.hpp>

#include "neural/axis.hpp"
#include "numerics/dense.hpp"

#include <array>
#include <vector>

namespace bbilo {

/// An expression at points. For a residual, `measure` holds quadrature weights that sum to one over its region, so
/// that more points do not shift the balance between residuals.
struct Block {
    Expr expression;
    Points points;
    Vector measure;
};

/// Points are stored, not placed again, so that a run folder means the same to every later release.
void save_block(State& state, const std::string& name, const Block& block);
Block load_block(const State& state, const std::string& name, const Expr& expression);

/// How many collocation points: along each axis in up to two coordinates, and in all beyond that.
struct Resolution {
    std::array<double, max_coordinates> along{};
    double interior = 0;
    bool smooth_faces = false;  ///< Values given on a face then get few more points than the interior has along it

    /// About `factor` times as many points in the interior.
    [[nodiscard]] Resolution times(double factor, std::size_t coordinates) const;

    /// The interior's count.
    [[nodiscard]] double count(std::size_t coordinates) const;
};

/// Points for a constraint, denser toward the faces, where a fit of smooth features would otherwise swing freely:
/// Chebyshev nodes on lines and planes, a Halton sequence in more dimensions.
Block collocate(const Model& model, const Axes& axes, const Constraint& constraint, const Resolution& resolution);

/// Of a wave that turns by a few radians across the domain, and faster where the axis is stretched.
double slow_wavenumber(const Axis& axis, double x);

/// Weights that make each row of a residual about as large as the relative error in the fields that it stands for: the
/// row is divided by what a slow wave of the fields' own size would do to it. `rows` has just been evaluated.
Vector row_weights(const Pointwise& rows, const Block& block, const Axes& axes, std::span<const double> field_scales);

}  // namespace bbilo
