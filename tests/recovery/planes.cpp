// Problems in two to four coordinates, with no method settings. Those tagged [.long] are benchmarks.
#include "recovery/closed_form.hpp"

#include <catch2/catch.hpp>

#include <cmath>
#include <numbers>

using Numbers = ClosedForm::Numbers;
using std::numbers::pi;

TEST_CASE("an elliptic equation in the plane") {
    recover({.model = R"toml(
                domain = { x = [0, 1], y = [0, 2] }
                fields = ["u"]
                equations = ["c*u - k*(u_xx + u_yy) = 20*sin(pi*x)*sin(pi*y/2) + 60*sin(3*pi*x)*sin(pi*y)"]
                conditions = ["u = 0 at boundary"])toml",
             .coordinates = {{"x"}, {"y", 0, 2}},
             .unknowns = {{"c", 8, 5}, {"k", 0.6, 1}},
             .exact = [](Numbers p, Numbers x) {
                 return 20 * std::sin(pi * x[0]) * std::sin(pi * x[1] / 2) / (p[0] + p[1] * pi * pi * 1.25) +
                        60 * std::sin(3 * pi * x[0]) * std::sin(pi * x[1]) / (p[0] + p[1] * pi * pi * 10);
             }});
}

TEST_CASE("a damped string") {
    recover({.model = R"toml(
                domain = { x = [0, 1], t = [0, 2] }
                fields = ["u"]
                equations = ["u_tt + 2*g*u_t = c^2*u_xx"]
                conditions = ["u = sin(pi*x) + 0.5*sin(3*pi*x) at t = 0", "u_t = 0 at t = 0", "u = 0 at boundary"])toml",
             .coordinates = {{"x"}, {"t", 0, 2}},
             .unknowns = {{"g", 0.3, 0.2}, {"c", 1.3, 1.25, 0.1}},
             .exact =
                 [](Numbers p, Numbers x) {
                     const auto mode = [&](int n) {
                         const double w = std::sqrt(std::pow(n * pi * p[1], 2) - p[0] * p[0]);
                         return std::sin(n * pi * x[0]) * (std::cos(w * x[1]) + p[0] / w * std::sin(w * x[1]));
                     };
                     return std::exp(-p[0] * x[1]) * (mode(1) + 0.5 * mode(3));
                 },
             .noise = 0.03});
}

TEST_CASE("advection around a ring") {
    recover(
        {.model = R"toml(
                domain = { x = [0, 1], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t + v*u_x = -a*u"]
                conditions = ["u = exp(sin(2*pi*x)) at t = 0", "periodic in x"])toml",
         .coordinates = {{"x"}, {"t"}},
         .unknowns = {{"v", 1.1, 1, 0.2}, {"a", 0.4, 0.6}},
         .exact = [](Numbers p, Numbers x) { return std::exp(std::sin(2 * pi * (x[0] - p[0] * x[1])) - p[1] * x[1]); },
         .noise = 0.05});
}

TEST_CASE("a pulse that enters a channel") {
    recover({.model = R"toml(
                domain = { x = [0, 5], t = [0, 4] }
                fields = ["u"]
                equations = ["u_t + v*u_x = 0"]
                conditions = ["u = exp(-4*(x/v + 1)^2) at t = 0", "u = exp(-4*(t - 1)^2) at x = 0"])toml",
             .coordinates = {{"x", 0, 5}, {"t", 0, 4}},
             .unknowns = {{"v", 1.5, 1.3, 0.3}},
             .exact = [](Numbers p, Numbers x) { return std::exp(-4 * std::pow(x[1] - x[0] / p[0] - 1, 2)); },
             .noise = 0.03});
}

TEST_CASE("a front of Burgers' equation") {
    recover(
        {.model = R"toml(
                domain = { x = [-1, 2], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t + u*u_x = nu*u_xx"]
                conditions = ["u = front at t = 0", "u = front at boundary"]
                define = { front = "a*(1 - tanh(a*(x - a*t)/(2*nu)))" })toml",
         .coordinates = {{"x", -0.5, 1.5}, {"t"}},
         .unknowns = {{"nu", 0.1, 0.15}, {"a", 0.9, 0.7}},
         .exact = [](Numbers p, Numbers x) { return p[1] * (1 - std::tanh(p[1] * (x[0] - p[1] * x[1]) / (2 * p[0]))); },
         .noise = 0.03});
}

TEST_CASE("a rod whose end is suddenly heated", "[.long]") {
    recover({.model = R"toml(
                domain = { x = [0, 1], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t = k*u_xx"]
                conditions = ["u = 0 at t = 0", "u = h at x = 0", "u = 0 at x = 1"])toml",
             .coordinates = {{"x", 0.05, 0.95}, {"t", 0.05, 1}},
             .unknowns = {{"k", 0.3, 0.5}, {"h", 1, 1.4}},
             .exact = [](Numbers p, Numbers x) {
                 const double reach = 2 * std::sqrt(p[0] * x[1]);
                 double sum = 0;
                 for (int n = 0; n < 6; ++n)
                     sum += std::erfc((2 * n + x[0]) / reach) - std::erfc((2 * n + 2 - x[0]) / reach);
                 return p[1] * sum;
             }});
}

