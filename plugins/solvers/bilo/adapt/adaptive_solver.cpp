#include "bilo/adapt/adaptive_solver.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// True if a pass that went by the `assumed` sizes was too lax for those that it `found`, or widened by the wrong ones.
bool misjudged(const FieldSizes& assumed, const FieldSizes& found, const Formulation& formulation) {
    constexpr double factor = thresholds::misjudged_size;
    if (found.support() * factor < assumed.support()) return true;
    for (std::size_t f = 0; f < formulation.method.fields(); ++f) {
        if (found.spread(f) * factor < assumed.spread(f) && found.spread(f) > 0) return true;
        if (formulation.piecewise->widened() && found.spread(f) > factor * assumed.spread(f)) return true;
    }
    return false;
}

/// It leaves in the request the tolerance that served.
Adapted adapt_patiently(Request& request, const Budget& budget) {
    for (int tries = 0;; ++tries) {
        try {
            return adapt(request, budget);
        } catch (const Unresolved& failure) {
            if (failure.reason != Unresolved::Reason::no_solution || tries == thresholds::finer_tries) throw;
        }
        request.tolerance /= std::sqrt(thresholds::greatest_tightening);
        request.finest /= thresholds::greatest_tightening;
    }
}

bool guessed(const Model& model) {
    return std::ranges::any_of(model.fields(), [](const Field& field) { return field.guess.has_value(); });
}

/// Only a steady problem that is not linear can have several solutions.
bool has_branches(const Model& model) {
    const auto nonlinear = [](const Constraint& constraint) {
        return std::ranges::any_of(symbols(constraint.residual, Symbol::Kind::field), [&](const Symbol& sample) {
            return !symbols(partial(constraint.residual, sample), Symbol::Kind::field).empty();
        });
    };
    return !model.time() &&
           (std::ranges::any_of(model.equations(), nonlinear) || std::ranges::any_of(model.conditions(), nonlinear));
}

}  // namespace

std::vector<double> save_boxes(std::span<const Box> boxes) {
    std::vector<double> numbers;
    for (const Box& box : boxes) {
        for (const Offset& corner : {box.lower, box.upper}) numbers.insert(numbers.end(), corner.begin(), corner.end());
    }
    return numbers;
}

std::vector<Box> load_boxes(std::span<const double> numbers, std::span<const double> regions) {
    std::vector<Box> boxes(numbers.size() / (2 * max_coordinates));
    for (Box& box : boxes) {
        std::ranges::copy(numbers.first(max_coordinates), box.lower.begin());
        std::ranges::copy(numbers.subspan(max_coordinates, max_coordinates), box.upper.begin());
        numbers = numbers.subspan(2 * max_coordinates);
        if (const auto k = &box - boxes.data(); k < std::ssize(regions))
            box.region = static_cast<std::size_t>(regions[k]);
    }
    return boxes;
}

std::vector<double> save_regions(std::span<const Box> boxes) {
    std::vector<double> regions(boxes.size());
    std::ranges::transform(boxes, regions.begin(), &Box::region);
    return regions;
}

Adapted Mesher::operator()(const Thetas& thetas, const Budget& budget) {
    for (int pass = 0;; ++pass) {
        const auto formulation =
            std::make_shared<const Formulation>(method, thetas.front(), Widening{width, sizes.ranges()});
        Request request{formulation, basis, thetas, tolerance, 0, sizes, branch};
        if (!formulation->time && !branch && guessed(method.model())) {
            // On cells too coarse for the guess, Gauss-Newton could leave its branch.
            const auto rest = std::make_shared<const Formulation>(formulation->at_rest(0));
            follow(adapt({rest, basis, {thetas.front()}, thresholds::guess_tolerance, thresholds::finest_guess}, budget)
                       .head);
            request.start = branch;
        }
        if (branch && formulation->domain->regions().size() == 1) request.cells = branch->basis->pieces();
        const bool pilot = sizes.empty();
        if (pilot) {
            request.thetas.resize(1);
            request.tolerance = std::max(tolerance, thresholds::first_tolerance);
            request.finest = thresholds::finest_pilot;
        }
        Adapted adapted = adapt_patiently(request, budget);
        if (!pilot) tolerance = request.tolerance;
        const bool again = pilot || (misjudged(sizes, adapted.sizes, *formulation) && pass < thresholds::most_passes);
        sizes = adapted.sizes;
        // In a pilot every switch stands half-way, so its solution is no reason to leave a branch.
        const bool other_model = pilot && formulation->piecewise->widened();
        if (adapted.error <= thresholds::near_solution && !(other_model && branch)) follow(adapted.head);
        if (!again) return adapted;
    }
}

