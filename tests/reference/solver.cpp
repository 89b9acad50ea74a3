#include "reference/solvable.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;

namespace {

const Solvable logistic{"t = [0, 8]", "'u_t = k*u*(1 - u)'", "'u = k/5 at t = 0'", "1/(1 + 9*exp(-k*t))"};
const Solvable poisson{line, "'-k*u_xx = sin(pi*x)'", "'u = 0 at boundary'", "sin(pi*x)/(k*pi^2)"};
const Solvable plate{square, "'u_xx + u_yy = 0'", "'u = exp(k*pi*x)*sin(k*pi*y) at boundary'",
                     "exp(k*pi*x)*sin(k*pi*y)"};
const Solvable heat{strip, "'u_t = k*u_xx'",
                    "'u = cos(2*x) at t = 0', 'u_x = 0 at x = 0', 'u_x + 2*tan(2)*u = 0 at x = 1'",
                    "exp(-4*k*t)*cos(2*x)"};
const Solvable bratu{line, "'u_xx + 2*k^2*exp(u) = 0'", "'u = -2*log(cosh(k*x)) at boundary'", "-2*log(cosh(k*x))"};

std::vector<Solvable> solvables() {
    const std::string two = "fields = ['u', 'v']";
    return {
        logistic,
        poisson,
        plate,
        heat,
        bratu,
        {"t = [0, 30]", "'u_tt = -k^2*u'", "'u = 0 at t = 0', 'u_t = k at t = 0'", "sin(k*t)"},
        {"t = [0, 3]", "'u_t = -1e6*(u - sin(k*t)) + k*cos(k*t)'", "'u = 0 at t = 0'", "sin(k*t)"},
        {"t = [0, 2]", "'v_t = -k*v', 'u^3 = v'", "'v^2 = 4*k^2 at t = 0'", "exp(-k*t/3)", two + "\nguess.u = 2"},
        {"t = [0, 1]", "'u_tt = k'", "'u = 0 at t = 0', 'u = k/2 at t = 1'", "k*t^2/2"},
        {line, "'-u_xx = k*exp(-((x - 0.45)/0.001)^2)/0.001'", "'u = 0 at boundary'",
         "k*sqrt(pi)*min(0.55*x, 0.45*(1 - x))"},
        {"t = [0, 1]", "'u_t = k*exp(-((t - 0.4)/0.001)^2)/0.001'", "'u = 1 at t = 0'",
         "1 + k*sqrt(pi)*(1 + erf((t - 0.4)/0.001))/2"},
        {line, "'u_xx = -u'", "'u = 0 at x = 0', 'u_x = k at x = 0'", "k*sin(x)"},
        {line, "'k*u_xxxx = 24'", "'u = 0 at boundary', 'u_x = 0 at boundary'", "x^2*(1 - x)^2/k"},
        {line, "'u_xx + u_x/x = 4*k'", "'u_x = 0 at x = 0', 'u = k at x = 1'", "k*x^2"},
        {line, "'k*u_xx = 100*u_x'", "'u = 0 at x = 0', 'u = 1 at x = 1'", "exp(100*(x - 1)/k)"},
        {line, "'diff(u*u_x, x) = 0'", "'u = 1 at x = 0', 'u = sqrt(1 + k) at x = 1'", "sqrt(1 + k*x)"},
        {line, "'diff((1 + k*sigmoid(1e6*(x - 0.43)))*u_x, x) = 0'", "'u = 0 at x = 0', 'u_x = 1 at x = 1'",
         "x + k*min(x, 0.43)"},
        {line, "'k*u_xx = -sin(2*pi*x)'", "'periodic in x', 'u = 1 at x = 0'", "1 + sin(2*pi*x)/(4*k*pi^2)"},
        {strip, "'u_t + k*u_x = 0'", "'u = sin(2*pi*x) at t = 0', 'periodic in x'", "sin(2*pi*(x - k*t))"},
        {strip, "'u_t = k*u_x'", "'u = sin(3*x) at t = 0', 'u = sin(3 + 3*k*t) at x = 1'", "sin(3*(x + k*t))"},
        {strip, "'u_tt = 16*k^2*u_xx'", "'u = sin(pi*x) at t = 0', 'u_t = 0 at t = 0', 'u = 0 at boundary'",
         "sin(pi*x)*cos(4*pi*k*t)"},
        {strip, "'u_t + u*u_x = 0.05*u_xx'", "'u = w at t = 0', 'u = w at boundary'", "w",
         "fields = 'u'\ndefine.w = 'k*(1 - tanh(10*k*(x - k*t - 0.2)))'"},
        {strip, "'u_t = -v_x', 'v = -k*u_x'", "'u = cos(pi*x) at t = 0', 'v = 0 at boundary'",
         "exp(-k*pi^2*t)*cos(pi*x)", two},
        {strip, "'u_t = u_xx + v_xx', 'v_t = -k*v'", "'u = 0 at t = 0', 'v = sin(pi*x) at t = 0', 'u = 0 at boundary'",
         "pi^2*(exp(-pi^2*t) - exp(-k*t))/(pi^2 - k)*sin(pi*x)", two},
        {square, "'u_xx + u_yy = -2*k*pi^2*cos(pi*x)*cos(pi*y)'",
         "'u_x = 0 at x = 0', 'u_x = 0 at x = 1', 'u_y = 0 at y = 0', 'u_y = 0 at y = 1', 'u = k at x = 0, y = 0'",
         "k*cos(pi*x)*cos(pi*y)"},
        {square, "'u_xx + u_yy = 0'", "'periodic in x', 'u = k*sin(2*pi*x) at y = 0', 'u_y + 2*pi*u = 0 at y = 1'",
         "k*sin(2*pi*x)*exp(-2*pi*y)"},
        {square, "'u_xx + u_yy = 4*k^2*u^3'", "'u = 1/(1 + k*x + k*y) at boundary'", "1/(1 + k*x + k*y)"},
        {"t = [0, 0.1], " + square, "'u_t = k*(u_xx + u_yy)'",
         "'u = sin(pi*x)*cos(2*pi*y) at t = 0', 'u = 0 at x = 0', 'u = 0 at x = 1', 'periodic in y'",
         "exp(-5*k*pi^2*t)*sin(pi*x)*cos(2*pi*y)"}};
}

double observed_order(const Solvable& solvable, const std::string& fixed, const std::string& key, int coarse) {
    const Problem problem = solvable.problem();
    const auto error = [&](int size) {
        return error_of(problem, *bound(problem, fixed + "\n" + key + " = " + std::to_string(size)), solvable.exact);
    };
    return std::log2(error(coarse) / error(4 * coarse)) / 2;
}

}  // namespace

