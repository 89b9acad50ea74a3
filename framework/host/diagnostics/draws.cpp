#include "diagnostics/draws.hpp"

#include "experiment/grid.hpp"

#include <fmt/core.h>

#include <array>

namespace bbilo {

Draws Draws::from_rows(const std::vector<std::span<const double>>& chains, std::size_t width) {
    Draws draws{.chains = chains.size(), .count = chains.front().size() / width};
    draws.series.assign(width, std::vector<double>(draws.chains * draws.count));
    for (std::size_t chain = 0; chain < draws.chains; ++chain) {
        for (std::size_t draw = 0; draw < draws.count; ++draw) {
            for (std::size_t i = 0; i < width; ++i) {
                draws.series[i][chain * draws.count + draw] = chains[chain][draw * width + i];
            }
        }
    }
    return draws;
}

Watched function_values(const Problem& problem, std::size_t function, const Draws& theta) {
    constexpr std::array<std::size_t, max_coordinates + 1> counts{1, 11, 5, 3, 3};
    const auto& [name, family, offset] = problem.functions[function];
    const std::vector<std::size_t> own = family->coordinates();
    const Points points =
        even_grid(problem.model, coordinates_used(problem, Expr(Symbol{Symbol::Kind::function, function})),
                  counts.at(own.size()));
    Watched watched{.draws = {.chains = theta.chains, .count = theta.count}};
    for (std::size_t point = 0; point < points.count; ++point) {
        std::string where;
        for (const std::size_t axis : own) {
            where += fmt::format("{}{}={:.10g}", where.empty() ? "" : ", ", problem.model.coordinates()[axis].name,
                                 points.coordinates[axis][point]);
        }
        watched.quantities.push_back({fmt::format("{}({})", name, where), name});
    }
    const std::size_t total = theta.chains * theta.count;
    watched.draws.series.assign(points.count, std::vector<double>(total));
    const auto sample = family->sample(Symbol{Symbol::Kind::function, function}, points);
    std::vector<double> coefficients(family->size());
    std::vector<double> values(points.count);
    for (std::size_t draw = 0; draw < total; ++draw) {
        for (std::size_t i = 0; i < coefficients.size(); ++i) coefficients[i] = theta.series[offset + i][draw];
        sample->evaluate(coefficients, values);
        for (std::size_t point = 0; point < points.count; ++point) watched.draws.series[point][draw] = values[point];
    }
    return watched;
}

Watched watch(const Problem& problem, const Draws& theta, const Context& context) {
    Watched watched{.draws = {.chains = theta.chains, .count = theta.count}};
    const auto add = [&](Quantity quantity, const std::vector<double>& series) {
        watched.quantities.push_back(std::move(quantity));
        watched.draws.series.push_back(series);
    };
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) add({problem.parameters[i].name}, theta.series[i]);
    for (std::size_t index = 0; index < problem.functions.size(); ++index) {
        const auto& [name, family, offset] = problem.functions[index];
        if (family->identifiable()) {
            for (std::size_t i = 0; i < family->size(); ++i) {
                add({fmt::format("{}[{}]", name, i), name}, theta.series[offset + i]);
            }
        } else {
            const Watched values = function_values(problem, index, theta);
            for (std::size_t i = 0; i < values.quantities.size(); ++i)
                add(values.quantities[i], values.draws.series[i]);
        }
    }
    const Convergence convergence(theta.chains, theta.count);
    context.parallel(watched.quantities.size(), [&](std::size_t i) {
        context.breathe();
        watched.quantities[i].estimate = convergence.estimate(watched.draws.series[i]);
    });
    return watched;
}

}  // namespace bbilo
