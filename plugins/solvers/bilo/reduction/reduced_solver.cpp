#include "bilo/reduction/reduced_solver.hpp"

#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/interpolated_head.hpp"
#include "bilo/reduction/projected_head.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// Leaves the values as it finds them in `values`.
struct Given final : Forward {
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

std::shared_ptr<const ReducedModel> reduced_model(Head head, Reduction reduction) {
    head.system.forget();
    head.solved = false;
    ReducedModel model{std::make_shared<const Head>(std::move(head)), std::move(reduction)};
    const ResidualSystem& system = model.head->system;
    if (const Reduction& own = model.reduction; own.rank > 0) {
        const auto blocks = [&] {
            return gather(system, own.rows.size() > 0 ? own.rows : all_rows(system),
                          own.directions->leftCols(own.columns()));
        };
        model.reduced = own.polynomials ? interpolated_head(own)
                                        : projected_head(own, blocks(), system.formulation()->method.optimizer);
        model.readouts.emplace(Readouts(*system.formulation(), system.bases()), own.directions, own.rank);
        if (own.rounded) model.readouts->round_features(own.rank);
    }
    return std::make_shared<const ReducedModel>(std::move(model));
}

ReducedSolver::ReducedSolver(std::shared_ptr<const ReducedModel> model) : theta_(model->head->theta) {
    adopt(std::move(model));
}

void ReducedSolver::adopt(std::shared_ptr<const ReducedModel> model) {
    model_ = std::move(model);
    reduced_ = model_->reduced ? model_->reduced->clone() : nullptr;
    readouts_ = model_->readouts;
    spare_.resize(model_->reduction.rank);
}

void ReducedSolver::expand() {
    weights_.noalias() = model_->reduction.directions->leftCols(model_->reduction.rank) * reduced_->weights();
}

bool ReducedSolver::solve_reduced(std::span<const double> theta) {
    const Outcome outcome = reduced_->solve(theta);
    effort_.iterations += outcome.iterations;
    effort_.work += (outcome.iterations + 0.5) * reduced_->work();
    effort_.loss = outcome.loss;
    excess_ = outcome.converged ? reduced_->excess() : INFINITY;
    if (const Reduction& own = model_->reduction; outcome.converged && std::isfinite(own.residual_limit))
        excess_ = std::max(excess_, std::sqrt(outcome.loss) / own.residual_limit * own.excess_limit);
    return outcome.converged;
}

bool ReducedSolver::solve_whole(std::span<const double> theta, bool reduced_is_near) {
    const Head& head = *model_->head;
    const Reduction& reduction = model_->reduction;
    if (!whole_) whole_.emplace(head);
    if (!reduced_) {
        whole_->restart(head.theta, head.weights, reduction.loss_limit / 100);
    } else if (reduced_is_near) {
        expand();
        whole_->restart(theta, weights_, reduction.loss_limit / 100);
    } else {
        const Index anchor = reduced_->nearest_anchor();
        weights_.noalias() =
            reduction.directions->leftCols(reduction.rank) * reduction.anchor_weights.col(anchor).head(reduction.rank);
        whole_->restart({reduction.anchor_thetas.col(anchor).data(), theta.size()}, weights_,
                        reduction.loss_limit / 100);
    }
    const bool reached = whole_->reach(theta);
    effort_.loss = whole_->effort().loss;
    return reached && effort_.loss <= reduction.loss_limit;
}

/// The priors of one experiment among many are normal stand-ins, whose tails fall faster than a hierarchy's. So there
/// the prior counts as it is at the mode, and only the data can make a step negligible.
double ReducedSolver::density_given(std::span<const double> values) {
    const Problem& problem = model_->head->problem();
    if (!judge_) judge_ = std::make_unique<Posterior>(problem, std::make_unique<Given>());
    static_cast<Given&>(judge_->forward()).values = values;
    const auto at = [&](std::span<const double> theta) { return judge_->log_density(unconstrain(problem, theta), {}); };
    const auto likelihood = [&] {
        double sum = 0;
        for (std::size_t t = 0; t < problem.terms.size(); ++t) sum += const_view(judge_->log_likelihood(t)).sum();
        return sum;
    };
    if (problem.stand_in_priors && !prior_at_mode_) {
        const double at_mode = at(model_->head->theta);
        if (!std::isfinite(at_mode)) return at_mode;
        prior_at_mode_ = at_mode - likelihood();
    }
    const double log_density = at(theta_);
    return prior_at_mode_ && std::isfinite(log_density) ? *prior_at_mode_ + likelihood() : log_density;
}

/// Early in warm-up a step can land a hundred standard deviations out, where any answer gets it rejected.
bool ReducedSolver::negligible(std::span<double> values) {
    readouts_.value().read(theta_, span_of(reduced_->weights()), values);
    const double log_density = density_given(values);
    return std::isfinite(log_density) && log_density < model_->reduction.negligible;
}

bool ReducedSolver::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    std::ranges::copy(theta, theta_.begin());
    const Reduction& reduction = model_->reduction;
    const auto& piecewise = model_->head->formulation().piecewise;
    if (piecewise && !piecewise->holds(theta)) {
        ++effort_.failures;
        return false;
    }
    const bool converged = reduced_ && solve_reduced(theta);
    escalated_ = !converged || excess_ > reduction.excess_limit;
    if (escalated_ && !reduction.escalates) return false;
    if (escalated_ && reduced_ && negligible(values)) escalated_ = false;
    if (escalated_ && reduced_) ++effort_.escalations;
    const bool near = converged && !(reduction.polynomials && excess_ > 10 * reduction.excess_limit);
    if (escalated_ ? !solve_whole(theta, near) : !converged) {
        ++effort_.failures;
        return false;
    }
    escalated_ ? whole_->read(values) : readouts_.value().read(theta, span_of(reduced_->weights()), values);
    double reading = thresholds::whole_reading;
    if (!escalated_) reading = std::min(reading, thresholds::reading_a_direction * reduction.rank);
    if (piecewise && piecewise->moves()) reading = thresholds::moving_reading;
    effort_.work += reading * values.size();
    return true;
}

void ReducedSolver::pullback(std::span<const double> weights, std::span<double> gradient) {
    if (escalated_) return whole_->pullback(weights, gradient);
    spare_.setZero();
    readouts_.value().pullback(weights, span_of(spare_), gradient);
    reduced_->pullback(span_of(spare_), gradient);
}

void ReducedSolver::tangent(std::span<const double> direction, std::span<double> change) {
    if (escalated_) return whole_->tangent(direction, change);
    reduced_->follow(direction, span_of(spare_));
    readouts_.value().tangent(direction, span_of(spare_), change);
}

Forward::Reader ReducedSolver::reader(const Probe& probe) {
    return [this, read = model_->head->reader(probe, theta_, weights_)](std::span<double> values) {
        if (escalated_) {
            weights_ = whole_->head().weights;
        } else {
            expand();
        }
        read(values);
    };
}

Effort ReducedSolver::effort() const {
    Effort all = effort_;
    if (!whole_) return all;
    all.iterations += whole_->effort().iterations;
    all.work += whole_->effort().work;
    return all;
}

}  // namespace bbilo
