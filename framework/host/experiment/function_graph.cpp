#include "experiment/function_graph.hpp"

#include "experiment/grid.hpp"
#include "model/functions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {

FunctionGraph::FunctionGraph(const Problem& problem, std::size_t function, std::size_t count,
                             std::optional<std::size_t> along)
    : arguments(problem.functions.at(function).family->arguments()), function_(problem.functions[function]) {
    const Symbol leaf{Symbol::Kind::function, function};
    if (!arguments.empty()) {
        std::vector<std::vector<double>> axes;
        for (const Coordinate& argument : arguments) {
            const std::size_t own = along.value_or(argument.index) == argument.index ? count : 1;
            axes.emplace_back();
            for (std::size_t k = 0; k < own; ++k)
                axes.back().push_back(std::lerp(argument.lower, argument.upper, own == 1 ? 0.5 : 1.0 * k / (own - 1)));
        }
        points = tensor_grid(axes);
        sample_ = function_.family->sample(leaf, points);
        values_.resize(points.count);
        return;
    }
    for (const std::size_t axis : function_.family->coordinates())
        arguments.push_back(problem.model.coordinates()[axis]);
    points = even_grid(problem.model, coordinates_used(problem, Expr(leaf)), count);
    if (const auto inside = rows_in_shape(problem.model, points); !inside.empty() && arguments.size() > 1)
        points = rows_of(points, inside);
    value_.emplace(problem, in_problem(problem, function_.family->definition(Expr(leaf), function_.offset)), points);
}

std::span<const double> FunctionGraph::at(std::span<const double> theta) {
    if (!value_) {
        sample_->evaluate(theta.subspan(function_.offset, function_.family->size()), values_);
        return values_;
    }
    value_->set_theta(theta);
    value_->evaluate();
    return value_->values();
}

std::string FunctionGraph::name(std::size_t point) const {
    std::string where;
    for (const Coordinate& argument : arguments) {
        where += fmt::format("{}{}={:.10g}", where.empty() ? "" : ", ", argument.name,
                             points.coordinates[argument.index][point]);
    }
    return fmt::format("{}({})", function_.name, where);
}

std::size_t watched_points(const Function& family) {
    constexpr std::array<std::size_t, max_coordinates + 1> counts{1, 11, 5, 3, 3};
    return counts.at(std::max(family.coordinates().size(), family.arguments().size()));
}

}  // namespace bbilo
