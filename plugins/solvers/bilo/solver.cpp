#include "bilo/finetune/footprint.hpp"
#include "bilo/options/reference.hpp"
#include "bilo/options/thresholds.hpp"
#include "bilo/plan.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

namespace bbilo {
namespace {

class Bilo final : public Solver {
public:
    explicit Bilo(Settings& settings) : options_(settings) {}

    [[nodiscard]] Abilities abilities() const override {
        return {options_.starts_with_head(), options_.free(), options_.free()};
    }

    void bind(const Problem& problem) override {
        problem_ = &problem;
        options_.check(problem);
        options_.note_idle(problem.model);
        learn_from(Plan::teacher_for(options_, problem));
        if (problem.model.on_lattice()) teacher_ = bound_solver("reference", problem);
    }

    [[nodiscard]] Footprint footprint(std::size_t forwards) const override {
        return footprint_of(options_, *problem_, forwards);
    }

    /// Where the features come from the reference solver's solutions, that has to find the modes first.
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> theta, const Budget& budget) const override {
        budget.draw(0);
        return teacher_ ? teacher_->rough(theta, budget) : plan({}).rough({theta.begin(), theta.end()}, budget);
    }

    Laplace prepare(const Context& context) override {
        const double before = context.budget.spent();
        with_advice(context, [&] { level_ = plan(context).for_posterior(context, report_, rung_); });
        prepared_work_ = context.budget.spent() - before;
        options_.note_idle(problem_->model, rung_);
        return level_->laplace(report_.effort);
    }

    void prepare_at(std::span<const double> theta, const Context& context) override {
        with_advice(context, [&] { level_ = plan(context).for_theta({theta.begin(), theta.end()}, context, report_); });
        if (const std::string obstacle = level_->obstacle(); !obstacle.empty())
            throw SolverError(
                fmt::format("bilo could not solve the equations well enough. {}. {}", obstacle, advice()));
    }

    void prepare_to_audit(const Positions& /*positions*/, const Context& context) override {
        if (teacher_ && (elements_ == nullptr || Plan::dear_cells(problem_->model)))
            throw SolverError("here bilo's features are the reference solver's own solutions");
        with_advice(context, [&] { level_ = plan(context).for_audit(context, report_); });
        if (const std::string obstacle = level_->obstacle(); !obstacle.empty())
            throw SolverError("bilo could not solve the equations well enough: " + obstacle);
    }

    bool review(const Positions& positions, const Context& context) override {
        return level_->review(positions, context, report_);
    }

    bool refine(const Positions& positions, const Context& context) override {
        return level_->refine(positions, context, report_);
    }

    std::unique_ptr<Forward> auditor(const Positions& positions, const Context& context) override {
        if (!options_.audit || positions.empty()) return nullptr;
        if (elements_ != nullptr) return auditor_of_pod(context);
        Context limited = quiet(context);
        limited.budget = context.budget.part(std::max(thresholds::least_audit_work, prepared_work_));
        // On a hard problem the reference solver is held to its usual tolerance, and at one draw: measuring its error
        // at several would take longer than the run. Its error at the others counts against this solver.
        const bool hard = prepared_work_ > thresholds::hard_problem && !problem_->model.on_lattice();
        const auto prepare = [&](Solver& solver) {
            solver.review(hard ? Positions{positions.front()} : positions, limited);
        };
        std::string trouble;
        reference_ = prepared_reference(*problem_, hard ? "" : "tolerance = 0.02", prepare, &trouble);
        report_.audit = {reference_ ? "reference" : "bilo", reference_ != nullptr, trouble};
        if (reference_) return reference_->forward();
        if (problem_->model.on_lattice()) throw SolverError("the reference solver fails at the posterior's draws");
        context.say("the reference solver cannot audit this run, so finer local features do");
        if (auto enriched = level_->enriched(context.budget)) return enriched;
        SolverReport uncounted;
        return std::make_unique<ContinuationSolver>(plan(context).local(quiet(context), uncounted).solved.head,
                                                    context.budget);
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
        // The estimate is taken at the edge of the bulk, and errs high. An audit by another method replaces it.
        if (!(error <= thresholds::harmful_error) && !reference_) report.findings.push_back(inaccuracy(error));
        return report;
    }

