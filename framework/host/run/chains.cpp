#include "run/chains.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// Chains take turns this long, so that they finish together on any number of threads.
constexpr double turn_seconds = 0.02;
constexpr std::size_t most_reviewed = 64;

}  // namespace

Chains::Chains(const Experiment& experiment, Checkpoint& checkpoint, const Context& context, std::mutex& mutex)
    : experiment_(experiment),
      checkpoint_(checkpoint),
      context_(context),
      mutex_(mutex),
      runners_(experiment.sampling.chains) {
    context.parallel(runners_.size(), [&](std::size_t i) {
        runners_[i] = std::make_unique<ChainRunner>(experiment, checkpoint, i, context);
    });
    const std::scoped_lock lock(mutex_);
    checkpoint.chains.resize(runners_.size());
    commit_all();
}

void Chains::commit_all() {
    for (std::size_t i = 0; i < runners_.size(); ++i) runners_[i]->commit(checkpoint_.chains[i]);
}

std::size_t Chains::transitions() const {
    std::size_t total = 0;
    for (const auto& chain : checkpoint_.chains) total += chain.transitions();
    return total;
}

void Chains::advance(std::size_t goal, const std::function<void()>& committed) {
    std::vector<bool> taken(runners_.size());
    bool failed = false;
    const auto furthest_behind = [&] {
        std::optional<std::size_t> found;
        std::size_t least = goal;
        for (std::size_t i = 0; i < runners_.size() && !failed; ++i) {
            if (taken[i] || checkpoint_.chains[i].transitions() >= least) continue;
            least = checkpoint_.chains[i].transitions();
            found = i;
        }
        return found;
    };
    context_.parallel(std::min(context_.threads, runners_.size()), [&](std::size_t /*worker*/) {
        std::unique_lock lock(mutex_);
        try {
            while (const auto i = furthest_behind()) {
                taken[*i] = true;
                lock.unlock();
                context_.breathe();
                runners_[*i]->advance(goal, turn_seconds, checkpoint_.pointwise);
                lock.lock();
                runners_[*i]->commit(checkpoint_.chains[*i]);
                taken[*i] = false;
                committed();
            }
        } catch (...) {
            if (!lock.owns_lock()) lock.lock();
            failed = true;
            throw;
        }
    });
}

std::vector<std::vector<double>> Chains::visited() const {
    std::vector<std::span<const double>> all;
    for (const auto& chain : checkpoint_.chains) {
        const std::span<const double> kept = chain.spread.positions.empty() ? chain.position : chain.spread.positions;
        const std::size_t width = chain.position.size();
        for (std::size_t first = 0; first < kept.size(); first += width) all.push_back(kept.subspan(first, width));
    }
    std::vector<std::vector<double>> chosen(std::min(all.size(), most_reviewed));
    for (std::size_t i = 0; i < chosen.size(); ++i) {
        const auto position = all[(i + 1) * all.size() / chosen.size() - 1];
        chosen[i].assign(position.begin(), position.end());
    }
    return chosen;
}

void Chains::review(const Context& keeping) {
    ModalSolver& solver = *experiment_.solver;
    if (solver.review(visited(), keeping)) {
        std::vector<char> sound(runners_.size());
        context_.parallel(runners_.size(), [&](std::size_t i) { sound[i] = runners_[i]->retarget() ? 1 : 0; });
        const std::size_t leader = std::find(sound.begin(), sound.end(), 1) - sound.begin();
        if (leader == sound.size()) {
            throw SolverError(
                "Once refined, the solver finds no solution where any chain stands. Bound the parameters "
                "to where a solution exists, or try other init values.");
        }
        for (std::size_t i = 0; i < runners_.size(); ++i) {
            if (sound[i] == 0) runners_[i]->follow(*runners_[leader]);
        }
    }
    const std::scoped_lock lock(mutex_);
    checkpoint_.solver = solver.save();
    checkpoint_.kept.clear();
    commit_all();
    for (auto& chain : checkpoint_.chains) chain.spread = {};
    ++checkpoint_.reviews;
}

}  // namespace bbilo
