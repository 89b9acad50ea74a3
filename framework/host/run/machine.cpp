#include "run/machine.hpp"

#include "run/address_space.hpp"
#include "run/control_group.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <thread>

namespace bbilo {
namespace {

std::string size_text(double bytes) {
    return bytes < 1e9 ? fmt::format("{:.0f} MB", std::max(bytes, 0.0) / 1e6) : fmt::format("{:.1f} GB", bytes / 1e9);
}

}  // namespace

std::size_t usable_cores() {
    cpu_set_t allowed;
    const bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    const double cores = known ? CPU_COUNT(&allowed) : std::thread::hardware_concurrency();
    return static_cast<std::size_t>(
        std::max(1.0, std::min({cores, std::ceil(group_limits().cores), threads_with_room()})));
}

double memory_left() {
    const double physical = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    return std::min(std::min(physical, group_limits().bytes) - process_bytes("RssAnon:"), address_space_left());
}

void check_memory(double bytes, const Place& place, std::string_view way_out, std::optional<double> allowed) {
    const double memory = allowed ? *allowed : memory_left();
    if (bytes <= memory) return;
    throw InputError(place, fmt::format("this needs about {} of memory, and {} allows {}; {}", size_text(bytes),
                                        allowed ? "the engine's 'memory'" : "the machine", size_text(memory), way_out));
}

double peak_memory_mb() {
    // getrusage would count the peak of the program that started this one.
    return process_bytes("VmHWM:") / (1 << 20);
}

}  // namespace bbilo
