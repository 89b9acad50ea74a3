#include "allocations.hpp"
#include "bilo/finetune/network_spec.hpp"
#include "networks/toy.hpp"
#include "neural/moving.hpp"
#include "neural/outputs.hpp"
#include "refusal.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

using namespace bbilo;
using Catch::Contains;

namespace {

const std::vector<std::string> small_network{"network.width=16", "network.depth=2", "solver.pretrain_steps=1500",
                                             "solver.collocation=32", "network.transform.u='m*x*(1 - x)'"};

std::vector<std::string> with(std::vector<std::string> settings, const std::vector<std::string>& more) {
    settings.insert(settings.end(), more.begin(), more.end());
    return settings;
}

std::string rod_spec(const std::string& function) {
    return fmt::format(R"toml(
        functions.g = {}
        parameters.q.prior = "lognormal(0, 0.3)"
        data = [{{ file = "data.csv", likelihood = "y ~ normal(u + 0.01*g, 0.004)" }}]
        [model]
        domain = {{ x = [0, 1] }}
        fields = ["u"]
        equations = ["-diff(exp(g)*u_x, x) = q"]
        conditions = ["u = 0 at x = 0", "exp(g)*u_x + u = 0 at x = 1"])toml",
                       function);
}

}  // namespace

TEST_CASE("the head gives the toy problem's solution and its derivative") {
    const Toy toy;
    const auto forward = toy.experiment.solver->forward();
    for (const double k : {1.0, 0.93, 0.2, 7.0}) {
        const auto [value, slope] = Toy::errors(*forward, k);
        CHECK(value < 1e-6);
        CHECK(slope < 1e-6);
    }
    CHECK(toy.experiment.solver->report().effort.reference_solves == 0);
}

TEST_CASE("a head works on prescribed features") {
    const auto settings =
        GENERATE(std::vector<std::string>{"network.width=20", "network.activation=tanh"},
                 std::vector<std::string>{"network.encoding.type=fourier", "network.activation=softplus"},
                 std::vector<std::string>{"network.type=residual", "network.width=32", "solver.pretrain_steps=200"},
                 std::vector<std::string>{"network.depth=2", "finetuner.type=head", "solver.pretrain_steps=200",
                                          "solver.pretrain_with_reference=false"});
    CAPTURE(settings);
    const Toy toy(settings);
    const auto [value, slope] = Toy::errors(*toy.experiment.solver->forward(), 1.05);
    CHECK(value < 2e-3);
    CHECK(slope < 2e-3);
}

TEST_CASE("auto trains features that are not enough, and head does not") {
    const std::vector<std::string> starved{"network.width=3", "network.activation=tanh",
                                           "data.0.likelihood='y ~ normal(u, 0.0005)'"};
    const SolverReport frozen = Toy(with(starved, {"finetuner.type=head"})).experiment.solver->report();
    const Toy climbed(starved);
    const SolverReport trained = climbed.experiment.solver->report();
    CHECK(frozen.finetuner == "head");
    CHECK(frozen.findings.at(0).code == "solver_error");
    CHECK(trained.finetuner != "head");
    CHECK(trained.chosen.at("width") == 3);
    CHECK(trained.chosen.at("estimated_error_sd") < frozen.chosen.at("estimated_error_sd") / 5);
    CHECK(Toy::errors(*climbed.experiment.solver->forward(), 1).first < 1e-3);
}

TEST_CASE("a network that is far too narrow still gives its own density's gradient") {
    const std::string equation = GENERATE("-diff(exp(k*x)*u_x, x) = 2*sin(pi*x)", "-k*u_xx + 90*u^2 = 2*sin(pi*x)");
    const Toy toy({"network.width=2", "finetuner.type=head", "model.equations=['" + equation + "']"});
    REQUIRE(toy.experiment.solver->report().chosen.at("estimated_error_sd") > 0.2);
    CHECK(gradient_ratio(toy, 1e-3) == Approx(1).margin(2e-3));
}

