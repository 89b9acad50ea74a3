#pragma once

#include <bbilo/plugin.hpp>

#include <functional>

namespace bbilo {

/// One process of a sweep. Running it again carries on from where it stopped, and SIGTERM makes it save and exit.
struct SweepJob {
    std::vector<std::string> command;  ///< The program's absolute path and its arguments; never for a shell
    std::filesystem::path log;         ///< Takes its standard output and error
};

/// How much runs at once.
struct Allotment {
    std::size_t jobs = 1;
    std::size_t threads = 1;  ///< Of each job
};

struct SweepWork {
    std::vector<SweepJob> jobs;
    Allotment allotment;

    /// True once the user has asked to stop.
    std::function<bool()> interrupted;

    /// To be called as each job ends, with its index and its exit status, or minus the signal that ended it.
    std::function<void(std::size_t, int)> ended;
};

/// Runs a sweep's jobs somewhere.
class SweepEngine {
public:
    virtual ~SweepEngine() = default;

    /// What it grants when up to `jobs` are wanted at once, and the host itself may use `cores`.
    [[nodiscard]] virtual Allotment allot(std::size_t jobs, std::size_t cores) const = 0;

    /// Returns when every job has ended, or when it was interrupted and has stopped those that it started.
    virtual void run(const SweepWork& work) = 0;
};

namespace kinds {
struct engine {
    static constexpr std::string_view name = "engine";
    using Product = std::unique_ptr<SweepEngine>;
};
}  // namespace kinds

}  // namespace bbilo
