#include "bilo/frozen.hpp"

#include "bilo/adapt/remeshing_solver.hpp"
#include "bilo/head/exact_hessian_adjoint.hpp"
#include "bilo/options/thresholds.hpp"
#include "posterior/quadratic.hpp"
#include "posterior/states.hpp"

namespace bbilo {

Frozen::Frozen(Pretrained pretrained, const Context& context, SolverReport& report)
    : pretrained_(std::move(pretrained)) {
    rebuild({}, std::nullopt, context, report);
}

Frozen::Frozen(Pretrained pretrained, const State& state) : pretrained_(std::move(pretrained)) {
    Solved& solved = pretrained_.solved;
    Head& head = solved.head;
    head.theta = state.at("theta");
    head.weights = const_view(state.at("weights"));
    if (head.weights.size() != head.system.unknowns() || head.theta.size() != head.problem().dimension())
        throw std::out_of_range("the stored head does not fit the spec");
    solved.laplace = load_laplace(state);
    solved.error = state.at("accuracy").at(0);
    solved.largest_loss = state.at("accuracy").at(1);
    known_ = unflattened(state.at("known"), head.theta.size());
    model_ = reduced_model(head, Reduction::load(state, head));
    if (!model_->reduced) response_ = linear_response();
}

State Frozen::save() const {
    const Solved& solved = pretrained_.solved;
    State state = pretrained_.stored;
    state["theta"] = solved.head.theta;
    state["weights"] = to_vector(solved.head.weights);
    state["accuracy"] = {solved.error, solved.largest_loss};
    state["known"] = flattened(known_);
    save_laplace(state, solved.laplace);
    model_->reduction.save(state);
    return state;
}

/// True of a small network whose error shows in the posterior.
bool Frozen::rough() const {
    const Solved& solved = pretrained_.solved;
    return pretrained_.stored.contains("mix") && solved.error > thresholds::harmful_error &&
           solved.head.system.unknowns() <= thresholds::most_rough_unknowns;
}

/// With `tighter`, the basis is improved first.
void Frozen::rebuild(const Review& review, std::optional<double> tighter, const Context& context,
                     SolverReport& report) {
    Positions known = known_;
    known.insert(known.end(), review.hardest.begin(), review.hardest.end());
    if (tighter) pretrained_ = pretrained_.improve(pretrained_.solved, known, *tighter, context, report);
    known_ = std::move(known);
    response_ = linear_response();
    Reduction reduction = reduced(context, report);
    // What the features cannot resolve is noise to a reduced head, so finer ones may allow one.
    if (reduction.rank == 0 && !response_ && reducible() && pretrained_.enriched && pretrained_.improve && !model_ &&
        costly()) {
        pretrained_ = pretrained_.improve(pretrained_.solved, known_, thresholds::audit_tightening, context, report);
        reduction = reduced(context, report);
    } else if (reduction.rank == 0 && model_ && model_->reduced && !tighter && (!review.reduction_fails || costly())) {
        context.say("that would take too long, so the reduced head stays as it was");
        return;
    }
    model_ = reduced_model(pretrained_.solved.head, std::move(reduction));
}

Reduction Frozen::reduced(const Context& context, SolverReport& report) {
    Solved& solved = pretrained_.solved;
    // So that a loaded head goes on exactly as this one does.
    solved.head.solved = false;
    solved.head.system.forget();
    if (response_) context.say("the head's weights are linear in the unknowns, so a step solves nothing");
    if (solved.laplace.mode.empty() || rough() || response_ || !reducible()) return {};
    return reduce(solved, known_, context, report.effort);
}

/// Hundreds of coefficients give the solutions about as many shapes. A dense head that held them all would cost more
/// than the sparse whole, unless that has many slabs to march through.
bool Frozen::reducible() const {
    const Head& head = pretrained_.solved.head;
    return !is_high_dimensional(head.problem()) || head.problem().model.time();
}

/// Condition 2 then gives the solution at every theta, and not only nearby.
std::shared_ptr<const LinearResponse> Frozen::linear_response() const {
    const Head& head = pretrained_.solved.head;
    if (pretrained_.solved.laplace.mode.empty() || !head.system.linear()) return nullptr;
    return LinearResponse::of(head.problem(), head.theta);
}

/// True where chains on the whole head would take minutes.
bool Frozen::costly() const {
    const Solved& solved = pretrained_.solved;
    if (solved.laplace.mode.empty() || probe_count(solved.head.problem()) == 0) return false;
    ContinuationSolver solver(solved.head);
    solver.reach(solved.head.theta);
    return solver.effort().work > thresholds::costly_solve;
}

Laplace Frozen::laplace(Effort& effort) const {
    Posterior posterior(model_->head->problem(), forward());
    Laplace found = find_mode(posterior, pretrained_.solved.laplace.mode).laplace;
    effort += posterior.forward().effort();
    return found;
}

bool Frozen::review(const Positions& positions, const Context& context, SolverReport& report) {
    const Review review = review_positions(pretrained_.solved, model_, positions, context.budget, report.effort);
    const bool improves = pretrained_.improve && review.features_fail;
    if (!improves && !review.reduction_fails && !review.often_escalates) return false;
    rebuild(review, improves ? std::optional(1.0) : std::nullopt, context, report);
    return true;
}

bool Frozen::refine(const Positions& positions, const Context& context, SolverReport& report) {
    if (!pretrained_.improve) return false;
    const Review review = review_positions(pretrained_.solved, model_, positions, context.budget, report.effort);
    rebuild(review, thresholds::audit_tightening, context, report);
    return true;
}

std::unique_ptr<Forward> Frozen::forward() const {
    if (response_) return response_->forward(std::make_unique<ContinuationSolver>(*model_->head));
    if (rough()) return std::make_unique<ExactHessianAdjoint>(*model_->head);
    if (!pretrained_.remeshing) return std::make_unique<ReducedSolver>(model_);
    return with_fallback(std::make_unique<ReducedSolver>(model_), pretrained_.remeshing());
}

std::unique_ptr<Forward> Frozen::enriched(const Budget& budget) const {
    return pretrained_.enriched ? pretrained_.enriched(pretrained_.solved, budget) : nullptr;
}

void Frozen::describe(SolverReport& report) const {
    const ResidualSystem& system = model_->head->system;
    const Reduction& reduction = model_->reduction;
    report.chosen.insert(pretrained_.sizes.begin(), pretrained_.sizes.end());
    double points = 0;
    for (const Slab& slab : system.slabs()) points += slab.blocks.front().size();
    report.chosen["collocation"] = points;
    report.chosen["reduced_rank"] = reduction.rank;
    if (reduction.polynomials) report.chosen["reduced_degree"] = reduction.polynomials->degree();
    if (reduction.rows.size() > 0) report.chosen["reduced_rows"] = reduction.rows.cols();
    report.chosen["estimated_error_sd"] = pretrained_.solved.error;
    if (std::isfinite(reduction.loss_limit)) report.chosen["loss_limit"] = reduction.loss_limit;
}

}  // namespace bbilo