TEST_CASE("a network does not outgrow the points that the spec allows") {
    const Toy toy({"solver.collocation=8", "finetuner.type=head", "data.0.likelihood='y ~ normal(u, 1e-7)'"});
    CHECK(toy.experiment.solver->report().chosen.at("width") <= 8);
}

TEST_CASE("each fine-tuner recovers the toy problem far outside the pretrained range") {
    const auto finetuner = GENERATE(as<std::string>{}, "full", "lora");
    const auto optimizer = GENERATE(as<std::string>{}, "adam", "lbfgs", "gauss_newton");
    CAPTURE(finetuner, optimizer);
    const Toy toy(with(small_network, {"finetuner.type=" + finetuner, "optimizer.type=" + optimizer,
                                       "solver.tolerance=1e-5", "optimizer.max_iterations=30000"}));
    const auto forward = toy.experiment.solver->forward();
    for (const double k : {2.0, 0.5}) {
        const auto before = forward->effort().iterations;
        const auto [value, slope] = Toy::errors(*forward, k);
        CHECK(forward->effort().iterations > before);
        CHECK(value < 5e-3);
        CHECK(slope < 2e-2);
    }
}

TEST_CASE("LoRA leaves the base weights alone, and adds an update of its rank") {
    const Toy toy(with(small_network,
                       {"finetuner.type=lora", "finetuner.rank=3", "solver.tolerance=1e-4", "optimizer.type=adam"}));
    const State before = toy.experiment.solver->save();
    const auto forward = toy.experiment.solver->forward();
    Toy::errors(*forward, 1.7);
    CHECK(toy.experiment.solver->save().at("network.weights") == before.at("network.weights"));

    Settings table = toy.experiment.spec.spec().table("solver");
    const Options options(table);
    Network base = NetworkSpec::load(before, toy.experiment.problem.model).build(toy.experiment.problem, options, 1);
    base.load(before.at("network.weights"));
    const Moving moving(base, options.rungs.front());
    const State state = forward->save();
    for (const char* name : {"weights", "mean", "square"}) CHECK(state.at(name).size() == 2 * 16 + 2 * 3 * 16 + 16);

    const Network tuned = moving.merged(base, state.at("weights"));
    const Matrix update = tuned.matrix(1) - base.matrix(1);
    const Vector squares = eigen_decomposition(inner_product(update, update)).values;
    CHECK(squares[2] > 1e-9 * squares[0]);
    CHECK(squares[3] < 1e-14 * squares[0]);
    CHECK(tuned.bias(1) == base.bias(1));
}

TEST_CASE("a rejected step gets its weights back, and a failed one never keeps any") {
    const Toy toy(
        with(small_network, {"finetuner.type=full", "solver.tolerance=1e-4", "optimizer.max_iterations=3000"}));
    const auto forward = toy.experiment.solver->forward();
    const auto start = forward->save().at("weights");
    forward->remember();
    Toy::errors(*forward, 1.5);
    CHECK(forward->save().at("weights") != start);
    forward->restore();
    CHECK(forward->save().at("weights") == start);

    std::vector<double> values(9);
    CHECK_FALSE(forward->solve(std::array{0.0}, values));
    CHECK(forward->effort().failures == 1);
    CHECK(forward->save().at("weights") == start);
}

TEST_CASE("an output transform meets its conditions to rounding error") {
    const auto finetuner = GENERATE(as<std::string>{}, "head", "full");
    const Toy toy(with(small_network, {"finetuner.type=" + finetuner, "network.transform.u='m^2*x*(1 - x)'"}));
    const auto forward = toy.experiment.solver->forward();
    CHECK(Toy::errors(*forward, 1.02).first < 5e-3);
    const Points ends{2, {{0, 1}}};
    std::vector<double> values{1, 1};
    forward->reader({*field_sample(0).symbol(), &ends})(values);
    CHECK(std::abs(values[0]) + std::abs(values[1]) < 1e-15);
}

