#pragma once

#include <bbilo/error.hpp>

#include <cstddef>
#include <optional>
#include <string_view>

namespace bbilo {

/// The cores that this process may use: by its affinity, its control group's quota, and its room for threads.
std::size_t usable_cores();

/// The bytes that this process may still take.
double memory_left();

/// Throws InputError if `bytes` is more memory than this process has left, or than `allowed` where that is given.
void check_memory(double bytes, const Place& place, std::string_view way_out, std::optional<double> allowed = {});

double peak_memory_mb();

}  // namespace bbilo
