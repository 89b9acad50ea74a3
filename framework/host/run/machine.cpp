#include "run/machine.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <thread>

namespace bbilo {
namespace {

/// The tightest limit that a file states in this process's control group or one above it. A file of two numbers
/// states their ratio, and one that says "max" states none.
double group_limit(const char* name) {
    std::ifstream membership("/proc/self/cgroup");
    std::filesystem::path group = "/";
    for (std::string line; std::getline(membership, line);) {
        if (line.starts_with("0::/")) group = line.substr(3);
    }
    double least = INFINITY;
    for (;; group = group.parent_path()) {
        std::ifstream file("/sys/fs/cgroup" / group.relative_path() / name);
        if (double limit = 0, period = 0; file >> limit)
            least = std::min(least, file >> period ? limit / period : limit);
        if (!group.has_relative_path()) return least;
    }
}

}  // namespace

std::size_t usable_cores() {
    cpu_set_t allowed;
    const bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    const double cores = known ? CPU_COUNT(&allowed) : std::thread::hardware_concurrency();
    return static_cast<std::size_t>(std::max(1.0, std::min(cores, std::ceil(group_limit("cpu.max")))));
}

void check_memory(double bytes, const Place& place, std::string_view way_out) {
    double memory = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    memory = std::min(memory, group_limit("memory.max"));
    if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0)
        memory = std::min(memory, static_cast<double>(limit.rlim_cur));
    if (bytes <= memory) return;
    throw InputError(place, fmt::format("this needs about {:.1f} GB of memory, and the machine allows {:.1f} GB; {}",
                                        bytes / 1e9, memory / 1e9, way_out));
}

double peak_memory_mb() {
    // getrusage would count the peak of the program that started this one.
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word;) {
        if (double kilobytes = 0; word == "VmHWM:" && status >> kilobytes) return kilobytes / 1024;
    }
    return 0;
}

}  // namespace bbilo
