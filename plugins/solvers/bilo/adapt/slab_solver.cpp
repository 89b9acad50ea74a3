#include "bilo/adapt/slab_solver.hpp"

#include "bilo/adapt/row_scaling.hpp"
#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {

Slab make_slab(const Formulation& formulation, const Basis* earlier, std::shared_ptr<const Basis> basis) {
    const Window window(earlier, *basis);
    const auto before = static_cast<Index>(window.first_own() * formulation.method.fields() * basis->width());
    std::vector<CollocationSet> sets = collocate(formulation, window);
    return {formulation.method, std::move(basis), before, std::move(sets)};
}

SlabSolver::SlabSolver(const Request& request, double level, const Budget& budget)
    : request_(request),
      formulation_(*request.formulation),
      rest_(formulation_.at_rest(level)),
      budget_(budget),
      seed_(thresholds::least_scale) {
    for (const auto& theta : request.thetas) lanes_.push_back({theta});
}

/// Errors count against how much a field has varied so far, since they grow with it. But a field that starts from
/// nothing has no size at first, so there is a floor, which lies as low as any field that starts from a small seed.
std::vector<double> SlabSolver::scales(const FieldSizes& so_far) const {
    std::vector<double> all(formulation_.method.fields());
    for (std::size_t f = 0; f < all.size(); ++f) all[f] = std::max(so_far.spread(f), seed_ * request_.sizes.spread(f));
    const double largest = std::ranges::max(all);
    for (double& scale : all) {
        if (!(scale > thresholds::rounding * largest) || !std::isnormal(scale * scale))
            scale = std::isnormal(largest * largest) ? largest : 1;
    }
    return all;
}

Vector SlabSolver::first_guess(const std::shared_ptr<const Basis>& basis) {
    const Lane& lane = lanes_.front();
    const Solution* known = nearby_               ? &*nearby_
                            : !lane.slabs.empty() ? &lane.slabs.back()
                            : request_.start      ? &*request_.start
                                                  : nullptr;
    if (known) return project(*known, *basis, formulation_);

    Slab slab = make_slab(rest_, nullptr, basis);
    Solution rest{basis, Vector::Zero(slab.unknowns())};
    slab.tolerance = request_.tolerance;
    slab.set_theta(lane.theta);
    slab.loss(span_of(rest.weights));
    scale_rows(slab, rest_, 1);
    minimise(slab, rest.weights);
    budget_.draw(slab.work);
    FieldSizes start;
    start.add(rest, formulation_);
    seed_ = thresholds::least_scale;
    for (std::size_t f = 0; f < slab.scales.size() && formulation_.time; ++f) {
        const double share = start.magnitude(f) / request_.sizes.spread(f);
        if (share > thresholds::rounding) seed_ = std::min(seed_, share);
    }
    return rest.weights;
}

void SlabSolver::enter(Slab& slab, const Lane& lane) const {
    slab.set_theta(lane.theta);
    if (!lane.slabs.empty()) slab.start_from(span_of(lane.slabs.back().weights));
}

/// It leaves the slab evaluated at the weights.
bool SlabSolver::minimise(Slab& slab, Vector& weights) const {
    // A shorter slab is cheaper than a long search, but without slabs the search is all there is.
    const Goal goal{.step = std::clamp(slab.tolerance / 10, thresholds::rounding, 100 * thresholds::last_step),
                    .most_iterations = formulation_.time ? thresholds::slab_iterations : 0};
    const Outcome outcome =
        formulation_.method.optimizer.start(slab.unknowns())->minimise(slab, span_of(weights), goal);
    if (!std::isfinite(slab.loss(span_of(weights)))) return false;
    return outcome.converged || (formulation_.may_stall() && slab.important_loss() < std::pow(slab.tolerance / 10, 2));
}

void SlabSolver::solve_first(Trial& trial) {
    Slab& slab = trial.slab;
    Solution solution{slab.basis(), first_guess(slab.basis())};
    const auto rescale = [&] {
        trial.sizes = sizes_;
        trial.sizes.add(solution, formulation_);
        slab.scales = scales(trial.sizes);
        return scale_rows(slab, formulation_, request_.sizes.support());
    };
    enter(slab, lanes_.front());
    slab.loss(span_of(solution.weights));
    rescale();
    // The rows' weights suit the guess, so if the solution asks for others it is solved for again.
    bool converged = minimise(slab, solution.weights);
    for (int again = 0; converged && rescale() > thresholds::unbalanced && again < 2; ++again)
        converged = minimise(slab, solution.weights);
    slab.loss(span_of(solution.weights));
    trial.errors = estimate_errors(slab, span_of(solution.weights));
    if (!converged) trial.failed = 0;
    if (converged && total(trial.errors) < thresholds::near_solution) nearby_ = solution;
    trial.solutions.push_back(std::move(solution.weights));
}

void SlabSolver::solve_further(Trial& trial) {
    Slab& slab = trial.slab;
    const Lane& lane = lanes_[trial.solutions.size()];
    Vector weights = trial.solutions.front();
    if (!lane.slabs.empty() && !slab.quadratic()) {
        const Solution& last = lane.slabs.back();
        weights +=
            project({last.basis, last.weights - lanes_.front().slabs.back().weights}, *slab.basis(), formulation_);
    }
    enter(slab, lane);
    if (!minimise(slab, weights)) trial.failed = trial.solutions.size();
    const std::vector<CellError> errors = estimate_errors(slab, span_of(weights));
    for (std::size_t cell = 0; cell < errors.size(); ++cell) {
        if (errors[cell].size > trial.errors[cell].size) trial.errors[cell] = errors[cell];
    }
    trial.solutions.push_back(std::move(weights));
}

Trial SlabSolver::attempt(std::vector<Box> cells, double tolerance) {
    const auto& before = lanes_.front().slabs;
    Trial trial{make_slab(formulation_, before.empty() ? nullptr : before.back().basis.get(),
                          request_.basis->on(std::move(cells)))};
    trial.slab.tolerance = tolerance;
    solve_first(trial);
    while (trial.solutions.size() < lanes_.size() && !trial.failed && total(trial.errors) <= tolerance)
        solve_further(trial);
    budget_.draw(std::exchange(trial.slab.work, 0));
    return trial;
}

void SlabSolver::accept(Trial& trial) {
    // A slab that could not be refined any further has yet to be solved at the other thetas.
    while (trial.solutions.size() < lanes_.size()) {
        solve_further(trial);
        if (!std::exchange(trial.failed, std::nullopt)) continue;
        trial.solutions.pop_back();
        blame(trial.solutions.size(), true);
    }
    for (std::size_t k = 0; k < lanes_.size(); ++k) {
        lanes_[k].slabs.push_back({trial.slab.basis(), trial.solutions[k]});
        lanes_[k].failures = 0;
    }
    sizes_ = trial.sizes;
    nearby_.reset();
}

bool SlabSolver::blame(std::size_t lane, bool hopeless) {
    if (lane == 0 || (++lanes_[lane].failures <= thresholds::lane_failures && !hopeless)) return false;
    lanes_.erase(lanes_.begin() + static_cast<std::ptrdiff_t>(lane));
    return true;
}

}  // namespace bbilo
