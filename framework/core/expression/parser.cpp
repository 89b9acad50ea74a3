// The grammar, by recursive descent. What names mean is in names.cpp.
#include "expression/parser.hpp"

#include "expression/nonlocal.hpp"
#include "expression/notation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

constexpr int deepest_nesting = 200;
constexpr int highest_order = 8;
constexpr std::size_t most_operations = 50'000;
constexpr std::size_t most_work = 20 * most_operations;

/// Makes an integrand along an axis zero outside a solid, at the place where it reads the fields.
Expr within_solid(const Expr& e, const Expr& solid, std::size_t axis) {
    const Symbol along{Symbol::Kind::coordinate, axis};
    if (std::ranges::count(symbols(solid), along) == 0) return e;
    Places places;
    for (const Listing::Step& step : Listing(e).steps) {
        const Expr::Node& node = step.expression.node();
        if (node.primitive == solid.node().primitive && std::ranges::count(symbols(step.expression), along) > 0)
            return e;
        if (node.op == Op::read && (node.moved >> axis & 1U) == 0 &&
            symbols(step.expression, Symbol::Kind::bound).empty())
            places = Read::of(node, node.arguments).places;
    }
    return choose(at(solid, places), e, 0);
}

/// The field of that name, if an expression is a function of its value alone, as a constitutive law is.
std::optional<Symbol> argument_of(const Expr& e, const std::string& name, const Scope& scope) {
    const auto entry = scope.names.find(name);
    if (entry == scope.names.end() || entry->second.role != "field" || has_nonlocal(e)) return std::nullopt;
    const auto field = entry->second.value.symbol();
    std::vector<Symbol> samples = symbols(e, Symbol::Kind::field);
    std::erase_if(samples, [&](const Symbol& sample) { return !field || sample.index != field->index; });
    return samples.size() == 1 && samples.front() == field ? field : std::nullopt;
}

std::vector<Token> scan(const Text& text, const Scope& scope, const std::string& what) {
    try {
        return tokens(text, what);
    } catch (const InputError&) {
        refuse_notation(text, scope, what, {});
        throw;
    }
}

}  // namespace

Parser::Parser(const Text& text, const Scope& scope, std::string what)
    : text_(text), scope_(scope), what_(std::move(what)), tokens_(scan(text, scope, what_)) {}

const Token& Parser::peek(std::size_t ahead) const {
    return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
}

const Token& Parser::take() {
    const Token& token = peek();
    if (token.kind != Token::Kind::end) ++next_;
    return token;
}

bool Parser::accept(std::string_view spelling) {
    if (peek().spelling != spelling) return false;
    take();
    return true;
}

void Parser::expect(std::string_view spelling, std::string_view advice) {
    if (!accept(spelling)) unexpected(fmt::format("'{}'", spelling), advice);
}

void Parser::finish(std::string_view advice) const {
    if (peek().kind != Token::Kind::end) unexpected("the end", advice);
}

void Parser::fail(const Token& token, std::string_view problem, std::string_view advice) const {
    refuse_notation(text_, scope_, what_, token.offset);
    throw InputError(text_, token.offset, token.length, fmt::format("{} in {}{}", problem, what_, advice));
}

void Parser::fail_since(const Token& first, std::string_view problem, std::string_view advice) const {
    const Token& last = tokens_[next_ == 0 ? 0 : next_ - 1];
    const std::size_t end = std::max(last.offset + last.length, first.offset + first.length);
    fail({.offset = first.offset, .length = end - first.offset}, problem, advice);
}

void Parser::unexpected(std::string_view wanted, std::string_view advice) const {
    const Token& found = peek();
    if (found.spelling == "[")
        fail(found, "a square bracket", "; use round brackets, but for the limits of an integral");
    if (wanted == "the end" && (found.spelling == "for" || found.spelling == "on" || found.spelling == "in"))
        fail(found, "a range", "; leave it out, since `domain` gives the range of each coordinate");
    const auto is_operand = [](const Token& token, std::string_view bracket) {
        return token.kind == Token::Kind::name || token.kind == Token::Kind::number || token.spelling == bracket;
    };
    if (next_ > 0 && is_operand(tokens_[next_ - 1], ")") && is_operand(found, "(") && found.spelling != "at" &&
        wanted != "'at'") {
        fail(found, fmt::format("missing operator before '{}'", found.spelling), "; a product needs its *");
    }
    const std::string seen = found.kind == Token::Kind::end ? "the end" : fmt::format("'{}'", found.spelling);
    fail(found, fmt::format("expected {} but found {}", wanted, seen), fmt::format("; {}", advice));
}

