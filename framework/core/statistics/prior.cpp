#include "statistics/prior.hpp"

#include "expression/node.hpp"
#include "expression/ordering.hpp"
#include "statistics/distribution.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>

namespace bbilo {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// One entry of `[parameters]`, with its bounds cut to the support.
struct Prior {
    std::string name;
    Settings entry;
    Distribution distribution;
    Expr lower;
    Expr upper;
    std::optional<Expr> init;
    std::vector<std::size_t> uses;
    bool per = false;
};

/// Notes the parameters that a part of a prior uses, and refuses any other unknown.
void note_uses(Prior& prior, const Expr& part, std::string_view key) {
    for (const Symbol& leaf : symbols(part)) {
        if (leaf.kind == Symbol::Kind::constant && prior.per) continue;
        if (leaf.kind == Symbol::Kind::constant) {
            throw InputError(prior.entry.place(key),
                             fmt::format("the {} of '{}' uses a constant, which differs between experiments; give the "
                                         "parameter a `per`",
                                         key, prior.name));
        }
        if (leaf.kind != Symbol::Kind::parameter) {
            throw InputError(prior.entry.place(key),
                             fmt::format("the {} of '{}' uses a coordinate, a field or a function; only numbers and "
                                         "other parameters can stand there",
                                         key, prior.name));
        }
        prior.uses.push_back(leaf.index);
    }
}

std::optional<Expr> read_value(Prior& prior, std::string_view key, std::string_view meaning, const Scope& scope) {
    const auto text = prior.entry.optional_text(key, meaning);
    if (!text) return std::nullopt;
    if (text->value == "inf" || text->value == "-inf") return text->value == "inf" ? infinity : -infinity;
    Expr value = parse(*text, scope, fmt::format("`{}` of '{}'", key, prior.name));
    note_uses(prior, value, key);
    return value;
}

bool read_per(Settings entry, const std::string& by) {
    const auto per = entry.optional_text("per", "The column of [experiments], for a value in each");
    if (!per || per->value == by) return per.has_value();
    throw InputError(
        per->place,
        by.empty() ? fmt::format("there are no experiments; add [experiments] with by = \"{}\"", printable(per->value))
                   : fmt::format("the experiments are by {}, so `per` must name that", quote(by)));
}

Prior read_prior(const std::string& name, const Settings& entry, const Scope& scope, const std::string& by) {
    Prior prior{.name = name, .entry = entry, .per = read_per(entry, by)};
    const auto lower = read_value(prior, "lower", "Truncates the prior from below", scope);
    const auto upper = read_value(prior, "upper", "Truncates the prior from above", scope);
    prior.init = read_value(prior, "init", "Where the search for the mode starts; by default the median", scope);
    const Text text = prior.entry.text("prior", "A distribution, such as \"normal(0, 1)\"");
    prior.distribution = parse_distribution(text, scope, fmt::format("the prior of '{}'", name));
    const auto& [family, arguments] = prior.distribution;
    if (!family->support) {
        throw InputError(text.place, fmt::format("the prior of '{}' is discrete, but parameters are continuous; try "
                                                 "gamma or lognormal",
                                                 name));
    }
    for (const Expr& argument : arguments) note_uses(prior, argument, "prior");
    const auto [least, most] = family->support(arguments);
    prior.lower = max(least, lower.value_or(-infinity));
    prior.upper = min(most, upper.value_or(infinity));
    return prior;
}

/// Doubles in order as integers, so that bisection takes 64 steps at any scale.
std::int64_t rank_of(double x) {
    const auto size = std::bit_cast<std::int64_t>(std::abs(x));
    return x < 0 ? -size : size;
}

double with_rank(std::int64_t rank) {
    return std::copysign(std::bit_cast<double>(std::abs(rank)), static_cast<double>(rank));
}

/// The median of a distribution whose arguments are numbers, between two bounds.
double median(const Distribution& distribution, double lower, double upper) {
    const auto excess_below = [&](double x) {
        const auto mass = [&](double a, double b) {
            return std::exp(distribution.family->log_mass(a, b, distribution.arguments).node().value -
                            distribution.family->log_mass(lower, upper, distribution.arguments).node().value);
        };
        return mass(lower, x) - 0.5;
    };
    std::int64_t low = rank_of(lower);
    std::int64_t high = rank_of(upper);
    while (low + 1 < high) {
        const std::int64_t middle = std::midpoint(low, high);
        (excess_below(with_rank(middle)) > 0 ? high : low) = middle;
    }
    // Users see this number, so 500 is better than 499.99999999999994.
    constexpr double unnoticeable = 1e-13;
    if (lower < 0 && upper > 0 && std::abs(excess_below(0)) < unnoticeable) return 0;
    double rounded = 0;
    const std::string digits = fmt::format("{:.12g}", with_rank(high));
    std::from_chars(digits.data(), digits.data() + digits.size(), rounded);
    return std::abs(excess_below(rounded)) < unnoticeable ? rounded : with_rank(high);
}

/// An order statistic of a few draws, which is far quicker than bisection. Not a number where bounds reject nearly all.
double rough_quantile(const Prior& prior, double share, std::span<const double> theta, Random& random) {
    constexpr std::size_t pool = 32;
    constexpr std::size_t most_draws = 100 * pool;
    std::vector<double> arguments;
    arguments.reserve(prior.distribution.arguments.size());
    for (const Expr& argument : prior.distribution.arguments) arguments.push_back(value_at(argument, theta));
    if (objection({prior.distribution.family, {arguments.begin(), arguments.end()}})) return NAN;
    const double lower = value_at(prior.lower, theta);
    const double upper = value_at(prior.upper, theta);
    std::vector<double> draws;
    for (std::size_t count = 0; count < most_draws && draws.size() < pool; ++count) {
        const double draw = prior.distribution.family->draw(arguments, random);
        if (draw > lower && draw < upper) draws.push_back(draw);
    }
    if (draws.empty()) return NAN;
    std::ranges::sort(draws);
    return draws[std::min(draws.size() - 1, static_cast<std::size_t>(share * static_cast<double>(draws.size())))];
}

/// Checks the prior at the inits of the parameters that it uses, and gives its own.
double checked_init(const Prior& prior, std::span<const double> inits) {
    const std::string where = prior.uses.empty() ? "" : " at the other parameters' inits";
    Distribution known = prior.distribution;
    for (Expr& argument : known.arguments) argument = value_at(argument, inits);
    if (const auto reason = objection(known)) {
        throw InputError(prior.entry.place("prior"),
                         fmt::format("the prior of '{}' is impossible{}: {}", prior.name, where, *reason));
    }
    const double lower = value_at(prior.lower, inits);
    const double upper = value_at(prior.upper, inits);
    if (!(lower < upper) || !std::isfinite(known.family->log_mass(lower, upper, known.arguments).node().value)) {
        throw InputError(prior.entry.place(prior.entry.has("lower") ? "lower" : "upper"),
                         fmt::format("the prior of '{}' has no probability between {} and {}{}; widen `lower` and "
                                     "`upper`, or move the prior",
                                     prior.name, lower, upper, where));
    }
    const double init = prior.init ? value_at(*prior.init, inits) : median(known, lower, upper);
    if (!(init > lower && init < upper)) {
        throw InputError(prior.entry.place("init"),
                         fmt::format("'{}' would start at {}; give an `init` strictly between {} and {}", prior.name,
                                     init, lower, upper));
    }
    return init;
}

/// A stated prior, in one experiment's parameters and constants.
Prior in_experiment(Prior prior, std::span<const std::size_t> places, std::span<const double> constants) {
    const auto fill = [&](Expr& e) {
        e = substitute(e, [&](const Symbol& leaf) {
            return leaf.kind == Symbol::Kind::constant ? constants[leaf.index] : parameter_leaf(places[leaf.index]);
        });
    };
    std::ranges::for_each(prior.distribution.arguments, fill);
    fill(prior.lower);
    fill(prior.upper);
    if (prior.init) fill(*prior.init);
    for (std::size_t& used : prior.uses) used = places[used];
    return prior;
}

/// Empty where the prior is no hierarchy's, or is cut off so that its family's moments say little.
std::optional<std::array<Expr, 2>> population_of(const Prior& prior) {
    const auto& [family, arguments] = prior.distribution;
    if (!prior.per || prior.uses.empty() || !family->unbounded_moments) return std::nullopt;
    const auto [least, most] = family->support(arguments);
    const auto [mean, sd] = family->unbounded_moments(arguments);
    const auto lower = prior.lower.constant();
    if (!lower || prior.upper.constant() != most.constant()) return std::nullopt;
    if (lower == least.constant()) return std::array{mean, sd};
    if (least.constant() != -infinity) return std::nullopt;
    const Expr distance = sqrt(pow(mean - *lower, 2) + sd * sd);
    return std::array{log(distance), sd / distance};
}

Parameter parameter_of(const Prior& prior, std::size_t index, std::span<const double> inits, const Place& place) {
    const auto& [family, arguments] = prior.distribution;
    Expr log_prior = family->log_density(parameter_leaf(index), arguments);
    if (prior.entry.has("lower") || prior.entry.has("upper"))
        log_prior = log_prior - family->log_mass(prior.lower, prior.upper, arguments);
    return {prior.name,
            log_prior,
            prior.lower,
            prior.upper,
            checked_init(prior, inits),
            place,
            std::bind_front(rough_quantile, prior),
            prior.per,
            population_of(prior)};
}

/// Each parameter after those that its prior uses.
std::vector<std::size_t> order_of(const std::vector<Prior>& priors, const Model& model) {
    std::vector<std::vector<std::size_t>> uses;
    for (const Prior& prior : priors) {
        uses.push_back(prior.uses);
        const auto own = std::ranges::find_if(prior.uses, [&](std::size_t i) { return priors[i].per; });
        if (prior.per || own == prior.uses.end()) continue;
        throw InputError(prior.entry.place(),
                         fmt::format("'{}' is shared, but its prior uses '{}', which differs between "
                                     "experiments; give both a `per`, or neither",
                                     prior.name, priors[*own].name));
    }
    const Ordering ordering(uses);
    if (ordering.cycle.empty()) return ordering.order;
    throw InputError(priors[ordering.cycle.front()].entry.place(),
                     fmt::format("the priors are circular: {}; give one of them a prior without the others",
                                 ordering.describe_cycle(model.parameters())));
}

}  // namespace

