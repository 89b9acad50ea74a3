#include "candidate.hpp"

#include "posterior/linearity.hpp"
#include "posterior/quadratic.hpp"

#include <new>
#include <utility>

namespace bbilo::selection {

Candidate::Candidate(std::string name, Factory make, double preparing_share)
    : name_(std::move(name)), make_(std::move(make)), preparing_share_(preparing_share), solver_(make_()) {}

void Candidate::bind(const Problem& problem) {
    // Here no reduced head repays a long preparation, so neither solver has a claim to more than the other.
    constexpr double even_share = 0.5;
    if (is_high_dimensional(problem) || responds_linearly(problem)) preparing_share_ = even_share;
    problem_ = &problem;
    try {
        solver_->bind(problem);
    } catch (const InputError& error) {
        fail("does not take this problem", error);
    }
}

void Candidate::attempt(const Task& task, const Context& context, double work, Stages& kept) {
    const Stages earlier = kept;
    reset();
    used_ = true;
    // Progress passes from a trial to the next, but not to the run's checkpoint: a resumed run that skipped work would
    // count less, and might choose otherwise.
    Context trial = context;
    trial.budget = context.budget.part(work);
    trial.keep = [&](const std::string& stage, State progress) {
        if (trial.budget.spent() <= work) kept[stage] = std::move(progress);
    };
    trial.recall = [&](const std::string& stage) { return earlier.contains(stage) ? earlier.at(stage) : State(); };
    try {
        projected_work_ = task(*solver_, trial);
        read_findings();
    } catch (const SolverError& error) {
        if (context.budget.left() < 0) throw;
        fail("failed", error);
    } catch (const InputError& error) {
        fail("does not take this problem", error);
    } catch (const std::bad_alloc&) {
        dismiss("ran out of memory");
    }
    // A solver may catch the end of its budget and make do, so what it did after that says nothing of it.
    if (trial.budget.spent() > work) {
        status_ = Status::open;
        overspent_ = work;
        error_ = nullptr;
    }
    if (status_ >= Status::failed) reset();
}

void Candidate::read_findings() {
    status_ = Status::ready;
    for (const Finding& finding : solver_->report().findings) {
        if (finding.severity == Finding::Severity::note || status_ == Status::unusable) continue;
        status_ = finding.severity == Finding::Severity::failure ? Status::unusable : Status::inaccurate;
        trouble_ = "found itself inaccurate: " + finding.message;
    }
}

void Candidate::reset() {
    if (!std::exchange(used_, false)) return;
    solver_ = make_();
    solver_->bind(*problem_);
    if (status_ != Status::failed) status_ = Status::open;
}

void Candidate::dismiss(std::string trouble) {
    status_ = Status::failed;
    trouble_ = std::move(trouble);
}

void Candidate::fail(const std::string& how, const std::exception& error) {
    dismiss(how + ": " + error.what());
    error_ = std::current_exception();
}

void Candidate::load(const State& state, const Context& context) {
    if (status_ == Status::failed && error_) std::rethrow_exception(error_);
    used_ = true;
    status_ = Status::ready;
    solver_->load(state, context);
}

}  // namespace bbilo::selection
