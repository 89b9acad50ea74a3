#include "bilo/footprint.hpp"
#include "bilo/frozen.hpp"
#include "bilo/prescribed.hpp"
#include "bilo/pretraining.hpp"
#include "bilo/reference.hpp"
#include "bilo/start.hpp"
#include "bilo/taught_grid.hpp"
#include "bilo/taught_lattice.hpp"
#include "bilo/tuned.hpp"
#include "text/magnitude.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

class Bilo final : public Solver {
public:
    explicit Bilo(Settings& settings) : options_(settings) {}

    void bind(const Problem& problem) override {
        problem_ = &problem;
        options_.check(problem);
    }

    [[nodiscard]] Footprint footprint(std::size_t forwards) const override {
        return footprint_of(options_, *problem_, forwards);
    }

    Laplace prepare(const Context& context) override {
        const bool stored_head = options_.starts_with_head() && options_.stores(problem_->model);
        Laplace laplace = options_.free() || stored_head ? prepare_free(context) : prepare_prescribed(context);
        if (!options_.starts_with_head()) return laplace;
        Posterior posterior(*problem_, forward());
        laplace = find_mode(posterior, laplace.mode).laplace;
        report_.effort += posterior.forward().effort();
        return laplace;
    }

    void prepare_at(std::span<const double> theta, const Context& context) override {
        const auto recipe = free_recipe(context);
        const std::vector<double> at(theta.begin(), theta.end());
        Solved solved = problem_->model.on_lattice()
                            ? taught_lattice_at(recipe, at, context, report_)
                            : Refinement(context, std::nullopt, report_).for_theta(first_solution(recipe, at, context));
        level_ = std::make_unique<Frozen>(std::move(solved), 1, false, context, report_);
    }

    bool review(const Positions& positions, const Context& context) override {
        return level_->review(positions, context, report_);
    }

    bool refine(const Positions& positions, const Context& context) override {
        return level_->refine(positions, context, report_);
    }

    std::unique_ptr<Forward> auditor(const Positions& positions, const Context& context) override {
        if (!options_.audit || positions.empty()) return nullptr;
        std::vector<Finding> doubts;
        const auto prepare = [&](Solver& solver) { solver.review(positions, quiet(context)); };
        reference_ = prepared_reference(*problem_, "tolerance = 0.02", prepare, &doubts);
        // A wider network would miss a jump between its points just as this one does, and agree with it.
        for (const Finding& doubt : doubts) {
            if (doubt.code == "unresolved_coefficient") throw SolverError(doubt.message);
        }
        if (reference_) return reference_->forward();
        if (problem_->model.on_lattice()) throw SolverError("the reference solver fails at the posterior's draws");
        if (auto wider = level_->wider()) return wider;
        const Context silent = quiet(context);
        SolverReport uncounted;
        return std::make_unique<Track>(
            Refinement(silent, std::nullopt, uncounted).for_posterior(rough_fit(silent)).fit);
    }

    [[nodiscard]] std::unique_ptr<Forward> forward() const override { return level_->forward(); }

    [[nodiscard]] SolverReport report() const override {
        SolverReport report = report_;
        report.finetuner = options_.rungs[rung_].name;
        // Failures while searching are how the search learns its limits; only those of the chains matter.
        report.effort.failures = 0;
        if (!level_) return report;
        level_->describe(report);
        const double error = report.chosen.at("estimated_error_sd");
        // The estimate is taken at the edge of the bulk, and errs high. An audit by the reference solver replaces it.
        if (!(error <= 0.2) && !reference_) report.findings.push_back(inaccuracy(error));
        return report;
    }

    [[nodiscard]] State save() const override {
        State state = level_->save();

        const Effort& effort = report_.effort;
        state["pretraining_loss"] = report_.pretraining_loss;
        state["effort"] = {1.0 * effort.solves, 1.0 * effort.iterations, 1.0 * effort.escalations,
                           1.0 * effort.reference_solves};
        state["rung"] = {static_cast<double>(rung_)};
        return state;
    }

