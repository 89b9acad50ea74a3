// Problems in one coordinate, with no method settings.
#include "recovery/closed_form.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using Numbers = ClosedForm::Numbers;

TEST_CASE("a fin with a Robin tip, in extreme units") {
    recover({.model = R"toml(
                domain = { x = [0, 2e-7] }
                fields = ["u"]
                equations = ["k*u_xx = 3e16*(u - 300)"]
                conditions = ["u = 300.002 at x = 0", "-k*u_x = h*(u - 300) at x = 2e-7"])toml",
             .coordinates = {{"x", 0, 2e-7}},
             .unknowns = {{"k", 900, 500}, {"h", 8e9, 4e9}},
             .exact =
                 [](Numbers p, Numbers x) {
                     const double m = std::sqrt(3e16 / p[0]);
                     const auto shape = [&](double rest) {
                         return std::cosh(m * rest) + p[1] / (m * p[0]) * std::sinh(m * rest);
                     };
                     return 300 + 0.002 * shape(2e-7 - x[0]) / shape(2e-7);
                 },
             .noise = 2e-5});
}

TEST_CASE("a conductivity that depends on the field") {
    recover(
        {.model = R"toml(
                domain = { x = [0, 1] }
                fields = ["u"]
                equations = ["-diff((1 + b*u)*u_x, x) = q"]
                conditions = ["u = 0 at boundary"])toml",
         .coordinates = {{"x"}},
         .unknowns = {{"b", 3, 1.5}, {"q", 20, 12}},
         .exact = [](Numbers p, Numbers x) { return (std::sqrt(1 + p[0] * p[1] * x[0] * (1 - x[0])) - 1) / p[0]; }});
}

TEST_CASE("a singular coefficient, and an observed derivative") {
    recover({.model = R"toml(
                domain = { r = [0, 1] }
                fields = ["u"]
                equations = ["u_rr + u_r/r = a^2*u"]
                conditions = ["u_r = 0 at r = 0", "u = c at r = 1"])toml",
             .coordinates = {{"r"}},
             .unknowns = {{"a", 4, 3}, {"c", 2, 1}},
             .exact =
                 [](Numbers p, Numbers r) {
                     return p[1] * p[0] * std::cyl_bessel_i(1, p[0] * r[0]) / std::cyl_bessel_i(0, p[0]);
                 },
             .noise = 0.05,
             .observed = "u_r",
             .rows = 15});
}

TEST_CASE("a tank fed by a table") {
    static const std::vector<double> inflow{0, 0, 3, 5, 1, 1, 4, 0, 0, 2, 0};
    const Trial trial;
    std::string table = "t,flow\n";
    for (std::size_t i = 0; i < inflow.size(); ++i) table += std::to_string(i) + "," + std::to_string(inflow[i]) + "\n";
    trial.write("inflow.csv", table);
    recover({.model = R"toml(
                domain = { t = [0, 10] }
                fields = ["u"]
                equations = ["u_t = g*f(t) - k*u"]
                conditions = ["u = 0 at t = 0"]
                tables = { f = { file = "inflow.csv", of = "t", value = "flow" } })toml",
             .coordinates = {{"t", 0, 10}},
             .unknowns = {{"g", 1.5, 1}, {"k", 0.7, 1}},
             .exact =
                 [](Numbers p, Numbers t) {
                     // The response to a ramp, summed over the table's changes of slope.
                     double sum = 0;
                     for (int i = 1; i < t[0]; ++i) {
                         const double since = p[1] * (t[0] - i);
                         sum += (inflow[i + 1] - 2 * inflow[i] + inflow[i - 1]) * (since - 1 + std::exp(-since));
                     }
                     return p[0] * sum / (p[1] * p[1]);
                 },
             .noise = 0.05},
            "", trial);
}

TEST_CASE("logistic growth from one in a million") {
    recover({.model = R"toml(
                domain = { t = [0, 30] }
                fields = ["u"]
                equations = ["u_t = r*u*(1 - u/K)"]
                conditions = ["u = 1 at t = 0"])toml",
             .coordinates = {{"t", 0, 30}},
             .unknowns = {{"r", 0.8, 0.7}, {"K", 1e6, 2e6}},
             .exact = [](Numbers p, Numbers t) { return p[1] / (1 + (p[1] - 1) * std::exp(-p[0] * t[0])); },
             .noise = 2e4});
}

TEST_CASE("an oscillator over fifteen periods") {
    recover({.model = R"toml(
                domain = { t = [0, 30] }
                fields = ["u"]
                equations = ["u_tt + 2*g*u_t + w^2*u = 0"]
                conditions = ["u = 1 at t = 0", "u_t = 0 at t = 0"])toml",
             .coordinates = {{"t", 0, 30}},
             .unknowns = {{"g", 0.06, 0.1}, {"w", 3.2, 3.15, 0.05}},
             .exact =
                 [](Numbers p, Numbers t) {
                     const double w = std::sqrt(p[1] * p[1] - p[0] * p[0]);
                     return std::exp(-p[0] * t[0]) * (std::cos(w * t[0]) + p[0] / w * std::sin(w * t[0]));
                 },
             .noise = 0.03});
}

