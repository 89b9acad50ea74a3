#pragma once

#include <bbilo/error.hpp>

#include <cstddef>
#include <string_view>

namespace bbilo {

/// The cores that this process may use, by its affinity and its control group's quota.
std::size_t usable_cores();

/// Throws InputError if `bytes` is more memory than this process may have.
void check_memory(double bytes, const Place& place, std::string_view way_out);

double peak_memory_mb();

}  // namespace bbilo
