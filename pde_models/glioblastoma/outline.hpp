#pragma once

#include "cells.hpp"

#include <bbilo/lattice.hpp>

// A segmentation errs by moving its outlines, smoothly, so its voxels are not independent. And where a tumour's shape
// is not one that the model can grow, a fit to that shape drags D and rho away. What is left to rely on is each
// region's size: the radius of the disc or the ball that is as large.
namespace glioblastoma {

/// Defines radius_wt and radius_tc, which are those of the regions where the density passes each threshold. It offers
/// the table "outline", whose one row has the segmented radii r_wt and r_tc, and their standard errors se_wt and se_tc.
void add_outline(bbilo::Model& model, const Cells& cells, const bbilo::Expr& density,
                 const std::array<bbilo::Expr, 2>& thresholds, const std::array<double, 2>& standard_errors);

}  // namespace glioblastoma
