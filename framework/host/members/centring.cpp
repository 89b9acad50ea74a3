#include "members/centring.hpp"

#include "expression/node.hpp"
#include "expression/nonlocal.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

/// A normal density in some parameters, as exp(pull' u - u' precision u / 2).
struct Conditional {
    std::vector<std::size_t> places;
    std::vector<Expr> pull;
    std::vector<std::vector<Expr>> precision;
};

/// Of a member's hierarchical parameters, given the others.
Conditional conditional_of(const Problem& whole, const Member& member, std::span<const double> theta,
                           std::span<const double> numbers) {
    const std::size_t size = member.places.size();
    const auto in_hierarchy = [&](std::size_t i) { return whole.parameters[member.places[i]].population.has_value(); };
    const Expr factor = numbers.empty() ? 0 : information_factor(whole, member, theta);
    Conditional normal;
    for (std::size_t i = 0; i < member.problem->parameters.size(); ++i) {
        const auto& population = whole.parameters[member.places[i]].population;
        if (!population) continue;
        const auto& [mean, sd] = *population;
        Expr pull = numbers.empty() ? 0 : numbers[i];
        std::vector<Expr>& row = normal.precision.emplace_back();
        for (std::size_t j = 0; j < member.problem->parameters.size(); ++j) {
            const double information = numbers.empty() ? 0 : numbers[size * (1 + i) + j];
            if (in_hierarchy(j)) row.push_back(factor * information + (i == j ? 1 / (sd * sd) : 0));
            if (information == 0) continue;
            const Expr free = unbounded(whole, member.places[j]);
            // One whose bounds move may itself follow a parameter of the hierarchy.
            if (in_hierarchy(j) || symbols(free).size() == 1)
                pull = pull + information * (value_at(free, theta) - (in_hierarchy(j) ? 0 : free));
        }
        normal.places.push_back(member.places[i]);
        normal.pull.push_back(factor * pull + mean / (sd * sd));
    }
    return normal;
}

/// Each parameter given those before it, by eliminating them from the last.
void add_factors(const Problem& whole, Conditional normal, std::vector<Standardised>& factors) {
    auto& [places, pull, precision] = normal;
    for (std::size_t j = places.size(); j-- > 0;) {
        Expr rest = pull[j];
        for (std::size_t k = 0; k < j; ++k) {
            rest = rest - precision[j][k] * unbounded(whole, places[k]);
            const Expr share = precision[k][j] / precision[j][j];
            pull[k] = pull[k] - share * pull[j];
            for (std::size_t m = 0; m < j; ++m) precision[k][m] = precision[k][m] - share * precision[j][m];
        }
        factors.push_back({places[j], rest / precision[j][j], 1 / sqrt(precision[j][j])});
    }
}

}  // namespace

Expr information_factor(const Problem& whole, const Member& member, std::span<const double> theta) {
    Expr logs;
    double rows = 0;
    for (const Term& term : member.problem->terms) {
        if (term.readings.empty()) continue;
        const auto& [quantity, information] = term.readings.front();
        const std::vector<Symbol> in_signal = symbols(quantity, Kind::parameter);
        const Expr local = replace_nonlocal(information, Listing::Form::expanded, [](const Expr&) { return 1; });
        const Expr of_noise = substitute(local, [&](const Symbol& leaf) -> Expr {
            if (leaf.kind == Kind::column) return term.points.columns[leaf.index].back();
            if (leaf.kind != Kind::parameter) return 1;
            const std::size_t place = member.places[leaf.index];
            const bool held = whole.parameters[place].population || std::ranges::count(in_signal, leaf) > 0;
            return held ? Expr(theta[place]) : parameter_leaf(place);
        });
        const auto count = static_cast<double>(term.points.count);
        const double now = value_at(of_noise, theta);
        if (std::isnormal(now) && now > 0) logs = logs + count * log(of_noise / now);
        rows += count;
    }
    return rows > 0 ? exp(logs / rows) : 1;
}

std::vector<double> linearise(const Member& member, std::unique_ptr<Forward> forward, std::span<const double> theta) {
    const std::size_t size = member.places.size();
    const std::vector<double> position = unconstrain(*member.problem, member.own(theta));
    std::vector<double> means(theta.size());
    for (std::size_t i = 0; i < size; ++i) means[member.places[i]] = position[i];
    // Priors that peak here add nothing to the gradient.
    const Problem problem = with_normal_priors(member, means, std::vector<double>(theta.size(), 1));
    Posterior posterior(problem, std::move(forward));
    std::vector<double> numbers(size);
    if (std::isfinite(posterior.log_density(position, numbers)))
        std::ranges::copy(posterior.curvature().data, std::back_inserter(numbers));
    const bool sound = std::ranges::all_of(numbers, [](double value) { return std::isfinite(value); });
    return sound && numbers.size() > size ? numbers : std::vector<double>(size * (size + 1));
}

void standardise(const Problem& whole, std::span<const Member> members, const Linearisation& data) {
    if (!whole.standardisation) return;
    const std::size_t size = members.front().places.size();
    const std::size_t each = data.numbers.empty() ? 0 : size * (size + 1);
    if (data.numbers.size() != each * members.size() || (each > 0 && data.theta.size() != whole.dimension()))
        throw std::out_of_range("the stored hierarchy does not fit the spec");
    std::vector<Standardised> factors;
    for (const Member& member : members) {
        const auto numbers = std::span(data.numbers).subspan(member.index * each, each);
        add_factors(whole, conditional_of(whole, member, data.theta, numbers), factors);
    }
    whole.standardisation->transform = Transform(whole, factors);
}

}  // namespace bbilo
