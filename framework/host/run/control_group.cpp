// The files are those of cgroups(7), and of mountinfo in proc(5).
#include "run/control_group.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <optional>
#include <sstream>
#include <vector>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

bool lists(const std::string& list, const std::string& item) {
    return ("," + list + ",").find("," + item + ",") != std::string::npos;
}

/// A line is "NUMBER:CONTROLLERS:PATH". That of version 2 has no controllers.
std::optional<fs::path> own_group(const fs::path& root, const std::string& controller) {
    std::ifstream groups(root / "proc/self/cgroup");
    for (std::string number, controllers, path;
         std::getline(groups, number, ':') && std::getline(groups, controllers, ':') && std::getline(groups, path);) {
        if (lists(controllers, controller)) return path;
    }
    return {};
}

/// The folders of the process's group and of those above it. In a container, a mount starts partway down.
std::vector<fs::path> folders_of(const fs::path& root, const std::string& controller) {
    std::vector<fs::path> folders;
    const auto group = own_group(root, controller);
    std::ifstream mounts(root / "proc/self/mountinfo");
    for (std::string line; group && std::getline(mounts, line);) {
        std::string other, top, point, type, options;
        std::istringstream(line) >> other >> other >> other >> top >> point;
        std::istringstream(line.substr(std::min(line.find(" - "), line.size()))) >> other >> type >> other >> options;
        if (controller.empty() ? type != "cgroup2" : type != "cgroup" || !lists(options, controller)) continue;
        folders.push_back(root / fs::path(point).relative_path());
        for (const fs::path& step : group->lexically_relative(top)) {
            if (step == "..") break;
            folders.push_back(folders.back() / step);
        }
    }
    return folders;
}

/// The file's first number, over its second if it has one. "max" and -1 stand for no limit.
double limit_in(const fs::path& file) {
    std::ifstream stream(file);
    double limit = 0, period = 0;
    if (!(stream >> limit) || limit <= 0) return INFINITY;
    return stream >> period ? limit / period : limit;
}

}  // namespace

GroupLimits group_limits(const fs::path& root) {
    GroupLimits least{INFINITY, INFINITY};
    for (const fs::path& folder : folders_of(root, "")) {
        least.bytes = std::min(least.bytes, limit_in(folder / "memory.max"));
        least.cores = std::min(least.cores, limit_in(folder / "cpu.max"));
    }
    for (const fs::path& folder : folders_of(root, "memory"))
        least.bytes = std::min(least.bytes, limit_in(folder / "memory.limit_in_bytes"));
    for (const fs::path& folder : folders_of(root, "cpu")) {
        const double period = limit_in(folder / "cpu.cfs_period_us");
        if (std::isfinite(period)) least.cores = std::min(least.cores, limit_in(folder / "cpu.cfs_quota_us") / period);
    }
    return least;
}

}  // namespace bbilo
