#include "expression/listing.hpp"
#include "problems.hpp"
#include "refusal.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using Catch::Contains;

namespace {

Model example() {
    Model model;
    const auto x = model.coordinate("x", 0, 1);
    model.coordinate("t", 0, 1);
    model.coordinate("age", 0, 1);
    model.field("u");
    model.field("c_free");
    for (const char* name : {"D", "\u03c1", "u_t", "gamma"}) model.parameter(name);
    model.define("k", 3);
    model.define("w", x * x);
    return model;
}

Expr read(const std::string& text) {
    return parse({text, {"spec.toml", 6, 15}}, example().scope(), "equation 1");
}

std::string repeat(const std::string& part, int times) {
    std::string text;
    for (int i = 0; i < times; ++i) text += part;
    return text;
}

/// A random expression in D and gamma, with the fewest brackets that it needs, and its value worked out directly.
struct Sentence {
    std::string text;
    double value;
    int binding;  ///< 0 a sum, 1 a product, 2 signed, 3 a power, 4 an atom

    [[nodiscard]] std::string within(int least) const { return binding < least ? "(" + text + ")" : text; }
};

Sentence sentence(Random& random, int depth) {
    if (depth == 0) {
        const double number = static_cast<double>(random() % 9) / 4;
        return std::array<Sentence, 3>{
            {{"D", 0.7, 4}, {"gamma", -1.3, 4}, {fmt::format("{}", number), number, 4}}}[random() % 3];
    }
    const Sentence a = sentence(random, depth - 1);
    const Sentence b = sentence(random, static_cast<int>(random() % depth));
    // clang-format off
    switch (random() % 8) {
        case 0: return {a.text + " + " + b.within(1), a.value + b.value, 0};
        case 1: return {a.text + "-" + b.within(1), a.value - b.value, 0};
        case 2: return {a.within(1) + "*" + b.within(2), a.value * b.value, 1};
        case 3: return {a.within(1) + "/(1 + " + b.within(4) + "**2)", a.value / (1 + b.value * b.value), 1};
        case 4: return {"-" + a.within(2), -a.value, 2};
        case 5: return {a.within(4) + "^2", a.value * a.value, 3};
        case 6: return {"tanh(" + a.text + ")", std::tanh(a.value), 4};
        default: return {"max(" + a.text + ", " + b.text + ")", std::max(a.value, b.value), 4};
    }
    // clang-format on
}

}  // namespace

TEST_CASE("operators bind as in mathematics") {
    CHECK(read("-2^2").constant() == -4);
    CHECK(read("2^3^2").constant() == 512);
    CHECK(read("2**-1").constant() == 0.5);
    CHECK(read("(-2)^3").constant() == -8);
    CHECK(read("8/4/2 - 1 - 1").constant() == -1);
    CHECK(read("min(3, 1, 2) + .5e1").constant() == 6);
    CHECK(read("\u22121e\u22121 \u00d7 10").constant() == -1);
    CHECK(read("cos(pi)").constant() == -1);
}

TEST_CASE("comparisons chain, and bind between arithmetic and logic") {
    const auto at = [](const std::string& text, double D) {
        return value_at(read(text), std::array{D, 0.0, 0.0, 0.0});
    };
    for (const double D : {-1.0, 0.0, 0.5, 1.0, 2.0}) {
        INFO(D);
        CHECK(at("0 < D <= 1", D) == (0 < D && D <= 1));
        CHECK(at("1 > D \u2265 0", D) == (1 > D && D >= 0));
        CHECK(at("D + 1 < 2*D + 0.5", D) == (D > 0.5));
        CHECK(at("D < 0 or D > 0.7 and not D >= 2", D) == (D < 0 || (D > 0.7 && D < 2)));
        CHECK(at("not not D", D) == (D != 0));
        CHECK(at("if(D, 3, 4) + step(D)", D) == (D != 0 ? 3 : 4) + (D >= 0));
        CHECK(at("sign(D) + floor(D/2)", D) == (D > 0) - (D < 0) + std::floor(D / 2));
    }
    CHECK(read("mod(-1, 3)").constant() == 2);
    CHECK(read("mod(1, -3)").constant() == -2);
    CHECK(read("log10(1000)").constant() == 3);
}

