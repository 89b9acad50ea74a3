#include "bilo/frozen.hpp"

#include "bilo/growth.hpp"
#include "bilo/reducer.hpp"
#include "bilo/review.hpp"
#include "bilo/rough.hpp"
#include "bilo/start.hpp"
#include "bilo/stored.hpp"
#include "bilo/taught_lattice.hpp"

namespace bbilo {
namespace {

Matrix stored_matrix(const State& state, const std::string& name, std::size_t rows) {
    const auto& values = state.at(name);
    return const_view(values).reshaped(rows, rows == 0 ? 0 : values.size() / rows);
}

Basis saved_basis(const Options& options, const Recipe& recipe, const State& state) {
    const Model& model = recipe.problem->model;
    const Blueprint blueprint = Blueprint::load(state, model);
    if (blueprint.stored) return stored_basis(model, blueprint.axes, blueprint.stored);
    Basis basis{blueprint.build(*recipe.problem, options, recipe.seed), blueprint.axes};
    basis.network.load(state.at("network.weights"));
    return basis;
}

Solved stored_solution(const Options& options, const std::shared_ptr<const Recipe>& recipe, const State& state) {
    Basis basis = saved_basis(options, *recipe, state);
    basis.mix = stored_matrix(state, "mix", state.at("mix").empty() ? 0 : basis.size());
    return {
        Fit(recipe, std::make_shared<const Basis>(std::move(basis)), state),
        {state.at("mode"), state.at("laplace_scales"), state.at("laplace_variances"), state.at("laplace_directions")},
        state.at("accuracy").at(0),
        state.at("accuracy").at(1)};
}

}  // namespace

Frozen::Frozen(Solved solved, std::size_t depth, bool grows, const Context& context, SolverReport& report)
    : solved_(std::move(solved)), depth_(depth), grows_(grows) {
    if (solved_.laplace.mode.empty()) {
        rungs_ = std::make_shared<Rungs>(solved_.fit, Reduction{});
        return;
    }
    rungs_ = reduce(solved_, known_, context, report.effort);
    solved_.fit = rungs_->fit;
}

Frozen::Frozen(const Options& options, const std::shared_ptr<const Recipe>& recipe, const State& state)
    : solved_(stored_solution(options, recipe, state)),
      depth_(Blueprint::load(state, recipe->problem->model).depth),
      grows_(state.at("grows").at(0) != 0) {
    const std::size_t dimension = solved_.fit.stance.theta.size();
    const Matrix known = stored_matrix(state, "known", dimension);
    for (const Vector position : known.colwise()) known_.push_back(to_vector(position));

    Reduction reduction{stored_matrix(state, "directions", solved_.fit.head.unknowns()),
                        stored_matrix(state, "anchor_thetas", dimension)};
    reduction.anchor_weights = stored_matrix(state, "anchor_weights", reduction.directions.cols());
    reduction.thinning = const_view(state.at("thinning")).reshaped(3, state.at("thinning").size() / 3);
    reduction.rank = static_cast<Index>(state.at("reduction").at(0));
    reduction.excess_limit = state.at("reduction").at(1);
    reduction.loss_limit = state.at("reduction").at(2);
    reduction.negligible = state.at("reduction").at(3);
    reduction.rounded = state.contains("rounded");
    rungs_ = std::make_shared<Rungs>(solved_.fit, std::move(reduction));
}

State Frozen::save() const {
    const Reduction& reduction = rungs_->reduction;
    State state = solved_.fit.save();
    state.insert(
        {{"mix", to_vector(solved_.fit.basis->mix)},
         {"mode", solved_.laplace.mode},
         {"laplace_scales", solved_.laplace.scales},
         {"laplace_variances", solved_.laplace.variances},
         {"laplace_directions", solved_.laplace.directions},
         {"accuracy", {solved_.error, solved_.largest_loss}},
         {"grows", {grows_ ? 1.0 : 0.0}},
         {"directions", to_vector(reduction.directions)},
         {"thinning", to_vector(reduction.thinning)},
         {"anchor_thetas", to_vector(reduction.anchor_thetas)},
         {"anchor_weights", to_vector(reduction.anchor_weights)},
         {"reduction",
          {static_cast<double>(reduction.rank), reduction.excess_limit, reduction.loss_limit, reduction.negligible}}});
    if (reduction.rounded) state["rounded"] = {1};
    const Basis& basis = *solved_.fit.basis;
    Blueprint{basis.network.features(), depth_, basis.network.activation, basis.axes, {}, {}, basis.stored}.save(
        state, basis.network);
    auto& known = state["known"];
    for (const auto& position : known_) known.insert(known.end(), position.begin(), position.end());
    return state;
}

bool Frozen::review(const Positions& positions, const Context& context, SolverReport& report) {
    Solved solved = solved_;
    solved.fit.head.set_threads(context.threads);
    const Review review = review_positions(solved, rungs_, positions, report.effort);
    const bool widen = grows_ && review.features_fail;
    if (!widen && !review.reduction_fails) return false;
    if (widen) solved = widened(std::move(solved), review.hardest, context, report);
    rebuild(std::move(solved), review.hardest, context, report);
    return true;
}

bool Frozen::refine(const Positions& positions, const Context& context, SolverReport& report) {
    const Basis& basis = *solved_.fit.basis;
    if (!grows_ || (!basis.stored && next_width(solved_.fit) == basis.network.features())) return false;
    Solved solved = solved_;
    solved.fit.head.set_threads(context.threads);
    const Positions hardest = review_positions(solved, rungs_, positions, report.effort).hardest;
    rebuild(widened(std::move(solved), hardest, context, report), hardest, context, report);
    return true;
}

Solved Frozen::widened(Solved solved, const Positions& hardest, const Context& context, SolverReport& report) const {
    if (!solved.fit.basis->stored)
        return Refinement(context, std::nullopt, report).for_positions(std::move(solved), hardest);
    Positions all = known_;
    all.insert(all.end(), hardest.begin(), hardest.end());
    return retaught_lattice(solved, all, context, report);
}

void Frozen::rebuild(Solved solved, const Positions& hardest, const Context& context, SolverReport& report) {
    known_.insert(known_.end(), hardest.begin(), hardest.end());
    rungs_ = reduce(solved, known_, context, report.effort);
    solved_ = std::move(solved);
    solved_.fit = rungs_->fit;
}

std::unique_ptr<Forward> Frozen::wider() const {
    if (!grows_ || solved_.fit.basis->stored) return nullptr;
    Fit fit = grow(solved_.fit, solved_.fit.basis->network.features() * 5 / 4);
    return settle(fit) ? std::make_unique<Track>(std::move(fit)) : nullptr;
}

std::unique_ptr<Forward> Frozen::forward() const {
    if (is_rough(solved_)) return std::make_unique<Rough>(rungs_->fit);
    return std::make_unique<Ladder>(rungs_);
}

void Frozen::describe(SolverReport& report) const {
    const Fit& fit = solved_.fit;
    report.chosen["width"] = fit.basis->network.features();
    report.chosen["depth"] = depth_;
    report.chosen["collocation"] = fit.blocks->front().points.count;
    report.chosen["reduced_rank"] = rungs_->reduction.rank;
    if (rungs_->reduction.thinning.size() > 0) report.chosen["reduced_rows"] = rungs_->reduction.thinning.cols();
    report.chosen["estimated_error_sd"] = solved_.error;
    if (std::isfinite(rungs_->reduction.loss_limit)) report.chosen["loss_limit"] = rungs_->reduction.loss_limit;
}

}  // namespace bbilo
