#include "run/chain_runner.hpp"

#include "run/hopping_chain.hpp"
#include "run/progress.hpp"
#include "run/warped_chain.hpp"

#include <cmath>
#include <utility>

namespace bbilo {
namespace {

/// Transitions count from 0 in a chain's stream, so its start takes the far end.
constexpr std::uint64_t start_position = ~std::uint64_t{0};
constexpr int most_shrinkings = 30;

void move_to_end(std::vector<double>& from, std::vector<double>& to) {
    to.insert(to.end(), from.begin(), from.end());
    from.clear();
}

}  // namespace

ChainRunner::ChainRunner(const Experiment& experiment, const Checkpoint& checkpoint, std::size_t index,
                         const Context& context)
    : experiment_(experiment),
      context_(context),
      index_(index),
      warmup_(checkpoint.warmup),
      target_(std::make_unique<TracedTarget>(experiment.problem, experiment.solver->forward(), context.breathe)) {
    Random random(experiment.seed, index + 1, start_position);
    const std::vector<Component>& modes = experiment.solver->components();
    const auto start_at = [&](std::span<const double> position) {
        const Sampler& sampler = *experiment.sampler;
        chain_ = modes.size() > 1 ? hopping_chain(sampler, Mixture(modes), *target_, position, warmup_, random)
                                  : warped_chain(sampler, experiment.problem, *target_, checkpoint.laplace, position,
                                                 warmup_, random);
    };
    if (index >= checkpoint.chains.size()) {
        // Chains that start in different modes show it in R-hat if they fail to hop.
        start_at(starting_point(modes.size() > 1 ? modes[index % modes.size()].laplace : checkpoint.laplace, random));
    } else {
        const ChainRecord& record = checkpoint.chains[index];
        Forward& forward = target_->forward();
        if (forward.drifts()) forward.load(record.forward);
        start_at(record.position);
        if (forward.drifts()) forward.load(record.forward);  // Making the chain has moved it
        chain_->load(record.sampler);
        transitions_ = record.transitions();
        counted_ = forward.effort();
    }
    target_->forget();
}

/// A draw from the normal approximation, pulled toward the mode until its density is one that a draw could have.
std::vector<double> ChainRunner::starting_point(const Laplace& laplace, Random& random) {
    const std::size_t dimension = laplace.mode.size();
    const double peak = target_->log_density(laplace.mode, {});
    if (!std::isfinite(peak)) {
        throw SolverError(
            "The posterior cannot be computed at the mode that the solver found. Try other init values, "
            "or a larger network or grid.");
    }
    std::vector<double> noise(dimension);
    std::vector<double> offset(dimension);
    std::vector<double> position(dimension);
    for (double& value : noise) value = random.normal();
    laplace.colour(noise, offset);
    for (int shrinking = 0; shrinking < most_shrinkings; ++shrinking) {
        for (std::size_t i = 0; i < dimension; ++i) position[i] = laplace.mode[i] + std::ldexp(offset[i], -shrinking);
        if (target_->drifts()) target_->remember();
        if (target_->log_density(position, {}) > peak - 10 - dimension) return position;
        if (target_->drifts()) target_->restore();
    }
    return laplace.mode;
}

void ChainRunner::advance(std::size_t goal, double seconds, bool pointwise) {
    const Stopwatch watch;
    do {
        step(pointwise && transitions_ >= warmup_);
    } while (transitions_ < goal && watch.seconds() < seconds);
}

void ChainRunner::step(bool pointwise) {
    target_->keep_probes(pointwise);
    Random random(experiment_.seed, index_ + 1, transitions_++);
    const Effort before = target_->forward().effort();
    const Transition made = chain_->step(*target_, random);
    const Effort after = target_->forward().effort();
    pending_.statistics.insert(
        pending_.statistics.end(),
        {made.lp, made.acceptance_rate, made.step_size, made.energy, static_cast<double>(made.n_steps),
         static_cast<double>(made.tree_depth), made.diverging ? 1.0 : 0.0, made.saturated ? 1.0 : 0.0,
         static_cast<double>(after.iterations - before.iterations), after.loss,
         static_cast<double>(after.failures - before.failures)});

    const TracedTarget::Visit& visit = target_->settle(chain_->position());
    pending_.theta.insert(pending_.theta.end(), visit.theta.begin(), visit.theta.end());
    pending_positions_.insert(pending_positions_.end(), visit.position.begin(), visit.position.end());
    if (pointwise) {
        if (!pointwise_) pointwise_.emplace(experiment_);
        pointwise_->append(visit.theta, visit.probed, random, pending_.pointwise);
    }
}

bool ChainRunner::retarget() {
    count_effort();
    counted_ = {};
    target_ = std::make_unique<TracedTarget>(experiment_.problem, experiment_.solver->forward(), context_.breathe);
    if (!std::isfinite(target_->log_density(chain_->position(), {}))) return false;
    chain_->retarget(*target_);
    target_->forget();
    return true;
}

void ChainRunner::follow(const ChainRunner& other) {
    chain_->load(other.chain_->save());
    chain_->retarget(*target_);
    target_->forget();
}

void ChainRunner::count_effort() {
    const Effort now = target_->forward().effort();
    add_effort(pending_.effort,
               {now.solves - counted_.solves, now.iterations - counted_.iterations, now.failures - counted_.failures,
                now.escalations - counted_.escalations, now.reference_solves - counted_.reference_solves});
    counted_ = now;
}

void ChainRunner::commit(ChainRecord& record) {
    const std::span<const double> position = chain_->position();
    record.position.assign(position.begin(), position.end());
    record.mode.assign(chain_->mode().begin(), chain_->mode().end());
    record.sampler = chain_->save();
    record.forward = target_->forward().save();
    count_effort();
    add_effort(record.effort, std::exchange(pending_.effort, {}));
    for (std::size_t first = 0; first < pending_positions_.size(); first += position.size()) {
        record.spread.show(std::span(pending_positions_).subspan(first, position.size()));
    }
    pending_positions_.clear();
    move_to_end(pending_.theta, record.theta);
    move_to_end(pending_.statistics, record.statistics);
    move_to_end(pending_.pointwise, record.pointwise);
}

}  // namespace bbilo