    void load(const State& state, const Context& context) override {
        const auto count = [&](std::size_t i) { return static_cast<std::uint64_t>(state.at("effort").at(i)); };
        report_.effort = {
            .solves = count(0), .iterations = count(1), .escalations = count(2), .reference_solves = count(3)};
        report_.pretraining_loss = state.at("pretraining_loss");
        rung_ = std::min(static_cast<std::size_t>(state.at("rung").at(0)), options_.rungs.size() - 1);
        if (options_.starts_with_head()) {
            level_ = std::make_unique<Frozen>(options_, prescribed_recipe(options_, *free_recipe(context)), state);
        } else {
            level_ = std::make_unique<Tuned>(options_, *problem_, state, context.seed);
        }
    }

private:
    [[nodiscard]] std::shared_ptr<const Recipe> free_recipe(const Context& context) const {
        Recipe recipe{.problem = problem_,
                      .optimizer = options_.least_squares,
                      .differences = options_.differences,
                      .seed = context.seed,
                      .threads = context.threads};
        if (problem_->model.on_lattice() && options_.starts_with_head()) {
            recipe.collocation = options_.collocation;
            recipe.most_stored = options_.network.architecture.width;
        }
        return std::make_shared<const Recipe>(std::move(recipe));
    }

    [[nodiscard]] Fit rough_fit(const Context& context) const {
        return first_solution(free_recipe(context), initial_theta(*problem_), context);
    }

    /// The solver's own network. If `hasty`, a grid of features may stand in where growth is slow.
    Solved learn(const Context& context, std::optional<double> tolerance, bool hasty) {
        if (problem_->model.on_lattice()) return taught_lattice(free_recipe(context), context, report_);
        const bool grid = options_.network.encoding.stored;
        Refinement refinement(context, tolerance, report_);
        Solved solved = refinement.for_posterior(rough_fit(context), hasty || grid);
        if (!solved.unfinished && !grid) return solved;
        // The head feels the teacher's residual, which can be large even where its values are right.
        for (const double fineness : grid ? std::vector{0.03, 1e-3, 3e-5} : std::vector{0.03, 0.008, 0.002}) {
            if (auto taught = taught_grid(solved.fit, fineness, context, report_.effort)) return std::move(*taught);
        }
        if (grid)
            throw SolverError("no grid of features agrees with the reference solver here; remove [network.encoding]");
        return refinement.for_posterior(std::move(solved.fit));
    }

    Laplace prepare_free(const Context& context) {
        Solved solved = learn(context, options_.tolerance, options_.pretrain_with_reference && !options_.tolerance);
        Laplace laplace = solved.laplace;
        const bool stored = solved.fit.basis->stored != nullptr;
        const bool grows = options_.free() && !options_.tolerance && (!stored || problem_->model.on_lattice());
        level_ = std::make_unique<Frozen>(std::move(solved), stored ? 0 : 1, grows, context, report_);
        return laplace;
    }

    Laplace prepare_prescribed(const Context& context) {
        const Yardstick yardstick(learn(context, std::nullopt, options_.pretrain_with_reference), context);
        if (options_.starts_with_head()) {
            Prescribed own = prescribed_head(options_, yardstick, context, report_);
            rung_ = own.rung;
            level_ = std::make_unique<Frozen>(std::move(own.solved), own.depth, false, context, report_);
        } else {
            level_ = std::make_unique<Tuned>(options_, yardstick, context, report_);
        }
        return yardstick.solved().laplace;
    }

    [[nodiscard]] Finding inaccuracy(double error) const {
        const std::string advice =
            options_.free() && !options_.tolerance
                ? "The network is as wide as it can grow; smooth any jump in the conditions or "
                  "coefficients, shorten the domain, or try solver.type = \"reference\""
                : "Leave the network's size, the points and the tolerance to the solver, or raise them";
        return {error > 1 ? Finding::Severity::failure : Finding::Severity::warning, "solver_error",
                fmt::format("the network's error may move a mean by {}. {}", shift_in_words(error, "up to"), advice)};
    }

    Options options_;
    const Problem* problem_ = nullptr;
    std::unique_ptr<LowerLevel> level_;
    std::unique_ptr<Solver> reference_;  ///< The audit's
    std::size_t rung_ = 0;
    SolverReport report_;
};

std::unique_ptr<Solver> bilo(Settings& settings) {
    return std::make_unique<Bilo>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(solver, "bilo", "Bilevel local operator learning: a network solves the equations at each step",
             bbilo::bilo)
