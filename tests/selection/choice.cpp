#include "plugins/solvers/auto/selecting_solver.hpp"
#include "problems.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;
using Catch::Contains;

namespace {

/// What a stand-in solver costs, and how it goes wrong.
struct Habits {
    double preparing = 1e6;
    double gradient = 1e3;
    std::string fails_in;  ///< "bind", "prepare" or "review"
    bool inaccurate = false;
    bool makes_do = false;  ///< It catches the end of its budget, and returns with a warning
    bool keeps = false;
};

class CountingForward final : public Forward {
public:
    explicit CountingForward(double work) : work_(work) {}
    bool solve(std::span<const double> theta, std::span<double> values) override {
        effort_.work += work_;
        std::ranges::fill(values, theta[0]);
        return true;
    }
    void pullback(std::span<const double> /*weights*/, std::span<double> /*gradient*/) override {}
    void tangent(std::span<const double> /*direction*/, std::span<double> /*change*/) override {}
    Reader reader(const Probe& /*probe*/) override { return {}; }
    [[nodiscard]] Effort effort() const override { return effort_; }

private:
    double work_;
    Effort effort_;
};

class StandIn final : public Solver {
public:
    explicit StandIn(Habits habits) : habits_(std::move(habits)) {}

    void bind(const Problem& /*problem*/) override {
        if (habits_.fails_in == "bind") throw InputError({"e.toml"}, "not for me; try the other");
    }
    Laplace prepare(const Context& context) override {
        constexpr double slice = 1e6;
        try {
            const State kept = context.recall("slices");
            for (int count = kept.empty() ? 0 : static_cast<int>(kept.at("done")[0]); count * slice < habits_.preparing;
                 ++count) {
                context.budget.draw(slice);
                if (habits_.keeps) context.keep("slices", {{"done", {count + 1.0}}});
            }
        } catch (const OutOfBudget&) {
            if (!habits_.makes_do) throw;
            habits_.inaccurate = true;
        }
        if (habits_.fails_in == "prepare") throw SolverError("no solution for " + std::to_string(habits_.gradient));
        prepared_ = true;
        return {.mode = {habits_.gradient * 1e-9}, .scales = {1}};
    }
    void prepare_at(std::span<const double> /*theta*/, const Context& context) override { prepare(context); }
    bool review(const std::vector<std::vector<double>>& /*positions*/, const Context& /*context*/) override {
        if (habits_.fails_in == "review") throw SolverError("lost in the tails");
        return false;
    }
    [[nodiscard]] std::unique_ptr<Forward> forward() const override {
        REQUIRE(prepared_);
        return std::make_unique<CountingForward>(habits_.gradient);
    }
    [[nodiscard]] SolverReport report() const override {
        if (!habits_.inaccurate) return {};
        return {.findings = {{Finding::Severity::warning, "coarse", "too coarse"}}};
    }
    [[nodiscard]] State save() const override { return {{"gradient", {habits_.gradient}}}; }
    void load(const State& state, const Context& /*context*/) override {
        REQUIRE(state == save());
        prepared_ = true;
    }

private:
    Habits habits_;
    bool prepared_ = false;
};

class Selection {
public:
    Selection() { testing::observe(problem_, testing::scattered(problem_.model, 1), {0}, "normal(u, 1)"); }

    [[nodiscard]] std::unique_ptr<Solver> between(const Habits& first, const Habits& second) const {
        auto solver =
            selection::selecting_solver({selection::Candidate(
                                             "first", [=] { return std::make_unique<StandIn>(first); }, 0.015),
                                         selection::Candidate(
                                             "second", [=] { return std::make_unique<StandIn>(second); }, 0.4)});
        solver->bind(problem_);
        return solver;
    }

    Context context;

private:
    Problem problem_ = testing::problem_of(R"toml(
        parameters.a.prior = "normal(0, 1)"
        model = { domain.t = [0, 1], fields = "u", equations = "u_t = 0", conditions = "u = a at t = 0" })toml");
};

}  // namespace

