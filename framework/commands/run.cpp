#include "run/run.hpp"
#include "commands/commands.hpp"
#include "commands/printing.hpp"
#include "run/interrupt.hpp"
#include "run/machine.hpp"
#include "run/saved_run.hpp"
#include "text/characters.hpp"
#include "text/encoding.hpp"

#include <fmt/core.h>

#include <limits>

namespace bbilo {
namespace {

/// A path as it can be pasted into a shell.
std::string shell_word(const std::filesystem::path& path) {
    std::string text = printable(path.string());
    if (text.find_first_of(" '\"\\$`&|;<>()*?[]{}!#~") == std::string::npos) return text;
    std::string word = "'";
    for (const char c : text) word += c == '\'' ? R"('\'')" : std::string(1, c);
    return word + "'";
}

int complete(const Experiment& experiment, const RunFolder& folder, Checkpoint checkpoint, const Arguments& arguments,
             const Stopwatch& clock) {
    Progress progress;
    const std::string resume = "bbilo resume " + shell_word(folder.path());
    try {
        const Summary summary =
            complete_run(experiment, folder, std::move(checkpoint), arguments.checkpoint_seconds, progress, clock);
        progress.say("");
        const int result = print_summary(summary);
        fmt::print("results: {}\n", printable(folder.path().string()));
        return result;
    } catch (const Interrupted&) {
        progress.say("interrupted, and saved; continue with: " + resume);
        throw;
    } catch (const WriteError& error) {
        throw std::runtime_error(fmt::format("{}\ncontinue from the last checkpoint with: {}", error.what(), resume));
    }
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
    const Experiment experiment(read_spec(arguments.spec, arguments.assignments));
    check_run_memory(experiment);
    print_notes(experiment.notes());

    catch_interrupts();
    Checkpoint checkpoint{.threads = arguments.threads.value_or(usable_cores())};
    const RunFolder folder = [&] {
        const RunInputs inputs(experiment.spec);
        checkpoint.fingerprint = inputs.fingerprint(inputs.toml());
        return RunFolder::create(arguments.out.empty() ? RunFolder::fresh(arguments.spec) : arguments.out, inputs,
                                 encode_checkpoint(checkpoint), arguments.force);
    }();
    return complete(experiment, folder, std::move(checkpoint), arguments, clock);
}

int resume_command(const Arguments& arguments) {
    const Stopwatch clock;
    const RunFolder folder = RunFolder::open(arguments.folder);
    SavedRun run(folder.path());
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
    check_run_memory(run.experiment);
    print_notes(run.experiment.notes());

    catch_interrupts();
    if (arguments.draws) folder.write(RunFolder::spec_name, with_draws(run.toml, *arguments.draws));
    checkpoint.threads = arguments.threads.value_or(checkpoint.threads);
    return complete(run.experiment, folder, std::move(checkpoint), arguments, clock);
}

int summary_command(const Arguments& arguments) {
    RunFolder::expect(arguments.folder);
    const std::filesystem::path file = arguments.folder / RunFolder::summary_name;
    if (!std::filesystem::exists(file)) {
        const Checkpoint checkpoint = read_checkpoint(arguments.folder / RunFolder::state_name);
        throw InputError({arguments.folder.string()},
                         fmt::format("this run has not finished (it has saved {} a chain); if it has stopped, continue "
                                     "with: bbilo resume {}",
                                     counted(checkpoint.draws(), "draw"), shell_word(arguments.folder)));
    }
    const Summary summary = read_summary(file);
    if (!arguments.json) return print_summary(summary);
    fmt::print("{}", read_bytes(file, std::numeric_limits<std::size_t>::max()));
    return summary.verdict == "failed" ? status::failed : status::done;
}

}  // namespace bbilo
