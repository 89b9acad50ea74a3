#pragma once

#include "allocations.hpp"
#include "problems.hpp"

#include <catch2/catch.hpp>

#include <cmath>
#include <numeric>

namespace bbilo::testing {

/// A model in u and the parameter k, and its solution at k = 0.5.
struct Solvable {
    std::string domain;
    std::string equations;
    std::string conditions;
    std::string exact;
    std::string more = "fields = 'u'";

    [[nodiscard]] Problem problem(const std::string& likelihood = "normal(u, 1e-3)") const {
        Problem result =
            problem_of("parameters.k = { prior = 'lognormal(0, 1)', init = 0.5 }\n[model]\ndomain = { " + domain +
                       " }\nequations = [" + equations + "]\nconditions = [" + conditions + "]\n" + more);
        observe(result, scattered(result.model, 40), std::vector<double>(40), likelihood);
        return result;
    }
};

inline const std::string line = "x = [0, 1]";
inline const std::string strip = "x = [0, 1], t = [0, 1]";
inline const std::string square = "x = [0, 1], y = [0, 1]";

inline std::unique_ptr<Solver> bound(const Problem& problem, const std::string& settings = "") {
    auto solver = load<kinds::solver>(Settings::parse(settings), "reference");
    solver->bind(problem);
    return solver;
}

/// The 2-norm of the error of a sample, read at the data's points.
inline double error_of(const Problem& problem, Solver& solver, const std::string& exact,
                       const std::string& sample = "u") {
    const Points& points = problem.terms[0].points;
    const auto theta = initial_theta(problem);
    solver.prepare_at(theta, {});
    const auto forward = solver.forward();
    std::vector<double> values(points.count);
    REQUIRE(forward->solve(theta, values));
    forward->reader({symbols(expression_of(problem, sample))[0], &points})(values);
    Pointwise truth(problem, expression_of(problem, exact), points);
    truth.set_theta(theta);
    double squares = 0;
    for (std::size_t i = 0; i < values.size(); ++i) squares += std::pow(values[i] - truth.values()[i], 2);
    return std::sqrt(squares);
}

/// The adjoint and the tangent against differences, for a weighted sum of the probes.
inline void check_derivatives(const Problem& problem, const Solver& solver, const std::vector<double>& theta,
                              double step = 3e-3) {
    const auto forward = solver.forward();
    std::vector<double> values(40 * probes(problem).size());
    std::vector<double> weights(values.size());
    Random random(5);
    for (double& weight : weights) weight = random.normal();
    const auto weighed = [&] { return std::inner_product(values.begin(), values.end(), weights.begin(), 0.0); };
    const auto expected =
        differences([&](auto at) { return forward->solve(at, values) ? weighed() : NAN; }, theta, step);

    std::vector<double> gradient(theta.size());
    const std::size_t before = allocations();
    forward->solve(theta, values);
    forward->pullback(weights, gradient);
    forward->tangent(theta, values);
    const std::size_t after = allocations();
    CHECK(after == before);
    CHECK(relative_gap(gradient, expected) < 1e-5);
    CHECK(weighed() == Approx(std::inner_product(theta.begin(), theta.end(), gradient.begin(), 0.0)).epsilon(1e-7));
}

}  // namespace bbilo::testing
