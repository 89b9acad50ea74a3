#include "run/address_space.hpp"

#include <bbilo/error.hpp>

#include "text/characters.hpp"

#include <fmt/core.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <vector>

// OpenBLAS keeps a buffer that has been freed, and hands it to the next caller.
extern "C" [[gnu::weak]] void* blas_memory_alloc(int position);
extern "C" [[gnu::weak]] void blas_memory_free(void* buffer);

namespace bbilo {
namespace {

constexpr double megabyte = 1 << 20;
constexpr double buffer_bytes = 129 * megabyte;
constexpr double thread_bytes = buffer_bytes + 8 * megabyte;

/// The libraries, the stacks of the threads that keep time, and a small problem.
constexpr double other_bytes = 130 * megabyte;

/// With the buffer that OpenBLAS takes as it loads.
constexpr double bytes_for(double threads) {
    return other_bytes + buffer_bytes + threads * thread_bytes;
}

double limit_of(int resource) {
    rlimit limit{};
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? static_cast<double>(limit.rlim_cur)
                                                                               : INFINITY;
}

double limit() {
    return std::min(limit_of(RLIMIT_AS), limit_of(RLIMIT_DATA));
}

bool can_map(double bytes) {
    const auto size = static_cast<std::size_t>(bytes);
    void* trial = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, size) == 0;
}

std::string shortage(std::size_t threads) {
    const char flag = limit_of(RLIMIT_AS) == limit() ? 'v' : 'd';
    return fmt::format("{} at least {:.0f} MB of memory to map, and ulimit -{} allows {:.0f} MB; raise that limit{}",
                       threads == 1 ? "this needs" : counted(threads, "thread") + " need",
                       bytes_for(threads) / megabyte, flag, limit() / megabyte,
                       threads == 1 ? "" : ", or give fewer --threads");
}

/// Solvers make and drop large matrices by the hundred, and each page that went back to the system would fault again.
/// These are the greatest values to which glibc would raise the two itself.
void keep_freed_memory() {
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
}

/// The environment cannot be changed in place this early.
void restart_with(const char* setting, char** words, char** environment) {
    const std::string_view wanted = setting;
    std::vector<const char*> entries{setting};
    for (char** entry = environment; *entry != nullptr; ++entry) {
        if (*entry == wanted) return;
        if (!std::string_view(*entry).starts_with(wanted.substr(0, wanted.find('=') + 1))) entries.push_back(*entry);
    }
    entries.push_back(nullptr);
    std::array<char, PATH_MAX> program{};
    if (readlink("/proc/self/exe", program.data(), program.size() - 1) > 0)
        execve(program.data(), words, const_cast<char**>(entries.data()));
}

}  // namespace

void prepare_address_space(int /*count*/, char** words, char** environment) {
    if (std::isinf(limit())) return keep_freed_memory();
    restart_with("OMP_NUM_THREADS=1", words, environment);
    mallopt(M_ARENA_MAX, 1);  // Each further arena would map 64 MB
    if (can_map(thread_bytes)) return;
    dprintf(STDERR_FILENO, "bbilo: %s\n", shortage(1).c_str());
    _exit(2);
}

void reserve_threads(std::size_t threads) {
    static std::size_t reserved = 0;  // As the buffers are, it is the process's
    if (std::isinf(limit()) || threads <= reserved || blas_memory_alloc == nullptr) return;
    if (limit() < bytes_for(threads) || !can_map((threads - reserved) * thread_bytes))
        throw InputError({"bbilo"}, shortage(threads));
    std::vector<void*> buffers(threads);
    for (void*& buffer : buffers) buffer = blas_memory_alloc(0);
    for (void* buffer : buffers) blas_memory_free(buffer);
    reserved = threads;
}

double threads_with_room() {
    return 1 + std::floor((limit() - bytes_for(1)) / 2 / thread_bytes);
}

double address_space_left() {
    return std::min(limit_of(RLIMIT_AS) - process_bytes("VmSize:"), limit_of(RLIMIT_DATA) - process_bytes("VmData:"));
}

double process_bytes(const char* key) {
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word;) {
        if (double kilobytes = 0; word == key && status >> kilobytes) return kilobytes * 1024;
    }
    return 0;
}

}  // namespace bbilo
