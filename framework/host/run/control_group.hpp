#pragma once

#include <filesystem>

namespace bbilo {

/// The tightest limits of this process's control groups and of those above them, in version 1 or 2. Infinite if none.
struct GroupLimits {
    double bytes = 0;
    double cores = 0;
};

/// `root` holds /proc and the mounts that it lists.
GroupLimits group_limits(const std::filesystem::path& root = "/");

}  // namespace bbilo
