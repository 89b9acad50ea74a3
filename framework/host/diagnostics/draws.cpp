#include "diagnostics/draws.hpp"

#include "experiment/function_graph.hpp"

#include <fmt/core.h>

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
    const UnknownFunction& own = problem.functions[function];
    FunctionGraph graph(problem, function, watched_points(*own.family));
    Watched watched{.draws = {.chains = theta.chains, .count = theta.count}};
    for (std::size_t point = 0; point < graph.points.count; ++point)
        watched.quantities.push_back({graph.name(point), own.name});
    const std::size_t total = theta.chains * theta.count;
    watched.draws.series.assign(graph.points.count, std::vector<double>(total));
    std::vector<double> one(problem.dimension());
    for (std::size_t draw = 0; draw < total; ++draw) {
        for (std::size_t i = 0; i < one.size(); ++i) one[i] = theta.series[i][draw];
        const auto values = graph.at(one);
        for (std::size_t point = 0; point < values.size(); ++point) watched.draws.series[point][draw] = values[point];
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