TEST_CASE("every kind of problem is solved to its tolerance, with exact derivatives") {
    const Solvable solvable = GENERATE(from_range(solvables()));
    INFO(solvable.equations << "; " << solvable.conditions);
    const Problem problem = solvable.problem();
    const auto solver = bound(problem);
    CHECK(error_of(problem, *solver, solvable.exact) / 1e-3 < 0.075);
    check_derivatives(problem, *solver, {0.52});
}

TEST_CASE("errors fall at the order of the splines and of the steps") {
    CHECK(observed_order(poisson, "", "grid", 8) == Approx(6).margin(0.4));
    CHECK(observed_order(bratu, "element_points = 2", "grid", 8) == Approx(4).margin(0.4));
    CHECK(observed_order(plate, "element_points = 3", "grid", 6) == Approx(5).margin(0.4));
    CHECK(observed_order(logistic, "stages = 1", "time_steps", 64) == Approx(1).margin(0.2));
    CHECK(observed_order(logistic, "stages = 2", "time_steps", 8) == Approx(3).margin(0.4));
    CHECK(observed_order(heat, "grid = 40", "time_steps", 4) == Approx(4).margin(0.4));
}

TEST_CASE("derivatives of a field can be read too") {
    const Problem problem = heat.problem();
    CHECK(error_of(problem, *bound(problem, "tolerance = 1e-3"), "diff(" + heat.exact + ", x, t)", "u_xt") < 1e-3);
}

