#include "statistics/coefficient_prior.hpp"

#include "expression/node.hpp"
#include "statistics/distribution.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace bbilo {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr int most_rejections = 10'000;

void check_leaves(const Expr& e, const Problem& problem, const Place& place, const std::string& what) {
    for (const Symbol& leaf : symbols(e)) {
        if (leaf.kind != Symbol::Kind::parameter)
            throw InputError(place, what + " may use only numbers and parameters; move the rest into the equations");
        if (const std::string& name = problem.model.parameters().at(leaf.index);
            problem.parameters.at(leaf.index).per_experiment) {
            throw InputError(place, fmt::format("{} uses {}, which differs between experiments, but they share the "
                                                "function; remove that parameter's `per`",
                                                what, quote(name)));
        }
    }
}

/// Not a number where the bounds reject nearly every draw.
double draw_within(const Distribution& distribution, const std::array<Expr, 2>& bounds,
                   std::span<const double> parameters, Random& random) {
    std::vector<double> arguments(distribution.arguments.size());
    std::ranges::transform(distribution.arguments, arguments.begin(),
                           [&](const Expr& argument) { return value_at(argument, parameters); });
    if (objection({distribution.family, {arguments.begin(), arguments.end()}})) return NAN;
    const double lower = value_at(bounds[0], parameters);
    const double upper = value_at(bounds[1], parameters);
    for (int count = 0; count < most_rejections; ++count) {
        const double draw = distribution.family->draw(arguments, random);
        if (draw > lower && draw < upper) return draw;
    }
    return NAN;
}

std::vector<double> inits_of(const Problem& problem) {
    std::vector<double> inits(problem.parameters.size());
    std::ranges::transform(problem.parameters, inits.begin(), &Parameter::init);
    return inits;
}

/// The median of the log or logit, and half the width of its central 68%, from draws at the parameters' inits.
std::array<double, 2> sampled_moments(const CoefficientPrior& prior, const Problem& problem) {
    constexpr std::size_t count = 401;
    const std::vector<double> inits = inits_of(problem);
    const double lower = value_at(prior.lower, inits);
    const double upper = value_at(prior.upper, inits);
    Random random(0);
    std::vector<double> free(count);
    for (double& value : free) {
        value = prior.draw(inits, random);
        if (std::isnan(value)) return {NAN, NAN};
        if (std::isinf(lower) && std::isinf(upper)) continue;
        value = (std::isinf(lower) ? 0 : std::log(value - lower)) - (std::isinf(upper) ? 0 : std::log(upper - value));
    }
    std::ranges::sort(free);
    return {free[count / 2], (free[count * 84 / 100] - free[count * 16 / 100]) / 2};
}

}  // namespace

Expr read_hyperparameter(const Text& text, const Problem& problem, const std::string& what) {
    Expr value = parse(text, problem.model.scope(), what);
    check_leaves(value, problem, text.place, what);
    return value;
}

double at_inits(const Expr& e, const Problem& problem) {
    return value_at(e, inits_of(problem));
}

CoefficientPrior normal_coefficients(const Expr& sd, Points columns) {
    const Expr distance = CoefficientPrior::coefficient() / sd;
    return {.log_density = -distance * distance / 2 - log(sd) - std::log(2 * std::numbers::pi) / 2,
            .lower = -infinity,
            .upper = infinity,
            .scale = sd,
            .columns = std::move(columns)};
}

PriorOfValues::PriorOfValues(Settings& settings)
    : prior_(settings.text("prior", "The distribution of each value, such as \"lognormal(0, 1)\"")),
      lower_(settings.optional_text("lower", "Truncates the prior from below")),
      upper_(settings.optional_text("upper", "Truncates the prior from above")) {}

CoefficientPrior PriorOfValues::read(const Problem& problem, std::size_t count) const {
    const std::string what = "a function's prior";
    const Distribution distribution = parse_distribution(prior_, problem.model.scope(), what);
    const auto& [family, arguments] = distribution;
    if (!family->support) {
        throw InputError(prior_.place,
                         "this prior is discrete, but a function's values are continuous; try gamma or lognormal");
    }
    for (const Expr& argument : arguments) check_leaves(argument, problem, prior_.place, what);
    const auto bound = [&](const std::optional<Text>& text, double open) -> Expr {
        return !text || text->value == (open > 0 ? "inf" : "-inf") ? open : read_hyperparameter(*text, problem, what);
    };
    const auto [least, most] = family->support(arguments);
    CoefficientPrior prior{.log_density = family->log_density(CoefficientPrior::coefficient(), arguments),
                           .lower = max(least, bound(lower_, -infinity)),
                           .upper = min(most, bound(upper_, infinity)),
                           .columns = {.count = count}};
    const bool truncated = lower_ || upper_;
    if (truncated) prior.log_density = prior.log_density - family->log_mass(prior.lower, prior.upper, arguments);
    prior.draw = std::bind_front(draw_within, distribution, std::array{prior.lower, prior.upper});

    const auto [centre, scale] = sampled_moments(prior, problem);
    if (!(scale > 0) || !std::isfinite(centre + scale)) {
        throw InputError(prior_.place, truncated ? "this prior has next to no probability between `lower` and `upper`; "
                                                   "widen them, or move the prior"
                                                 : "this prior is impossible at the parameters' inits; change those");
    }
    const auto moments = family->unbounded_moments && !truncated ? family->unbounded_moments(arguments)
                                                                 : std::array<Expr, 2>{centre, scale};
    prior.centre = moments[0];
    prior.scale = moments[1];
    return prior;
}

}  // namespace bbilo
