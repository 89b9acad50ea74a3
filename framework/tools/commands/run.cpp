#include "run/run.hpp"
#include "commands/commands.hpp"
#include "commands/printing.hpp"
#include "report/run_report.hpp"
#include "run/address_space.hpp"
#include "run/interrupt.hpp"
#include "run/machine.hpp"
#include "run/saved_run.hpp"
#include "text/characters.hpp"
#include "text/encoding.hpp"

#include <fmt/core.h>

#include <limits>

namespace bbilo {
namespace {

/// The results are already on disk, and the run stands whatever happens here.
void try_report(const Experiment& experiment, const Checkpoint& checkpoint, const Summary& summary,
                const RunFolder& folder, Progress& progress) {
    const std::filesystem::path file = folder.path() / RunFolder::report_name;
    std::error_code ignored;
    std::filesystem::remove(file, ignored);  // That of a run since lengthened would mislead
    const std::string way_on =
        "with the results complete; write the report with: bbilo report " + shell_word(folder.path());
    progress.begin("writing the report");
    try {
        stoppable(progress, way_on, [&] { report::write_report(experiment, checkpoint, summary, folder); });
        progress.say("report: " + printable(file.string()));
    } catch (const Interrupted&) {
        progress.say_stopped(way_on);
        throw;
    } catch (const std::exception& error) {
        progress.say(fmt::format("note: the run is complete, but has no report: {}", error.what()));
        progress.say("try again with: bbilo report " + shell_word(folder.path()));
    }
}

int complete(const Experiment& experiment, const RunFolder& folder, Checkpoint checkpoint, const Arguments& arguments,
             Progress& progress, const Stopwatch& clock) {
    const std::string resume = "bbilo resume " + shell_word(folder.path());
    try {
        const Summary summary =
            complete_run(experiment, folder, checkpoint, arguments.checkpoint_seconds, progress, clock);
        try_report(experiment, checkpoint, summary, folder, progress);
        progress.end();
        progress.say("");
        const int result = print_summary(summary);
        fmt::print("results: {}\n", printable(folder.path().string()));
        return result;
    } catch (const Enlarged&) {
        SavedRun larger(folder.path());
        check_run_memory(larger.experiment, checkpoint.threads);
        return complete(larger.experiment, folder, std::move(larger.checkpoint), arguments, progress, Stopwatch());
    } catch (const WriteError& error) {
        throw std::runtime_error(fmt::format("{}\ncontinue from the last checkpoint with: {}", error.what(), resume));
    }
}

/// Starts the time limit, and reads a spec or a run under it.
template <typename Read>
auto read_within_limit(const Arguments& arguments, Progress& progress, Read read) {
    if (arguments.max_seconds) limit_seconds(*arguments.max_seconds);
    progress.begin("reading");
    return stoppable(progress, "before anything was written; allow more time", read);
}

/// The spec of a run folder with another number of draws, and every other line as it was.
std::string with_draws(std::string toml, std::size_t draws) {
    const std::size_t start = toml.find("\ndraws ", toml.find("\n[sampler]")) + 1;
    if (start == 0) throw InputError({RunFolder::spec_name}, "[sampler] has no line for draws; add draws = \"auto\"");
    return toml.replace(start, toml.find('\n', start) - start, fmt::format("draws = {}", draws));
}

}  // namespace

int run_command(const Arguments& arguments) {
    const Stopwatch clock;
    Progress progress;
    const Experiment experiment = read_within_limit(
        arguments, progress, [&] { return Experiment(read_spec(arguments.spec, arguments.assignments)); });
    const std::size_t threads = arguments.threads.value_or(usable_cores());
    check_run_memory(experiment, threads);
    progress.note(experiment.notes());

    catch_interrupts();
    Checkpoint checkpoint{.threads = threads, .set_aside = experiment.set_aside, .sizes = experiment.sizes};
    const RunFolder folder = [&] {
        const RunInputs inputs(experiment.spec);
        checkpoint.fingerprint = inputs.fingerprint(inputs.toml());
        return RunFolder::create(arguments.out.empty() ? RunFolder::fresh(arguments.spec) : arguments.out, inputs,
                                 encode_checkpoint(checkpoint), arguments.force);
    }();
    return complete(experiment, folder, std::move(checkpoint), arguments, progress, clock);
}

int resume_command(const Arguments& arguments) {
    const Stopwatch clock;
    const RunFolder folder = RunFolder::open(arguments.folder);
    Progress progress;
    SavedRun run = read_within_limit(arguments, progress, [&] { return SavedRun(folder.path()); });
    Checkpoint& checkpoint = run.checkpoint;
    std::optional<std::size_t>& draws = run.experiment.sampling.draws;
    if (arguments.draws) draws = arguments.draws;
    std::size_t longest = checkpoint.warmup;
    for (const auto& chain : checkpoint.chains) longest = std::max(longest, chain.transitions());
    if (const std::size_t made = longest - checkpoint.warmup; draws && *draws < made) {
        throw InputError({folder.path().string()}, fmt::format("this run already has {} a chain, and draws are never "
                                                               "thrown away; give --draws {} or more",
                                                               counted(made, "draw"), made));
    }
    checkpoint.threads = arguments.threads.value_or(checkpoint.threads);
    reserve_threads(checkpoint.threads);
    check_run_memory(run.experiment, checkpoint.threads);
    progress.note(run.experiment.notes());

    catch_interrupts();
    if (arguments.draws) folder.write(RunFolder::spec_name, with_draws(run.toml, *arguments.draws));
    return complete(run.experiment, folder, std::move(checkpoint), arguments, progress, clock);
}

int summary_command(const Arguments& arguments) {
    const Summary summary = finished_summary(arguments.folder);
    if (!arguments.json) {
        print_notes(summary.notes);
        return print_summary(summary);
    }
    fmt::print("{}", read_bytes(arguments.folder / RunFolder::summary_name, std::numeric_limits<std::size_t>::max()));
    return summary.verdict == "failed" ? status::failed : status::done;
}

}  // namespace bbilo
