#include <bbilo/solver.hpp>

#include <chrono>
#include <cmath>
#include <thread>
#include <utility>

// A solver for testing the host. The spec states each field's solution, and can ask for the habits of real solvers.
namespace {

using namespace bbilo;

struct Habits {
    std::vector<Text> solutions;
    double fails_above = 0;
    double error = 0;
    double drift = 0;
    double pause = 0;
    std::size_t latents = 0;
    std::vector<Text> truths;
    double truth_fails_above = 0;
    bool refinable = false;
    double stall = 0;
    std::string stall_in;

    /// Sleeps, deaf to interrupts, if this is the call that is to be slow.
    void stall_if(const std::string& call, const Context& context = {}) const {
        if (call != stall_in || stall == 0) return;
        context.budget.doing("stalling in " + call);
        context.say("stalling");
        std::this_thread::sleep_for(std::chrono::duration<double>(stall));
    }
};

class ClosedForward final : public Forward {
public:
    ClosedForward(const Problem& problem, std::vector<Expr> solutions, Habits habits)
        : problem_(problem), solutions_(std::move(solutions)), habits_(std::move(habits)) {
        for (const Probe& probe : probes(problem)) probes_.push_back(compile(probe));
    }

    bool solve(std::span<const double> theta, std::span<double> values) override {
        std::this_thread::sleep_for(std::chrono::duration<double>(habits_.pause));
        ++effort_.solves;
        effort_.failures += theta[0] > habits_.fails_above ? 1 : 0;
        if (theta[0] > habits_.fails_above) return false;
        ++effort_.iterations;
        theta_.assign(theta.begin(), theta.end());
        path_ = std::sin(3 * path_ + theta[0]);
        for (Pointwise& probe : probes_) {
            read(probe, values);
            values = values.subspan(probe.size());
        }
        return true;
    }

    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        for (Pointwise& probe : probes_) {
            probe.pullback(weights.first(probe.size()), gradient);
            weights = weights.subspan(probe.size());
        }
        for (std::size_t i = problem_.dimension(); i < theta_.size(); ++i) gradient[i] -= theta_[i];
    }

    void tangent(std::span<const double> direction, std::span<double> change) override {
        for (Pointwise& probe : probes_) {
            probe.tangent(direction, change.first(probe.size()));
            change = change.subspan(probe.size());
        }
    }

    Reader reader(const Probe& probe) override {
        habits_.stall_if("reader");
        return [this, compiled = compile(probe)](std::span<double> values) mutable { read(compiled, values); };
    }

    [[nodiscard]] Effort effort() const override { return effort_; }
    [[nodiscard]] std::size_t latents() const override { return habits_.latents; }
    [[nodiscard]] double latent_log_density() const override {
        double density = 0;
        for (std::size_t i = problem_.dimension(); i < theta_.size(); ++i) density -= theta_[i] * theta_[i] / 2;
        return density;
    }

    [[nodiscard]] bool drifts() const override { return habits_.drift != 0; }
    void remember() override { remembered_ = path_; }
    void restore() override { path_ = remembered_; }
    [[nodiscard]] State save() const override { return drifts() ? State{{"weights/path", {path_}}} : State{}; }
    void load(const State& state) override { path_ = state.at("weights/path")[0]; }

private:
    [[nodiscard]] Pointwise compile(const Probe& probe) const {
        Expr value = solutions_[probe.sample.index];
        for (const Coordinate& coordinate : problem_.model.coordinates()) {
            for (int i = 0; i < probe.sample.order.at(coordinate.index); ++i) value = diff(value, coordinate);
        }
        return {problem_, value, *probe.points};
    }

    void read(Pointwise& probe, std::span<double> values) const {
        probe.set_theta(theta_);
        probe.evaluate();
        for (std::size_t i = 0; i < probe.size(); ++i)
            values[i] = probe.values()[i] + habits_.error + habits_.drift * path_;
    }

    const Problem& problem_;
    std::vector<Expr> solutions_;
    Habits habits_;
    std::vector<Pointwise> probes_;
    std::vector<double> theta_;
    Effort effort_;
    double path_ = 0;
    double remembered_ = 0;
};

