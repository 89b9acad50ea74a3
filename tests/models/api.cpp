// A model in C++ can say what a spec can.
#include "model/lowering.hpp"
#include "posterior/delegation.hpp"
#include "posterior/observable.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;

TEST_CASE("a model in C++ has events, moving ends, lumped fields, integrals and derived numbers") {
    // u stays level, and doubles at the event. The layer grows at a rate in proportion to it.
    Model model;
    Coordinate x = model.coordinate("x", 0, 1);
    const Coordinate t = model.coordinate("t", 0, 1);
    const Expr u = model.field("u");
    const Expr s = model.field("s", {t});
    const Expr rate = model.parameter("rate");
    x = model.move_ends(x, 0, s);
    model.equation(diff(u, t) == diff(u, x, x));
    model.equation(diff(s, t) == rate * at(u, x, 0));
    model.condition(u == 1, t.start());
    model.condition(s == 1, t.start());
    model.condition(diff(u, x) == 0, x.ends());
    model.event({0.5, {{u, 2 * u}}});
    model.derive("total", at(integral(u, x), t, 1));

    Problem problem{.parameters = {{"rate", -rate * rate, -INFINITY, INFINITY, 0.4}}};
    problem.model = Lowering(problem, model).finish();
    const auto solver = bound_solver(GENERATE("bilo", "reference"), problem);
    const std::vector<double> theta{0.4};
    solver->prepare_at(theta, {});
    const auto forward = solver->forward();
    REQUIRE(forward->solve(theta, {}));

    std::vector<double> probed;
    const auto read = [&](const Probe& probe) {
        probed.resize(probed.size() + probe.points->count);
        forward->reader(probe)(std::span(probed).last(probe.points->count));
        return probed.size() - probe.points->count;
    };
    Observable total(problem, problem.model.derived().front().value, {1, {{0}, {0}}}, read);
    CHECK(total.evaluate(theta, probed).front() == Approx(2 * (1 + 0.2 + 0.4)).epsilon(1e-3));
}
