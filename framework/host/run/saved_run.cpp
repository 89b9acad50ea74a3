#include "run/saved_run.hpp"

#include "run/pointwise_row.hpp"
#include "settings/table_settings.hpp"
#include "storage/folder.hpp"
#include "text/characters.hpp"
#include "text/encoding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

Checkpoint checkpoint_in(const fs::path& folder) {
    RunFolder::expect(folder);
    Checkpoint checkpoint = read_checkpoint(folder / RunFolder::state_name);
    if (!fs::exists(folder / RunFolder::spec_name))
        refuse_damaged(folder / RunFolder::spec_name, "this file is missing");
    return checkpoint;
}

Settings spec_in(const fs::path& folder, const Checkpoint& checkpoint) {
    Settings spec = read_spec(folder / RunFolder::spec_name);
    if (checkpoint.trusts_tables) trust_tables(spec);
    return spec;
}

bool fits(const Checkpoint& checkpoint, const Experiment& experiment) {
    const Laplace& laplace = checkpoint.laplace;
    const std::size_t width = laplace.mode.size();
    const std::size_t dimension = experiment.problem.dimension();
    const std::size_t pointwise = checkpoint.pointwise ? PointwiseRow::width(experiment) : 0;
    const auto chain_fits = [&](const ChainRecord& chain) {
        const std::size_t draws = chain.transitions() - std::min(chain.transitions(), checkpoint.warmup);
        return chain.position.size() == width && (chain.mode.empty() || chain.mode.size() == width) &&
               chain.statistics.size() % statistic::count == 0 &&
               chain.theta.size() == chain.transitions() * dimension && chain.pointwise.size() == draws * pointwise &&
               draws <= checkpoint.goal && chain.spread.stride > 0 && chain.spread.positions.size() % width == 0;
    };
    if (checkpoint.threads == 0 || !checkpoint.prepared()) return checkpoint.threads > 0 && checkpoint.chains.empty();
    return width >= dimension && laplace.scales.size() == width &&
           laplace.directions.size() == width * laplace.variances.size() &&
           (checkpoint.chains.empty() || checkpoint.chains.size() == experiment.sampling.chains) &&
           std::all_of(checkpoint.chains.begin(), checkpoint.chains.end(), chain_fits);
}

}  // namespace

SavedRun::SavedRun(const fs::path& folder)
    : checkpoint(checkpoint_in(folder)),
      experiment(spec_in(folder, checkpoint), Purpose::inference, checkpoint.set_aside, checkpoint.sizes),
      toml(read_bytes(folder / RunFolder::spec_name, std::numeric_limits<std::size_t>::max())) {
    if (RunInputs(experiment.spec).fingerprint(toml) != checkpoint.fingerprint) {
        throw InputError({folder.string()},
                         "experiment.toml or a file in inputs/ has been changed or damaged since the "
                         "run began; undo that, or start a new run from this experiment.toml");
    }
    if (!fits(checkpoint, experiment))
        refuse_damaged(folder / RunFolder::state_name, "this file does not fit the spec");
}

Summary finished_summary(const fs::path& folder) {
    RunFolder::expect(folder);
    const std::filesystem::path file = folder / RunFolder::summary_name;
    if (!std::filesystem::exists(file)) {
        const Checkpoint checkpoint = read_checkpoint(folder / RunFolder::state_name);
        throw InputError({folder.string()},
                         fmt::format("this run has not finished (it has saved {} a chain); if it has stopped, continue "
                                     "with: bbilo resume {}",
                                     counted(checkpoint.draws(), "draw"), shell_word(folder)));
    }
    return read_summary(file);
}

void expect_draws(const fs::path& folder, const Checkpoint& checkpoint, const Summary& summary) {
    if (summary.draws > 0 && checkpoint.draws() == summary.draws && checkpoint.chains.size() == summary.chains) return;
    throw InputError(
        {folder.string()},
        "this run has moved on since its summary was written; finish it with: bbilo resume " + shell_word(folder));
}

}  // namespace bbilo