TEST_CASE("a boundary layer a thousandth of the domain thick") {
    recover({.model = R"toml(
                domain = { x = [0, 1] }
                fields = ["u"]
                equations = ["u_x = e*u_xx + s"]
                conditions = ["u = 0 at boundary"])toml",
             .coordinates = {{"x", 0.99, 1}},
             .unknowns = {{"e", 1e-3, 2e-3}, {"s", 1, 1.5}},
             .exact = [](Numbers p, Numbers x) { return p[1] * (x[0] - std::exp((x[0] - 1) / p[0])); }});
}

TEST_CASE("a stiff pair of reactions") {
    recover({.model = R"toml(
                domain = { t = [0, 10] }
                fields = ["a", "u"]
                equations = ["a_t = -5000*a", "u_t = 5000*y*a - k*u"]
                conditions = ["a = 1 at t = 0", "u = 0 at t = 0"])toml",
             .coordinates = {{"t", 0, 10}},
             .unknowns = {{"y", 0.8, 0.5}, {"k", 0.3, 0.5}},
             .exact = [](Numbers p, Numbers t) {
                 return p[0] * 5000 / (5000 - p[1]) * (std::exp(-p[1] * t[0]) - std::exp(-5000 * t[0]));
             }});
}

TEST_CASE("a cantilever, of fourth order") {
    recover({.model = R"toml(
                domain = { x = [0, 3] }
                fields = ["u"]
                equations = ["E*2e-6*u_xxxx = 500"]
                conditions = ["u = 0 at x = 0", "u_x = 0 at x = 0", "u_xx = 0 at x = 3", "u_xxx = 0 at x = 3"])toml",
             .coordinates = {{"x", 0, 3}},
             .unknowns = {{"E", 2e11, 1e11}},
             .exact = [](Numbers p,
                         Numbers x) { return 500 * x[0] * x[0] * (54 - 12 * x[0] + x[0] * x[0]) / (24 * p[0] * 2e-6); },
             .noise = 2e-4});
}

TEST_CASE("a solve that fails is a counted divergence") {
    // Bratu's problem has no solution beyond a = 3.5138, where the data put much of the prior's weight.
    const Trial trial;
    trial.write("data.csv", "x,seen\n0.5,0.9\n");
    trial.write("experiment.toml", R"toml(
        parameters.a = { prior = "uniform(0.5, 4)", init = 2 }
        data = [{ file = "data.csv", likelihood = "seen ~ normal(u, 0.4)" }]
        sampler.draws = 300
        [model]
        domain = { x = [0, 1] }
        fields = ["u"]
        equations = ["u_xx + a*exp(u) = 0"]
        conditions = ["u = 0 at boundary"])toml");
    trial.run("", true);
    CHECK(trial.summary("/verdict") != "\"ok\"");
    CHECK(std::stoi(trial.summary("/lower_level/failures")) > 0);
    CHECK_THAT(trial.summary("/findings"), Catch::Contains("lower_level_failures") && Catch::Contains("divergences"));
    CHECK(std::stod(trial.summary("/parameters/a/q95")) < 3.5139);
}

TEST_CASE("a hard condition gives the posterior of a soft one") {
    recover({.model = R"toml(
                domain = { x = [0, 1] }
                fields = ["u"]
                equations = ["u_xx = a^2*u - s"]
                conditions = ["u = 0 at boundary"])toml",
             .coordinates = {{"x"}},
             .unknowns = {{"a", 6, 4}, {"s", 30, 20}},
             .exact =
                 [](Numbers p, Numbers x) {
                     return p[1] / (p[0] * p[0]) * (1 - std::cosh(p[0] * (x[0] - 0.5)) / std::cosh(p[0] / 2));
                 }},
            GENERATE(as<std::string>{}, "", "--set 'network.transform.u=m^2*x*(1 - x)'"));
}

TEST_CASE("a relaxation oscillator with a sensitive phase", "[.long]") {
    // The audit holds it to the reference solver.
    const Trial trial;
    std::string table = "t\n";
    for (int i = 1; i <= 40; ++i) table += std::to_string(0.5 * i) + "\n";
    trial.write("data.csv", table);
    trial.write("experiment.toml", R"toml(
        parameters = { m.prior = "lognormal(1, 0.5)", w.prior = "lognormal(0, 0.5)" }
        data = [{ file = "data.csv", likelihood = "seen ~ normal(u, 0.1)" }]
        [model]
        domain = { t = [0, 20] }
        fields = ["u", "v"]
        equations = ["u_t = v", "v_t = m*(1 - u^2)*v - w*u"]
        conditions = ["u = 2 at t = 0", "v = 0 at t = 0"])toml");
    trial.command("simulate experiment.toml --set solver.type=reference --at m=3 --at w=1.05 --out data.csv --force");
    trial.run();
    CHECK(std::stod(trial.summary("/audit/shift_sd")) < 0.2);
    CHECK(std::stod(trial.summary("/chosen/estimated_error_sd")) < 0.04);
}
