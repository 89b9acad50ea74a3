#pragma once

#include <bbilo/problem.hpp>

namespace bbilo {

/// The expression without the derivatives and offsets of unknown functions along coordinates that they do not vary in.
Expr without_idle_samples(const Problem& problem, const Expr& e);

}  // namespace bbilo
