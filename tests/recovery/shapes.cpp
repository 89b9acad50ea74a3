// Problems on shapes and in three dimensions, with no method settings. Those tagged [.long] are benchmarks.
#include "recovery/closed_form.hpp"

#include <catch2/catch.hpp>

#include <cmath>
#include <numbers>

using Numbers = ClosedForm::Numbers;

namespace {

/// By Newton's method, from McMahon's first term.
std::vector<double> bessel_zeros(int order, int count) {
    std::vector<double> zeros;
    for (int n = 1; n <= count; ++n) {
        double x = (n + order / 2.0 - 0.25) * std::numbers::pi;
        for (int step = 0; step < 6; ++step) x += std::cyl_bessel_j(order, x) / std::cyl_bessel_j(order + 1, x);
        zeros.push_back(x);
    }
    return zeros;
}

/// The torsion of a bar whose section is an equilateral triangle, over a rigid shift.
ClosedForm triangle() {
    return {.model = R"toml(
                domain = { x = [-1, 2], y = [-2, 2] }
                geometry = "bar"
                shapes.bar = { type = "polygon", points = [[-1, -1.7320508075688772], [2, 0], [-1, 1.7320508075688772]] }
                fields = ["u"]
                equations = ["-k*(u_xx + u_yy) = 2"]
                conditions = ["u = b at bar"])toml",
            .coordinates = {{"x", -0.9, 0.5}, {"y", -0.8, 0.8}},
            .unknowns = {{"k", 0.7, 2, 1.5}, {"b", 0.4, 1, 1.5}},
            .exact = [](Numbers p, Numbers x) {
                return p[1] + (x[0] + 1) * (std::pow(x[0] - 2, 2) - 3 * x[1] * x[1]) / (6 * p[0]);
            }};
}

}  // namespace

TEST_CASE("a polygon, by a POD that elements audit") {
    const Trial trial;
    recover(triangle(), {}, trial);
    CHECK(trial.summary("/audit/independent") == "true");
}

TEST_CASE("a polygon, by local features alone") {
    recover(triangle(), "--set solver.pretrain_with_reference=false");
}

TEST_CASE("a fibre of another material in a disc that is cooled at its rim") {
    recover({.model = R"toml(
                domain = { x = [-1, 1], y = [-1, 1] }
                geometry = "rod"
                shapes.rod = { type = "ball", centre = [0, 0], radius = 1 }
                shapes.fibre = { type = "ball", centre = [0, 0], radius = 0.4 }
                fields = ["u"]
                define.K = "if(inside(fibre), k, 1)"
                equations = ["-diff(K*u_x, x) - diff(K*u_y, y) = 4"]
                conditions = ["-u_n = h*u at rod"])toml",
             .coordinates = {{"x", -0.6, 0.6}, {"y", -0.6, 0.6}},
             .unknowns = {{"k", 0.2, 1, 1.5}, {"h", 3, 1, 1.5}},
             .exact = [](Numbers p, Numbers x) {
                 const double square = x[0] * x[0] + x[1] * x[1];
                 return 2 / p[1] + 1 - std::max(square, 0.16) + std::max(0.16 - square, 0.0) / p[0];
             }});
}

TEST_CASE("a level set in time") {
    recover({.model = R"toml(
                domain = { x = [-1.2, 1.2], y = [-1.2, 1.2], t = [0, 1] }
                geometry = "plate"
                shapes.plate = { type = "level_set", inside = "x^2 + 2*y^2 < 1" }
                fields = ["u"]
                equations = ["u_t = D*(u_xx + u_yy)"]
                conditions = ["u = cos(x + y) at t = 0", "u = exp(-2*D*t)*cos(x + y) at plate"])toml",
             .coordinates = {{"x", -0.6, 0.6}, {"y", -0.5, 0.5}, {"t"}},
             .unknowns = {{"D", 0.3, 1, 1}},
             .exact = [](Numbers p, Numbers x) { return std::exp(-2 * p[0] * x[2]) * std::cos(x[0] + x[1]); }});
}

TEST_CASE("a block of two layers") {
    const Trial trial;
    recover({.model = R"toml(
                domain = { x = [0, 1], y = [0, 1], z = [0, 1] }
                fields = ["u"]
                define.K = "if(z < 0.37, 1, k)"
                equations = ["diff(K*u_x, x) + diff(K*u_y, y) + diff(K*u_z, z) = 0"]
                conditions = ["u = 0 at z = 0", "K*u_n = q at z = 1", "u_n = 0 elsewhere"])toml",
             .coordinates = {{"x"}, {"y"}, {"z"}},
             .unknowns = {{"k", 0.1, 1, 1.5}, {"q", 0.5, 1, 1.5}},
             .exact = [](Numbers p,
                         Numbers x) { return p[1] * (std::min(x[2], 0.37) + std::max(x[2] - 0.37, 0.0) / p[0]); }},
            {}, trial);
    trial.command("resume run --draws 600");
    CHECK(trial.summary("/audit/independent") == "true");
}