void declare_parameters(const Settings& table, Model& model) {
    const auto written = table.keys();
    std::vector<std::string> others;
    std::ranges::copy_if(written, std::back_inserter(others),
                         [&](const std::string& name) { return std::ranges::count(model.parameters(), name) == 0; });
    for (const std::string& name : model.parameters()) {
        if (table.has(name)) continue;
        const std::string close = nearest(name, others);
        throw InputError(table.place(close),
                         fmt::format("the model's parameter '{}' has no prior; {}", name,
                                     close.empty() ? fmt::format("add {} = {{ prior = \"...\" }} to [parameters]", name)
                                                   : fmt::format("did you mean it by '{}'?", close)));
    }
    for (const std::string& name : others) {
        model.check_name(name, "parameter", table.place(name));
        model.parameter(name);
    }
}

Parameters read_parameters(Settings table, const Model& model, const Roster& roster) {
    const std::size_t experiments = std::max<std::size_t>(1, roster.names.size());
    std::vector<Prior> priors;
    Parameters result{.places = std::vector<std::vector<std::size_t>>(experiments)};
    for (const std::string& name : model.parameters()) {
        const Prior& prior = priors.emplace_back(read_prior(name, table.table(name), model.scope(), roster.by));
        for (std::size_t e = 0; e < experiments; ++e)
            result.places[e].push_back(result.all.size() + (prior.per ? e : 0));
        result.all.resize(result.all.size() + (prior.per ? experiments : 1));
    }
    std::vector<double> inits(result.all.size());
    for (const std::size_t i : order_of(priors, model)) {
        const Place place = table.place(priors[i].name);
        for (std::size_t e = 0; e < (priors[i].per ? experiments : 1); ++e) {
            Prior own = roster.by.empty() ? priors[i] : in_experiment(priors[i], result.places[e], roster.constants[e]);
            if (own.per) own.name += fmt::format("[{}]", printable(roster.names[e]));
            const std::size_t index = result.places[e][i];
            Parameter& parameter = result.all[index] = parameter_of(own, index, inits, place);
            inits[index] = parameter.init;
            if (std::ranges::any_of(priors[i].uses, [&](std::size_t k) { return priors[k].per; }))
                parameter.population.reset();
        }
    }
    return result;
}

std::vector<Parameter> read_parameters(const Settings& table, Model& model) {
    declare_parameters(table, model);
    return read_parameters(table, model, {}).all;
}

}  // namespace bbilo
