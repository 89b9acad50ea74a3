#pragma once

#include <bbilo/expression.hpp>

#include "expression/lexer.hpp"

namespace bbilo {

/// Reads expressions from a text, one after another, so that equations, conditions and distributions can be built on
/// it. The text and the scope must outlive it.
class Parser {
public:
    /// `what` names the text in messages: "equation 1".
    Parser(const Text& text, const Scope& scope, std::string what);

    /// The longest expression that starts here.
    Expr expression();

    [[nodiscard]] const Token& peek(std::size_t ahead = 0) const;
    const Token& take();

    /// Takes the next token if it is this mark or word.
    bool accept(std::string_view spelling);

    /// Takes the next token, which must be this mark or word. `advice` ends the message if it is not.
    void expect(std::string_view spelling, std::string_view advice);

    /// Checks that nothing is left.
    void finish(std::string_view advice = "check the brackets and operators") const;

    /// Throws "`problem` in `what``advice`", underlining a token, or all that has been taken since a token.
    [[noreturn]] void fail(const Token& token, std::string_view problem, std::string_view advice) const;
    [[noreturn]] void fail_since(const Token& first, std::string_view problem, std::string_view advice) const;

private:
    Expr disjunction();
    Expr conjunction();
    Expr negation();
    Expr comparison();
    Expr sum();
    Expr product();
    Expr signed_power();
    Expr atom();
    Expr named(const Token& name);
    Expr called(const Token& name);
    std::vector<Expr> arguments(bool is_choice);
    Expr branch(bool taken, Expr (Parser::*read)());
    void close_bracket();
    [[nodiscard]] bool reads_elsewhere() const;
    Expr elsewhere(const Expr& e);
    Expr integrated(const Token& name);
    std::size_t coordinate(std::string_view advice);
    Expr derivative(const Token& name, const std::vector<Expr>& arguments);
    Expr differentiated(Expr e, const std::vector<Expr>& coordinates, const Token& first);
    std::optional<Expr> reading(const Token& name);
    std::optional<Expr> along_normal(const Token& name);
    Expr on_shape(const Token& name);
    void check_normals(const Token& name) const;
    [[nodiscard]] Expr finite(Expr e, const Token& first) const;
    void check_growth(const Expr& e, const Token& first);
    [[noreturn]] void unexpected(std::string_view wanted, std::string_view advice) const;
    [[noreturn]] void unknown(const Token& name, bool is_call) const;

    const Text& text_;
    const Scope& scope_;
    std::string what_;
    std::vector<Token> tokens_;
    std::size_t next_ = 0;
    int nesting_ = 0;
    int untaken_ = 0;       ///< The branches around this place that a constant condition rules out
    std::size_t work_ = 0;  ///< Operations that derivatives have produced so far
};

}  // namespace bbilo
