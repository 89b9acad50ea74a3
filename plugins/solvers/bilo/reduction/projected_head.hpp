#pragma once

#include "bilo/reduction/reduced_head.hpp"

namespace bbilo {

/// Least-squares Petrov-Galerkin: the weights that minimise the residual on a few rows, by Gauss-Newton from the
/// nearest anchor. The blocks are along at least the reduction's columns, of which the spare ones give the excess.
std::unique_ptr<ReducedHead> projected_head(const Reduction& reduction, std::vector<DenseBlock> blocks,
                                            const Optimizer& optimizer);

}  // namespace bbilo
