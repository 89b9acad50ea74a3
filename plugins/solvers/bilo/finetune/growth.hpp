#pragma once

#include "bilo/finetune/network_fit.hpp"

// Training of one hidden layer by growth. Candidate units are drawn with frequencies that the collocation points
// resolve, so none can cheat between them, and those that lower the local operator loss most are kept.
namespace bbilo {

/// A hidden layer, and points enough for it.
struct GrownLayer {
    Network network;
    Resolution resolution;
};

/// A first small layer.
GrownLayer seed_layer(const FitOptions& options, std::size_t most_width);

/// The width after the next round of growth, within the time and memory that a run can spare.
std::size_t next_width(const NetworkFit& fit);

/// The fit's layer with more units, chosen for Condition 1, and for Condition 2 along each column of `directions`.
GrownLayer grow(const FitOptions& options, const NetworkFit& fit, std::size_t width, const Matrix& directions);

}  // namespace bbilo
