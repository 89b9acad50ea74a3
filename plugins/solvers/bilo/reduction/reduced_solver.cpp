#include "bilo/reduction/reduced_solver.hpp"

#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/interpolated_head.hpp"
#include "bilo/reduction/projected_head.hpp"

#include <algorithm>

namespace bbilo {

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
    // Even where its answer would make the density negligible: far from the snapshots, that may be the error alone.
    escalated_ = !converged || excess_ > reduction.excess_limit;
    if (escalated_ && !reduction.escalates) return false;
    if (escalated_ && reduced_) ++effort_.escalations;
    const bool near = converged && !(reduction.polynomials && excess_ > 10 * reduction.excess_limit);
    if (escalated_ && !solve_whole(theta, near)) {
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
