#pragma once

#include "bilo/yardstick.hpp"

namespace bbilo {

/// The head on given features, solved at the theta of another fit, starting from that one's fields.
Fit fit_features(const std::shared_ptr<const Recipe>& recipe, Basis basis, const Resolution& resolution,
                 const Fit& like);

/// Trains the hidden weights that a rung moves, by variable projection: the loss is what the best head leaves, summed
/// over the yardstick's positions, so its gradient is the plain one at those heads.
Fit train_features(const Fit& fit, const Rung& rung, const Yardstick& yardstick, const Context& context,
                   SolverReport& report);

}  // namespace bbilo
