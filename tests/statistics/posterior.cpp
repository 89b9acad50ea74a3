#include "allocations.hpp"
#include "problems.hpp"

#include <catch2/catch.hpp>

#include <cmath>
#include <numeric>

using namespace bbilo;
using namespace bbilo::testing;

namespace {

/// u = a + b x, which has no solution beyond a = 5.
class Line final : public Forward {
public:
    explicit Line(std::vector<double> x) : x_(std::move(x)) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        ++effort_.solves;
        tangent(theta, values);
        return theta[0] < 5;
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        gradient[0] += std::reduce(weights.begin(), weights.end());
        gradient[1] += std::inner_product(x_.begin(), x_.end(), weights.begin(), 0.0);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        for (std::size_t i = 0; i < x_.size(); ++i) change[i] = direction[0] + direction[1] * x_[i];
    }
    Reader reader(const Probe& /*probe*/) override { return {}; }
    [[nodiscard]] Effort effort() const override { return effort_; }

private:
    std::vector<double> x_;
    Effort effort_;
};

Problem regression(const std::string& likelihood) {
    Problem problem = problem_of(R"toml(
        model = { domain.x = [0, 2], fields = "u", equations = "u_x = b" }
        [parameters]
        a.prior = "normal(0, 2)"
        b.prior = "lognormal(0, 0.5)"
        s.prior = "uniform(0, 3)")toml");
    observe(problem, {3, {{0, 1, 2}}}, {0.5, 1.25, 3}, likelihood);
    return problem;
}

}  // namespace

TEST_CASE("priors and bounds that use other parameters have the right gradient, and invert") {
    const Problem problem = problem_of(R"toml([parameters]
        a = { prior = "normal(m, s)", lower = "m - 1", upper = "2*s + m" }
        b = { prior = "gamma(1 + s, s)", lower = "s/2" }
        c = { prior = "student_t(2 + s, a, s)", upper = "a" }
        d = { prior = "beta(s, 2*s)", lower = 0.1, upper = 0.7 }
        e = { prior = "lognormal(m, s)", lower = "m", upper = 9 }
        f = { prior = "uniform(m, m + b)" }
        g = { prior = "exponential(s)", upper = "b" }
        h = { prior = "cauchy(m, s)", lower = 0 }
        i = { prior = "half_normal(s)", upper = 2 }
        m.prior = "normal(0, 1)"
        s.prior = "half_normal(2)")toml");
    Posterior posterior(problem, nullptr);
    const double m = GENERATE(-0.4, 0.6);
    const std::vector<double> position{0.3, -0.5, 0.2, 1.1, -0.7, 0.4, -1.2, 0.8, 0.1, m, 0.25};
    CHECK(gradient_gap(posterior, position) < 1e-8);
    CHECK(relative_gap(unconstrain(problem, constrain(problem, position)), position) < 1e-13);
}

TEST_CASE("with its Jacobian, a prior integrates to one over unconstrained space") {
    const Problem problem = problem_of(R"toml([parameters]
        top = { prior = "normal(3, 1)", lower = 1, upper = 4 }
        a = { prior = "gamma(top, 2)", upper = "top/2" })toml");
    Posterior posterior(problem, nullptr);
    double mass = 0;
    for (int i = -40; i <= 40; ++i) {
        for (int j = -40; j <= 40; ++j)
            mass += 0.25 * std::exp(posterior.log_density(std::array{0.5 * i, 0.5 * j}, {}));
    }
    CHECK(mass == Approx(1).epsilon(1e-6));
}

TEST_CASE("every likelihood has the gradient of differences, and allocates nothing") {
    const Problem problem = regression(GENERATE("normal(u, s)", "lognormal(log(u), s*u)", "gamma(s, s/u)",
                                                "student_t(1 + s, u, b)", "cauchy(u, s)", "exponential(1/u)",
                                                "half_normal(u)", "uniform(-s, u + 9)", "poisson(s*u)"));
    Posterior posterior(problem, std::make_unique<Line>(problem.terms[0].points.coordinates[0]));
    const std::vector<double> position{0.7, 0.2, -0.3};
    std::vector<double> gradient(3);
    const std::size_t before = allocations();
    posterior.log_density(position, gradient);
    const std::size_t after = allocations();
    CHECK(after == before);
    CHECK(gradient_gap(posterior, position) < 1e-9);
}

TEST_CASE("what cannot be computed is minus infinity, and an impossible prior costs no solve") {
    const Problem problem = regression("lognormal(log(u), s)");
    Posterior posterior(problem, std::make_unique<Line>(problem.terms[0].points.coordinates[0]));
    CHECK(posterior.log_density(std::array{6.0, 0.0, 0.0}, {}) == -INFINITY);
    CHECK(posterior.log_density(std::array{-1.0, 0.0, 0.0}, {}) == -INFINITY);
    CHECK(posterior.log_density(std::array{1.0, 1000.0, 0.0}, {}) == -INFINITY);
    CHECK(posterior.forward().effort().solves == 2);
}

TEST_CASE("the curvature of a regression is its closed form") {
    const Problem problem = regression("normal(u, s)");
    Posterior posterior(problem, std::make_unique<Line>(problem.terms[0].points.coordinates[0]));
    posterior.log_density(std::array{0.0, std::log(2.0), 0.0}, {});  // b = 2 and s = 1.5, with slopes 2 and 0.75
    const auto curvature = posterior.curvature();
    const double p = 1 / 2.25;
    CHECK(relative_gap(curvature.data, std::array{3 * p, 6 * p, 0.0, 6 * p, 20 * p, 0.0, 0.0, 0.0, 1.5}) < 1e-13);
    CHECK(relative_gap(curvature.prior, std::array{0.25, 4.0, 0.5}) < 1e-13);
}

TEST_CASE("a Laplace approximation colours to its covariance, and whitens back") {
    const Laplace laplace{{0, 0}, {2, 3}, {0.25}, {0.6, 0.8}};
    std::array<double, 2> half{};
    std::array<double, 2> column{};
    std::array<double, 2> back{};
    laplace.colour_transposed(std::array{1.0, 0.0}, half);
    laplace.colour(half, column);
    laplace.whiten(column, back);
    CHECK(relative_gap(column, std::array{4 * (1 - 0.75 * 0.36), 6 * -0.75 * 0.48}) < 1e-14);
    CHECK(relative_gap(back, half) < 1e-14);
}
