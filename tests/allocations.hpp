#pragma once

#include <cstddef>

namespace bbilo::testing {

/// How often this thread has called operator new. A test program that links allocations.cpp counts them all.
std::size_t allocations();

}  // namespace bbilo::testing