TEST_CASE("a point source gives the closed form, cusp and all") {
    Problem problem = problem_of(
        "model = { type = 'point_process', source = 0.3 }\n"
        "parameters = { lambda.prior = 'normal(500, 1)', mu.prior = 'normal(9, 1)' }");
    observe(problem, scattered(problem.model, 40), std::vector<double>(40), "normal(u, 1e-3)");
    const auto solver = bound(problem);
    CHECK(error_of(problem, *solver, "lambda*sinh(3*min(x, 0.3))*sinh(3*(1 - max(x, 0.3)))/(3*sinh(3))") < 1e-4);
    check_derivatives(problem, *solver, {480, 10});
}

TEST_CASE("unknown functions have exact gradients in a coefficient, a source, a flux and a start") {
    const std::string type = GENERATE("type = 'kl', modes = 2", "type = 'network', width = 2");
    const Solvable model{strip, "'u_t = diff(k*exp(a)*u_x, x) + b*u^2'", "'u = a at t = 0', 'u_x = c at boundary'", "",
                         "fields = 'u'\n[functions]\na = { of = 'x', " + type + " }\nb = { of = ['x', 't'], " + type +
                             " }\nc = { of = 't', " + type + " }"};
    const Problem problem = model.problem("normal(u + u_t/9, 1)");
    std::vector<double> theta(problem.dimension(), 0.5);
    for (std::size_t i = 1; i < theta.size(); ++i) theta[i] = std::sin(i) / 2;
    const auto solver = bound(problem, "grid = 12\ntime_steps = 5");
    solver->prepare_at(theta, {});
    check_derivatives(problem, *solver, theta);
}

TEST_CASE("the guess picks the branch, and past the fold a solve fails") {
    // The middle of each solution is 2 log cosh(z), where z = sqrt(k / 8) cosh(z); the two meet at k = 3.51.
    const auto [guess, z] = GENERATE(std::pair("0", 0.5893878), std::pair("20*x*(1 - x)", 2.1267999));
    const Problem problem = Solvable{line, "'u_xx + k*exp(u) = 0'", "'u = 0 at boundary'", "",
                                     std::string("fields = 'u'\nguess.u = '") + guess + "'"}
                                .problem();
    const auto solver = bound(problem);
    solver->prepare_at(std::array{2.0}, {});
    const auto forward = solver->forward();
    std::vector<double> values(40);
    CHECK_FALSE(forward->solve(std::array{3.6}, values));
    REQUIRE(forward->solve(std::array{2.0}, values));
    const Points middle{1, {{0.5}}};
    forward->reader({{Symbol::Kind::field}, &middle})(values);
    CHECK(values[0] == Approx(2 * std::log(std::cosh(z))).epsilon(1e-4));
    CHECK(forward->effort().failures == 1);
    CHECK(forward->effort().reference_solves == 2);
}

TEST_CASE("long frozen steps keep to the true root all over a neighbourhood") {
    // Predators and prey conserve u - k log u + v - log v, which is 3 - k log 2 here.
    const Problem problem = Solvable{"t = [0, 20]", "'u_t = u*(1 - v)', 'v_t = v*(u - k)'",
                                     "'u = 2 at t = 0', 'v = 1 at t = 0'", "", "fields = ['u', 'v']"}
                                .problem("normal(u + v, 0.3)");
    const auto solver = bound(problem);
    solver->prepare_at(std::array{0.5}, {});
    const auto forward = solver->forward();
    std::vector<double> values(80);
    double worst = 0;
    for (int i = 0; i < 300; ++i) {
        const double k = 0.4 + 0.001 * i;
        REQUIRE(forward->solve(std::array{k}, values));
        for (std::size_t p = 0; p < 40; ++p) {
            const double u = values[p];
            const double v = values[40 + p];
            const double drift = u - k * std::log(u / 2) + v - std::log(v) - 3;
            worst = std::abs(drift) <= worst ? worst : std::isnan(drift) ? INFINITY : std::abs(drift);
        }
    }
    CHECK(worst < 0.2);
}

