// Method settings that must leave the posterior as it is.
#include "recovery/closed_form.hpp"

#include <catch2/catch.hpp>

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
