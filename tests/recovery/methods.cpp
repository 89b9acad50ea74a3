// Method settings that must leave the posterior as it is.
#include "recovery/closed_form.hpp"

#include <catch2/catch.hpp>

#include <array>
#include <cmath>
#include <numbers>

using Numbers = ClosedForm::Numbers;
using std::numbers::pi;

TEST_CASE("a rod under another residual or encoding") {
    const std::string flags = GENERATE("--set solver.residual=finite_difference", "--set network.encoding.type=grid");
    CAPTURE(flags);
    const Trial trial;
    recover({.model = R"toml(
                domain = { x = [0, 2], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t = k*u_xx - a*u"]
                conditions = ["u = 1 + cos(pi*x) at t = 0", "u_x = 0 at boundary"])toml",
             .coordinates = {{"x", 0, 2}, {"t"}},
             .unknowns = {{"k", 0.2, 0.3}, {"a", 0.7, 0.5}},
             .exact =
                 [](Numbers p, Numbers x) {
                     return std::exp(-p[1] * x[1]) * (1 + std::cos(pi * x[0]) * std::exp(-pi * pi * p[0] * x[1]));
                 }},
            flags, trial);
    CHECK((trial.summary("/lower_level/reference_solves") != "0") == (flags.find("grid") != std::string::npos));
    trial.command("predict run --of u --out again.csv");
}

TEST_CASE("each fine-tuner reaches the posterior by tuning, from a network that knows only the start") {
    const auto finetuner = GENERATE(as<std::string>{}, "full", "lora");
    CAPTURE(finetuner);
    const Trial trial;
    recover({.model = R"toml(
                domain = { t = [0, 2] }
                fields = ["u"]
                equations = ["u_t = -k*u^2"]
                conditions = ["u = a at t = 0"])toml",
             .coordinates = {{"t", 0, 2}},
             .unknowns = {{"k", 1.5, 0.8}, {"a", 1.3, 1}},
             .exact = [](Numbers p, Numbers x) { return p[1] / (1 + p[0] * p[1] * x[0]); },
             .noise = 0.05},
            "--set solver.pretrain_at=init --set solver.pretrain_with_reference=false --set network.width=16 "
            "--set network.depth=2 --set solver.collocation=24 --set solver.pretrain_steps=1000 "
            "--set finetuner.type=" +
                finetuner,
            trial);
    const auto count = [&](const std::string& key) { return std::stod(trial.summary("/lower_level/" + key)); };
    CHECK(trial.summary("/lower_level/finetuner") == '"' + finetuner + '"');
    CHECK(count("reference_solves") == 0);
    CHECK(count("solves") > 2000);
    CHECK(count("iterations") > count("solves") / 2);
}

TEST_CASE("a ridge that logarithms would bend is sampled in few steps") {
    const Trial trial;
    recover({.model = R"toml(
                domain = { t = [0, 1] }
                fields = ["u"]
                equations = ["u_t = a + b + 0.2*(a - b)*t"]
                conditions = ["u = 0 at t = 0"])toml",
             .coordinates = {{"t"}},
             .unknowns = {{"a", 1, 1, 0.3}, {"b", 1, 1, 0.3}},
             .exact = [](Numbers p, Numbers x) { return (p[0] + p[1]) * x[0] + 0.1 * (p[0] - p[1]) * x[0] * x[0]; },
             .noise = 0.03},
            "", trial);
    CHECK(std::stod(trial.summary("/lower_level/solves")) < 20000);
}

TEST_CASE("so is a narrow ridge that runs from one bound to another") {
    const Trial trial;
    trial.write("data.csv", "t,y\n1,0.45\n");
    trial.write("experiment.toml", R"toml(
        parameters = { a.prior = "lognormal(log(0.4), 1.2)", b.prior = "lognormal(log(0.3), 1.2)" }
        data = [{ file = "data.csv", likelihood = "y ~ lognormal(log(u), 0.01)" }]
        [model]
        domain = { t = [0, 1] }
        fields = ["u"]
        equations = ["u_t = -(a + b)*u"]
        conditions = ["u = 1 at t = 0"])toml");
    trial.run();

    // The datum fixes a + b, so the posterior is the priors along that line.
    const auto prior = [](double x, double median) {
        return std::exp(-std::pow(std::log(x / median) / 1.2, 2) / 2) / x;
    };
    const double sum = -std::log(0.45);
    constexpr int nodes = 1000;
    std::array<double, 3> moments{};
    for (int node = 0; node < nodes; ++node) {
        const double a = sum * (node + 0.5) / nodes;
        for (std::size_t k = 0; k < moments.size(); ++k)
            moments.at(k) += std::pow(a, k) * prior(a, 0.4) * prior(sum - a, 0.3);
    }
    const double mean = moments[1] / moments[0];
    trial.check("a", {mean}, {std::sqrt(moments[2] / moments[0] - mean * mean)});
    CHECK(std::stod(trial.summary("/lower_level/solves")) < 100000);
}
