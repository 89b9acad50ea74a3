#include <bbilo/piecewise.hpp>

#include "expression/node.hpp"
#include "problems.hpp"
#include "scratch.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;

namespace {

/// A model in u(x, t) on the unit square, with the parameters a = 0.3 and b = 0.2.
Problem strip(const std::string& equation, const std::string& more = "") {
    return problem_of(
        "parameters = { a = { prior = 'uniform(0, 1)', init = 0.3 }, b = { prior = 'uniform(0, 1)', init = 0.2 } }\n"
        "[model]\ndomain = { x = [0, 1], t = [0, 1] }\nfields = 'u'\nequations = '" +
        equation + "'\n" + more);
}

const std::vector<double> anchor{0.3, 0.2};

/// At t = 0.5, with `u` the value of the field and of its derivatives along x; those along t are zero.
double at(const Expr& e, double x, const std::vector<double>& u = {1, 1, 1, 1, 1},
          const std::vector<double>& theta = anchor) {
    return *substitute(e, [&](const Symbol& leaf) -> Expr {
                if (leaf.kind == Symbol::Kind::coordinate) return leaf.index == 0 ? x : 0.5;
                if (leaf.kind == Symbol::Kind::parameter) return theta[leaf.index];
                return leaf.order[1] > 0 ? 0 : u.at(leaf.order[0]);
            }).constant();
}

/// By five Gauss points between each two neighbours.
double integral(const std::function<double(double)>& f, std::vector<double> cuts, double from = 0, double to = 1) {
    constexpr std::array nodes{-0.9061798459386640, -0.5384693101056831, 0.0, 0.5384693101056831, 0.9061798459386640};
    constexpr std::array weights{0.2369268850561891, 0.4786286704993665, 0.5688888888888889, 0.4786286704993665,
                                 0.2369268850561891};
    cuts.push_back(to);
    double sum = 0;
    for (const double cut : cuts) {
        for (std::size_t i = 0; i < nodes.size(); ++i)
            sum += weights[i] * (cut - from) / 2 * f(std::lerp(from, cut, (1 + nodes[i]) / 2));
        from = cut;
    }
    return sum;
}

}  // namespace

TEST_CASE("every switch is cut at, exactly, and a smooth model nowhere") {
    const std::vector<std::pair<std::string, std::vector<double>>> cases{
        {"sin(9*x) + exp(-x/0.3) + tanh((x - 0.4)/0.1) + 1/(1 + x) + 1/x", {}},
        {"if(x < a, 1, 2) + step(x - 0.3 - 1e-9)", {0.3, 0.3 + 1e-9}},
        {"(a < x < a + b) + (x > 0) + (x < 1) + (x < 7)", {0.3, 0.5}},
        {"mod(x, 0.4) < 0.1", {0.1, 0.4, 0.5, 0.8, 0.9}},
        {"mod(x, 0.5) < 0.1", {0.1, 0.5, 0.6}},
        {"mod(-x, 0.5) < 0.1", {0.4, 0.5, 0.9}},
        {"abs(x - 0.6) < 1e-10", {0.6 - 1e-10, 0.6, 0.6 + 1e-10}},
        {"(x - 0.6)^2 < 1e-16", {0.6 - 1e-8, 0.6 + 1e-8}},
        {"x > a and sqrt(x - a) < 0.5", {0.3, 0.55}},
        {"sign(sin(4*pi*x))", {0.25, 0.5, 0.75}},
        {"(x - 0.7)/abs(x - 0.7) + max(0, x - b)", {0.2, 0.7}},
        {"1e-12*tanh((x - 0.45)/1e-13) + 1/(1 + exp((x - 0.9)*1e9))", {0.45, 0.9}}};
    for (const auto& [source, cuts] : cases) {
        INFO(source);
        const Problem problem = strip("u_t = u_xx + (" + source + ")");
        const Piecewise piecewise(problem, anchor);
        CHECK_THAT(piecewise.cuts(0), Catch::Approx(cuts).epsilon(0).margin(1e-15));
        CHECK(piecewise.cuts(1).empty());
        CHECK(piecewise.holds(anchor));
        CHECK_FALSE(piecewise.widened());
    }
}

