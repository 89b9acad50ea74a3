#include "posterior/warp.hpp"
#include "problems.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using namespace bbilo::testing;

TEST_CASE("a warp is linear in the user's units, and has the Jacobian that it states") {
    const Problem problem = problem_of(R"toml(
        [model]
        domain = { t = [0, 1] }
        fields = ["u"]
        equations = ["u_t = a + b + c + d"]
        conditions = ["u = 0 at t = 0"]
        [parameters]
        a = { prior = "uniform(1, 3)" }
        b = { prior = "normal(0, 1)", lower = -1 }
        c = { prior = "normal(0, 1)", upper = 2 }
        d = { prior = "normal(0, 1)" })toml");
    const Laplace ridge{{0.8, 0.1, -0.3, 0}, {0.02, 0.02, 0.02, 0.02}, {2000}, {0.5, 0.5, 0.5, 0.5}};
    const Warp warp = Warp::load(Warp(problem, ridge).save(), 4);
    REQUIRE(warp.coordinates() == std::vector<std::size_t>{0, 1, 2});
    CHECK(Warp(problem, {ridge.mode, {1, 1, 1, 1}}).empty());

    const auto position_of = [&](std::span<const double> w) {
        std::vector<double> position(w.size());
        warp.to_position(w, position);
        return position;
    };
    CHECK(relative_gap(position_of(ridge.mode), ridge.mode) < 1e-12);
    for (std::size_t i = 0; i < 3; ++i) {
        const auto theta_at = [&](double step) {
            std::vector<double> w = ridge.mode;
            w[i] += step;
            return constrain(problem, position_of(w))[i];
        };
        CHECK(theta_at(0.4) - theta_at(0) == Approx(theta_at(0) - theta_at(-0.4)).epsilon(1e-3));
    }

    Random random(5);
    for (int trial = 0; trial < 50; ++trial) {
        std::vector<double> w(4);
        for (double& value : w) value = 1.5 * random.normal();
        std::vector<double> position(4);
        const double log_jacobian = warp.to_position(w, position);
        std::vector<double> back(4);
        warp.from_position(position, back);
        CHECK(relative_gap(back, w) < 1e-9);

        double product = 1;
        for (std::size_t i = 0; i < 4; ++i) product *= differences([&](auto at) { return position_of(at)[i]; }, w)[i];
        CHECK(log_jacobian == Approx(std::log(product)).margin(1e-6));
        std::vector<double> gradient{1, -2, 3, 4};
        warp.pullback(w, gradient);
        const auto density = [&](std::span<const double> at) {
            const double own = warp.to_position(at, position);
            return own + position[0] - 2 * position[1] + 3 * position[2] + 4 * position[3];
        };
        CHECK(relative_gap(gradient, differences(density, w)) < 1e-6);
    }
}
