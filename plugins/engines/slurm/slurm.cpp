#include "submission.hpp"

namespace bbilo::slurm {
namespace {

using namespace std::chrono_literals;

class SlurmEngine final : public SweepEngine {
public:
    explicit SlurmEngine(Settings& settings) : options_{.place = settings.place()} {
        const auto pass = [&](const char* key, const std::string& flag, const char* meaning) {
            if (const auto text = settings.optional_text(key, meaning)) options_.flags.push_back(flag + text->value);
        };
        pass("partition", "--partition=", "The partition to submit to");
        pass("account", "--account=", "The account to charge");
        pass("time", "--time=", "Time limit of each run: minutes, \"H:MM:SS\" or \"D-H\"");
        pass("memory", "--mem=", "Memory of each run: megabytes, or as in \"4G\"");
        options_.threads = settings.integer("threads", 1, "Cores of each run", {1, 4096});
        options_.wait = settings.flag("wait", true, "Whether to wait for the runs, or return once they are submitted");
        options_.poll = 1s * settings.number("poll", 10, "Seconds between looks at the queue", {0.1, 120});
        for (const Text& flag : settings.texts("options", "More flags for sbatch, as in [\"--qos=short\"]")) {
            // sbatch would run a bare word as the script.
            if (!flag.value.starts_with("--") || flag.value == "--" || flag.value.starts_with("--wr")) {
                throw InputError(flag.place,
                                 "each option is one long flag of sbatch other than --wrap, as in \"--qos=short\"");
            }
            options_.flags.push_back(flag.value);
        }
    }

    [[nodiscard]] Allotment allot(std::size_t jobs, std::size_t /*cores*/) const override {
        return {jobs, options_.threads};
    }

    void run(const SweepWork& work) override { submit_and_wait(options_, work); }

private:
    Options options_;
};

std::unique_ptr<SweepEngine> make(Settings& settings) {
    return std::make_unique<SlurmEngine>(settings);
}

}  // namespace
}  // namespace bbilo::slurm

BBILO_PLUGIN(engine, "slurm", "Submits a sweep to a cluster, as Slurm job arrays", bbilo::slurm::make)
