// Zones, splines and Matern fields, against their definitions.
#include "numerics/dense.hpp"
#include "posterior/coefficients.hpp"
#include "problems.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;

namespace {

Problem with_function(const std::string& settings, const std::string& more = "") {
    return problem_of(
        "model = { domain = { x = [1, 3], y = [0, 1], z = [0, 0.5], t = [0, 4] }, fields = 'u', equations = 'u_t = g' "
        "}\n"
        "functions.g = { " +
        settings + " }\n" + more);
}

/// Where the field is `u`.
std::vector<double> read(const Problem& problem, const std::string& text, const Points& points,
                         std::span<const double> theta, const std::vector<double>& u = {}) {
    Pointwise value(problem, expression_of(problem, text), points);
    value.set_theta(theta);
    if (!u.empty()) std::ranges::copy(u, value.sample(0).begin());
    value.evaluate();
    return {value.values().begin(), value.values().end()};
}

/// Between the first point and each: the sum over the coefficients of their variance times both their terms.
Vector covariances(const Problem& problem, const Points& points, const std::vector<double>& theta) {
    const UnknownFunction& function = problem.functions.front();
    const CoefficientPrior prior = prior_of(problem, function).value();
    Elementwise sds(problem, prior.scale, prior.columns);
    const auto sample = function.family->sample({Symbol::Kind::function}, points);
    Vector terms = Vector::Zero(std::ssize(theta) - static_cast<Index>(function.offset));
    sample->pullback(to_vector(Vector::Unit(static_cast<Index>(points.count), 0)), span_of(terms));
    terms.array() *= const_view(sds.evaluate(theta, {})).array().square();
    Vector values(points.count);
    sample->evaluate(span_of(terms), span_of(values));
    return values;
}

double matern(double distance, double nu, double length) {
    const double a = std::sqrt(2 * nu) * distance / length;
    return std::exp(-a) * (1 + (nu > 1 ? a : 0) + (nu > 2 ? a * a / 3 : 0));
}

}  // namespace

TEST_CASE("zones are numbered in the order of `of`, and an edge belongs to the zone above") {
    const Problem problem =
        with_function("type = 'piecewise', of = ['y', 'x'], cells = [2, 4], prior = 'normal(0, 1)'");
    const Points points{5, {{1, 1.6, 2, 3, 2.9}, {0, 0.4, 0.5, 1, 0.1}, {0, 0, 0, 0, 0}, {0, 1, 2, 3, 4}}};
    const std::vector<double> theta{0, 1, 2, 3, 4, 5, 6, 7};
    CHECK(read(problem, "g", points, theta) == std::vector<double>{0, 1, 6, 7, 3});
    CHECK(read(problem, "diff(g, x)", points, theta) == std::vector<double>(5));
}

TEST_CASE("a spline passes through its values and holds its ends, along a coordinate or a field") {
    const bool cubic = GENERATE(false, true);
    const std::string of = GENERATE("t", "u");
    const Problem problem = with_function(
        fmt::format("type = 'spline', of = '{}', knots = 4, degree = {}, range = [0.5, 3.5], prior = 'normal(0, 1)'",
                    of, cubic ? 3 : 1));
    const std::vector<double> at{0, 0.5, 1, 1.5, 2, 3, 3.5, 4};
    const Points points{at.size(), {at, at, at, at}};
    // With unit steps, a natural spline through 2, 1, 5, 3 has the curvatures 0, 10.4, -11.6, 0.
    const double bend = cubic ? 1.0 / 16 : 0;
    const std::vector<double> expected{2, 2, 1.5 - 10.4 * bend, 1, 3 + 1.2 * bend, 4 + 11.6 * bend, 3, 3};
    CHECK(relative_gap(
              read(problem, "g", points, std::vector<double>{2, 1, 5, 3}, of == "u" ? at : std::vector<double>()),
              expected) < 1e-13);
}

TEST_CASE("a spline of a field and a coordinate is that of two coordinates") {
    const std::string settings =
        "type = 'spline', knots = [3, 5], range = [[0, 1], [1, 3]], prior = 'normal(0, 1)', of = ";
    const Problem mixed = with_function(settings + "['u', 'x']");
    const Problem plain = with_function(settings + "['y', 'x']");
    const Points points = scattered(plain.model, 20);
    std::vector<double> theta(15);
    Random random(1);
    draw_coefficients(plain, plain.functions.front(), theta, random);
    CHECK(relative_gap(read(mixed, "g", points, theta, points.coordinates[1]), read(plain, "g", points, theta)) <
          1e-12);
}

