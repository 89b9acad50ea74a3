#include "reference/solvable.hpp"
#include "scratch.hpp"

#include <fmt/core.h>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;

namespace {

std::string defining(const std::string& lines) {
    return "fields = 'u'\n[model.define]\n" + lines;
}

const Solvable wall{line, "'diff(if(x < k, 1, 10)*u_x, x) = 0'", "'u = 0 at x = 0', 'u = 1 at x = 1'",
                    "(min(x, k) + max(x - k, 0)/10)/(k + (1 - k)/10)"};
const Solvable thaw{line, "'diff(if(u < 0.5, 1, 1 + 4*k)*u_x, x) = 0'", "'u = 0 at x = 0', 'u = 1 at x = 1'",
                    "min(2*x, (2*x + 1)/3)"};
const Solvable switched_on{"t = [0, 2]", "'u_t = step(t - k) - (t > 1) - u'", "'u = 0 at t = 0'",
                           "step(t - k)*(1 - exp(k - t)) - step(t - 1)*(1 - exp(1 - t))"};

std::vector<Solvable> jumping() {
    return {
        wall,
        thaw,
        switched_on,
        {line, "'diff((2 + tanh((x - k)/2e-4))*u_x, x) = 0'", "'u = 0 at x = 0', 'u_x = 1 at x = 1'",
         "x + 2*min(x, k) - (x > k)*2e-4*log(3)"},
        {line, "'diff(if(x < k, 1, 2)*u_xx, x, x) = 0'",
         "'u = 0 at x = 0', 'u_x = 0 at x = 0', 'u_xx = 1 at x = 1', 'u_xxx = 0 at x = 1'", "x^2 - max(x - k, 0)^2/2"},
        {line, "'diff(c*u_x, x) = c*(u - (x < k))'", "'periodic in x'",
         "if(x < k, 1 - 0.75*cosh(x - 0.25)/cosh(0.25), 0.25*cosh(x - 0.75)/cosh(0.25))",
         defining("c = 'if(x < k, 1, 3)'")},
        {line, "'-u_xx = exp(-((x - k)/1e-7)^2)/1e-7'", "'u = 0 at boundary'", "sqrt(pi)*min((1 - k)*x, k*(1 - x))"},
        {"t = [0, 2]", "'u_tt = step(t - k)'", "'u = 0 at t = 0', 'u_t = 1 at t = 0'", "t + max(t - k, 0)^2/2"},
        {"t = [0, 2]", "'diff(if(t < k, 1, 4*k)*u, t) = 1'", "'u = 1 at t = 0'", "(1 + t)/if(t < k, 1, 4*k)"},
        {"t = [0, 4.1]", "'u_t = (mod(t, 1) < k) + 1e-2*exp(-((t - 2.7)/1e-9)^2)/1e-9'", "'u = 0 at t = 0'",
         "k*floor(t) + min(mod(t, 1), k) + 1e-2*sqrt(pi)*step(t - 2.7)"},
        {"t = [0, 3]", "'u_t = 2*(u < k) - u'", "'u = 0 at t = 0'", "min(2 - 2*exp(-t), k)"},
        {strip, "'u_t = if(t < k, 0.1, 0.3)*u_xx'", "'u = sin(pi*x) at t = 0', 'u = 0 at boundary'",
         "sin(pi*x)*exp(-pi^2*(0.1*t + 0.2*max(t - k, 0)))"},
        {"x = [-3, 4], t = [0.5, 1.5]", "'u_t = 0.1*u_xx'", "'u = (x < k) at t = 0.5', 'u_x = 0 at boundary'",
         "erfc((x - k)/sqrt(0.4*(t - 0.5)))/2"},
        {square, "'diff(c*u_x, x) + diff(c*u_y, y) = 0'", "'u = w at boundary'", "w",
         defining("c = 'if(y < k, 1, 5)'\nw = 'sin(x)*(cosh(y - k) + sinh(y - k)/c)'")},
        {square, "'diff(a*b*u_x, x) + diff(a*b*u_y, y) = 0'", "'u = w at boundary'", "w",
         defining("a = 'if(x < k, 1, 5)'\nb = 'if(y < 0.3, 2, 1)'\nw = '(cos(x - k) + sin(x - k)/a)*(cosh(y - 0.3) + "
                  "sinh(y - 0.3)/b)'")}};
}

/// The relative error of the data's values, at a theta that the solver was not prepared for.
double error_at(const Problem& problem, const Solver& solver, const std::string& exact, double k) {
    std::vector<double> values(40);
    REQUIRE(solver.forward()->solve(std::array{k}, values));
    Pointwise truth(problem, expression_of(problem, exact), problem.terms[0].points);
    truth.set_theta(std::array{k});
    return relative_gap(values, truth.values());
}

}  // namespace

TEST_CASE("jumps and narrow features are solved to the tolerance, with exact derivatives") {
    const Solvable solvable = GENERATE(from_range(jumping()));
    INFO(solvable.equations << "; " << solvable.conditions);
    const Problem problem = solvable.problem();
    const auto solver = bound(problem);
    CHECK(error_of(problem, *solver, solvable.exact) / 1e-3 < 0.075);
    // The step is short, so that no jump passes a data point within it.
    check_derivatives(problem, *solver, {0.502}, 1e-4);
}