class ClosedForm final : public Solver {
public:
    explicit ClosedForm(Settings& settings)
        : habits_{
              settings.texts("solutions", "An expression for each field"),
              settings.number("fails_above", INFINITY, "Solves fail where the first parameter is above this"),
              settings.number("error", 0, "Added to each field, until a review removes it"),
              settings.number("drift", 0, "The size of an error that depends on the solves before"),
              settings.number("pause", 0, "Seconds that a solve takes"),
              static_cast<std::size_t>(settings.integer("latents", 0, "Standard normal unknowns of its own")),
              settings.has("truths") ? settings.texts("truths", "The auditor's expression for each field")
                                     : std::vector<Text>(),
              settings.number("truth_fails_above", INFINITY,
                              "The auditor fails where the first parameter is above this"),
              settings.flag("refinable", false, "Whether refining replaces the solutions by the truths"),
              settings.number("stall", 0, "Seconds that a call spends deaf to interrupts; a resumed prepare does not"),
              settings.choice("stall_in", {"prepare", "bind", "prepare_at", "review", "auditor", "reader", "load"},
                              "That call")} {}

    void bind(const Problem& problem) override {
        habits_.stall_if("bind");
        problem_ = &problem;
        for (const Text& text : habits_.solutions)
            solutions_.push_back(parse(text, problem.model.scope(), "a solution"));
        solutions_.resize(problem.model.fields().size());
        for (const Text& text : habits_.truths) truths_.push_back(parse(text, problem.model.scope(), "a truth"));
    }

    Laplace prepare(const Context& context) override {
        if (habits_.stall > 0 && context.recall("before/stall").empty()) {
            context.keep("before/stall", {{"done", {1}}});
            habits_.stall_if("prepare", context);
        }
        std::vector<double> theta(problem_->dimension() + habits_.latents);
        for (std::size_t i = 0; i < problem_->parameters.size(); ++i) theta[i] = problem_->parameters[i].init;
        Posterior posterior(*problem_, forward());
        const std::vector<double> start = unconstrain(*problem_, theta);
        for (int i = 0; i < 100; ++i) {  // So that a slow solver is slow to prepare
            context.breathe();
            if (!std::isfinite(posterior.log_density(start, {}))) throw SolverError("No solution at the start.");
        }
        return find_mode(posterior, start).laplace;
    }

    void prepare_at(std::span<const double> /*theta*/, const Context& context) override {
        habits_.stall_if("prepare_at", context);
    }

    bool review(const std::vector<std::vector<double>>& positions, const Context& context) override {
        habits_.stall_if("review", context);
        reviewed_ += static_cast<double>(positions.size());
        return std::exchange(habits_.error, 0) != 0;
    }

    [[nodiscard]] std::unique_ptr<Forward> forward() const override {
        return std::make_unique<ClosedForward>(*problem_, refined_ ? truths_ : solutions_, habits_);
    }

    std::unique_ptr<Forward> auditor(const std::vector<std::vector<double>>& /*positions*/,
                                     const Context& context) override {
        habits_.stall_if("auditor", context);
        if (truths_.empty()) return nullptr;
        return std::make_unique<ClosedForward>(
            *problem_, truths_, Habits{.fails_above = habits_.truth_fails_above, .pause = habits_.pause});
    }

    bool refine(const std::vector<std::vector<double>>& /*positions*/, const Context& /*context*/) override {
        refined_ = habits_.refinable;
        return refined_;
    }

    [[nodiscard]] SolverReport report() const override { return {.chosen = {{"reviewed", reviewed_}}}; }
    [[nodiscard]] State save() const override { return {{"", {habits_.error, reviewed_, refined_ ? 1.0 : 0.0}}}; }
    void load(const State& state, const Context& context) override {
        habits_.stall_if("load", context);
        habits_.error = state.at("")[0];
        reviewed_ = state.at("")[1];
        refined_ = state.at("")[2] != 0;
    }

private:
    Habits habits_;
    const Problem* problem_ = nullptr;
    std::vector<Expr> solutions_;
    std::vector<Expr> truths_;
    double reviewed_ = 0;
    bool refined_ = false;
};

}  // namespace

BBILO_PLUGIN(solver, "closed_form", "Solutions that the spec states, for tests", std::make_unique<ClosedForm>)
