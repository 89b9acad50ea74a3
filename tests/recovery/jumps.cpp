// Jumps, switches and narrow pulses, each by both solvers.
#include "recovery/closed_form.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using Numbers = ClosedForm::Numbers;

namespace {

void recover_by_both(const ClosedForm& problem) {
    recover(problem, std::string("--set solver.type=") + GENERATE("reference", "bilo"));
}

}  // namespace

TEST_CASE("a wall of two layers, with the joint unknown") {
    recover_by_both({.model = R"toml(
                domain = { x = [0, 1] }
                fields = ["u"]
                equations = ["diff(if(x < d, 1, k)*u_x, x) = 0"]
                conditions = ["u = 0 at x = 0", "u = 1 at x = 1"])toml",
                     .coordinates = {{"x"}},
                     .unknowns = {{"d", 0.6, 0.3}, {"k", 0.2, 0.4}},
                     .exact = [](Numbers p, Numbers x) {
                         const auto resistance = [&](double to) {
                             return std::min(to, p[0]) + std::max(to - p[0], 0.0) / p[1];
                         };
                         return resistance(x[0]) / resistance(1);
                     }});
}

TEST_CASE("a source that is switched on at an unknown time") {
    recover_by_both(
        {.model = R"toml(
                domain = { t = [0, 10] }
                fields = ["u"]
                equations = ["u_t = step(t - on) - k*u"]
                conditions = ["u = 0 at t = 0"])toml",
         .coordinates = {{"t", 0, 10}},
         .unknowns = {{"on", 3.3, 2}, {"k", 0.7, 1}},
         .exact = [](Numbers p, Numbers t) { return -std::expm1(-p[1] * std::max(t[0] - p[0], 0.0)) / p[1]; }});
}

TEST_CASE("a small narrow pulse beside a large one") {
    recover_by_both({.model = R"toml(
                domain = { t = [0, 10] }
                fields = ["u"]
                equations = ["u_t = (100*exp(-((t - 0.5)/w)^2) + a*exp(-((t - 6.1)/w)^2))/(w*sqrt(pi)) - k*u"]
                conditions = ["u = 0 at t = 0"]
                define = { w = 1e-6 })toml",
                     .coordinates = {{"t", 4, 10}},
                     .unknowns = {{"a", 0.5, 1}, {"k", 1.2, 1}},
                     .exact = [](Numbers p, Numbers t) {
                         return 100 * std::exp(-p[1] * (t[0] - 0.5)) +
                                (t[0] > 6.1 ? p[0] * std::exp(-p[1] * (t[0] - 6.1)) : 0);
                     }});
}

TEST_CASE("a conductivity that jumps with the field, also where it has no jump at the priors' medians") {
    const auto k = GENERATE(ClosedForm::Unknown{"k", 2, 1.5}, ClosedForm::Unknown{"k", 5.35, 1, 0.7});
    recover_by_both({.model = R"toml(
                domain = { x = [0, 1] }
                fields = ["u"]
                equations = ["diff(if(u < 0, k, 1)*u_x, x) = 0"]
                conditions = ["u = -1 at x = 0", "u = b at x = 1"])toml",
                     .coordinates = {{"x"}},
                     .unknowns = {k, {"b", 1.5, 1}},
                     .exact =
                         [](Numbers p, Numbers x) {
                             const double kirchhoff = std::lerp(-p[0], p[1], x[0]);
                             return kirchhoff < 0 ? kirchhoff / p[0] : kirchhoff;
                         },
                     .noise = 0.03});
}

TEST_CASE("a jump that is written with abs") {
    recover_by_both(
        {.model = R"toml(
                domain = { x = [0, 1] }
                fields = ["u"]
                equations = ["diff(D*u_x, x) = 0"]
                conditions = ["u = 0 at x = 0", "D*u_x = q at x = 1"]
                define = { D = "2.5 + 1.5*(x - 0.5003)/abs(x - 0.5003)" })toml",
         .coordinates = {{"x"}},
         .unknowns = {{"q", 1.6, 1}},
         .exact = [](Numbers p, Numbers x) { return p[0] * std::min(x[0], 0.5003 + (x[0] - 0.5003) / 4); }});
}

TEST_CASE("heat that crosses a steep tanh") {
    // Two half-spaces that touch take one temperature at once, which their effusivities share out.
    recover_by_both({.model = R"toml(
                domain = { x = [-8, 8], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t = diff(k*u_x, x)"]
                conditions = ["u = step(-x) at t = 0", "u_x = 0 at boundary"]
                define = { k = "a + (b - a)*(1 + tanh(x/1e-7))/2" })toml",
                     .coordinates = {{"x", -1, 1}, {"t", 0.1, 1}},
                     .unknowns = {{"a", 1, 0.5, 1}, {"b", 0.1, 0.5, 1}},
                     .exact = [](Numbers p, Numbers x) {
                         const double contact = 1 / (1 + std::sqrt(p[1] / p[0]));
                         const double far = std::erf(std::abs(x[0]) / std::sqrt(4 * p[x[0] < 0 ? 0 : 1] * x[1]));
                         return std::lerp(contact, x[0] < 0 ? 1.0 : 0.0, far);
                     }});
}

TEST_CASE("Neumann's problem: a front from a corner, with a jump in conductivity", "[.long]") {
    // The front is at 2 m sqrt(t), where the fluxes of the two error functions agree.
    const auto exact = [](Numbers p, Numbers x) {
        const double warm = std::sqrt(p[0]);
        const double cold = std::sqrt(p[1]);
        double m = 0;
        for (double stride = 1; stride > 1e-12; stride /= 2) {
            const double a = (m + stride) / warm;
            const double b = (m + stride) / cold;
            if (warm * std::exp(-a * a) / std::erf(a) > 0.5 * cold * std::exp(-b * b) / std::erfc(b)) m += stride;
        }
        const double z = x[0] / std::sqrt(4 * x[1]);
        return z < m ? 1 - std::erf(z / warm) / std::erf(m / warm)
                     : 0.5 * std::erfc(z / cold) / std::erfc(m / cold) - 0.5;
    };
    recover({.model = R"toml(
                domain = { x = [0, 8], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t = diff(if(u > 0, k1, k2)*u_x, x)"]
                conditions = ["u = -0.5 at t = 0", "u = 1 at x = 0", "u_x = 0 at x = 8"])toml",
             .coordinates = {{"x", 0, 2}, {"t", 0.1, 1}},
             .unknowns = {{"k1", 0.4, 0.5}, {"k2", 1.2, 1}},
             .exact = exact});
}