TEST_CASE("a few points between the cuts see all of a pulse, however narrow") {
    const double pi = std::numbers::pi;
    const auto [pulse, area] = GENERATE_COPY(table<std::string, double>({{"exp(-z^2)", std::sqrt(pi)},
                                                                         {"1/(1 + z^2)", pi},
                                                                         {"1/cosh(min(abs(z), 50))^2", 2},
                                                                         {"1 - tanh(z)^2", 2},
                                                                         {"exp(-abs(z))", 2},
                                                                         {"step(z)*exp(-max(z, 0))", 1},
                                                                         {"max(0, 1 - abs(z))", 1},
                                                                         {"(1 + z^2)^-1.5", 2},
                                                                         {"erf(z + 1) - erf(z - 1)", 4},
                                                                         {"exp(-z^8)", 2 * std::tgamma(1.125)}}));
    const double width = GENERATE(1e-3, 1e-5, 1e-8);
    INFO(pulse << ", " << width);
    const Problem problem =
        strip(fmt::format("u_t = u_xx - ({})/{}", pulse, width), fmt::format("define.z = '(x - 0.4371)/{}'", width));
    const Piecewise piecewise(problem, anchor);
    const auto source = [&](double x) { return at(piecewise.equations()[0].residual, x, {0, 0, 0}); };
    CHECK(integral(source, piecewise.cuts(0)) == Approx(area).epsilon(0.02));
    CHECK(piecewise.cuts(0).size() < 24);
}

TEST_CASE("a pulse too narrow for doubles keeps its area, and one in two coordinates is cut in both") {
    const Problem thin = strip("u_t = u_xx - exp(-((x - 0.4)/1e-14)^2)/1e-14");
    const Piecewise piecewise(thin, anchor);
    const auto source = [&](double x) { return at(piecewise.equations()[0].residual, x, {0, 0, 0}); };
    CHECK(integral(source, piecewise.cuts(0)) == Approx(std::sqrt(std::numbers::pi)).epsilon(0.02));

    const Problem spot = strip("u_t = u_xx + exp(-((x - a)^2 + (t - 0.8)^2)/1e-8)");
    const Piecewise both(spot, anchor);
    CHECK(both.cuts(0).at(2) == Approx(0.3));
    CHECK(both.cuts(1).at(2) == Approx(0.8));
    CHECK((both.moves(0) && !both.moves(1)));
}

TEST_CASE("a table's jumps are cuts, its rows kinks, and what is in the start is neither") {
    const Scratch scratch;
    const auto file = scratch.write("f.csv", "x,y\n0,0\n0.2,1\n0.5,1\n0.5,3\n1,4\n");
    const Problem problem =
        strip("u_t = u_xx + f(t)", "conditions = 'u = (x < 0.6) at t = 0'\ntables.f = { file = '" + file.string() +
                                       "', of = 'x', value = 'y', repeated = 'jump' }");
    const Piecewise piecewise(problem, anchor);
    CHECK(piecewise.cuts(1) == std::vector{0.5});
    CHECK(piecewise.kinks(1) == std::vector{0.2});
    CHECK(piecewise.cuts(0).empty());
    CHECK(piecewise.initial_kinks(0) == std::vector{0.6});
}

TEST_CASE("what is continuous follows the form in which an equation is written") {
    const std::string define = "define = { k = 'if(x < 0.5, 2, 7)', flux = '-k*u_x' }";
    const auto joins = [&](const std::string& equation, double x) {
        const Problem problem = strip(equation, define);
        std::vector<double> values;
        for (const Piecewise piecewise(problem, anchor); const Expr& join : piecewise.joins(0))
            values.push_back(at(join, x, {3, 5, 11, 13}));
        return values;
    };
    using V = std::vector<double>;
    CHECK(joins("u_t = k*u_xx", 0.6) == V{3, 5});
    CHECK(joins("u_t = diff(k*u_x, x)/k", 0.6) == V{3, 35});
    CHECK(joins("u_t = -flux_x", 0.4) == V{3, -10});
    CHECK(joins("u_t = u_xx - diff(k*u, x)", 0.6) == V{3, 21 - 5});
    CHECK(joins("u_t = diff(k*u, x, x)", 0.6) == V{21, 35});
    CHECK(joins("u_t = diff(k*u_xx, x, x)", 0.6) == V{3, 5, 77, 91});
    CHECK(joins("u_t = u_xx + k_x", 0.6) == V{3, 12});
    CHECK_THROWS_WITH(joins("u_t = k*u_xx + k_x*u_x", 0.6), Contains("diff(k*u_x, x)"));

    const Problem store = strip("diff(if(t < 0.2, 1, 4)*u, t) = u_xx");
    CHECK(at(Piecewise(store, anchor).joins(1).at(0), 0.1, {3}) == 12);
}

TEST_CASE("a map holds jumps still where parameters place them") {
    const Problem problem = strip("u_t = diff(if(x < a, 1, if(x^2 < (a + b)^2, 4, 9))*u_x, x) + x");
    const Piecewise piecewise(problem, anchor);
    const std::vector<double> theta{0.6, 0.1};
    CHECK_THAT(piecewise.cuts(0), Catch::Approx(std::vector{0.3, 0.5}));
    CHECK(at(piecewise.position(0), 0.6, {}, theta) == Approx(0.3));
    CHECK(at(piecewise.position(0), 0.85, {}, theta) == Approx(0.75));
    // The middle layer is half as thick, and mapped 0.4 is 0.65.
    CHECK(at(piecewise.joins(0)[1], 0.4, {1, 1}, theta) == Approx(4 * 2));
    CHECK(at(piecewise.equations()[0].residual, 0.4, {1, 1, 1}, theta) == Approx(-4 * 4 - 0.65));
    CHECK(piecewise.holds(theta));
    CHECK_FALSE(piecewise.holds(std::array{0.6, 0.5}));
    CHECK_FALSE(piecewise.holds(std::array{0.6, -0.1}));

    const Problem outside = strip("u_t = u_xx + (x < 5*a)");
    CHECK(Piecewise(outside, anchor).holds(std::array{0.25, 0.2}));
    CHECK_FALSE(Piecewise(outside, anchor).holds(std::array{0.15, 0.2}));
}

