#include "verdicts/generated.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace {

constexpr Moments prior_of_a{1, 0.3};
constexpr int nodes = 60'000;
constexpr double reach = 6;  ///< Of the grid, in a lognormal's sds

using Point = std::vector<double>;

struct Node {
    double p;
    double log_weight;
    Moments a;
};

double normal(std::mt19937_64& random) {
    return std::normal_distribution()(random);
}

/// With `a` integrated out.
Node node_at(const Generated& problem, double p, const std::vector<Point>& points, const std::vector<double>& values,
             double noise) {
    double precision = 1 / (prior_of_a.sd * prior_of_a.sd);
    double pull = 0;
    double squares = 0;
    for (std::size_t row = 0; row < points.size(); ++row) {
        const auto [fixed, per_a] = problem.solution(p, points[row]);
        const double residual = (values[row] - fixed - prior_of_a.mean * per_a) / noise;
        precision += per_a * per_a / (noise * noise);
        pull += per_a / noise * residual;
        squares += residual * residual;
    }
    return {p,
            (pull * pull / precision - squares - std::log(precision)) / 2,
            {prior_of_a.mean + pull / precision, 1 / std::sqrt(precision)}};
}

Moments moments_of(const std::vector<Node>& grid, const std::function<Moments(const Node&)>& given) {
    const double top = std::ranges::max(grid, {}, &Node::log_weight).log_weight;
    const auto average = [&](const auto& value) {
        double total = 0;
        double sum = 0;
        for (const Node& node : grid) {
            total += std::exp(node.log_weight - top);
            sum += std::exp(node.log_weight - top) * value(given(node));
        }
        return sum / total;
    };
    const double mean = average([](Moments own) { return own.mean; });
    return {mean, std::sqrt(average([&](Moments own) { return own.sd * own.sd + std::pow(own.mean - mean, 2); }))};
}

}  // namespace

double uniform(std::mt19937_64& random, double lower, double upper) {
    return std::uniform_real_distribution(lower, upper)(random);
}

double log_uniform(std::mt19937_64& random, double lower, double upper) {
    return std::exp(uniform(random, std::log(lower), std::log(upper)));
}

Instance::Instance(const Generated& problem, std::mt19937_64& random) {
    const auto [flat, first, second] = problem.prior;
    const double truth = flat ? uniform(random, first, second) : first * std::exp(second * normal(random));
    const double true_a = prior_of_a.mean + prior_of_a.sd * normal(random);
    const double noise = log_uniform(random, 0.01, 0.1);
    std::vector<Point> points(15 + random() % 30);
    std::vector<double> values;
    for (const auto& range : problem.ranges) data += fmt::format("{},", range.name);
    data += "y\n";
    for (Point& point : points) {
        for (const auto& range : problem.ranges)
            data += fmt::format("{},", point.emplace_back(uniform(random, range.lower, range.upper)));
        const auto [fixed, per_a] = problem.solution(truth, point);
        data += fmt::format("{}\n", values.emplace_back(fixed + true_a * per_a + noise * normal(random)));
    }
    spec = fmt::format(
        "parameters = {{ p.prior = '{}', a.prior = 'normal({}, {})' }}\n"
        "data = [{{ file = 'data.csv', likelihood = 'y ~ normal({}, {})' }}]\n[model]\nfields = ['u']\n{}\n",
        flat ? fmt::format("uniform({}, {})", first, second) : fmt::format("lognormal(log({}), {})", first, second),
        prior_of_a.mean, prior_of_a.sd, problem.observed, noise, problem.model);

    std::vector<Node> grid;
    for (int n = 0; n < nodes; ++n) {
        const double share = (n + 0.5) / nodes;
        const double z = flat ? 0 : reach * (2 * share - 1);
        const double at = flat ? std::lerp(first, second, share) : first * std::exp(second * z);
        grid.emplace_back(node_at(problem, at, points, values, noise)).log_weight -= z * z / 2;
    }
    p = moments_of(grid, [](const Node& node) { return Moments{node.p, 0}; });
    a = moments_of(grid, [](const Node& node) { return node.a; });
}
