#include "statistics/distribution.hpp"

#include "expression/parser.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace bbilo {

std::optional<std::string> objection(const Distribution& distribution) {
    const auto& [family, arguments] = distribution;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        const auto value = arguments[i].constant();
        const bool must_be_positive = i >= family->first_positive || family->arguments[i] == "nu";
        if (value && must_be_positive && !(*value > 0)) {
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
        parser.fail(name, fmt::format("unknown distribution '{}'", name.spelling), suggestion(name.spelling, known));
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