TEST_CASE("a Matern field has the stated covariance, from a corner or from within") {
    const double nu = GENERATE(0.5, 1.5, 2.5);
    const auto& [of, axes] =
        GENERATE(table<std::string, std::size_t>({{"'x'", 1}, {"'x', 'y'", 2}, {"'x', 'y', 'z'", 3}}));
    const double length = GENERATE(0.6, 5.0);
    const Problem problem =
        with_function(fmt::format("type = 'matern', of = [{}], sd = 3, length = {}, nu = {}", of, length, nu));
    Points points = scattered(problem.model, 40);
    for (const bool corner : {false, true}) {
        for (std::size_t axis = 0; axis < 3 && corner; ++axis) {
            points.coordinates[axis][0] = problem.model.coordinates()[axis].lower;
            points.coordinates[axis][1] = problem.model.coordinates()[axis].upper;
        }
        const Vector found = covariances(problem, points, initial_theta(problem)) / 9;
        for (Index p = 0; p < found.size(); ++p) {
            double squares = 0;
            for (std::size_t axis = 0; axis < axes; ++axis)
                squares += std::pow(points.coordinates[axis][p] - points.coordinates[axis][0], 2);
            // The roughest field has some of its variance at every frequency, which shows at short distances.
            const double allowed = nu > 1 ? 0.004 : std::array{0.003, 0.015, 0.05}.at(axes - 1);
            INFO(nu << " along " << of << " with length " << length << " at " << std::sqrt(squares));
            CHECK(found[p] == Approx(matern(std::sqrt(squares), nu, length)).margin(allowed));
        }
    }
}

TEST_CASE("that holds wherever an unknown sd and length go") {
    const Problem problem = with_function("type = 'matern', of = 'x', sd = 's', length = 'l'",
                                          "parameters = { s.prior = 'half_normal(1)', l.prior = 'lognormal(-1, 1)' }");
    const Points points{3, {{1, 1.1, 3}}};
    std::vector<double> theta = initial_theta(problem);
    theta[0] = 2;
    theta[1] = GENERATE(0.2, 1.0, 10.0);
    const Vector found = covariances(problem, points, theta) / 4;
    for (Index p = 0; p < 3; ++p)
        CHECK(found[p] == Approx(matern(points.coordinates[0][p] - 1, 1.5, theta[1])).margin(0.006));
}

TEST_CASE("settings that cannot work are refused, with the way out") {
    const auto& [settings, message] = GENERATE(table<std::string, std::string>({
        {"type = 'piecewise', of = ['x', 'y'], cells = [2, 2, 2], prior = 'normal(0, 1)'", "one for each"},
        {"type = 'piecewise', of = 'x', cells = 2.5, prior = 'normal(0, 1)'", "whole numbers from 1"},
        {"type = 'piecewise', of = ['x', 'y'], cells = 999, prior = 'normal(0, 1)'", "use fewer"},
        {"type = 'piecewise', of = 'u', prior = 'normal(0, 1)'", "not a coordinate"},
        {"type = 'piecewise', of = 'x', prior = 'poisson(3)'", "discrete"},
        {"type = 'piecewise', of = 'x', prior = 'normal(x, 1)'", "only numbers and parameters"},
        {"type = 'piecewise', of = 'x', prior = 'normal(0, 1)', lower = 20", "no probability"},
        {"type = 'spline', of = 'u', prior = 'normal(0, 1)'", "range = [0, 1]"},
        {"type = 'spline', of = 'x', range = [2, 1], prior = 'normal(0, 1)'", "the lower first"},
        {"type = 'spline', of = ['x', 'y'], range = [1, 2], prior = 'normal(0, 1)'", "for each name"},
        {"type = 'spline', of = 'x', degree = 2, prior = 'normal(0, 1)'", "1 or 3"},
        {"type = 'spline', of = 'x', knots = 1, prior = 'normal(0, 1)'", "from 2 up"},
        {"type = 'matern', of = 'x', sd = 1, length = 1, nu = 2", "0.5, 1.5 or 2.5"},
        {"type = 'matern', of = 'x', sd = 0, length = 1", "above zero"},
        {"type = 'matern', of = 'x', sd = 1, length = 'm'", "lower = 0"},
        {"type = 'matern', of = 'x', sd = 1, length = 1, mean = 'u'", "`mean` may use only"},
        {"type = 'matern', of = 'x', sd = 1, length = 1, modes = 100000", "at most"},
    }));
    CHECK_THROWS_WITH(with_function(settings, "parameters.m.prior = 'normal(1, 1)'"), Contains(message));
}
