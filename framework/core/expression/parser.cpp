// The grammar, by recursive descent. What names mean is in names.cpp.
#include "expression/parser.hpp"

#include "expression/listing.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

constexpr int deepest_nesting = 200;
constexpr int highest_order = 8;
constexpr std::size_t most_operations = 50'000;
constexpr std::size_t most_work = 20 * most_operations;

}  // namespace

Parser::Parser(const Text& text, const Scope& scope, std::string what)
    : text_(text), scope_(scope), what_(std::move(what)), tokens_(tokens(text, what_)) {}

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
    throw InputError(text_, token.offset, token.length, fmt::format("{} in {}{}", problem, what_, advice));
}

void Parser::fail_since(const Token& first, std::string_view problem, std::string_view advice) const {
    const Token& last = tokens_[next_ == 0 ? 0 : next_ - 1];
    const std::size_t end = std::max(last.offset + last.length, first.offset + first.length);
    fail({.offset = first.offset, .length = end - first.offset}, problem, advice);
}

void Parser::unexpected(std::string_view wanted, std::string_view advice) const {
    const Token& found = peek();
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
    const Expr e = sum();
    check_growth(e, first);
    // Rebuilding makes equal subexpressions one node, and cancels their differences.
    return finite(substitute(e, [](const Symbol& leaf) { return Expr(leaf); }), first);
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
            if (is_zero(divisor)) fail_since(start, "division by zero", "; check the definitions that it uses");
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
        return peek().spelling == "(" ? called(name) : named(name);
    }
    if (!accept("(")) unexpected("a number, a name or '('", "an operand is missing");
    Expr inside = sum();
    expect(")", "a bracket is not closed");
    return inside;
}

Expr Parser::finite(Expr e, const Token& first) const {
    if (const auto value = e.constant(); value && !std::isfinite(*value)) {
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
