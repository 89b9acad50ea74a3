#pragma once

#include <bbilo/problem.hpp>

namespace bbilo {

/// The expression without the derivatives and offsets of unknown functions along coordinates that they do not vary in.
Expr without_idle_samples(const Problem& problem, const Expr& e);

/// The derivative in each of some leaves.
std::vector<Expr> partials(const Expr& e, std::span<const Symbol> leaves);

}  // namespace bbilo
