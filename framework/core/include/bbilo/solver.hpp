#pragma once

#include <bbilo/budget.hpp>
#include <bbilo/problem.hpp>
#include <bbilo/sampler.hpp>

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// One sample of a field at some points.
struct Probe {
    Symbol sample;
    const Points* points = nullptr;
    std::size_t experiment = 0;  ///< For the host, which has a solver for each
};

/// What the likelihood needs of the fields, term by term. Solvers return their values end to end, in this order.
/// The probes point into `problem`.
std::vector<Probe> probes(const Problem& problem);

/// The length of the vector that a Forward fills.
std::size_t probe_count(const Problem& problem);

/// The lower level's work so far.
struct Effort {
    std::uint64_t solves = 0;
    std::uint64_t iterations = 0;
    std::uint64_t failures = 0;
    std::uint64_t escalations = 0;  ///< Solves that needed a higher rung of the fine-tuner
    std::uint64_t reference_solves = 0;
    double loss = 0;  ///< At the end of the last solve
    double work = 0;  ///< In the units of Budget; 0 where the solver does not count it
};

/// The map from theta to the probes' values, with its derivatives. One thread uses it.
class Forward {
public:
    /// Writes a probe's values at the last solution.
    using Reader = std::function<void(std::span<double>)>;

    virtual ~Forward() = default;

    /// False where no solution was found.
    virtual bool solve(std::span<const double> theta, std::span<double> values) = 0;

    /// With S the derivative of the values in theta at the last solution: gradient += S' weights, and change = S
    /// direction.
    virtual void pullback(std::span<const double> weights, std::span<double> gradient) = 0;
    virtual void tangent(std::span<const double> direction, std::span<double> change) = 0;

    /// Prepares to read a field anywhere. The reader keeps no pointer to the points, and must not outlive this object.
    virtual Reader reader(const Probe& probe) = 0;

    [[nodiscard]] virtual Effort effort() const = 0;

    /// A solver may sample unknowns of its own, which follow theta in every vector. Their log density at the last
    /// solve joins the posterior's, and `pullback` adds its gradient.
    [[nodiscard]] virtual std::size_t latents() const { return 0; }
    [[nodiscard]] virtual double latent_log_density() const { return 0; }

    /// As in Target. Only a map that drifts has anything to save.
    [[nodiscard]] virtual bool drifts() const { return false; }
    virtual void remember() {}
    virtual void restore() {}
    [[nodiscard]] virtual State save() const { return {}; }
    virtual void load(const State& /*state*/) {}
};

/// theta for an unconstrained position, and back. Entries past the problem's dimension pass through.
std::vector<double> constrain(const Problem& problem, std::span<const double> position);
std::vector<double> unconstrain(const Problem& problem, std::span<const double> theta);

/// The posterior on unconstrained space: prior, Jacobian, and the likelihood of what a Forward gives. An evaluation
/// allocates nothing. The problem must outlive it.
class Posterior final : public Target {
public:
    Posterior(const Problem& problem, std::unique_ptr<Forward> forward);
    ~Posterior() override;

    [[nodiscard]] std::size_t dimension() const override;
    double log_density(std::span<const double> position, std::span<double> gradient) override;
    [[nodiscard]] bool drifts() const override;
    void remember() override;
    void restore() override;
    void to_user(std::span<const double> position, std::span<double> theta) override;
    bool from_user(std::span<const double> theta, std::span<double> position) override;
    std::size_t piece(std::span<const double> position) override;
    double log_jacobian(std::span<const double> position, std::span<double> gradient) override;

    Forward& forward();

    /// The members below describe the last position evaluated, which must have had a finite density.
    [[nodiscard]] std::span<const double> theta() const;
    [[nodiscard]] std::span<const double> probe_values() const;

    /// The log density of each row of a term.
    [[nodiscard]] std::span<const double> log_likelihood(std::size_t term) const;

    /// Every row of every reading, end to end, and the square root of its information.
    struct Readings {
        std::vector<double> values;
        std::vector<double> precisions;
    };
    Readings readings();

    /// The Gauss-Newton Hessian of minus the log density, in the position: the data's Fisher information, and the
    /// diagonal of the prior's curvature, kept positive. The first is a square matrix.
    struct Curvature {
        std::vector<double> data;
        std::vector<double> prior;
    };
    Curvature curvature();

    /// The same without the matrix, for thousands of unknowns. The first gives the prior's part, and after it the
    /// second writes the product of the data's part with a direction. Neither serves a hierarchy of experiments.
    std::vector<double> prior_curvature();
    void information(std::span<const double> direction, std::span<double> product);
    [[nodiscard]] const Problem& problem() const;

    /// Where parameters scale the prior of a function's coefficients: what integrating those out adds to the log
    /// density, up to a constant, and its gradient. `shares` says how far the data fix each entry, from 0 to 1.
    double log_occam_factor(std::span<const double> shares, std::span<double> gradient);

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

struct Mode {
    Laplace laplace;
    double log_density = 0;
    bool converged = false;  ///< False if the search stopped early: at its limit, or against failed solves
};

/// Climbs from `position`, where the density must be finite, by damped Gauss-Newton steps that are short enough for a
/// solver to follow one branch. It stops within `tolerance` standard deviations of the mode, or after `most_steps`.
/// A parameter that scales a function's prior goes to its mode with that function integrated out.
Mode find_mode(Posterior& posterior, std::span<const double> position, int most_steps = 200, double tolerance = 1e-3);

/// What a run lends to its solver.
struct Context {
    std::uint64_t seed = 0;
    std::size_t threads = 1;

    /// Shows a line of progress.
    std::function<void(const std::string&)> say = [](const std::string&) {};

