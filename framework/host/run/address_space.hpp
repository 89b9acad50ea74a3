#pragma once

#include <cstddef>

// Life under `ulimit -v` or `-d`. OpenBLAS maps a large buffer for each thread that calls it, and for each core as it
// loads. Where it cannot, it tries again for ever, so it must never meet the limit.
namespace bbilo {

/// For the program's .preinit_array, which runs before any library starts. It may start the program again, or end it.
/// Without a limit, it has the allocator keep freed memory instead.
void prepare_address_space(int count, char** words, char** environment);

/// Maps the buffers of so many threads now, if there is a limit. Throws InputError if they do not fit.
void reserve_threads(std::size_t threads);

/// How many threads leave at least half of the spare room to the data.
double threads_with_room();

/// The bytes that can still be mapped. Infinite without a limit.
double address_space_left();

/// A figure of /proc/self/status, such as "VmRSS:", in bytes.
double process_bytes(const char* key);

}  // namespace bbilo
