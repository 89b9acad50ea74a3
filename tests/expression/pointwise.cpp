#include "allocations.hpp"
#include "expression/node.hpp"
#include "problems.hpp"

#include <catch2/catch.hpp>

#include <cmath>
#include <numeric>

using namespace bbilo;
using namespace bbilo::testing;

namespace {

Problem example() {
    return problem_of(R"toml(
        model = { domain = { x = [0.1, 0.9], t = [0, 1] }, fields = "u", equations = "u_t = 0" }
        parameters = { a.prior = "normal(0, 1)", b.prior = "normal(0, 1)" }
        functions.g = { of = "x", modes = 2 })toml");
}

std::vector<double> evaluated(Pointwise& pointwise, std::span<const double> theta,
                              std::span<const double> samples = {}) {
    pointwise.set_theta(theta);
    for (std::size_t i = 0; i < samples.size(); ++i) std::ranges::fill(pointwise.sample(i), samples[i]);
    pointwise.evaluate();
    return {pointwise.values().begin(), pointwise.values().end()};
}

double total(const std::vector<double>& values) {
    return std::reduce(values.begin(), values.end());
}

}  // namespace

TEST_CASE("each operation has the standard library's value, and the slope of differences") {
    using F = double (*)(double);
    const std::vector<std::pair<std::string, F>> operations{
        {"sin(x)", std::sin},
        {"cos(x)", std::cos},
        {"tan(x)", std::tan},
        {"sinh(x)", std::sinh},
        {"cosh(x)", std::cosh},
        {"tanh(x)", std::tanh},
        {"exp(x)", std::exp},
        {"log(x)", std::log},
        {"sqrt(x)", std::sqrt},
        {"erf(x)", std::erf},
        {"erfc(x)", std::erfc},
        {"abs(x - 1) + 3*abs(x)", [](double x) { return 1 + 2 * x; }},
        {"sigmoid(x)", [](double x) { return 1 / (1 + std::exp(-x)); }},
        {"softplus(x) + softplus(-3*x)", [](double x) { return std::log((1 + std::exp(x)) * (1 + std::exp(-3 * x))); }},
        {"min(x, x^2) + 5*max(x, x^2)", [](double x) { return x * x + 5 * x; }},
        {"x^x + 2^x + x^1.5", [](double x) { return std::pow(x, x) + std::exp2(x) + std::pow(x, 1.5); }},
        {"(x - 2)^-3/(1 + x)", [](double x) { return std::pow(x - 2, -3) / (1 + x); }}};
    const Problem problem = example();
    const Points points = scattered(problem.model, 301);  // More than a block, and no whole number of vectors
    for (const auto& operation : operations) {
        INFO(operation.first);
        std::vector<double> values;
        std::vector<double> slopes;
        for (const double x : points.coordinates[0]) {
            values.push_back(operation.second(x));
            slopes.push_back(differences([&](auto at) { return operation.second(at[0]); }, {x}, 1e-4)[0]);
        }
        Pointwise value(problem, expression_of(problem, operation.first), points);
        Pointwise slope(problem, expression_of(problem, "diff(" + operation.first + ", x)"), points);
        CHECK(relative_gap(evaluated(value, {}), values) < 1e-14);
        CHECK(relative_gap(evaluated(slope, {}), slopes) < 1e-9);
    }
}

TEST_CASE("slopes, pullback and tangent agree with differences") {
    const Problem problem = example();
    const Expr e = expression_of(problem, "diff(exp(a*g)*u_x, x) + sin(b*x)*u^2/(1 + a^2) - b*t + g_t*u_t");
    Pointwise original(problem, e, scattered(problem.model, 700));
    Pointwise pointwise = original;
    const std::vector<double> theta{0.3, -0.8, 2, -1};
    const std::vector<double> samples{0.4, 9, -0.6, 1.1};
    REQUIRE(pointwise.samples().size() == samples.size());
    CHECK_FALSE(pointwise.linear());
    const auto by_theta = differences([&](auto at) { return total(evaluated(original, at, samples)); }, theta);
    const auto by_samples = differences([&](auto at) { return total(evaluated(original, theta, at)); }, samples);

    evaluated(pointwise, theta, samples);
    evaluated(original, std::vector<double>(4), samples);  // A copy is independent
    const std::vector<double> ones(700, 1);
    std::vector<double> gradient(4);
    std::vector<double> change(700);
    const std::size_t before = allocations();
    pointwise.set_theta(theta);
    pointwise.evaluate();
    pointwise.pullback(ones, gradient);
    pointwise.tangent(theta, change);
    const std::size_t after = allocations();

    CHECK(after == before);
    CHECK(relative_gap(gradient, by_theta) < 1e-9);
    CHECK(total(change) == Approx(std::inner_product(theta.begin(), theta.end(), by_theta.begin(), 0.0)));
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const auto slope = pointwise.slope(i);
        CHECK(std::reduce(slope.begin(), slope.end()) == Approx(by_samples[i]).margin(1e-8));
    }
}

TEST_CASE("constants, lone parameters and empty sets of points compile too") {
    const Problem problem = example();
    const Points points = scattered(problem.model, 300);
    Pointwise constant(Problem{}, 2.5, points);
    Pointwise parameter(problem, expression_of(problem, "b"), points);
    Pointwise none(problem, expression_of(problem, "a*x*u"), Points{});
    CHECK(evaluated(constant, {}) == std::vector<double>(300, 2.5));
    CHECK(evaluated(parameter, std::array{1.0, 4.0}) == std::vector<double>(300, 4));
    CHECK(evaluated(none, std::array{1.0, 4.0}).empty());
    CHECK(none.linear());
}

TEST_CASE("a shift moves coordinates and samples alike") {
    const Problem problem = example();
    const Expr x = expression_of(problem, "x");
    CHECK(shift(expression_of(problem, "u_t"), x, 0.5).symbol() == Symbol{Symbol::Kind::field, 0, {0, 1}, {0.5}});
    CHECK(substitute(shift(x * x, x, 0.5), [](const Symbol&) { return Expr(1); }).constant() == 2.25);
}

TEST_CASE("a power's slope in its exponent is zero at a zero base") {
    const Problem problem = example();
    const Expr slope = partial(expression_of(problem, "a^b"), {Symbol::Kind::parameter, 1});
    CHECK(value_at(slope, std::array{0.0, 2.5}) == 0);
}