TEST_CASE("a loaded solver gives exactly the same numbers") {
    const auto settings =
        GENERATE(std::vector<std::string>{}, small_network, with(small_network, {"finetuner.type=lora"}));
    const Toy toy(settings);
    const Experiment again(read_spec(toy.folder / "experiment.toml", settings));
    again.solver->load(toy.experiment.solver->save(), {.seed = 1});
    CHECK(Toy::errors(*again.solver->forward(), 1.1) == Toy::errors(*toy.experiment.solver->forward(), 1.1));
}

TEST_CASE("the gradient in a function's coefficients agrees with finite differences") {
    const auto function = GENERATE(as<std::string>{}, "{ type = 'kl', of = ['x'], modes = 12, tau = 2, alpha = 1.5 }",
                                   "{ type = 'network', of = ['x'], width = 4, weight_sd = 0.5 }");
    const Prepared prepared(rod_spec(function), "x,y\n0.1,0.07\n0.3,0.2\n0.5,0.27\n0.7,0.3\n0.9,0.28\n");
    CHECK(gradient_ratio(prepared, 1e-3) == Approx(1).epsilon(2e-3));
}

TEST_CASE("without the lift, tuned weights give the reference solver's derivatives in a function's coefficients") {
    const std::string spec = rod_spec("{ type = 'kl', of = ['x'], modes = 4, tau = 2, alpha = 1.5 }");
    const std::string data = "x,y\n0.1,0.07\n0.3,0.2\n0.5,0.27\n0.7,0.3\n0.9,0.28\n";
    const Prepared reference(spec, data, {"solver.type=reference", "solver.grid=64"});
    const Prepared tuned(spec, data,
                         {"finetuner.type=" + GENERATE(as<std::string>{}, "full", "lora"), "network.width=16",
                          "network.depth=2", "solver.pretrain_steps=500", "solver.tolerance=1e-8",
                          "optimizer.type=gauss_newton", "optimizer.max_iterations=1000"});
    const auto derivatives = [](const Prepared& prepared) {
        const auto forward = prepared.experiment.solver->forward();
        Vector values(5);
        Vector change(5);
        Vector gradient = Vector::Zero(5);
        REQUIRE(forward->solve(std::array{1.1, 0.5, -0.7, 0.3, 0.9}, span_of(values)));
        forward->pullback(std::array{1.0, -2.0, 0.5, 1.0, 3.0}, span_of(gradient));
        forward->tangent(std::array{0.1, 1.0, 2.0, -1.0, 0.5}, span_of(change));
        return std::array{values, gradient, change};
    };
    const auto found = derivatives(tuned);
    const auto expected = derivatives(reference);
    for (std::size_t i = 0; i < found.size(); ++i) CHECK(found[i].isApprox(expected[i], 2e-3));
}

TEST_CASE("under Gauss-Newton a tuned network depends on theta alone") {
    const Toy toy(with(small_network, {"finetuner.type=" + GENERATE(as<std::string>{}, "full", "lora")}));
    const auto forward = toy.experiment.solver->forward();
    const auto first = Toy::errors(*forward, 1.6);
    Toy::errors(*forward, 0.7);
    CHECK(Toy::errors(*forward, 1.6) == first);
    CHECK(forward->effort().iterations > 0);
    CHECK_FALSE(forward->drifts());
}

