#pragma once

#include "modes/mixture.hpp"

namespace bbilo {

/// Sets the weights by Laplace's approximation.
void weigh_by_laplace(std::vector<Component>& components);

/// Corrects the weights by importance sampling from each mode's Student-t density. `forward` makes mode k's Forward.
void weigh_by_importance(const Problem& problem, std::vector<Component>& components,
                         const std::function<std::unique_ptr<Forward>(std::size_t k)>& forward, const Context& context);

}  // namespace bbilo
