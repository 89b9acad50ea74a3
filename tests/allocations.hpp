#pragma once

#include <cstddef>

namespace bbilo::testing {

/// Rises whenever this thread allocates memory. A test program that links allocations.cpp counts them all.
std::size_t allocations();

}  // namespace bbilo::testing
