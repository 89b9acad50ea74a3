#pragma once

#include <bbilo/network.hpp>

#include <cstddef>

namespace bbilo {

/// Numbers are activated in strips short enough for all their derivatives to stay in the first-level cache.
inline constexpr std::size_t strip_length = 256;
inline constexpr std::size_t most_derivatives = 12;

/// Row k holds the activation's derivative of order k.
template <typename T>
using ActivationStrip = T[most_derivatives + 1][strip_length];

/// Fills the rows 0 to `highest` for `count` arguments.
template <typename T>
void differentiate(Activation activation, const T* z, std::size_t count, std::size_t highest, ActivationStrip<T>& rows);

}  // namespace bbilo