    [[nodiscard]] State save() const override {
        State state = level_->save();
        const Effort& effort = report_.effort;
        state["pretraining_loss"] = report_.pretraining_loss;
        state["effort"] = {1.0 * effort.solves, 1.0 * effort.iterations, 1.0 * effort.escalations,
                           1.0 * effort.reference_solves};
        state["prepared_work"] = {prepared_work_};
        state["rung"] = {static_cast<double>(rung_)};
        return state;
    }

    void load(const State& state, const Context& context) override {
        const auto count = [&](std::size_t i) { return static_cast<std::uint64_t>(state.at("effort").at(i)); };
        report_.effort = {
            .solves = count(0), .iterations = count(1), .escalations = count(2), .reference_solves = count(3)};
        report_.pretraining_loss = state.at("pretraining_loss");
        rung_ = std::min(static_cast<std::size_t>(state.at("rung").at(0)), options_.rungs.size() - 1);
        if (state.contains("prepared_work")) prepared_work_ = state.at("prepared_work").at(0);
        if (!Plan::was_taught(state)) elements_ = nullptr;
        if (Plan::was_taught(state) && elements_ == nullptr) {
            learn_from(std::make_unique<elements::ElementSolver>(elements::Choices{}));
            teacher_->bind(*problem_);
        }
        level_ = plan(context).load(state);
        options_.note_idle(problem_->model, rung_);
    }

private:
    [[nodiscard]] Plan plan(const Context& context) const { return {options_, *problem_, elements_, context.seed}; }

    void learn_from(std::unique_ptr<elements::ElementSolver> elements) {
        elements_ = elements.get();
        teacher_ = std::move(elements);
    }

    /// Local features share nothing with the elements that taught a POD, but soon grow dear.
    std::unique_ptr<Forward> auditor_of_pod(const Context& context) {
        Context limited = quiet(context);
        limited.budget = context.budget.part(thresholds::local_audit_work);
        SolverReport uncounted;
        try {
            if (!Plan::dear_cells(problem_->model) && !problem_->model.time())
                local_ = plan(context).for_audit(limited, uncounted);
        } catch (const SolverError&) {
            context.budget.draw(0);
        }
        if (local_ && local_->obstacle().empty()) {
            report_.audit = {"bilo", true};
            context.say("local features on cut cells audit this run");
            return local_->forward();
        }
        report_.audit = {"reference", true};
        context.say("finer elements than those that taught the POD audit this run");
        return level_->refined_teacher(context);
    }

    /// Adds what to try to a failure of the adaptive loop. The caller's own limit passes through as it is.
    void with_advice(const Context& context, const std::function<void()>& work) const {
        try {
            work();
        } catch (const Unresolved& failure) {
            throw SolverError(fmt::format("bilo could not solve the equations: {}. {}", failure.what(), advice()));
        } catch (const OutOfBudget& failure) {
            context.budget.draw(0);
            throw SolverError(fmt::format("bilo could not solve the equations: {}. {}", failure.what(), advice()));
        }
    }

    [[nodiscard]] std::string advice() const {
        return fmt::format(
            "Check that there is one bounded solution there, and that the conditions agree; choose other values with "
            "`init`, give a rough solution with `guess` under [model], or shorten the domain{}",
            reference_covers(*problem_) ? "; or try solver.type = \"reference\"" : "");
    }

    [[nodiscard]] Finding inaccuracy(double error) const {
        const std::string obstacle = level_->obstacle();
        return {error > 1 ? Finding::Severity::failure : Finding::Severity::warning, "solver_error",
                fmt::format("the network's error may move a mean by {}. {}", shift_in_words(error, "up to"),
                            obstacle.empty()
                                ? "Leave the network's size, the points and the tolerance to the solver, or raise them"
                                : obstacle + ". " + advice())};
    }

    Options options_;
    const Problem* problem_ = nullptr;
    std::unique_ptr<LowerLevel> level_;
    std::unique_ptr<Solver> teacher_;                    ///< The reference solver, where it supplies the basis
    std::unique_ptr<Solver> reference_;                  ///< The audit's
    std::unique_ptr<LowerLevel> local_;                  ///< Or that of a POD of finite elements
    const elements::ElementSolver* elements_ = nullptr;  ///< The teacher, where it is finite elements
    std::size_t rung_ = 0;
    double prepared_work_ = 0;
    SolverReport report_;
};

std::unique_ptr<Solver> bilo(Settings& settings) {
    return std::make_unique<Bilo>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(solver, "bilo", "Bilevel local operator learning: a network solves the equations at each step",
             bbilo::bilo)