void Mesher::follow(const Head& head) {
    if (!head.formulation().time) branch = {head.system.slabs().front().basis(), head.weights};
}

void Mesher::save(State& state) const {
    state.merge(basis->save());
    state["mesher.accuracy"] = {tolerance, width};
    state["mesher.sizes"] = sizes.save();
    if (!branch) return;
    state["mesher.cells"] = save_boxes(branch->basis->pieces());
    state["mesher.regions"] = save_regions(branch->basis->pieces());
    state["mesher.weights"] = to_vector(branch->weights);
}

void Mesher::load(const State& state) {
    tolerance = state.at("mesher.accuracy").at(0);
    width = state.at("mesher.accuracy").at(1);
    sizes = FieldSizes(state.at("mesher.sizes"));
    if (!state.contains("mesher.cells")) return;
    const auto regions = state.contains("mesher.regions") ? state.at("mesher.regions") : std::vector<double>();
    branch = {basis->on(load_boxes(state.at("mesher.cells"), regions)), const_view(state.at("mesher.weights"))};
}

AdaptiveSolver::AdaptiveSolver(Mesher mesher, const std::vector<double>& theta, Start start, Budget budget)
    : mesher_(std::move(mesher)), budget_(std::move(budget)) {
    budget_.draw(thresholds::setup_work);
    if (!mesher_.branch && has_branches(mesher_.method.model()) && continue_from_inits(theta)) return;
    // Beyond the end of the inits' branch there is most often no solution, and it takes long to give up.
    const Budget allowed =
        budget_.part(solver_ && start == Start::draw ? thresholds::hard_theta * usual_work_ : INFINITY);
    adopt(mesher_({theta}, allowed).head);
    usual_work_ = allowed.spent();
}

/// False, with the mesher as it was, if the inits have no solution or their branch does not reach theta.
bool AdaptiveSolver::continue_from_inits(const std::vector<double>& theta) {
    const std::vector<double> inits = initial_theta(*mesher_.method.problem);
    if (inits == theta) return false;
    const Mesher untouched = mesher_;
    const double before = budget_.spent();
    try {
        adopt(mesher_({inits}, budget_).head);
        usual_work_ = budget_.spent() - before;
        if (reach(theta)) return true;
    } catch (const Unresolved&) {
        budget_.draw(0);
    }
    mesher_ = untouched;
    return false;
}

void AdaptiveSolver::adopt(Head head) {
    if (solver_) effort_ += solver_->effort();
    error_ = largest_error(head);
    solver_.emplace(std::move(head), budget_);
}

/// A theta far out in the prior may be much harder than any that matters, so it gets only so much work.
bool AdaptiveSolver::adapt_at(const std::vector<double>& theta) {
    const Budget allowed = budget_.part(thresholds::hard_theta * usual_work_ + thresholds::trifling_work);
    Mesher trial = mesher_;
    try {
        adopt(trial({theta}, allowed).head);
    } catch (const SolverError&) {
        budget_.draw(0);
        return false;
    }
    mesher_ = std::move(trial);
    usual_work_ = std::max(usual_work_, allowed.spent());
    return solver_->reach(theta);
}

bool AdaptiveSolver::reach(std::span<const double> theta) {
    const bool marches = solver_->head().formulation().time.has_value();
    const bool reached = solver_->reach(theta, marches ? 1 : 20);
    Head& head = solver_->head();
    const double error = reached ? largest_error(head) : INFINITY;
    if (error <= thresholds::near_solution) mesher_.follow(head);
    if (error <= thresholds::outgrown * std::max(mesher_.tolerance, error_)) return true;
    // Without a start in time to march from, only continuation keeps to the branch.
    const bool lost = !reached && !marches && !head.system.linear() && head.formulation().piecewise->holds(theta);
    if (lost) {
        mesher_.follow(head);
        return adapt_at(std::vector(head.theta)) && solver_->reach(theta, 20);
    }
    return adapt_at({theta.begin(), theta.end()});
}

bool AdaptiveSolver::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    if (!reach(theta)) return false;
    solver_->read(values);
    return true;
}

void AdaptiveSolver::pullback(std::span<const double> weights, std::span<double> gradient) {
    solver_->pullback(weights, gradient);
}

void AdaptiveSolver::tangent(std::span<const double> direction, std::span<double> change) {
    solver_->tangent(direction, change);
}

Forward::Reader AdaptiveSolver::reader(const Probe& probe) {
    return [this, sample = probe.sample, points = *probe.points](std::span<double> values) {
        solver_->reader({sample, &points})(values);
    };
}

Effort AdaptiveSolver::effort() const {
    Effort all = solver_->effort();
    return all += effort_;
}

}  // namespace bbilo
