#include "run/checkpoint.hpp"

#include "storage/files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

namespace bbilo {
namespace {

constexpr std::size_t spread_capacity = 256;
constexpr const char* set_aside_key = "set_aside";
constexpr const char* sizes_key = "function_sizes";
constexpr const char* checked_tables_key = "checked_tables";
constexpr std::string_view stage_prefix = "stage ";

/// Visits the members of the run, or of a chain, by their names in the file: one list serves to write and to read.
template <typename Run, typename Visit>
void visit_run(Run& run, Visit visit) {
    visit("counts", run.fingerprint, run.threads, run.warmup, run.reviews, run.goal, run.pointwise);
    auto& seconds = run.seconds;
    visit("seconds", seconds.pretrain, seconds.warmup, seconds.sampling, seconds.audit, seconds.total);
    auto& effort = run.earlier_effort;
    visit("refinements", run.refinements, effort.solves, effort.iterations, effort.failures, effort.escalations,
          effort.reference_solves);
    visit("peak_memory_mb", run.peak_memory_mb);
    visit("mode", run.laplace.mode);
    visit("scales", run.laplace.scales);
    visit("variances", run.laplace.variances);
    visit("directions", run.laplace.directions);
}

template <typename Record, typename Visit>
void visit_chain(Record& chain, Visit visit) {
    auto& effort = chain.effort;
    visit("effort", effort.solves, effort.iterations, effort.failures, effort.escalations, effort.reference_solves);
    visit("spread_counts", chain.spread.seen, chain.spread.stride);
    visit("spread", chain.spread.positions);
    visit("position", chain.position);
    visit("mode", chain.mode);
    visit("theta", chain.theta);
    visit("statistics", chain.statistics);
    visit("pointwise", chain.pointwise);
}

struct Writer {
    State& state;

    void operator()(const char* key, const std::vector<double>& values) const { state[key] = values; }
    template <typename... Numbers>
    void operator()(const char* key, const Numbers&... numbers) const {
        state[key] = {static_cast<double>(numbers)...};
    }
};

/// Throws std::out_of_range for what is missing.
struct Reader {
    State& state;

    void operator()(const char* key, std::vector<double>& values) const { values = std::move(state.at(key)); }
    template <typename... Numbers>
    void operator()(const char* key, Numbers&... numbers) const {
        std::size_t next = 0;
        ((numbers = static_cast<Numbers>(count(state.at(key).at(next++)))), ...);
    }

    static double count(double value) {
        if (!(value >= 0 && value < 0x1p63)) throw std::out_of_range("not a count");
        return value;
    }
};

std::string group_name(std::size_t chain, std::string_view part = "") {
    return fmt::format("chain_{}{}", chain, part);
}

}  // namespace

void Spread::show(std::span<const double> position) {
    if (seen++ % stride != 0) return;
    const std::size_t width = position.size();
    if (positions.size() == spread_capacity * width) {
        for (std::size_t i = 1; i < spread_capacity / 2; ++i) {
            std::copy_n(&positions[2 * i * width], width, &positions[i * width]);
        }
        positions.resize(positions.size() / 2);
        stride *= 2;
    }
    positions.insert(positions.end(), position.begin(), position.end());
}

void Checkpoint::start_again(State refined, Laplace approximation) {
    for (const auto& chain : chains) add_effort(earlier_effort, chain.effort);
    chains.clear();
    kept.clear();
    solver = std::move(refined);
    laplace = std::move(approximation);
    reviews = 0;
    goal = 0;
    pointwise = true;
    ++refinements;
}

std::size_t Checkpoint::draws() const {
    std::size_t least = chains.empty() ? 0 : chains.front().transitions();
    for (const auto& chain : chains) least = std::min(least, chain.transitions());
    return least - std::min(least, warmup);
}

Draws Checkpoint::series(std::vector<double> ChainRecord::*rows, std::size_t first, std::size_t count) const {
    const std::size_t width = (chains.front().*rows).size() / chains.front().transitions();
    std::vector<std::span<const double>> parts;
    parts.reserve(chains.size());
    for (const auto& chain : chains) parts.push_back(std::span(chain.*rows).subspan(first * width, count * width));
    return Draws::from_rows(parts, width);
}

void add_effort(Effort& total, const Effort& more) {
    total.solves += more.solves;
    total.iterations += more.iterations;
    total.failures += more.failures;
    total.escalations += more.escalations;
    total.reference_solves += more.reference_solves;
}

std::string encode_checkpoint(const Checkpoint& checkpoint) {
    States states{{"solver", checkpoint.solver}};
    visit_run(checkpoint, Writer{states["run"]});
    if (!checkpoint.set_aside.empty()) states["run"][set_aside_key] = checkpoint.set_aside;
    if (!checkpoint.sizes.empty()) states["run"][sizes_key] = checkpoint.sizes;
    if (!checkpoint.trusts_tables) states["run"][checked_tables_key] = {1};
    for (std::size_t i = 0; i < checkpoint.chains.size(); ++i) {
        visit_chain(checkpoint.chains[i], Writer{states[group_name(i)]});
        states[group_name(i, "_sampler")] = checkpoint.chains[i].sampler;
        states[group_name(i, "_forward")] = checkpoint.chains[i].forward;
    }
    for (const auto& [stage, progress] : checkpoint.kept) states[std::string(stage_prefix) + stage] = progress;
    return encode_states(states);
}

Checkpoint read_checkpoint(const std::filesystem::path& file) {
    States states = read_states(file);
    Checkpoint checkpoint;
    try {
        visit_run(checkpoint, Reader{states.at("run")});
        checkpoint.set_aside = std::move(states.at("run")[set_aside_key]);
        checkpoint.sizes = std::move(states.at("run")[sizes_key]);
        checkpoint.trusts_tables = !states.at("run").contains(checked_tables_key);
        checkpoint.solver = std::move(states.at("solver"));
        for (std::size_t i = 0; states.contains(group_name(i)); ++i) {
            ChainRecord& chain = checkpoint.chains.emplace_back();
            visit_chain(chain, Reader{states.at(group_name(i))});
            chain.sampler = std::move(states.at(group_name(i, "_sampler")));
            chain.forward = std::move(states.at(group_name(i, "_forward")));
        }
    } catch (const std::out_of_range&) {
        refuse_damaged(file, "part of this file is missing");
    }
    for (auto& [name, state] : states) {
        if (name.starts_with(stage_prefix)) checkpoint.kept[name.substr(stage_prefix.size())] = std::move(state);
    }
    return checkpoint;
}

}  // namespace bbilo