TEST_CASE("widening keeps both sides of a switch in a field, and its integral") {
    const auto [coefficient, below, above, area] = GENERATE(
        table<std::string, double, double, double>({{"if(u < 1, 2, 5)", 2, 5, 2 * 3 + 5 * 2},
                                                    {"1/if(u < 1, 2, 5)", 0.5, 0.2, 1.5 + 0.4},
                                                    {"2 + 3*s + 7*s*(1 - s)/1e-6", 2, 5, 16 + 7},
                                                    {"2 + 3/(1 + exp(1e6*(1 - u)))", 2, 5, 16},
                                                    {"1 + (abs(u - 1) < 1e-6)/1e-6", 1, 1, 5 + 2},
                                                    {"1 + exp(-(1e5*u)^2)*1e5/sqrt(pi)", 1, 1, 5 + 1},
                                                    {"if(u < 1, 2 + 0*u + sqrt(1 - u)^4, 5)", 11, 5, 16 + 9}}));
    INFO(coefficient);
    const Problem problem =
        strip("u_t = diff(c*u_x, x)", "define = { s = 'sigmoid((u - 1)/1e-6)', c = '" + coefficient + "' }");
    const Piecewise piecewise(problem, anchor, {0.01, {{-2, 3}}});
    REQUIRE(piecewise.widened());
    const auto c = [&](double u) { return at(piecewise.joins(0)[1], 0.5, {u, 1}); };
    std::vector<double> cells;
    for (int i = 1; i < 50; ++i) cells.push_back(-2 + 0.1 * i);
    CHECK(c(-2) == Approx(below));
    CHECK(c(3) == Approx(above));
    CHECK(integral(c, cells, -2, 3) == Approx(area).epsilon(1e-4));
    const double slope = differences([&](auto u) { return c(u[0]); }, {1.03})[0];
    CHECK(at(piecewise.equations()[0].residual, 0.5, {1.03, 1, 0}) == Approx(-slope).margin(1e-5));
}

TEST_CASE("only what no plane can follow is widened") {
    const auto widened = [](const std::string& source) {
        const Problem problem = strip("u_t = u_xx + " + source);
        return Piecewise(problem, anchor, {0.01, {{-2, 3}}}).widened();
    };
    for (const char* source :
         {"(x < a*t)", "tanh(1e3*(x^2 + t^2 - 0.5))", "(x^3 + x < a)", "(x < a) + (x < 1.5*b)", "if(u > 0, a, 1.5*b)"})
        CHECK(widened(source));
    for (const char* source : {"tanh(u)", "max(u, 0)", "if(u > 0, u^1.5, 0)", "(x < a) + (x >= a)", "(sin(x) < a)"})
        CHECK_FALSE(widened(source));
}

TEST_CASE("a condition reads a switch from inside") {
    const Problem problem = strip("u_t = u_xx", "conditions = ['u = (x > 0) at x = 0', 'u = 3*(x < 1) at x = 1']");
    const Piecewise piecewise(problem, anchor);
    CHECK(at(piecewise.conditions()[0].residual, 0, {0}) == -1);
    CHECK(at(piecewise.conditions()[1].residual, 1, {0}) == -3);
}

TEST_CASE("Kirchhoff's transform restores the kink that widening has rounded off") {
    const Problem problem = strip("u_t = diff(if(u < 1, 2, 5)*u_x, x)");
    const Piecewise piecewise(problem, anchor, {0.01, {{-2, 3}}});
    const auto k = [&](double u) { return at(piecewise.joins(0)[1], 0.5, {u, 1}); };
    const Symbol u{Symbol::Kind::field, 0};
    const Expr sharp = piecewise.sharpened(u, Expr(u)).value_or(Expr(u));
    for (const double widened : {0.0, 0.97, 1.0, 1.02, 2.0}) {
        std::vector<double> cells;
        for (int i = 1; i < 50; ++i) cells.push_back(std::lerp(-2, widened, i / 50.0));
        const double potential = integral(k, cells, -2, widened) - 2 * 3;
        CHECK(at(sharp, 0.5, {widened}) == Approx(1 + potential / (potential < 0 ? 2 : 5)).margin(1e-4));
    }
}
