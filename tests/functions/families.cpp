#include "problems.hpp"

#include <catch2/catch.hpp>

#include <cmath>
#include <numbers>
#include <numeric>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;

namespace {

Problem with_function(const std::string& settings) {
    return problem_of(
        "model = { domain = { x = [1, 3], y = [0, 1], t = [0, 4] }, fields = 'u', equations = 'u_t = g' }\n"
        "functions.g = { " +
        settings + " }");
}

std::vector<double> normals(std::size_t count, std::uint64_t seed) {
    Random random(seed);
    std::vector<double> values(count);
    for (double& value : values) value = random.normal();
    return values;
}

std::vector<double> read(const Problem& problem, const Symbol& symbol, const Points& points,
                         std::span<const double> theta) {
    std::vector<double> values(points.count);
    problem.functions[0].family->sample(symbol, points)->clone()->evaluate(theta, values);
    return values;
}

const Symbol value{Symbol::Kind::function};

}  // namespace

TEST_CASE("kl is the stated series, in the stated order") {
    using std::numbers::pi;
    const int first = GENERATE(0, 1);
    const Problem problem =
        with_function("of = ['y', 'x'], modes = 3, tau = 2, alpha = 3, first_mode = " + std::to_string(first));
    const Points points{4, {{1.2, 1.2, 2.9, 1.2}, {0.3, 0.8, 0.3, 0.3}, {0, 1, 2, 3}}};
    const auto theta = normals(9, 1);
    const auto mode = [](int i, double xi) { return i == 0 ? 1 : std::sqrt(2) * std::cos(i * pi * xi); };
    std::vector<double> expected(4);
    for (std::size_t p = 0; p < 4; ++p) {
        for (int n = 0; n < 9; ++n) {
            const int i = first + n / 3;
            const int j = first + n % 3;
            expected[p] += theta[n] * std::pow(pi * pi * (i * i + j * j) + 4, -1.5) *
                           mode(i, points.coordinates[1][p]) * mode(j, (points.coordinates[0][p] - 1) / 2);
        }
    }
    CHECK(relative_gap(read(problem, value, points, theta), expected) < 1e-13);
}

TEST_CASE("a network is tanh layers on inputs scaled to [-1, 1]") {
    const Problem problem = with_function("type = 'network', of = 'x', width = 2");
    const std::vector<double> w = normals(7, 2);
    REQUIRE(problem.dimension() == 7);
    CHECK(read(problem, value, {1, {{2.5}}}, w)[0] ==
          Approx(w[4] * std::tanh(w[0] / 2 + w[2]) + w[5] * std::tanh(w[1] / 2 + w[3]) + w[6]).epsilon(1e-13));
}

TEST_CASE("derivatives along coordinates and in coefficients agree with differences") {
    const Problem problem = with_function(
        GENERATE("of = ['x', 'y', 't'], modes = 3", "type = 'network', of = ['t', 'x', 'y'], width = 3, depth = 2"));
    const Order order = GENERATE(Order{1}, Order{2}, Order{1, 1}, Order{2, 1, 1}, Order{4});
    const Points points = scattered(problem.model, 11);
    const auto theta = normals(problem.dimension(), 3);
    const Symbol symbol{Symbol::Kind::function, 0, order};
    const auto weights = normals(points.count, 4);
    const auto weighed = [&](const std::vector<double>& values) {
        return std::inner_product(values.begin(), values.end(), weights.begin(), 0.0);
    };

    Symbol lower = symbol;
    --lower.order[0];
    const Scalar along_x = [&](auto offset) {
        lower.offset[0] = offset[0];
        return weighed(read(problem, lower, points, theta));
    };
    CHECK(weighed(read(problem, symbol, points, theta)) == Approx(differences(along_x, {0})[0]).epsilon(1e-7));

    const auto expected = differences([&](auto at) { return weighed(read(problem, symbol, points, at)); }, theta);
    const auto sample = problem.functions[0].family->sample(symbol, points);
    std::vector<double> change(points.count);
    std::vector<double> gradient(theta.size());
    const auto direction = normals(theta.size(), 5);
    sample->evaluate(theta, change);
    sample->tangent(direction, change);
    sample->pullback(weights, gradient);
    CHECK(relative_gap(gradient, expected) < 1e-7);
    CHECK(weighed(change) == Approx(std::inner_product(direction.begin(), direction.end(), expected.begin(), 0.0)));
}

TEST_CASE("a function that cannot work is refused") {
    CHECK_THROWS_WITH(with_function("modes = 2"), Contains("needs its coordinates"));
    CHECK_THROWS_WITH(with_function("of = 'z'"), Contains("not a coordinate"));
    CHECK_THROWS_WITH(with_function("of = ['x', 'x']"), Contains("twice"));
    CHECK_THROWS_WITH(with_function("of = ['x', 'y'], modes = 999"), Contains("lower `modes`"));
    CHECK_THROWS_WITH(with_function("of = 'x', tau = 0, first_mode = 0"), Contains("infinite variance"));
    CHECK_THROWS_WITH(with_function("type = 'network', of = 'x', width = 999, depth = 2"), Contains("limit"));
}