    /// Throws if the user has interrupted the run. Long work calls it every second or so, from the calling thread.
    std::function<void()> breathe = [] {};

    /// Long work in `prepare`, `review` and `refine` hands in its progress under the name of a stage, and the run's
    /// checkpoints hold the latest of each stage until that call returns. A resumed run makes the same call again, in
    /// which `recall` gives back what was kept, or an empty State. Going on from there must give exactly the same
    /// result.
    std::function<void(const std::string& stage, State progress)> keep = [](const std::string&, const State&) {};
    std::function<State(const std::string& stage)> recall = [](const std::string&) { return State(); };

    /// What the solver may spend on getting ready. Every loop draws on it.
    Budget budget;

    /// The theta from which `prepare` climbs to its mode; empty for the inits. A solution's branch is still the one
    /// that `guess` picks at the inits.
    std::vector<double> start;

    /// Runs job(0) to job(count - 1) on up to `threads` threads, and throws again what a job threw.
    void parallel(std::size_t count, const std::function<void(std::size_t)>& job) const;
};

/// Something wrong with a run, and what to try.
struct Finding {
    enum class Severity { note, warning, failure };

    Severity severity = Severity::warning;
    std::string code;
    std::string message;
};

/// Whose Forward a solver has handed to the audit.
struct AuditMethod {
    std::string name;          ///< A solver's
    bool independent = false;  ///< It is another method, and not the same one made finer
    std::string fallback;      ///< Why another method could not be used, as in "it takes no more than two dimensions"
};

/// A solver's own account of a run, for `summary.json`.
struct SolverReport {
    std::string finetuner;                 ///< The highest rung used, if the solver has any
    std::map<std::string, double> chosen;  ///< Sizes and tolerances: "width", "collocation", ...
    std::vector<double> pretraining_loss;
    Effort effort;  ///< Work that no Forward handed out has counted
    std::vector<Finding> findings;
    std::string answered_by;  ///< From a solver that hands the work to another: that one's name
    std::string reason;       ///< And why it was chosen, as a sentence
    AuditMethod audit;        ///< Once `auditor` has been called
};

/// The memory that a solver will need, and the setting that most of it is owed to.
struct Footprint {
    double bytes = 0;
    Place place;
    std::string way_out;  ///< As in "lower network.width"
};

/// What a solver can do beyond equations and conditions. The host refuses a spec that needs more.
struct Abilities {
    /// Its Forwards depend on theta alone, and give the fields anywhere. Experiments, derived numbers and the fields
    /// that stand for reads and integrals need that.
    bool fixed_map = false;
    bool events = false;  ///< It meets the joins of Piecewise in time
    bool shapes = false;  ///< It takes a model that has a Geometry
};

/// Turns a problem into targets. The problem outlives the solver, and the solver every Forward that it hands out.
class Solver {
public:
    virtual ~Solver() = default;

    [[nodiscard]] virtual Abilities abilities() const { return {}; }

    /// Called first. Throws InputError at once if the problem or the settings cannot work.
    virtual void bind(const Problem& problem) = 0;

    /// A quick estimate after `bind`, with this many Forwards at work. A run that would not fit the machine is refused.
    [[nodiscard]] virtual Footprint footprint(std::size_t /*forwards*/) const { return {}; }

    /// For the search for modes: a cheap Forward that is right to about a hundredth near theta, and draws on the
    /// budget. Any thread may call it after `bind`. Throws SolverError where it finds no solution. Null if the solver
    /// has none, and the search then uses `forward`.
    [[nodiscard]] virtual std::unique_ptr<Forward> rough(std::span<const double> /*theta*/,
                                                         const Budget& /*budget*/) const {
        return nullptr;
    }

    /// Gets ready to solve across the posterior about one mode, to an accuracy that the data cannot tell from exact,
    /// and returns the normal approximation there. A run has a solver for each mode.
    virtual Laplace prepare(const Context& context) = 0;

    /// Instead of `prepare`: gets ready to solve at one theta, well within the noise. Observed columns are not used.
    virtual void prepare_at(std::span<const double> theta, const Context& context) = 0;

    /// Shows it positions that the chains reached in warm-up. True if it refined itself, which voids every Forward.
    virtual bool review(const std::vector<std::vector<double>>& positions, const Context& context) = 0;

    [[nodiscard]] virtual std::unique_ptr<Forward> forward() const = 0;
    [[nodiscard]] virtual SolverReport report() const = 0;

    /// Instead of `prepare`: gets ready to solve at some positions near one mode, so as to audit another solver's run.
    /// Throws SolverError where it cannot.
    virtual void prepare_to_audit(const std::vector<std::vector<double>>& /*positions*/, const Context& /*context*/) {
        throw SolverError("it makes no audits");
    }

    /// For the audit: an independent and finer method, accurate at these posterior draws. Null where there is to be
    /// none.
    virtual std::unique_ptr<Forward> auditor(const std::vector<std::vector<double>>& /*positions*/,
                                             const Context& /*context*/) {
        return nullptr;
    }

    /// The audit has found an error at these draws. True if the sizes were the solver's to choose and it has raised
    /// them, which voids every Forward.
    virtual bool refine(const std::vector<std::vector<double>>& /*positions*/, const Context& /*context*/) {
        return false;
    }

    /// After `bind`, `load` stands in for `prepare` and `review`: every Forward then gives exactly the same numbers.
    [[nodiscard]] virtual State save() const = 0;
    virtual void load(const State& state, const Context& context) = 0;
};

namespace kinds {
struct solver {
    static constexpr const char* name = "solver";
    using Product = std::unique_ptr<Solver>;
};
}  // namespace kinds

}  // namespace bbilo