Expr Parser::expression() {
    const Token& first = peek();
    const Expr e = disjunction();
    check_growth(e, first);
    return finite(simplified(e), first);
}

/// Reads an operand, which may be undefined if it is not taken.
Expr Parser::branch(bool taken, Expr (Parser::*read)()) {
    untaken_ += taken ? 0 : 1;
    Expr e = (this->*read)();
    untaken_ -= taken ? 0 : 1;
    return e;
}

// No name can follow an operand, so `or` and `and` are operators there even if they are also declared.
Expr Parser::disjunction() {
    Expr any = conjunction();
    while (accept("or"))
        any = where(any, 1, where(branch(any.constant().value_or(0) == 0, &Parser::conjunction), 1, 0));
    return any;
}

Expr Parser::conjunction() {
    Expr all = negation();
    while (accept("and")) all = where(all, where(branch(!is_zero(all), &Parser::negation), 1, 0), 0);
    return all;
}

Expr Parser::negation() {
    const bool declared = scope_.names.contains("not") || scope_.tables.contains("not");
    std::size_t count = 0;
    while (!declared && accept("not")) ++count;
    const Expr e = comparison();
    return count == 0 ? e : count % 2 == 1 ? where(e, 0, 1) : where(e, 1, 0);
}

// A chain such as a < x <= b holds where each link does.
Expr Parser::comparison() {
    Expr left = sum();
    std::optional<Expr> all;
    while (peek().spelling.starts_with('<') || peek().spelling.starts_with('>')) {
        const std::string& mark = take().spelling;
        const Expr right = sum();
        const auto compare = mark.ends_with('=') ? less_or_equal : less;
        all = where(all.value_or(1), mark.starts_with('<') ? compare(left, right) : compare(right, left), 0);
        left = right;
    }
    return all.value_or(left);
}

Expr Parser::sum() {
    Expr total = product();
    while (true) {
        if (accept("+")) {
            total = total + product();
        } else if (accept("-")) {
            total = total - product();
        } else {
            return total;
        }
    }
}

Expr Parser::product() {
    const Token& first = peek();
    Expr total = signed_power();
    while (true) {
        if (accept("*")) {
            total = finite(total * signed_power(), first);
        } else if (accept("/")) {
            const Token& start = peek();
            const Expr divisor = signed_power();
            if (is_zero(divisor) && untaken_ == 0)
                fail_since(start, "division by zero", "; check the definitions that it uses");
            total = finite(total / divisor, first);
        } else {
            return total;
        }
    }
}

// A sign binds less tightly than a power, so -x^2 is -(x^2), and powers group from the right.
Expr Parser::signed_power() {
    const Token& first = peek();
    if (++nesting_ > deepest_nesting) {
        fail(first, fmt::format("nesting deeper than {} levels", deepest_nesting), "; name the parts with `define`");
    }
    Expr result;
    if (accept("-")) {
        result = -signed_power();
    } else if (accept("+")) {
        result = signed_power();
    } else {
        result = atom();
        if (accept("^")) result = pow(result, signed_power());
    }
    --nesting_;
    return finite(result, first);
}

Expr Parser::atom() {
    if (peek().kind == Token::Kind::number) return take().number;
    if (peek().kind == Token::Kind::name) {
        const Token& name = take();
        if (peek().spelling != "(") return named(name);
        const bool is_choice = name.spelling == "if" && !scope_.names.contains("if");
        return reads_elsewhere() && !is_choice ? elsewhere(named(name)) : called(name);
    }
    if (!accept("(")) unexpected("a number, a name or '('", "an operand is missing");
    Expr inside = disjunction();
    close_bracket();
    return reads_elsewhere() ? elsewhere(inside) : inside;
}