TEST_CASE("slopes agree with differences, and a branch not taken may be undefined") {
    const std::string text =
        GENERATE("atan(3*D)", "atan2(D, D^2 - 1)", "asin(D)*acos(D^2)", "log10(D)", "mod(6*D, 1 + D)",
                 "if(D > 1, sqrt(D - 1), D^3)", "if(D > 1 and log(D - 1) < 0, 1/(D - 0.4), D^2)",
                 "if(k > 3, D/(k - 3) + log(3 - k), sin(D))");
    INFO(text);
    const Expr e = read(text);
    const std::vector<double> theta{0.4, 0, 0, 0};
    CHECK(value_at(partial(e, {Symbol::Kind::parameter, 0}), theta) ==
          Approx(testing::differences([&](auto at) { return value_at(e, at); }, theta)[0]).epsilon(1e-8));
}

TEST_CASE("a declared name wins over a built-in and a keyword") {
    Scope scope;
    for (const char* name : {"step", "if", "not", "and", "or", "mod"}) scope.names[name] = {2, "parameter"};
    scope.names["sign"] = {5, "column"};
    CHECK(parse({"not - 1 + step*if*and*or*mod + sign*sign(-3)"}, scope, "the test").constant() == 28);
}

TEST_CASE("a derivative keeps its written form, which no other reader sees") {
    const Expr e = read("2*diff(if(x < D, 1, 3)*u_x, x) - u");
    const auto is_derivative = [](const Listing::Step& step) { return step.expression.node().op == Op::derivative; };
    CHECK(std::ranges::count_if(Listing(e, Listing::Form::written).steps, is_derivative) == 1);
    CHECK(std::ranges::none_of(Listing(e).steps, is_derivative));
    CHECK(symbols(e) == symbols(read("if(x < D, 1, 3)*u_xx - u")));
}

TEST_CASE("names are read as declared, else as derivatives") {
    using enum Symbol::Kind;
    CHECK(read("u_xxt").symbol() == Symbol{field, 0, {2, 1}});
    CHECK(read("c_free_agex").symbol() == Symbol{field, 1, {1, 0, 1}});
    CHECK(read("u_x_age").symbol() == read("diff(u, age, x)").symbol());
    CHECK(read("u_t").symbol() == Symbol{parameter, 2});
    CHECK(read("\u03c1").symbol() == Symbol{parameter, 1});
    CHECK(read("w_xx").constant() == 2);
}

TEST_CASE("what vanishes is the constant zero") {
    for (const char* text : {"diff(D*sin(t), x)", "sin(x + D) - sin(D + x)", "0*u/D", "diff(x^3, x, x, x, x)"}) {
        CHECK(read(text).constant() == 0);
    }
}

TEST_CASE("a mistake is pointed at, with a way out") {
    CHECK_THROWS_WITH(read("1 + Dd*u_xx"), Contains("spec.toml:6:19: unknown name 'Dd' in equation 1; did you mean the "
                                                    "parameter 'D'?") &&
                                               Contains("^~"));
    const std::vector<std::pair<std::string, std::string>> mistakes{{"2x", "missing operator"},
                                                                    {"u_y", "coordinates: age, t, x"},
                                                                    {"k_t", "unknown name"},
                                                                    {"ln(x)", "'log'"},
                                                                    {"sinn(x)", "did you mean"},
                                                                    {"D(x)", "called like a function"},
                                                                    {"(x + 1", "not closed"},
                                                                    {"x +", "operand is missing"},
                                                                    {"sin(x, t)", "takes one"},
                                                                    {"diff(u, D)", "coordinates"},
                                                                    {"x/(k - 3)", "division by zero"},
                                                                    {"log(-1)", "undefined"},
                                                                    {"1.2.3", "unreadable"},
                                                                    {"1e999", "out of range"},
                                                                    {"x\u00b2", "x^2"},
                                                                    {"[x]", "round brackets"},
                                                                    {"", "expected a number"},
                                                                    {"if(x < 1, 2)", "write if(condition"},
                                                                    {"if(x == 1, 2, 3)", "compare with <"},
                                                                    {"x < 1 && t < 1", "as words"},
                                                                    {"mod(x, 2, 3)", "takes two"},
                                                                    {"x < ", "operand is missing"},
                                                                    {"exp", "lacks its argument"}};
    for (const auto& [text, cause] : mistakes) CHECK_THROWS_WITH(read(text), Contains(cause));
}

