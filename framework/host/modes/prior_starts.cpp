#include "modes/prior_starts.hpp"

#include "expression/ordering.hpp"
#include "posterior/coefficients.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

/// Each parameter after those that its prior uses.
std::vector<std::size_t> drawing_order(const Problem& problem) {
    std::vector<std::vector<std::size_t>> uses(problem.parameters.size());
    for (std::size_t i = 0; i < uses.size(); ++i) {
        const Parameter& parameter = problem.parameters[i];
        for (const Expr* part : {&parameter.log_prior, &parameter.lower, &parameter.upper}) {
            for (const Symbol& leaf : symbols(*part, Symbol::Kind::parameter)) {
                if (leaf.index != i) uses[i].push_back(leaf.index);
            }
        }
    }
    return Ordering(uses).order;
}

}  // namespace

Positions prior_starts(const Problem& problem, std::size_t count, Random& random) {
    Positions starts(count, initial_theta(problem));
    std::vector<double> strata(count);
    std::iota(strata.begin(), strata.end(), 0);
    for (const std::size_t i : drawing_order(problem)) {
        const auto& quantile = problem.parameters[i].quantile;
        for (std::size_t n = 0; n < count && quantile; ++n) {
            std::swap(strata[n], strata[n + random() % (count - n)]);
            const double value =
                quantile((strata[n] + random.uniform()) / static_cast<double>(count), starts[n], random);
            if (std::isfinite(value)) starts[n][i] = value;
        }
    }
    for (auto& start : starts) {
        for (const UnknownFunction& function : problem.functions) {
            if (function.family->identifiable() || function.family->prior())
                draw_coefficients(problem, function, start, random);
        }
        start = unconstrain(problem, start);
    }
    return starts;
}

}  // namespace bbilo