TEST_CASE("the lift's gradient is right where the solution is pointwise in the function") {
    const std::string spec = R"toml(
        functions.f = { type = "kl", of = ["x"], modes = 3, tau = 1, alpha = 1, first_mode = 0 }
        data = [{ file = "data.csv", likelihood = "y ~ normal(u, 0.05)" }]
        [model]
        domain = { x = [0, 1], t = [0, 1] }
        fields = ["u"]
        equations = ["u_t = -f*u"]
        conditions = ["u = 1 at t = 0"])toml";
    const std::string data = "x,t,y\n0.1,1,0.5\n0.3,0.8,0.6\n0.5,1,0.65\n0.7,0.9,0.8\n0.9,1,0.85\n";

    const Prepared lifted(
        spec, data,
        {"finetuner.type=full", "solver.lift=true", "solver.tolerance=2e-6", "optimizer.type=lbfgs", "network.width=20",
         "network.depth=2", "solver.collocation=100", "solver.pretrain_steps=3000"});
    CHECK(gradient_ratio(lifted, 0.3) == Approx(1).epsilon(0.02));

    // The same posterior, with the closed form exp(-f t) in place of the field.
    const Prepared exact(spec, data, {"data.0.likelihood='y ~ normal(exp(-f*t), 0.05)'"});
    const auto gradient = [](const Prepared& prepared) {
        Vector out(3);
        Posterior posterior(prepared.experiment.problem, prepared.experiment.solver->forward());
        REQUIRE(std::isfinite(posterior.log_density(std::array{0.7, 0.9, -0.5}, span_of(out))));
        return out;
    };
    const Vector found = gradient(lifted);
    const Vector expected = gradient(exact);
    CAPTURE(to_vector(found), to_vector(expected));
    CHECK(found.isApprox(expected, 0.05));
}

TEST_CASE("the gradient of bpinn agrees with finite differences") {
    const Toy toy({"solver.type=bpinn", "network.width=6", "solver.pretrain_steps=100", "solver.sigma_f=0.1"});
    CHECK(toy.laplace.mode.size() == 1 + 12 + 42 + 7);
    CHECK(gradient_ratio(toy, 1e-3) == Approx(1).epsilon(1e-5));
}

TEST_CASE("a combination that cannot work is refused before training") {
    const auto refused = [](const std::vector<std::string>& settings) {
        return refusal([&] { const Toy toy(settings); });
    };
    CHECK_THAT(refused({"finetuner.type=head", "optimizer.type=adam"}), Contains("gauss_newton"));
    CHECK_THAT(refused({"solver.lift=true"}), Contains("exactly"));
    CHECK_THAT(refused({"network.type=residual", "network.depth=1"}), Contains("depth"));
    CHECK_THAT(refused({"network.transform.v='m'"}), Contains("not a field"));
    CHECK_THAT(refused({"network.transform.u='x'"}), Contains("output m"));
    CHECK_THAT(refused({"solver.type=bpinn", "sampler.type=map"}), Contains("Laplace"));
    CHECK_THAT(refusal([] {
                   const Prepared prepared(rod_spec("{ type = 'kl', of = ['x'] }"), "x,y\n0.5,1\n",
                                           {"finetuner.type=lora", "optimizer.type=adam"});
               }),
               Contains("solver.lift"));
}

TEST_CASE("a gradient on the default path allocates nothing, and depends on theta alone") {
    const auto spec = GENERATE(as<std::string>{}, "configs/epidemic.toml", "configs/cooling_slab.toml",
                               "configs/aquifer.toml", "configs/layered_wall.toml");
    const Experiment experiment(read_spec(spec, {"solver.type=bilo"}));
    const Laplace laplace = experiment.solver->prepare({.seed = 1, .threads = 2});
    Posterior posterior(experiment.problem, experiment.solver->forward());
    Vector gradient(laplace.mode.size());
    Vector step(gradient.size());
    laplace.colour(to_vector(Vector::Constant(step.size(), 0.5)), span_of(step));
    const Vector nearby = const_view(laplace.mode) + step;
    const double first = posterior.log_density(laplace.mode, span_of(gradient));

    const std::size_t before = testing::allocations();
    const double there = posterior.log_density(span_of(nearby), span_of(gradient));
    const double again = posterior.log_density(laplace.mode, span_of(gradient));
    const std::size_t after = testing::allocations();
    CHECK(after == before);
    CHECK(there < first);
    CHECK(again == first);
}
