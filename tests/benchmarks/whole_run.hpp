#pragma once

#include "run/run.hpp"
#include "scratch.hpp"

namespace bbilo {

/// What `bbilo run` does on one thread, less the report, in a folder that is then removed.
struct WholeRun {
    WholeRun(const std::filesystem::path& spec, const std::vector<std::string>& settings) {
        const Stopwatch clock;
        const Experiment experiment(read_spec(spec, settings));
        const Scratch scratch;
        const RunFolder folder =
            RunFolder::create(scratch / "run", RunInputs(experiment.spec), encode_checkpoint(checkpoint), false);
        Progress progress;
        summary = complete_run(experiment, folder, checkpoint, INFINITY, progress, clock);
    }

    Checkpoint checkpoint;
    Summary summary;
};

}  // namespace bbilo