TEST_CASE("a layer of unknown depth in a block") {
    recover({.model = R"toml(
                domain = { x = [0, 1], y = [0, 1], z = [0, 1] }
                fields = ["u"]
                define.K = "if(z < d, 1, k)"
                equations = ["diff(K*u_x, x) + diff(K*u_y, y) + diff(K*u_z, z) = 0"]
                conditions = ["u = 0 at z = 0", "K*u_n = 1 at z = 1", "u_n = 0 elsewhere"])toml",
             .coordinates = {{"x"}, {"y"}, {"z"}},
             .unknowns = {{"k", 0.2, 1, 1.5}, {"d", 0.37, 0.5, 0.25}},
             .exact = [](Numbers p, Numbers x) { return std::min(x[2], p[1]) + std::max(x[2] - p[1], 0.0) / p[0]; }});
}

TEST_CASE("a drum's skin that is struck") {
    // The Fourier-Bessel series of (1 - r^2)^3.
    const auto exact = [zeros = bessel_zeros(0, 12)](Numbers p, Numbers x) {
        double sum = 0;
        for (const double k : zeros) {
            const double share = 96 * std::cyl_bessel_j(4, k) / std::pow(k * k * std::cyl_bessel_j(1, k), 2);
            sum += share * std::cyl_bessel_j(0, k * std::hypot(x[0], x[1])) * std::sin(p[0] * k * x[2]) / (p[0] * k);
        }
        return sum;
    };
    recover({.model = R"toml(
                domain = { x = [-1, 1], y = [-1, 1], t = [0, 3] }
                geometry = "skin"
                shapes.skin = { type = "ball", centre = [0, 0], radius = 1 }
                fields = ["u"]
                equations = ["u_tt = c^2*(u_xx + u_yy)"]
                conditions = ["u = 0 at t = 0", "u_t = (1 - x^2 - y^2)^3 at t = 0", "u = 0 at skin"])toml",
             .coordinates = {{"x", -0.6, 0.6}, {"y", -0.6, 0.6}, {"t", 0, 3}},
             .unknowns = {{"c", 1.3, 1, 0.5}},
             .exact = exact});
}

TEST_CASE("a fluid that is spun up from rest", "[.long]") {
    const auto exact = [zeros = bessel_zeros(1, 20)](Numbers p, Numbers x) {
        const double r = std::hypot(x[0], x[1]);
        double speed = r;
        for (const double k : zeros)
            speed += 2 * std::cyl_bessel_j(1, k * r) / (k * std::cyl_bessel_j(0, k)) * std::exp(-p[0] * k * k * x[2]);
        return -speed * x[1] / r;
    };
    recover({.model = R"toml(
                domain = { x = [-1, 1], y = [-1, 1], t = [0, 5] }
                geometry = "cup"
                shapes.cup = { type = "ball", centre = [0, 0], radius = 1 }
                fields = ["u", "v", "p"]
                equations = ["u_t + u*u_x + v*u_y + p_x = nu*(u_xx + u_yy)",
                             "v_t + u*v_x + v*v_y + p_y = nu*(v_xx + v_yy)", "u_x + v_y = 0"]
                conditions = ["u = 0 at t = 0", "v = 0 at t = 0", "u = -y at cup", "v = x at cup"])toml",
             .coordinates = {{"x", -0.65, 0.65}, {"y", -0.65, 0.65}, {"t", 0.25, 5}},
             .unknowns = {{"nu", 0.05, 0.1, 1}},
             .exact = exact});
}

TEST_CASE("a vortex that decays in a disc", "[.long]") {
    recover(
        {.model = R"toml(
                domain = { x = [-1, 1], y = [-1, 1], t = [0, 2] }
                geometry = "cup"
                shapes.cup = { type = "ball", centre = [0, 0], radius = 1 }
                fields = ["u", "v", "p"]
                define = { U = "-cos(x)*sin(y)*exp(-2*nu*t)", V = "sin(x)*cos(y)*exp(-2*nu*t)" }
                equations = ["u_t + u*u_x + v*u_y + p_x = nu*(u_xx + u_yy)",
                             "v_t + u*v_x + v*v_y + p_y = nu*(v_xx + v_yy)", "u_x + v_y = 0"]
                conditions = ["u = U at t = 0", "v = V at t = 0", "u = U at cup", "v = V at cup"])toml",
         .coordinates = {{"x", -0.65, 0.65}, {"y", -0.65, 0.65}, {"t", 0, 2}},
         .unknowns = {{"nu", 0.2, 0.1, 1}},
         .exact = [](Numbers p, Numbers x) { return -std::cos(x[0]) * std::sin(x[1]) * std::exp(-2 * p[0] * x[2]); }});
}