TEST_CASE("a spike in a field is kept as its switch is narrowed, and no solve steps over it") {
    const Solvable plateau{line, "'diff((1 + 2*s*(1 - s)/1e-8)*u_x, x) = 0'", "'u = 0 at x = 0', 'u = 2 at x = 1'",
                           "min(4*x, max(k, 4*x - 2))", defining("s = 'sigmoid((u - k)/1e-8)'")};
    const Problem problem = plateau.problem();
    const auto solver = bound(problem);
    CHECK(error_of(problem, *solver, plateau.exact) / 1e-3 < 0.075);
    std::vector<double> values(40);
    if (solver->forward()->solve(std::array{0.502}, values))
        CHECK(error_at(problem, *solver, plateau.exact, 0.502) < 1e-3);
}

TEST_CASE("a slope that is observed is stretched with its layer") {
    const Problem problem = wall.problem("normal(u_x, 1e-3)");
    const auto solver = bound(problem);
    solver->prepare_at(std::array{0.5}, {});
    CHECK(error_at(problem, *solver, "diff(" + wall.exact + ", x)", 0.8) < 1e-9);
    check_derivatives(problem, *solver, {0.8}, 1e-5);
}

TEST_CASE("a jump may pass another, or leave the domain") {
    for (const Solvable& solvable : {switched_on, Solvable{wall.domain, wall.equations, wall.conditions, "x"}}) {
        const Problem problem = solvable.problem();
        const auto solver = bound(problem);
        solver->prepare_at(std::array{0.5}, {});
        CHECK(error_at(problem, *solver, solvable.exact, 1.4) < 1e-4);
    }
}

TEST_CASE("a relaxation oscillator is followed where its fast moments have moved") {
    // For a large mu, van der Pol's period is (3 - 2 log 2) mu + 7.0143 / mu^(1/3) - 2 log(mu) / (3 mu) - 1.3233 / mu.
    const Solvable oscillator{"t = [0, 400]", "'u_t = v', 'v_t = 200*k*(1 - u^2)*v - u'",
                              "'u = 2 at t = 0', 'v = 0 at t = 0'", "", "fields = ['u', 'v']"};
    const Problem problem = oscillator.problem("normal(u, 0.01)");
    const auto solver = bound(problem);
    solver->prepare_at(std::array{0.5}, {});
    const auto forward = solver->forward();
    for (const double mu : {80.0, 130.0}) {
        const double period =
            (3 - 2 * std::log(2)) * mu + 7.0143 / std::cbrt(mu) - (2 * std::log(mu) / 3 + 1.3233) / mu;
        const Points times{2, {{0.4 * period, 1.4 * period}}};
        std::vector<double> values(40);
        REQUIRE(forward->solve(std::array{mu / 200}, values));
        forward->reader({{Symbol::Kind::field}, &times})(values);
        CHECK(values[0] == Approx(values[1]).margin(1e-4));
    }
}

TEST_CASE("one small spike in a long table is not lost") {
    const Scratch scratch;
    std::string rows = "t,f\n";
    for (int i = 0; i <= 1000; ++i) rows += fmt::format("{},{}\n", i / 1000.0, i + (i == 317 ? 5 : 0));
    const Solvable tank{"t = [0, 1]", "'u_t = k*f(t)'", "'u = 0 at t = 0'",
                        "k*(500*t^2 + 0.005*(0.5 + z - z*abs(z)/2))",
                        "fields = 'u'\ndefine.z = 'max(-1, min(1, 1000*t - 317))'\ntables.f = { file = '" +
                            scratch.write("f.csv", rows).string() + "', of = 't', value = 'f' }"};
    const Problem problem = tank.problem();
    CHECK(error_of(problem, *bound(problem), tank.exact) / 1e-3 < 0.075);
}

TEST_CASE("a map and a widening survive saving") {
    const Problem problem = GENERATE(as<Solvable>(), wall, thaw).problem("normal(u, 0.01)");
    const auto solver = bound(problem);
    solver->prepare_at(std::array{0.7}, {});
    const auto loaded = bound(problem);
    loaded->load(solver->save(), {});
    std::vector<double> used(40);
    std::vector<double> fresh(40);
    REQUIRE(solver->forward()->solve(std::array{0.65}, used));
    REQUIRE(loaded->forward()->solve(std::array{0.65}, fresh));
    CHECK(used == fresh);
}

TEST_CASE("preparing draws on the budget, and says what it was doing when that ran out") {
    const Problem problem = thaw.problem();
    const Context unlimited;
    bound(problem)->prepare_at(std::array{0.5}, unlimited);
    const Context starved{.budget = Budget().part(unlimited.budget.spent() / 2)};
    CHECK_THROWS_WITH(bound(problem)->prepare_at(std::array{0.5}, starved),
                      Contains("while refining the reference solver"));
}
