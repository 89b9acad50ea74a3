#pragma once

#include "storage/lock.hpp"
#include "sweep/plan.hpp"

// From a sweep's points to run folders.
namespace bbilo::sweep {

struct Point {
    /// Of its run folder. It ends in a checksum of the resolved spec and the data, so a point that has changed gets a
    /// new folder, and the old one is kept.
    std::string name;
    std::uint64_t seed = 0;
};

/// Checks every point as `bbilo check` would, and throws InputError for the first that cannot run. `memory` is
/// the bytes that a run will have, where that is not what this machine has.
std::vector<Point> check_points(const Plan& plan, std::optional<double> memory);

/// Makes a point's run folder, with nothing done yet, for `bbilo resume` to take up.
void create_run(const Plan& plan, std::size_t point, const std::filesystem::path& folder, std::size_t threads);

/// Makes or reopens a sweep's folder. No other sweep can use it while the result lives.
FolderLock claim_folder(const std::filesystem::path& folder);

/// How many run folders in it belong to none of the points.
std::size_t count_strays(const std::filesystem::path& folder, const std::vector<Point>& points);

}  // namespace bbilo::sweep