TEST_CASE("a textbook's notation is answered with ours") {
    const auto advice = [](const std::string& text, bool timed = true) {
        Model model;
        model.coordinate("x", 0, 1);
        if (timed) model.coordinate("t", 0, 1);
        model.field("u");
        for (const char* name : {"D", "L"}) model.parameter(name);
        return refusal([&] { parse({text, {}}, model.scope(), "condition 1"); });
    };
    const std::vector<std::pair<std::string, std::string>> spellings{
        {"du/dt = D*d2u/dx2", "u_t = D*u_xx"},
        {"∂u/∂t = D ∂²u/∂x²", "u_t = D*u_xx"},
        {"d^2u/dxdt + dudt", "u_xt + u_t"},
        {"d/dx(D*du/dx) - d(u^2)/dx", "diff(D*u_x, x) - diff(u^2, x)"},
        {"\\frac{\\partial u}{\\partial t} - u_{xx}", "u_t - u_xx"},
        {"∂_t u - ∂_xx u + u_dot", "u_t - u_xx + u_t"},
        {"u(0, t) = e^(-t)", "u = exp(-t) at x = 0"},
        {"u(x, 0) = sin(x), 0 < x < 1", "u = sin(x) at t = 0"},
        {"-D*du/dx(L, t) = u(L, t)", "-D*u_x = u at x = L"},
        {"u(0, t) + u(1, t)", "u(x = 0) + u(x = 1)"},
        {"D*u(x, t)", "D*u"}};
    for (const auto& [text, ours] : spellings) CHECK_THAT(advice(text), Contains("write \"" + ours + "\""));
    CHECK_THAT(advice("u''(0) = 1", false), Contains("write \"u_xx = 1 at x = 0\""));
    // These could mean either coordinate, or a product.
    for (const char* text : {"u'", "u(0, 1)"}) CHECK_THAT(advice(text), !Contains("write \""));
    CHECK_THAT(advice("D*u(1 - u)", false), Contains("for a product"));
    CHECK_THAT(advice("u(0) = 1"), Contains("at x = 0"));
    CHECK_THAT(advice("uxx"), Contains("u_xx"));
    CHECK_THAT(advice("D*Δu"), Contains("u_xx + u_yy"));
}

TEST_CASE("a suggestion means the same as what was typed") {
    for (const char* name : {"asinh", "cot", "sech", "log2", "expm1", "erfi", "sinc", "lgamma", "sind", "fmod"})
        CHECK_THAT(refusal([&] { read(name + std::string("(x)")); }), Contains("unknown") && !Contains("did you mean"));
    const std::vector<std::string> known{"uniform", "lognormal", "cauchy", "tan", "max_draws", "k1", "ka", "D_a", "x"};
    for (const char* word : {"loguniform", "logitnormal", "half_cauchy", "atan", "min_draws", "k2", "ke", "D_b", "dx"})
        CHECK(nearest(word, known).empty());
    for (const char* word : {"LogNormal", "log_normal", "lognoraml", "lognorml", "lugnormel"})
        CHECK(nearest(word, known) == "lognormal");
}

TEST_CASE("limits refuse, and nothing within them overflows") {
    CHECK_THROWS_WITH(read(repeat("(", 5000) + "x" + repeat(")", 5000)), Contains("nesting"));
    CHECK_THROWS_WITH(read(repeat("-", 5000) + "x"), Contains("nesting"));
    CHECK_THROWS_WITH(read(repeat("x+", 60000) + "x"), Contains("bytes long"));
    CHECK_THROWS_WITH(read("u_" + repeat("x", 9)), Contains("order above 8"));
    CHECK_THROWS_WITH(read("diff(tan(exp(x)/sin(x))" + repeat(", x", 500) + ")"), Contains("expand"));
    CHECK(read("diff(" + repeat("x+", 30000) + "x, x)").constant() == 30001);

    Expr doubling = read("x");
    for (int i = 0; i < 200; ++i) doubling = sin(doubling) * doubling;
    CHECK(Listing(diff(doubling, read("x"))).steps.size() < 2000);
}

TEST_CASE("random expressions keep their value") {
    Random random(1);
    for (int i = 0; i < 1000; ++i) {
        const Sentence s = sentence(random, 1 + i % 5);
        INFO(s.text);
        REQUIRE(value_at(read(s.text), std::array{0.7, 0.0, 0.0, -1.3}) == Approx(s.value).epsilon(1e-9).margin(1e-9));
    }
}

TEST_CASE("damaged expressions are read or refused, never worse") {
    Random random(2);
    int refused = 0;
    for (int i = 0; i < 2000; ++i) {
        std::string text = sentence(random, 3).text;
        text[random() % text.size()] = i % 2 == 0 ? static_cast<char>(random()) : "()+-*/^,._e0x <>"[random() % 16];
        try {
            read(text);
        } catch (const InputError& error) {
            REQUIRE_THAT(error.what(), Contains("spec.toml:"));
            ++refused;
        }
    }
    CHECK(refused > 1000);
}
