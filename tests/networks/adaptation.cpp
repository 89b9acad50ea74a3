// The adaptive loop: what it finds, and how it ends where there is nothing to find.
#include "networks/toy.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;
using Catch::Contains;

namespace {

std::string spec_of(const std::string& model) {
    return R"toml(
        parameters = { a.prior = "lognormal(log(0.5), 0.1)", b.prior = "lognormal(0, 0.3)" }
        data = [{ file = "data.csv", likelihood = "y ~ normal(u, 0.02)" }]
        [model]
        fields = ["u"]
        )toml" +
           model;
}

std::string failure_of(const std::string& model, const std::string& data) {
    try {
        const Prepared prepared(spec_of(model), data);
        const auto findings = prepared.experiment.solver->report().findings;
        return findings.empty() ? "" : findings.front().message;
    } catch (const SolverError& error) {
        return error.what();
    }
}

}  // namespace

TEST_CASE("the gradient in where a jump is agrees with finite differences") {
    const std::string equation = GENERATE("u_t = diff(if(x < a, 1, 0.2*b)*u_x, x)", "u_t = b*u_xx - 3*step(t - a)*u^2");
    const Prepared prepared(spec_of(R"toml(
        domain = { x = [0, 1], t = [0, 1] }
        conditions = ["u = 0 at t = 0", "u = t at x = 0", "u_x = 0 at x = 1"]
        equations = [")toml" + equation +
                                    "\"]"),
                            "x,t,y\n0.2,0.3,0.18\n0.3,0.9,0.65\n0.8,0.9,0.3\n0.9,1,0.35\n");
    CHECK(gradient_ratio(prepared, 1e-3) == Approx(1).epsilon(5e-3));
}

TEST_CASE("cells gather at a thin layer, so that their count grows as its logarithm") {
    const auto cells = [](const std::string& thickness) {
        const Prepared prepared(spec_of(R"toml(
            domain = { x = [0, 1] }
            conditions = ["u = b at x = 0", "u = a at x = 1"]
            equations = ["u = a + )toml" +
                                        thickness + "^2*u_xx\"]"),
                                "x,y\n" + thickness + ",0.68\n0.5,0.5\n");
        CHECK(prepared.experiment.solver->report().chosen.at("estimated_error_sd") < 0.04);
        return prepared.experiment.solver->report().chosen.at("cells");
    };
    CHECK(cells("1e-6") < cells("1e-3") + 20);
}

TEST_CASE("a solution that blows up ends with the time at which it does") {
    CHECK_THAT(failure_of(R"toml(
        domain = { t = [0, 5] }
        equations = ["u_t = b*u^2"]
        conditions = ["u = a at t = 0"])toml",
                          "t,y\n1,1\n"),
               Contains("equation 1 near t = 2") && Contains("solver.type = \"reference\""));
}

TEST_CASE("a problem without a solution ends with a reason, and is not sent to a solver that cannot take it") {
    const std::string message = failure_of(R"toml(
        domain = { x = [0, 1] }
        equations = ["u_xx = a + b"]
        conditions = ["u = 0 at boundary", "u_x = 1 at x = 0"]
        check_conditions = false)toml",
                                           "x,y\n0.5,0\n");
    CHECK_THAT(message, Contains("near x = ") && Contains("conditions agree") && !Contains("reference"));
}

TEST_CASE("preparation stops when its budget is spent") {
    const Toy toy;
    const Experiment experiment(read_spec(toy.folder / "experiment.toml"));
    CHECK_THROWS_AS(experiment.solver->prepare({.seed = 1, .budget = Budget().part(1e4)}), OutOfBudget);
}

TEST_CASE("where a jump has left the domain, a solve makes its own cells") {
    const Prepared prepared(spec_of(R"toml(
        domain = { t = [0, 1] }
        equations = ["u_t = b*step(t - a)"]
        conditions = ["u = 0 at t = 0"])toml"),
                            "t,y\n0.7,0.2\n1,0.5\n");
    const auto forward = prepared.experiment.solver->forward();
    std::vector<double> values(2);
    std::vector<double> change(2);
    REQUIRE(forward->solve(std::array{-0.5, 2.0}, values));
    forward->tangent(std::array{0.0, 1.0}, change);
    CHECK_THAT(values, Catch::Approx(std::vector{1.4, 2.0}).epsilon(1e-9));
    CHECK_THAT(change, Catch::Approx(std::vector{0.7, 1.0}).epsilon(1e-9));
    CHECK(forward->effort().escalations == 1);
    CHECK(forward->effort().failures == 0);
}

TEST_CASE("a wide switch with its correction gives a sharp one's values, also once it is loaded") {
    // By Kirchhoff's transform, u = 2.5 x - 0.5 where that is positive, and twice as much where it is not.
    const Prepared prepared(spec_of(R"toml(
        domain = { x = [0, 1] }
        equations = ["diff(if(u < 0, a, 1)*u_x, x) = 0"]
        conditions = ["u = -1 at x = 0", "u = 2*b at x = 1"])toml"),
                            "x,y\n0.05,-0.75\n0.1,-0.5\n0.15,-0.25\n0.3,0.25\n0.6,1\n0.9,1.75\n");
    const State state = prepared.experiment.solver->save();
    REQUIRE(state.contains("local.correction"));
    const Experiment again(read_spec(prepared.folder / "experiment.toml"));
    again.solver->load(state, {.seed = 1});
    std::vector<double> values(6);
    REQUIRE(again.solver->forward()->solve(std::array{0.5, 1.0}, values));
    CHECK_THAT(values, Catch::Approx(std::vector{-0.75, -0.5, -0.25, 0.25, 1.0, 1.75}).margin(0.002));
}

TEST_CASE("the gradient of a corrected head, and of an interpolated one, agrees with finite differences") {
    const std::string equation = GENERATE("diff(if(u < 0, a, 1)*u_x, x) = 0", "u_xx = a*u^3");
    const Prepared prepared(spec_of(R"toml(
        domain = { x = [0, 1] }
        conditions = ["u = -1 at x = 0", "u = 2*b at x = 1"]
        equations = [")toml" + equation +
                                    "\"]"),
                            "x,y\n0.05,-0.75\n0.1,-0.5\n0.15,-0.25\n0.3,0.25\n0.6,1\n0.9,1.75\n");
    CHECK(gradient_ratio(prepared, 1e-3) == Approx(1).epsilon(2e-3));
}
