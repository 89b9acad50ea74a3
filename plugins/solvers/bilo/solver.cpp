#include "bilo/frozen.hpp"
#include "bilo/prescribed.hpp"
#include "bilo/pretraining.hpp"
#include "bilo/reference.hpp"
#include "bilo/start.hpp"
#include "bilo/tuned.hpp"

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

    Laplace prepare(const Context& context) override {
        const auto tolerance = options_.free() ? options_.tolerance : std::nullopt;
        Solved grown = grow_freely(tolerance, context, report_);
        Laplace laplace = grown.laplace;
        if (options_.free()) {
            level_ = std::make_unique<Frozen>(std::move(grown), 1, !tolerance, context, report_);
        } else if (options_.starts_with_head()) {
            Prescribed own = prescribed_head(options_, Yardstick(std::move(grown), context), context, report_);
            rung_ = own.rung;
            level_ = std::make_unique<Frozen>(std::move(own.solved), own.depth, false, context, report_);
        } else {
            level_ = std::make_unique<Tuned>(options_, Yardstick(std::move(grown), context), context, report_);
            return laplace;
        }
        Posterior posterior(*problem_, forward());
        laplace = find_mode(posterior, laplace.mode).laplace;
        report_.effort += posterior.forward().effort();
        return laplace;
    }

    void prepare_at(std::span<const double> theta, const Context& context) override {
        Fit rough = first_solution(free_recipe(context), {theta.begin(), theta.end()}, context);
        level_ = std::make_unique<Frozen>(Refinement(context, std::nullopt, report_).for_theta(std::move(rough)), 1,
                                          false, context, report_);
    }

    bool review(const Positions& positions, const Context& context) override {
        return level_->review(positions, context, report_);
    }

    bool refine(const Positions& positions, const Context& context) override {
        return level_->refine(positions, context, report_);
    }

    std::unique_ptr<Forward> auditor(const Positions& positions, const Context& context) override {
        if (!options_.audit || positions.empty()) return nullptr;
        reference_ = prepared_reference(*problem_, "tolerance = 0.02",
                                        [&](Solver& solver) { solver.review(positions, quiet(context)); });
        if (reference_) return reference_->forward();
        if (auto wider = level_->wider()) return wider;
        SolverReport uncounted;
        return std::make_unique<Track>(grow_freely(std::nullopt, quiet(context), uncounted).fit);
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
        if (!(error <= 0.2)) report.findings.push_back(inaccuracy(error));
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
        return std::make_shared<const Recipe>(Recipe{.problem = problem_,
                                                     .optimizer = options_.least_squares,
                                                     .seed = context.seed,
                                                     .threads = context.threads});
    }

    Solved grow_freely(std::optional<double> tolerance, const Context& context, SolverReport& report) const {
        return Refinement(context, tolerance, report)
            .for_posterior(first_solution(free_recipe(context), initial_theta(*problem_), context));
    }

    [[nodiscard]] Finding inaccuracy(double error) const {
        const std::string advice =
            options_.free() && !options_.tolerance
                ? "The network is as wide as it can grow; smooth any jump in the conditions or "
                  "coefficients, shorten the domain, or try solver.type = \"reference\""
                : "Leave the network's size, the points and the tolerance to the solver, or raise them";
        return {
            error > 1 ? Finding::Severity::failure : Finding::Severity::warning, "solver_error",
            fmt::format("the network's error may move the posterior by {:.2g} standard deviations. {}", error, advice)};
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