TEST_CASE("an invading population", "[.long]") {
    recover({.model = R"toml(
                domain = { x = [-10, 30], t = [0, 10] }
                fields = ["u"]
                equations = ["u_t = D*u_xx + r*u*(1 - u)"]
                conditions = ["u = wave at t = 0", "u = wave at boundary"]
                define = { wave = "(1 + exp(x*sqrt(r/(6*D)) - 5*r*t/6))^(-2)" })toml",
             .coordinates = {{"x", -10, 30}, {"t", 0, 10}},
             .unknowns = {{"D", 0.8, 1}, {"r", 1, 0.8}},
             .exact =
                 [](Numbers p, Numbers x) {
                     return std::pow(1 + std::exp(x[0] * std::sqrt(p[1] / (6 * p[0])) - 5 * p[1] * x[1] / 6), -2);
                 },
             .noise = 0.03});
}

TEST_CASE("a plate with a jump in its edge temperature", "[.long]") {
    recover({.model = R"toml(
                domain = { x = [0, 1], y = [0, 1] }
                fields = ["u"]
                equations = ["u_xx + a*u_yy = 0"]
                conditions = ["u = h at y = 0", "u = 0 at y = 1", "u = 0 at x = 0", "u = 0 at x = 1"])toml",
             .coordinates = {{"x", 0.05, 0.95}, {"y", 0.1, 0.9}},
             .unknowns = {{"a", 1.5, 1}, {"h", 1, 1.4}},
             .exact = [](Numbers p, Numbers x) {
                 double sum = 0;
                 for (int n = 1; n < 40; n += 2) {
                     const double k = n * pi / std::sqrt(p[0]);
                     sum += 4 / (n * pi) * std::sin(n * pi * x[0]) * std::sinh(k * (1 - x[1])) / std::sinh(k);
                 }
                 return p[1] * sum;
             }});
}

TEST_CASE("a front that crosses a plate, and sets the values along its edges") {
    recover({.model = R"toml(
                domain = { x = [0, 1], y = [0, 1], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t = D*(u_xx + u_yy) + r*u*(1 - u)"]
                conditions = ["u = front at t = 0", "u = front at boundary"]
                define = { front = "1/(1 + exp(sqrt(r/(6*D))*(0.8*x + 0.6*y - 0.2) - 5*r*t/6))^2" })toml",
             .coordinates = {{"x"}, {"y"}, {"t"}},
             .unknowns = {{"D", 0.01, 0.02, 0.7}, {"r", 6, 4}},
             .exact =
                 [](Numbers p, Numbers x) {
                     const double ahead = std::sqrt(p[1] / (6 * p[0])) * (0.8 * x[0] + 0.6 * x[1] - 0.2);
                     return std::pow(1 + std::exp(ahead - 5 * p[1] * x[2] / 6), -2);
                 },
             .noise = 0.02});
}

TEST_CASE("heat in a plate that conducts better one way") {
    recover({.model = R"toml(
                domain = { x = [0, 1], y = [0, 1], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t = a*u_xx + b*u_yy"]
                conditions = ["u = cos(pi*x) + cos(pi*x)*cos(2*pi*y) at t = 0", "u_x = 0 at x = 0", "u_x = 0 at x = 1",
                              "u_y = 0 at y = 0", "u_y = 0 at y = 1"])toml",
             .coordinates = {{"x"}, {"y"}, {"t"}},
             .unknowns = {{"a", 0.1, 0.15}, {"b", 0.03, 0.05}},
             .exact =
                 [](Numbers p, Numbers x) {
                     return std::cos(pi * x[0]) * std::exp(-pi * pi * p[0] * x[2]) *
                            (1 + std::cos(2 * pi * x[1]) * std::exp(-4 * pi * pi * p[1] * x[2]));
                 },
             .noise = 0.02});
}

TEST_CASE("heat in a cube", "[.long]") {
    recover({.model = R"toml(
                domain = { x = [0, 1], y = [0, 1], z = [0, 1], t = [0, 1] }
                fields = ["u"]
                equations = ["u_t = k*(u_xx + u_yy + u_zz)"]
                conditions = ["u = a*sin(pi*x)*sin(pi*y)*sin(pi*z) at t = 0", "u = 0 at boundary"])toml",
             .coordinates = {{"x"}, {"y"}, {"z"}, {"t"}},
             .unknowns = {{"k", 0.05, 0.08}, {"a", 1, 1.3}},
             .exact = [](Numbers p, Numbers x) {
                 return p[1] * std::sin(pi * x[0]) * std::sin(pi * x[1]) * std::sin(pi * x[2]) *
                        std::exp(-3 * pi * pi * p[0] * x[3]);
             }});
}
