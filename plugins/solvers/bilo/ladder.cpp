#include "bilo/ladder.hpp"

namespace bbilo {

namespace {

/// Gives whatever values it is shown.
struct Shown final : Forward {
    bool solve(std::span<const double> /*theta*/, std::span<double> out) override {
        std::ranges::copy(values, out.begin());
        return true;
    }
    void pullback(std::span<const double> /*weights*/, std::span<double> /*gradient*/) override {}
    void tangent(std::span<const double> /*direction*/, std::span<double> /*change*/) override {}
    Reader reader(const Probe& /*probe*/) override { return {}; }
    [[nodiscard]] Effort effort() const override { return {}; }

    std::span<const double> values;
};

}  // namespace

Rungs::Rungs(Fit fit, Reduction reduction, const Head* turned) : fit(std::move(fit)), reduction(std::move(reduction)) {
    this->fit.head.set_threads(1);
    this->fit.head.forget();
    this->fit.solved = false;
    const auto& [directions, rank] = std::tie(this->reduction.directions, this->reduction.rank);
    if (rank == 0) return;
    const Index watchers = std::min(directions.cols() - rank, 3 + rank / 8);
    reduced.emplace(this->fit, turned != nullptr ? *turned : this->fit.head.along(directions.leftCols(rank + watchers)),
                    this->reduction, watchers);
}

Ladder::Ladder(std::shared_ptr<const Rungs> rungs)
    : rungs_(std::move(rungs)),
      reduced_(rungs_->reduced),
      descent_(rungs_->fit.recipe->optimizer.start(rungs_->reduction.rank)),
      theta_(rungs_->fit.stance.theta),
      weights_(rungs_->fit.stance.weights) {}

bool Ladder::solve_reduced(std::span<const double> theta) {
    const Outcome outcome = reduced_->solve(theta, *descent_);
    effort_.iterations += outcome.iterations;
    effort_.loss = outcome.loss;
    excess_ = outcome.converged ? reduced_->excess() : INFINITY;
    return outcome.converged;
}

bool Ladder::solve_whole(std::span<const double> theta, bool reduced_converged) {
    const Reduction& reduction = rungs_->reduction;
    if (!whole_) whole_.emplace(rungs_->fit);
    if (!reduced_) {
        whole_->restart(rungs_->fit.stance.theta, rungs_->fit.stance.weights, reduction.loss_limit / 100);
    } else if (reduced_converged) {
        weights_.noalias() = reduction.directions.leftCols(reduction.rank) * reduced_->weights();
        whole_->restart(theta, weights_, reduction.loss_limit / 100);
    } else {
        const Index anchor = reduced_->nearest_anchor(theta);
        weights_.noalias() = reduction.directions * reduction.anchor_weights.col(anchor);
        whole_->restart({reduction.anchor_thetas.col(anchor).data(), theta.size()}, weights_,
                        reduction.loss_limit / 100);
    }
    const std::uint64_t before = whole_->effort().iterations;
    const bool reached = whole_->reach(theta);
    effort_.iterations += whole_->effort().iterations - before;
    effort_.loss = whole_->effort().loss;
    return reached && effort_.loss <= reduction.loss_limit;
}

/// Early in warm-up a step can land a hundred standard deviations out, where any answer gets it rejected.
bool Ladder::negligible(std::span<double> values) {
    const Problem& problem = rungs_->fit.problem();
    if (!judge_) judge_ = std::make_unique<Posterior>(problem, std::make_unique<Shown>());
    reduced_->head().read(span_of(reduced_->weights()), values);
    static_cast<Shown&>(judge_->forward()).values = values;
    const double log_density = judge_->log_density(unconstrain(problem, theta_), {});
    return std::isfinite(log_density) && log_density < rungs_->reduction.negligible;
}

bool Ladder::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    std::ranges::copy(theta, theta_.begin());
    const Reduction& reduction = rungs_->reduction;
    const bool converged = reduced_ && solve_reduced(theta);
    const double allowed_loss = reduction.loss_limit + 4 * reduction.excess_limit * reduction.excess_limit;
    escalated_ = !converged || excess_ > reduction.excess_limit || effort_.loss > allowed_loss;
    if (escalated_ && !reduction.escalates) return false;
    const bool hopeless = escalated_ && reduced_ && negligible(values);
    escalated_ = escalated_ && !hopeless;
    if (escalated_ && reduced_) ++effort_.escalations;
    if (escalated_ ? !solve_whole(theta, converged) : !converged) {
        ++effort_.failures;
        return false;
    }
    active().read(span_of(escalated_ ? whole_->fit().stance.weights : reduced_->weights()), values);
    return true;
}

Head& Ladder::active() {
    return escalated_ ? whole_->fit().head : reduced_->head();
}

void Ladder::pullback(std::span<const double> weights, std::span<double> gradient) {
    active().pullback(weights, gradient);
}

void Ladder::tangent(std::span<const double> direction, std::span<double> change) {
    active().tangent(direction, change);
}

Forward::Reader Ladder::reader(const Probe& probe) {
    return [this, read = rungs_->fit.reader(probe, theta_, weights_)](std::span<double> values) {
        if (escalated_) {
            weights_ = whole_->fit().stance.weights;
        } else {
            weights_.noalias() = rungs_->reduction.directions.leftCols(rungs_->reduction.rank) * reduced_->weights();
        }
        read(values);
    };
}

}  // namespace bbilo
