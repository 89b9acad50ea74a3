#include "grid_error.hpp"

#include <utility>

namespace bbilo::reference {

Solutions::Solutions(const Problem& problem, const Scheme& scheme, const Thetas& thetas, bool gradients,
                     const Budget& budget)
    : map(std::make_unique<ForwardMap>(problem, Scheme{scheme.form, scheme.grid, {}, scheme.step_tolerance}, budget)),
      evaluations(thetas.size()) {
    if (!map->settle(thetas.front())) return;
    Evaluator evaluator(problem, *map);
    for (std::size_t i = thetas.size(); i-- > 0;) {
        const double before = map->effort().work;
        if (gradients) evaluations[i] = evaluator.at(unconstrain(problem, thetas[i]));
        if (!evaluations[i].solved) evaluations[i] = evaluator.at_theta(thetas[i]);
        work = map->effort().work - before;
    }
}

Error Solutions::error_against(const Solutions& better, std::size_t count, const std::optional<Laplace>& shape) const {
    Error worst;
    bool gradients = shape.has_value();
    for (std::size_t i = 0; i < count; ++i) {
        if (i > 0 && !better.evaluations[i].solved) continue;
        std::array pair{evaluations[i], better.evaluations[i]};
        for (Evaluation& evaluation : pair) gradients = !std::exchange(evaluation.gradient, {}).empty() && gradients;
        const Distance gap = compare({&pair.front(), 1}, {&pair.back(), 1}, {});
        // Scattered points miss early decades and small values, which the data may see.
        worst = {std::max(worst.data, gap.data), std::max({worst.fields, gap.fields, gap.signal / 2})};
    }
    if (gradients && shape)
        worst.data = std::min(
            worst.data, compare({evaluations.data(), count}, {better.evaluations.data(), count}, *shape).posterior);
    return worst;
}

}  // namespace bbilo::reference