TEST_CASE("a solve depends on theta alone, bit for bit, and survives saving") {
    const Problem problem = GENERATE(as<Solvable>(), logistic, bratu, heat).problem();
    const auto solver = bound(problem);
    solver->prepare_at(std::array{0.5}, {});
    const auto loaded = bound(problem);
    loaded->load(solver->save(), {});
    std::vector<double> used(40);
    std::vector<double> fresh(40);
    const auto forward = solver->forward();
    for (const double k : {0.9, 0.2, 0.6}) forward->solve(std::array{k}, used);
    loaded->forward()->solve(std::array{0.6}, fresh);
    CHECK(used == fresh);
    CHECK(loaded->report().chosen == solver->report().chosen);
}

TEST_CASE("a review refines only where the chains have gone further, and a coarse fixed grid is reported") {
    const Problem problem = Solvable{line, "'k*u_xx = u_x'", "'u = x at boundary'"}.problem();
    const auto solver = bound(problem);
    solver->prepare_at(std::array{0.5}, {});
    CHECK_FALSE(solver->review({{std::log(0.45)}}, {}));
    CHECK(solver->review({{std::log(0.01)}}, {}));
    CHECK(solver->report().findings.empty());

    const auto fixed = bound(problem, "grid = 8");
    fixed->prepare_at(std::array{0.01}, {});
    REQUIRE(fixed->report().findings.size() == 1);
    CHECK_THAT(fixed->report().findings[0].message, Contains("Raise solver.grid"));
}

TEST_CASE("the auditor is far nearer the truth than the solver") {
    const Problem problem = GENERATE(as<Solvable>(), bratu, heat).problem();
    const auto coarse = bound(problem, "grid = 4\ntime_steps = 8");
    const auto exact = bound(problem, "tolerance = 1e-6");
    for (Solver* solver : {coarse.get(), exact.get()}) solver->prepare_at(std::array{0.5}, {});
    const auto values = [](const std::unique_ptr<Forward>& forward) {
        std::vector<double> result(40);
        REQUIRE(forward->solve(std::array{0.5}, result));
        return result;
    };
    const auto truth = values(exact->forward());
    CHECK(relative_gap(values(coarse->auditor({}, {})), truth) < relative_gap(values(coarse->forward()), truth) / 8);
}

TEST_CASE("what it cannot do is refused at once, and a blow-up is named") {
    const auto refusal = [](const Solvable& model, const std::string& settings = "") {
        bound(model.problem(), settings);
    };
    CHECK_THROWS_WITH(
        refusal({square + ", z = [0, 1]", "'u_xx + u_yy + u_zz = k'", "'periodic in x', 'u = 0 at boundary'"}),
        Contains("takes no periodic"));
    CHECK_THROWS_WITH(refusal({line, "'u_xx = k'", "'u = 0 at x = 0'"}), Contains("needs 2 conditions along x"));
    CHECK_THROWS_WITH(refusal({line, "'u_xx = k'", "'u = 0 at boundary', 'u = 1 at x = 0.5'"}),
                      Contains("there are 3"));
    CHECK_THROWS_WITH(refusal({"t = [0, 1]", "'u_tt = k'", "'u = 0 at t = 0'"}), Contains("2 conditions at t = 0"));
    CHECK_THROWS_WITH(refusal({"t = [0, 1]", "'u_t = k*u'", "'u_t = 1 at t = 0'"}), Contains("cannot start"));
    CHECK_THROWS_WITH(refusal(plate, "grid = 2000"), Contains("GB"));

    const Problem problem = Solvable{"t = [0, 3]", "'u_t = k*u^2'", "'u = 1 at t = 0'"}.problem();
    CHECK_THROWS_WITH(bound(problem)->prepare({}), Contains("no solution at k = 0.5"));
}
