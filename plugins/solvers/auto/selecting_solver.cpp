#include "selecting_solver.hpp"

#include "posterior/sampling_work.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace bbilo::selection {
namespace {

using Positions = std::vector<std::vector<double>>;
using Status = Candidate::Status;

// The keys that the choice adds to the chosen solver's state.
constexpr const char* name_key = "auto/solver";
constexpr const char* reason_key = "auto/reason";
constexpr const char* alone_key = "auto/alone";  ///< Present if the other solver has been ruled out

std::vector<double> to_numbers(const std::string& text) {
    std::vector<double> bytes;
    for (const char byte : text) bytes.push_back(static_cast<unsigned char>(byte));
    return bytes;
}

/// Removes a text from a state.
std::string take_text(State& state, const char* key) {
    const auto entry = state.extract(key);
    if (!entry) throw SolverError("the saved choice of solver is missing; run the experiment again");
    std::string text;
    for (const double byte : entry.mapped()) text += static_cast<char>(std::lround(byte));
    return text;
}

class Selected final : public Solver {
public:
    Selected(std::unique_ptr<Solver> solver, std::string name, std::string reason)
        : solver_(std::move(solver)), name_(std::move(name)), reason_(std::move(reason)) {}

    [[nodiscard]] Abilities abilities() const override { return solver_->abilities(); }
    void bind(const Problem& problem) override { solver_->bind(problem); }
    [[nodiscard]] Footprint footprint(std::size_t forwards) const override { return solver_->footprint(forwards); }
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> theta, const Budget& budget) const override {
        return solver_->rough(theta, budget);
    }
    Laplace prepare(const Context& context) override {
        context.say(reason_);
        return solver_->prepare(context);
    }
    void prepare_at(std::span<const double> theta, const Context& context) override {
        context.say(reason_);
        solver_->prepare_at(theta, context);
    }
    bool review(const Positions& positions, const Context& context) override {
        return solver_->review(positions, context);
    }
    bool refine(const Positions& positions, const Context& context) override {
        return solver_->refine(positions, context);
    }
    [[nodiscard]] std::unique_ptr<Forward> forward() const override { return solver_->forward(); }
    std::unique_ptr<Forward> auditor(const Positions& positions, const Context& context) override {
        return solver_->auditor(positions, context);
    }

    [[nodiscard]] SolverReport report() const override {
        SolverReport report = solver_->report();
        report.answered_by = name_;
        report.reason = reason_;
        return report;
    }

    [[nodiscard]] State save() const override {
        State state = solver_->save();
        state[reason_key] = to_numbers(reason_);
        return state;
    }

    void load(const State& saved, const Context& context) override {
        State state = saved;
        reason_ = take_text(state, reason_key);
        solver_->load(state, context);
    }

private:
    std::unique_ptr<Solver> solver_;
    std::string name_;
    std::string reason_;
};

class Selecting final : public Solver {
public:
    explicit Selecting(Candidates candidates) : candidates_(std::move(candidates)) {}

    [[nodiscard]] Abilities abilities() const override { return candidates_[0].solver().abilities(); }

    void bind(const Problem& problem) override {
        problem_ = &problem;
        for (Candidate& candidate : candidates_) candidate.bind(problem);
        try {
            expect_one_left(candidates_);
        } catch (const SolverError& error) {
            throw InputError({"solver.type = \"auto\""}, error.what());
        }
    }

    /// A run is refused only if neither would fit.
    [[nodiscard]] Footprint footprint(std::size_t forwards) const override {
        Footprint least{.bytes = INFINITY};
        for (const Candidate& candidate : candidates_) {
            if (candidate.status() == Status::failed) continue;
            if (Footprint own = candidate.solver().footprint(forwards); own.bytes < least.bytes) least = std::move(own);
        }
        return least;
    }

