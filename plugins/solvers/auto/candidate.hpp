#pragma once

#include <bbilo/solver.hpp>

#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <string>

namespace bbilo::selection {

/// Gets a solver ready, and returns the work that using it will then take.
using Task = std::function<double(Solver&, const Context&)>;

/// What trials have kept of their progress, by stage. Two solvers that do the same work give it the same name.
using Stages = std::map<std::string, State>;

/// A solver that may be chosen, and what has come of trying it.
class Candidate {
public:
    using Factory = std::function<std::unique_ptr<Solver>()>;

    /// The settled ones are in order, best first.
    enum class Status {
        ready,
        inaccurate,  ///< Ready, but with a warning of its own
        unusable,    ///< Ready, but with a failure of its own
        failed,
        open,  ///< Untried, or stopped by its budget
    };

    /// `preparing_share` is the most that preparing takes of a run in which this solver is the faster one.
    Candidate(std::string name, Factory make, double preparing_share);

    /// A solver that refuses the problem has failed.
    void bind(const Problem& problem);

    /// Runs the task on an unused solver, within `work`. It may recall what earlier trials kept within theirs.
    void attempt(const Task& task, const Context& context, double work, Stages& kept);

    /// Frees what a trial has built, and leaves an unused solver.
    void reset();

    void load(const State& state, const Context& context);

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] Solver& solver() const { return *solver_; }
    [[nodiscard]] Status status() const { return status_; }
    [[nodiscard]] double preparing_share() const { return preparing_share_; }

    /// What the task returned.
    [[nodiscard]] double projected_work() const { return projected_work_; }

    /// The greatest budget that it has overspent; 0 if none.
    [[nodiscard]] double overspent() const { return overspent_; }

    /// Why it is neither ready nor open, as in "failed: the solution blows up".
    [[nodiscard]] const std::string& trouble() const { return trouble_; }

    /// What it threw, if it failed so.
    [[nodiscard]] std::exception_ptr error() const { return error_; }

private:
    void read_findings();
    void dismiss(std::string trouble);
    void fail(const std::string& how, const std::exception& error);

    std::string name_;
    Factory make_;
    double preparing_share_;
    const Problem* problem_ = nullptr;
    std::unique_ptr<Solver> solver_;
    bool used_ = false;

    Status status_ = Status::open;
    double projected_work_ = 0;
    double overspent_ = 0;
    std::string trouble_;
    std::exception_ptr error_;
};

}  // namespace bbilo::selection
