#include "statistics/distribution.hpp"

#include "expression/node.hpp"
#include "expression/other_names.hpp"
#include "expression/parser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

bool must_be_positive(const Family& family, std::size_t argument) {
    return argument >= family.first_positive || family.arguments[argument] == "nu";
}

Expr log_tail(const Distribution& distribution, const Expr& x, bool above) {
    const auto& [family, arguments] = distribution;
    if (family->log_tail) return family->log_tail(x, above, arguments);
    const auto [least, most] = family->support(arguments);
    const Expr inside = min(max(x, least), most);
    return above ? family->log_mass(inside, most, arguments) : family->log_mass(least, inside, arguments);
}

}  // namespace

// A censored row tells as much as another while the prediction is on the wrong side of its limit, and then nothing.
void state_likelihood(Term& term, const Distribution& distribution, std::optional<std::size_t> sides) {
    const Expr observed(Symbol{Symbol::Kind::column, 0});
    term.log_density = distribution.family->log_density(observed, distribution.arguments);
    term.readings = distribution.family->readings(distribution.arguments);
    if (!sides) return;
    const Expr side(Symbol{Symbol::Kind::column, *sides});
    Expr share = 1;
    for (const double sign : {-1, 1}) {
        if (std::ranges::count(term.points.columns[*sides], sign) == 0) continue;
        const Expr tail = log_tail(distribution, observed, sign > 0);
        term.log_density = choose(sign * side, tail, term.log_density);
        share = choose(sign * side, 1 - exp(tail), share);
    }
    for (Reading& reading : term.readings) reading.information = choose(share, share * reading.information, 0);
}

Distribution allowing_underflow(Distribution distribution, std::size_t sides) {
    constexpr double huge = 1e300;
    auto& [family, arguments] = distribution;
    if (family->vanishing.empty()) return distribution;
    Expr defined = 1;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        if (symbols(arguments[i], Symbol::Kind::field).empty()) continue;
        defined = defined * less(abs(arguments[i]), huge) * (must_be_positive(*family, i) ? less(0, arguments[i]) : 1);
    }
    const Expr lost = less(Expr(Symbol{Symbol::Kind::column, sides}), 0) *
                      less(0, Expr(Symbol{Symbol::Kind::column, 0})) * (1 - defined);
    for (std::size_t i = 0; i < arguments.size(); ++i) arguments[i] = choose(lost, family->vanishing[i], arguments[i]);
    return distribution;
}

std::optional<std::string> objection(const Distribution& distribution) {
    const auto& [family, arguments] = distribution;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        const auto value = arguments[i].constant();
        if (value && family->arguments[i] == "p" && !(*value >= 0 && *value <= 1))
            return fmt::format("its p must be from 0 to 1, but is {}", *value);
        if (value && family->arguments[i] == "n" && !(*value >= 0 && *value == std::floor(*value)))
            return fmt::format("its n must be a whole number, 0 or more, but is {}", *value);
        if (value && must_be_positive(*family, i) && !(*value > 0)) {
            return fmt::format("its {} must be positive, but is {}", family->arguments[i], *value);
        }
    }
    if (family->ordered) {
        const auto a = arguments[0].constant();
        const auto b = arguments[1].constant();
        if (a && b && !(*a < *b))
            return fmt::format("it runs from {} to {}, but the lower end must come first", *a, *b);
    }
    return std::nullopt;
}

Distribution parse_distribution(const Text& text, const Scope& scope, const std::string& what) {
    Parser parser(text, scope, what);
    const Token& name = parser.take();
    const auto all = families();
    const auto family = std::ranges::find(all, name.spelling, &Family::name);
    if (family == all.end()) {
        if (name.kind != Token::Kind::name) parser.fail(name, "no distribution", "; write one like normal(0, 1)");
        std::vector<std::string> known(all.size());
        std::ranges::transform(all, known.begin(), &Family::name);
        const std::string advice = distribution_advice(name.spelling);
        parser.fail(name, fmt::format("unknown distribution '{}'", name.spelling),
                    advice.empty() ? suggestion(name.spelling, known) : advice);
    }

    const std::string usage = fmt::format("write {}({})", family->name, fmt::join(family->arguments, ", "));
    Distribution distribution{&*family, {}};
    parser.expect("(", usage);
    if (parser.peek().spelling != ")") {
        do {
            distribution.arguments.push_back(parser.expression());
        } while (parser.accept(","));
    }
    parser.expect(")", usage);
    parser.finish(usage);

    if (distribution.arguments.size() != family->arguments.size()) {
        parser.fail_since(name, "wrong number of arguments", "; " + usage);
    }
    if (const auto reason = objection(distribution)) {
        parser.fail_since(name, fmt::format("impossible {}", family->name), ": " + *reason);
    }
    return distribution;
}

}  // namespace bbilo
