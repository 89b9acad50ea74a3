// The posterior of a function that is observed directly, which needs no solver.
#include "numerics/dense.hpp"
#include "posterior/centring.hpp"
#include "posterior/linearity.hpp"
#include "problems.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using namespace bbilo::testing;

namespace {

Problem observed(const std::string& settings, const std::string& likelihood, const std::string& equation = "u_x = g") {
    Problem problem =
        problem_of("model = { domain = { x = [0, 1], y = [0, 1] }, fields = 'u', equations = '" + equation + "' }\n" +
                   (settings.find("(m") == std::string::npos && settings.find("'m'") == std::string::npos
                        ? ""
                        : "parameters = { m.prior = 'normal(0.5, 1)', s.prior = 'lognormal(0, 0.5)', l.prior = "
                          "'uniform(0.1, 1)' }\n") +
                   "functions.g = { of = ['x', 'y'], " + settings + " }");
    const Points points = scattered(problem.model, 60);
    std::vector<double> values(points.count);
    for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = 1 + std::sin(7 * points.coordinates[0][i]) * points.coordinates[1][i] / 2;
    observe(problem, points, values, likelihood);
    return problem;
}

std::vector<double> somewhere(const Problem& problem) {
    Random random(5);
    std::vector<double> position(problem.dimension());
    for (double& value : position) value = random.normal() / 2;
    return position;
}

}  // namespace

TEST_CASE("gradients and products with the information hold under every kind of prior") {
    const Problem problem = observed(GENERATE("type = 'piecewise', cells = 3, prior = 'lognormal(m, s)'",
                                              "type = 'piecewise', cells = 2, prior = 'normal(m, s)', upper = 2",
                                              "type = 'spline', knots = 3, prior = 'uniform(m - 3, m + s)'",
                                              "type = 'spline', knots = 3, degree = 1, prior = 'gamma(2, 3)'",
                                              "type = 'matern', modes = 24, mean = 'm', sd = 's', length = 'l'"),
                                     "normal(g + diff(g, y)/5 + g^2/9, 0.3)");
    Posterior posterior(problem, nullptr);
    const std::vector<double> position = somewhere(problem);
    CHECK(gradient_gap(posterior, position) < 1e-7);
    CHECK(relative_gap(unconstrain(problem, constrain(problem, position)), position) < 1e-12);

    posterior.log_density(position, {});
    const auto size = std::ssize(position);
    const Vector expected = const_view(posterior.curvature().data).reshaped(size, size) * const_view(position);
    Vector product(size);
    posterior.prior_curvature();
    posterior.information(position, span_of(product));
    CHECK(relative_gap(span_of(product), span_of(expected)) < 1e-12);
}

TEST_CASE("the density of a position is the prior's, times the Jacobian") {
    Problem problem = observed("type = 'piecewise', cells = 1, prior = 'gamma(3, 2)', upper = 2", "normal(g, 1)");
    problem.terms.clear();
    Posterior posterior(problem, nullptr);
    double mass = 0;
    double mean = 0;
    for (int k = -1500; k < 1500; ++k) {
        const double weight = std::exp(posterior.log_density(std::array{k / 50.0}, {})) / 50;
        mass += weight;
        mean += weight > 0 ? weight * posterior.theta()[0] : 0;
    }
    const double below = 1 - std::exp(-4) * (1 + 4 + 8);
    CHECK(mass == Approx(1).epsilon(1e-6));
    CHECK(mean == Approx(1.5 * (below - std::exp(-4) * 64 / 6) / below).epsilon(1e-6));
}

TEST_CASE("with thousands of coefficients the normal approximation has low rank, and is the exact posterior") {
    const Problem problem = observed("type = 'matern', sd = 1, length = 0.3, modes = 2000", "normal(g, 0.02)");
    Posterior posterior(problem, nullptr);
    const Mode mode = find_mode(posterior, somewhere(problem));
    CHECK(mode.converged);
    CHECK(mode.laplace.variances.size() == 60);

    // For a normal density, the gradient at the mean plus A z is -z in the same white coordinates.
    Random random(3);
    const Vector z = Vector::NullaryExpr(2000, [&] { return random.normal(); });
    Vector position(z.size());
    Vector gradient(z.size());
    mode.laplace.colour(span_of(z), span_of(position));
    posterior.log_density(to_vector(position + const_view(mode.laplace.mode)), span_of(gradient));
    mode.laplace.colour_transposed(span_of(gradient), span_of(gradient));
    CHECK((gradient + z).norm() < 0.01);
}