    /// The first candidate's is the cheaper, while that has not been ruled out.
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> theta, const Budget& budget) const override {
        const auto& [first, second] = candidates_;
        if (alone_) return chosen().solver().rough(theta, budget);
        if (first.status() == Status::failed) return second.solver().rough(theta, budget);
        return first.solver().rough(theta, budget);
    }

    Laplace prepare(const Context& context) override {
        std::map<const Solver*, Laplace> found;
        const Task task = [&](Solver& solver, const Context& trial) {
            const Laplace& laplace = found[&solver] = solver.prepare(trial);
            return sampling_work(*problem_, solver, laplace, trial);
        };
        decide(task, context);
        return found.at(&chosen().solver());
    }

    void prepare_at(std::span<const double> theta, const Context& context) override {
        const Task task = [&](Solver& solver, const Context& trial) {
            solver.prepare_at(theta, trial);
            return 0.0;  // One solve follows
        };
        decide(task, context);
    }

    bool review(const Positions& positions, const Context& context) override {
        try {
            return chosen().solver().review(positions, context);
        } catch (const SolverError& error) {
            if (hand_over(fmt::format("failed in warm-up: {}", error.what()), positions, context)) return true;
            throw;
        }
    }

    bool refine(const Positions& positions, const Context& context) override {
        const std::string trouble = "failed the audit, and could not be refined";
        try {
            if (chosen().solver().refine(positions, context)) return true;
        } catch (const SolverError& error) {
            if (hand_over(trouble + ": " + error.what(), positions, context)) return true;
            throw;
        }
        return hand_over(trouble, positions, context);
    }

    [[nodiscard]] std::unique_ptr<Forward> forward() const override { return chosen().solver().forward(); }

    std::unique_ptr<Forward> auditor(const Positions& positions, const Context& context) override {
        return chosen().solver().auditor(positions, context);
    }

    [[nodiscard]] SolverReport report() const override {
        SolverReport report = chosen().solver().report();
        report.answered_by = chosen().name();
        report.reason = choice_.reason;
        return report;
    }

    [[nodiscard]] State save() const override {
        State state = chosen().solver().save();
        state[name_key] = to_numbers(chosen().name());
        state[reason_key] = to_numbers(choice_.reason);
        if (alone_) state[alone_key] = {1};
        return state;
    }

    void load(const State& saved, const Context& context) override {
        State state = saved;
        const std::string name = take_text(state, name_key);
        choice_ = {name == candidates_[0].name() ? 0U : 1U, take_text(state, reason_key)};
        alone_ = state.erase(alone_key) > 0;
        candidates_.at(choice_.index).load(state, context);
    }

private:
    [[nodiscard]] const Candidate& chosen() const { return candidates_.at(choice_.index); }
    Candidate& other() { return candidates_.at(1 - choice_.index); }

    void decide(const Task& task, const Context& context) {
        choice_ = choose(problem_->model, candidates_, task, context);
        alone_ = other().status() != Status::ready && other().status() != Status::open;
        other().reset();
        context.say(choice_.reason);
    }

    /// True if the other solver has taken over, which happens once at most. The one that gives way is kept, because
    /// its Forwards may still be alive.
    bool hand_over(const std::string& trouble, const Positions& positions, const Context& context) {
        if (std::exchange(alone_, true) || other().status() == Status::failed) return false;
        const std::string cause = fmt::format("the {} solver {}", chosen().name(), trouble);
        context.say(without_advice(cause));
        context.say(fmt::format("trying the {} solver", other().name()));
        const Task task = [&](Solver& solver, const Context& trial) {
            solver.prepare(trial);
            solver.review(positions, trial);
            return 0.0;
        };
        Stages kept;
        other().attempt(task, context, INFINITY, kept);
        if (other().status() != Status::ready) {
            context.say("it " + without_advice(other().trouble()));
            other().reset();
            return false;
        }
        choice_ = {1 - choice_.index, because(other(), cause)};
        context.say(choice_.reason);
        return true;
    }

    Candidates candidates_;
    const Problem* problem_ = nullptr;
    Choice choice_;
    bool alone_ = false;  ///< The other solver has been ruled out
};

}  // namespace

std::unique_ptr<Solver> selecting_solver(Candidates candidates) {
    return std::make_unique<Selecting>(std::move(candidates));
}

std::unique_ptr<Solver> selected_solver(std::unique_ptr<Solver> solver, std::string name, std::string reason) {
    return std::make_unique<Selected>(std::move(solver), std::move(name), std::move(reason));
}

}  // namespace bbilo::selection
