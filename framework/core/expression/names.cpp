// What a name means to the parser: something declared, a built-in, or a derivative such as u_xt.
#include "expression/node.hpp"
#include "expression/other_names.hpp"
#include "expression/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

namespace bbilo {
namespace {

struct BuiltIn {
    std::string_view name;
    Expr (*unary)(const Expr&) = nullptr;
    Expr (*binary)(const Expr&, const Expr&) = nullptr;
    bool folds = false;  ///< Over two or more arguments
};

// clang-format off
constexpr auto built_ins = std::to_array<BuiltIn>({
    {"sin", sin}, {"cos", cos}, {"tan", tan}, {"sinh", sinh}, {"cosh", cosh}, {"tanh", tanh}, {"exp", exp},
    {"log", log}, {"sqrt", sqrt}, {"abs", abs}, {"erf", erf}, {"erfc", erfc}, {"sigmoid", sigmoid},
    {"softplus", softplus}, {"atan", atan}, {"asin", asin}, {"acos", acos}, {"log10", log10}, {"sign", sign},
    {"floor", floor}, {"step", step}, {"min", nullptr, min, true}, {"max", nullptr, max, true},
    {"atan2", nullptr, atan2}, {"mod", nullptr, mod}, {"if"}, {"diff"}, {"integral"},
});
// clang-format on

const BuiltIn* built_in(std::string_view name) {
    const auto* found = std::ranges::find(built_ins, name, &BuiltIn::name);
    return found == built_ins.end() ? nullptr : found;
}

bool is_leaf(const Expr& e, Symbol::Kind kind) {
    const auto leaf = e.symbol();
    return leaf && leaf->kind == kind;
}

std::vector<std::string> coordinate_names(const Scope& scope) {
    std::vector<std::string> names;
    for (const auto& [name, entry] : scope.names) {
        if (is_leaf(entry.value, Symbol::Kind::coordinate) && entry.role != "definition") names.push_back(name);
    }
    return names;
}

/// The coordinates that a suffix such as "xt" or "x_t" spells, longest names first; none if it spells none.
std::vector<Expr> spelt_coordinates(std::string_view suffix, const Scope& scope) {
    const auto names = coordinate_names(scope);
    // first[i] is the name that starts a complete spelling of the suffix from i on.
    std::vector<const std::string*> first(suffix.size());
    const auto after = [&](std::size_t i, const std::string& name) {
        const std::size_t end = i + name.size();
        return end + 1 < suffix.size() && suffix[end] == '_' && first[end + 1] ? end + 1 : end;
    };
    for (std::size_t i = suffix.size(); i-- > 0;) {
        for (const std::string& name : names) {
            if (!suffix.substr(i).starts_with(name) || (first[i] && first[i]->size() > name.size())) continue;
            if (const std::size_t next = after(i, name); next == suffix.size() || first[next]) first[i] = &name;
        }
    }
    std::vector<Expr> coordinates;
    for (std::size_t i = 0; i < suffix.size() && first[i]; i = after(i, *first[i])) {
        coordinates.push_back(scope.names.at(*first[i]).value);
    }
    return coordinates;
}

bool is_sample(const Expr& e) {
    return is_leaf(e, Symbol::Kind::field) || is_leaf(e, Symbol::Kind::function);
}

bool has_derivatives(const Scope::Entry& entry) {
    return is_sample(entry.value) || entry.role == "definition" || entry.role == "function";
}

}  // namespace

Expr Parser::named(const Token& name) {
    const std::string& word = name.spelling;
    if (const auto found = scope_.names.find(word); found != scope_.names.end()) {
        const auto& [value, role] = found->second;
        if (!scope_.normals && role == "definition" && !symbols(value, Symbol::Kind::normal).empty())
            check_normals(name);
        return value;
    }
    if (scope_.tables.contains(word) || built_in(word)) {
        fail(name, fmt::format("'{}' lacks its argument", word), fmt::format("; write {}(...)", word));
    }
    if (word == "pi" || word == "\u03c0") return std::numbers::pi;
    if (auto derivative = reading(name)) return *derivative;
    if (auto normal = along_normal(name)) return *normal;
    unknown(name, false);
}

void Parser::check_normals(const Token& name) const {
    if (scope_.normals) return;
    fail(name, fmt::format("'{}' uses the outward normal", name.spelling),
         "; only a condition has one. Elsewhere, write the derivative along a coordinate");
}

/// n_x, or u_n.
std::optional<Expr> Parser::along_normal(const Token& name) {
    const std::string& word = name.spelling;
    const auto base = word.ends_with("_n") ? scope_.names.find(word.substr(0, word.size() - 2)) : scope_.names.end();
    const bool derivative = base != scope_.names.end() && has_derivatives(base->second);
    Expr sum;
    for (const std::string& coordinate : coordinate_names(scope_)) {
        if (coordinate == "t") continue;
        const Expr& axis = scope_.names.at(coordinate).value;
        const Expr normal(Symbol{Symbol::Kind::normal, axis.node().symbol.index});
        if (word == "n_" + coordinate) sum = normal;
        if (derivative) sum = sum + normal * differentiated(base->second.value, {axis}, name);
    }
    if (is_zero(sum)) return std::nullopt;
    check_normals(name);
    return sum;
}

/// inside(core), or outward(x).
Expr Parser::on_shape(const Token& name) {
    take();
    const Token& argument = peek();
    Expr value;
    if (name.spelling == "outward") {
        check_normals(name);
        value = Expr(Symbol{Symbol::Kind::normal, coordinate("write outward(x)")});
        if (argument.spelling == "t") fail(argument, "time has no outward normal", "; name a coordinate of space");
    } else if (const auto found = scope_.shapes.find(take().spelling);
               found != scope_.shapes.end() && !found->first.empty()) {
        value = found->second;
    } else {
        std::vector<std::string> known;
        for (const auto& shape : scope_.shapes) {
            if (!shape.first.empty()) known.push_back(shape.first);
        }
        fail(argument, fmt::format("'{}' is not a shape", argument.spelling),
             known.empty() ? "; describe one under [model.shapes]" : suggestion(argument.spelling, known));
    }
    expect(")", "it takes one name");
    return value;
}

std::optional<Expr> Parser::reading(const Token& name) {
    const std::string& word = name.spelling;
    for (auto base = scope_.names.rbegin(); base != scope_.names.rend(); ++base) {  // Longer prefixes come first
        const auto& [prefix, entry] = *base;
        if (!word.starts_with(prefix) || word.size() <= prefix.size() || word[prefix.size()] != '_') continue;
        if (!has_derivatives(entry)) continue;
        const auto coordinates = spelt_coordinates(std::string_view(word).substr(prefix.size() + 1), scope_);
        if (coordinates.empty()) continue;
        // Beside a constant k, the name k_t is far more often a slip than a way to write zero.
        if (is_zero(diff(entry.value, coordinates.front()))) continue;
        return differentiated(entry.value, coordinates, name);
    }
    return std::nullopt;
}

Expr Parser::called(const Token& name) {
    const std::string& word = name.spelling;
    const auto table = scope_.tables.find(word);
    const BuiltIn* function = built_in(word);
    // A data file may well have a column "abs" or "max" that nobody declared, so a column hides no function.
    if (const auto found = scope_.names.find(word);
        found != scope_.names.end() && table == scope_.tables.end() &&
        !((function || word == "inside") && found->second.role == "column")) {
        const std::string placed = what_.starts_with("condition")
                                       ? ", or name the place as in " + word + " = 0 at x = 0"
                                       : ", or read it at a place as in " + word + "(t = 1)";
        fail(name, fmt::format("the {} '{}' is called like a function", found->second.role, word),
             fmt::format("; write {0} alone, or {0}*(...) for a product{1}", word,
                         is_sample(found->second.value) ? placed : ""));
    }
    if (table == scope_.tables.end() && (word == "inside" || word == "outward")) return on_shape(name);
    if (table == scope_.tables.end() && !function) unknown(name, true);

    const bool is_table = table != scope_.tables.end();
    if (!is_table && word == "integral") return integrated(name);
    const std::vector<Expr> x = arguments(!is_table && word == "if");
    const auto require = [&](bool fits, std::string_view advice) {
        if (fits) return;
        const std::string count = x.size() == 1 ? "one argument" : fmt::format("{} arguments", x.size());
        fail_since(name, fmt::format("'{}' has {}", word, count), advice);
    };
    if (is_table || function->unary) {
        require(x.size() == 1, "; it takes one");
        return is_table ? call(table->second, x) : function->unary(x[0]);
    }
    if (word == "diff") return derivative(name, x);
    if (word == "if") {
        require(x.size() == 3, "; write if(condition, value where it holds, value elsewhere)");
        return where(x[0], x[1], x[2]);
    }
    require(function->folds ? x.size() >= 2 : x.size() == 2,
            function->folds ? "; it takes two or more" : "; it takes two");
    Expr result = x[0];
    for (const Expr& next : std::span(x).subspan(1)) result = function->binary(result, next);
    return result;
}

std::size_t Parser::coordinate(std::string_view advice) {
    const Token& name = take();
    const std::vector<std::string> known = coordinate_names(scope_);
    if (std::ranges::count(known, name.spelling) > 0) return scope_.names.at(name.spelling).value.node().symbol.index;
    if (name.kind != Token::Kind::name) fail(name, "no coordinate", fmt::format("; {}", advice));
    fail(name, fmt::format("'{}' is not a coordinate", name.spelling),
         known.empty() ? "; only numbers can stand here" : suggestion(name.spelling, known));
}

Expr Parser::derivative(const Token& name, const std::vector<Expr>& arguments) {
    const std::vector<Expr> coordinates(arguments.begin() + 1, arguments.end());
    const auto is_coordinate = [](const Expr& e) { return is_leaf(e, Symbol::Kind::coordinate); };
    if (coordinates.empty() || !std::ranges::all_of(coordinates, is_coordinate)) {
        fail_since(name, "'diff' needs coordinates after its expression", "; write diff(e, x) or diff(e, x, x)");
    }
    return differentiated(arguments[0], coordinates, name);
}

void Parser::unknown(const Token& name, bool is_call) const {
    const std::string& word = name.spelling;
    std::vector<std::string> known;
    if (is_call) {
        if (const std::string advice = function_advice(word); !advice.empty())
            fail(name, fmt::format("unknown function '{}'", word), advice);
        for (const auto& table : scope_.tables) known.push_back(table.first);
        for (const BuiltIn& function : built_ins) known.emplace_back(function.name);
        fail(name, fmt::format("unknown function '{}'", word), suggestion(word, known));
    }
    const std::string problem = fmt::format("unknown name '{}'", word);
    if (const std::string advice = symbol_advice(word); !advice.empty()) fail(name, problem, advice);
    for (const auto& [declared, entry] : scope_.names) {
        known.push_back(declared);
        const std::string suffix = word.substr(word.starts_with(declared) ? declared.size() : word.size());
        if (is_sample(entry.value) && (word == "d" + declared || !spelt_coordinates(suffix, scope_).empty())) {
            fail(name, problem,
                 fmt::format("; declare it, or write a derivative as {}_{}", declared, suffix.empty() ? "t" : suffix));
        }
        if (is_sample(entry.value) && word.starts_with(declared + "_")) {
            std::string list;
            for (const auto& coordinate : coordinate_names(scope_)) list += (list.empty() ? "" : ", ") + coordinate;
            fail(name, problem,
                 fmt::format("; declare it, or for a derivative of '{}' use the coordinates: {}", declared, list));
        }
    }
    const std::string close = nearest(word, known);
    if (!close.empty())
        fail(name, problem, fmt::format("; did you mean the {} '{}'?", scope_.names.at(close).role, close));
    fail(name, problem, known.empty() ? "; only numbers can stand here" : suggestion(word, known));
}

}  // namespace bbilo