bool Parser::reads_elsewhere() const {
    return peek().spelling == "(" && peek(1).kind == Token::Kind::name && peek(2).spelling == "=";
}

Expr Parser::elsewhere(const Expr& e) {
    constexpr std::string_view advice = "read it at a place as in u(x = 0)";
    take();
    Places places;
    Expr value = e;
    do {
        const Token& name = peek();
        if (const auto field = argument_of(value, name.spelling, scope_)) {
            take();
            expect("=", advice);
            value = with_leaf(value, *field, disjunction());
            continue;
        }
        std::optional<Expr>& place = places.at(coordinate(advice));
        if (place) fail(name, fmt::format("'{}' is given twice", name.spelling), "; keep one");
        expect("=", advice);
        place = disjunction();
    } while (accept(","));
    expect(")", "a bracket is not closed");
    return at(value, places);
}

// The first coordinate is the innermost, so its limits may use the later ones.
Expr Parser::integrated(const Token& name) {
    constexpr std::string_view advice = "write integral(e, x), or integral(e, t = [t - 1, t])";
    take();
    Expr e = disjunction();
    expect(",", advice);
    std::bitset<max_coordinates> done;
    do {
        const Token& along = peek();
        const std::size_t axis = coordinate(advice);
        if (done[axis]) fail(along, fmt::format("'{}' is given twice", along.spelling), "; keep one");
        done.set(axis);
        std::array<Expr, 2> limits;
        if (accept("=")) {
            expect("[", advice);
            limits[0] = disjunction();
            expect(",", advice);
            limits[1] = disjunction();
            expect("]", advice);
        } else if (scope_.ends.contains(axis)) {
            limits = scope_.ends.at(axis);
        } else {
            fail(along, fmt::format("the ends of '{}' are not known yet", along.spelling), "; give limits");
        }
        // The scope has a shape's solid under a name that nobody can write.
        if (const auto solid = scope_.shapes.find(""); solid != scope_.shapes.end())
            e = within_solid(e, solid->second, axis);
        e = integral(e, coordinate_leaf(axis), limits[0], limits[1]);
        check_growth(e, name);
    } while (accept(","));
    expect(")", advice);
    return e;
}

std::vector<Expr> Parser::arguments(bool is_choice) {
    take();
    std::vector<Expr> list{disjunction()};
    const auto condition = is_choice ? list[0].constant() : std::nullopt;
    while (accept(","))
        list.push_back(branch(!condition || (*condition != 0) == (list.size() == 1), &Parser::disjunction));
    close_bracket();
    return list;
}

void Parser::close_bracket() {
    expect(")", peek().spelling == "="
                    ? "a bracket is not closed, or this tests for equality: compare with < <= > or >="
                    : "a bracket is not closed");
}

Expr Parser::finite(Expr e, const Token& first) const {
    if (const auto value = e.constant(); value && !std::isfinite(*value) && untaken_ == 0) {
        fail_since(first, std::isnan(*value) ? "an undefined value" : "an infinite value",
                   "; check for a log or root of a negative number, or an overflow");
    }
    return e;
}

Expr Parser::differentiated(Expr e, const std::vector<Expr>& coordinates, const Token& first) {
    for (const Expr& coordinate : coordinates) {
        e = diff(e, coordinate);
        check_growth(e, first);
    }
    return e;
}

void Parser::check_growth(const Expr& e, const Token& first) {
    const Listing listing(e);
    work_ += listing.steps.size();
    if (listing.steps.size() > most_operations || work_ > most_work) {
        fail_since(first, fmt::format("definitions and derivatives expand to over {} operations", most_operations),
                   "; make an inner derivative a field with an equation of its own");
    }
    for (const auto& step : listing.steps) {
        const Order& order = step.expression.node().symbol.order;
        if (std::reduce(order.begin(), order.end()) > highest_order) {
            fail_since(first, fmt::format("a derivative of order above {}", highest_order),
                       "; make a lower derivative a field with an equation of its own");
        }
    }
}

Expr parse(const Text& text, const Scope& scope, const std::string& what) {
    Parser parser(text, scope, what);
    Expr e = parser.expression();
    parser.finish();
    return e;
}

}  // namespace bbilo