TEST_CASE_METHOD(Selection, "the solver that finishes sooner is chosen, for a bounded waste") {
    // A run takes about 4400 gradients.
    const auto [first, second, name, cause, most_work] =
        GENERATE(table<Habits, Habits, std::string, std::string, double>({
            {{1e6, 1e3}, {1e9, 1}, "first", "so little work", 1e6},
            {{1e7, 1e6}, {1e9, 1e4}, "second", "about 100 times the work", 1.1e9},
            {{1e7, 1e6}, {1e9, 1e7}, "first", "about 10 times the work", 1.1e9},
            {{1e7, 1e6}, {1e12, 1e4}, "first", "second solver took too much work to prepare", 2e9},
            {{1e7, 1e6}, {.preparing = 1e12, .makes_do = true}, "first", "too much work to prepare", 2e9},
            {{1e12, 1e9}, {1e9, 1e4}, "second", "first solver took too much work to prepare", 1.4e9},
            {{1e12, 1e9}, {5e10, 1e4}, "second", "too much work to prepare", 7e10},
            {{1e12, 1e9}, {.preparing = 1e10, .keeps = true}, "second", "too much work to prepare", 1.3e10},
            {{.preparing = 2e8, .gradient = 1e6, .keeps = true},
             {.preparing = 3e8, .keeps = true},
             "second",
             "times the work",
             3.1e8},
            {{2e9, 1e7}, {1e13, 1e4}, "first", "too much work to prepare", 3e10},
        }));
    const auto solver = between(first, second);
    const Laplace laplace = solver->prepare(context);
    CHECK(solver->report().answered_by == name);
    CHECK_THAT(solver->report().reason, Contains(cause));
    CHECK(laplace.mode.at(0) == 1e-9 * (name == "first" ? first : second).gradient);
    CHECK(context.budget.spent() <= most_work);
}

TEST_CASE_METHOD(Selection, "a solver that fails or doubts itself gives way, however dear the other is") {
    const auto [first, cause] = GENERATE(table<Habits, std::string>({
        {{.fails_in = "bind"}, "does not take this problem: e.toml: not for me."},
        {{.fails_in = "prepare"}, "failed: no solution"},
        {{.inaccurate = true}, "inaccurate: too coarse"},
    }));
    const auto solver = between(first, {1e11, 1e8});
    if (GENERATE(true, false)) {
        solver->prepare(context);
    } else {
        solver->prepare_at({}, context);
    }
    CHECK(solver->report().answered_by == "second");
    CHECK_THAT(solver->report().reason, Contains(cause));
    CHECK(!solver->refine({}, context));
}

TEST_CASE_METHOD(Selection, "a doubtful answer is better than none, and keeps its warning") {
    const auto solver = between({.inaccurate = true}, {.fails_in = "prepare"});
    solver->prepare(context);
    CHECK(solver->report().answered_by == "first");
    CHECK(solver->report().findings.size() == 1);
}

TEST_CASE_METHOD(Selection, "where both fail, both reasons are given") {
    const auto solver = between({.fails_in = "bind"}, {.fails_in = "prepare"});
    CHECK_THROWS_WITH(solver->prepare(context),
                      Contains("first solver does not take this problem: e.toml: not for me") &&
                          Contains("second solver failed: no solution"));
    CHECK_THROWS_AS(between({.fails_in = "bind"}, {.fails_in = "bind"}), InputError);
}

TEST_CASE_METHOD(Selection, "the run's own budget is not taken for a solver's failure") {
    context.budget = context.budget.part(5e6);
    CHECK_THROWS_AS(between({.preparing = 1e7}, {})->prepare(context), OutOfBudget);
}

TEST_CASE_METHOD(Selection, "the other solver takes over once, aloud, and a saved choice remembers it") {
    const bool in_warmup = GENERATE(true, false);
    const Habits first{.fails_in = in_warmup ? "review" : ""};
    const Habits second{1e9, 1e4};
    const auto prepared = between(first, second);
    prepared->prepare(context);
    const auto solver = between(first, second);
    solver->load(prepared->save(), context);
    CHECK(solver->report().reason == prepared->report().reason);

    std::string said;
    context.say = [&](const std::string& line) { said += line; };
    REQUIRE((in_warmup ? solver->review({}, context) : solver->refine({}, context)));
    CHECK_THAT(said, Contains("second solver was chosen") && Contains(in_warmup ? "lost in the tails" : "the audit"));

    const auto resumed = between(first, second);
    resumed->load(solver->save(), context);
    CHECK(resumed->report().answered_by == "second");
    CHECK(resumed->forward() != nullptr);
    CHECK(!resumed->refine({}, context));
}

TEST_CASE_METHOD(Selection, "a solver that doubts itself does not take over") {
    const auto solver = between({}, {.inaccurate = true});
    solver->prepare(context);
    CHECK(!solver->refine({}, context));
    CHECK(solver->report().answered_by == "first");
}
