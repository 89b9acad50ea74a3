#include "problems.hpp"

#include "model/functions.hpp"
#include "statistics/distribution.hpp"
#include "statistics/prior.hpp"

#include <cmath>
#include <limits>

namespace bbilo::testing {

Problem problem_of(const std::string& toml) {
    Settings spec = Settings::parse(toml);
    Problem problem;
    if (spec.has("model")) problem.model = load<kinds::model>(spec.table("model"), "equation");
    problem.parameters = read_parameters(spec.table("parameters"), problem.model);
    Families families;
    for (const std::string& name : problem.model.functions()) {
        families.push_back(load<kinds::function>(spec.table("functions").table(name), "kl"));
        families.back()->bind(problem.model.coordinates());
    }
    attach_functions(std::move(families), {}, problem);
    return problem;
}

Expr expression_of(const Problem& problem, const std::string& text) {
    return parse({text}, problem.model.scope(), "the test");
}

Points scattered(const Model& model, std::size_t count) {
    Random random(7);
    Points points{count};
    for (const Coordinate& coordinate : model.coordinates()) {
        for (double& x : points.coordinates.emplace_back(count))
            x = coordinate.lower + coordinate.length() * random.uniform();
    }
    return points;
}

void observe(Problem& problem, Points points, std::vector<double> observed, const std::string& distribution) {
    const auto [family, arguments] = parse_distribution({distribution}, problem.model.scope(), "the test");
    points.columns = {std::move(observed)};
    const Expr column(Symbol{Symbol::Kind::column, 0});
    problem.terms.push_back({"y", points, family->log_density(column, arguments), family->readings(arguments)});
}

std::vector<double> differences(const Scalar& f, std::vector<double> at, double step) {
    std::vector<double> gradient;
    for (double& x : at) {
        const double centre = x;
        const auto moved = [&](double steps) {
            x = centre + steps * step;
            return f(at);
        };
        gradient.push_back((8 * (moved(1) - moved(-1)) - (moved(2) - moved(-2))) / (12 * step));
        x = centre;
    }
    return gradient;
}

double relative_gap(std::span<const double> actual, std::span<const double> expected) {
    double gap = 0;
    double size = std::numeric_limits<double>::min();
    for (std::size_t i = 0; i < expected.size(); ++i) {
        if (!std::isfinite(actual[i] - expected[i])) return std::numeric_limits<double>::infinity();
        gap = std::max(gap, std::abs(actual[i] - expected[i]));
        size = std::max(size, std::abs(expected[i]));
    }
    return gap / size;
}

double gradient_gap(Target& target, const std::vector<double>& position) {
    std::vector<double> gradient(position.size());
    target.log_density(position, gradient);
    return relative_gap(gradient, differences([&](auto z) { return target.log_density(z, {}); }, position));
}

}  // namespace bbilo::testing