TEST_CASE("an unknown sd goes to its mode with the field integrated out") {
    // Each zone has its own rows, and they fix it, so its value counts as one observation of normal(m, s).
    Problem problem = observed("type = 'piecewise', cells = 3, prior = 'normal(m, s)'", "normal(g, 1e-4)");
    Term& term = problem.terms.front();
    for (std::size_t i = 0; i < term.points.count; ++i)
        term.points.columns[0][i] = 0.5 + 4 * (std::floor(3 * term.points.coordinates[0][i]) - 1);
    Posterior posterior(problem, nullptr);
    const double s = constrain(problem, find_mode(posterior, somewhere(problem), 2000).laplace.mode)[1];
    // The root of 6 * 16 / s^2 = 9 + 4 log s. The log's sd is 0.18, and the joint mode's would be 1.42.
    CHECK(std::log(s) == Approx(1.0).margin(0.06));
}

TEST_CASE("so does an unknown noise, which the function could otherwise fit away") {
    // With a zone for each row, a row is normal about m with the variance 1 + s^2.
    Problem problem = observed("type = 'piecewise', cells = 12, prior = 'normal(m, 1)'", "normal(g, s)");
    Points& rows = problem.terms.front().points;
    for (std::size_t i = 0; i < rows.count; ++i) {
        rows.coordinates[0][i] = (std::floor(static_cast<double>(i) / 12) + 0.5) / 12;
        rows.coordinates[1][i] = (static_cast<double>(i % 12) + 0.5) / 12;
        rows.columns[0][i] = i % 2 == 0 ? 2.5 : -1.5;
    }
    Posterior posterior(problem, nullptr);
    const double s = constrain(problem, find_mode(posterior, somewhere(problem), 2000).laplace.mode)[1];
    // The root of 60 s^2 (4 / (1 + s^2) - 1) / (1 + s^2) = 4 log s. The log's sd is 0.12.
    CHECK(std::log(s) == Approx(0.52).margin(0.04));
}

TEST_CASE("centring has an inverse and a gradient, and keeps what the data fix on a straight line") {
    const Problem problem = observed(GENERATE("type = 'matern', modes = 200, sd = 's', length = 'l', mean = 'm'",
                                              "type = 'piecewise', cells = 3, prior = 'normal(m, s)'"),
                                     "normal(g, 0.0001)");
    Posterior posterior(problem, nullptr);
    const Laplace laplace = find_mode(posterior, somewhere(problem), 1000).laplace;
    Centring centring(problem, laplace);
    std::vector<double> w = somewhere(problem);
    laplace.colour(w, w);
    view(w) += const_view(laplace.mode);
    std::vector<double> position(w.size());
    const Scalar height = [&](std::span<const double> at) {
        const double jacobian = centring.to_position(at, position);
        return jacobian + const_view(position).array().sin().sum();
    };
    const std::vector<double> expected = differences(height, w);
    centring.to_position(w, position);
    Vector gradient = const_view(position).array().cos();
    centring.pullback(w, span_of(gradient));
    CHECK(relative_gap(span_of(gradient), expected) < 1e-7);

    const double peak = posterior.log_density(laplace.mode, {});
    const double drop = peak - posterior.log_density(position, {});
    CHECK(drop < static_cast<double>(w.size()) / 2);
    CHECK(peak - posterior.log_density(w, {}) > 3 * drop);
    std::vector<double> back(w.size());
    centring.from_position(position, back);
    CHECK(relative_gap(back, w) < 1e-10);
}

TEST_CASE("only equations that are affine in the fields and the unknowns together respond linearly") {
    const auto linear = [](const std::string& equation, const std::string& family = "type = 'kl'") {
        return responds_linearly(observed(family, "normal(g, 1)", equation));
    };
    CHECK(linear("diff(exp(x)*u_x, x) = if(y < 0.5, g, 2*g_x)/3"));
    CHECK(linear("u_x = g", "type = 'matern', mean = 'm', sd = 's', length = 'l'"));
    CHECK_FALSE(linear("u_x = g", "type = 'network'"));
    for (const char* equation :
         {"u_x = g*u", "u_x = exp(g)", "u_x + u^2 = g", "u_x = step(g)", "u_x = if(u < 0, g, 0)"})
        CHECK_FALSE(linear(equation));
    CHECK(is_gaussian(observed("type = 'spline', prior = 'normal(1, 2)'", "normal(2*u + g, 1)")));
    CHECK_FALSE(is_gaussian(observed("type = 'spline', prior = 'lognormal(1, 2)'", "normal(u, 1)")));
    CHECK_FALSE(is_gaussian(observed("type = 'kl'", "normal(u^2, 1)")));
    CHECK_FALSE(is_gaussian(observed("type = 'kl'", "student_t(3, u, 1)")));
}
