#include "expression/other_names.hpp"

#include "text/characters.hpp"
#include "text/headings.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace bbilo {
namespace {

struct Advice {
    std::u32string_view names;  ///< In lower case, without underscores
    std::string_view text;
};

constexpr std::string_view laplacian =
    "write the Laplacian in full: u_xx + u_yy, or u_rr + u_r/r in a cylinder and u_rr + 2*u_r/r in a sphere";
constexpr std::string_view divergence =
    "write a gradient or a divergence in full, as in diff(k*u_x, x) + diff(k*u_y, y) in Cartesian coordinates";

constexpr auto functions = std::to_array<Advice>({
    {U"ln", "the natural logarithm is 'log'"},
    {U"log2", "write log(x)/log(2)"},
    {U"log1p", "write log(1 + x)"},
    {U"expm1", "write exp(x) - 1"},
    {U"exp2", "write 2^x"},
    {U"pow power", "write x^y"},
    {U"cbrt", "write x^(1/3), for x of 0 or more"},
    {U"hypot", "write sqrt(x^2 + y^2)"},
    {U"arctan arctg", "write atan"},
    {U"arctan2", "write atan2"},
    {U"arcsin", "write asin"},
    {U"arccos", "write acos"},
    {U"sec", "write 1/cos(x)"},
    {U"csc cosec", "write 1/sin(x)"},
    {U"cot", "write cos(x)/sin(x)"},
    {U"sech", "write 1/cosh(x)"},
    {U"csch cosech", "write 1/sinh(x)"},
    {U"coth", "write 1/tanh(x)"},
    {U"asinh arcsinh arsinh", "write log(x + sqrt(x^2 + 1))"},
    {U"acosh arccosh arcosh", "write log(x + sqrt(x^2 - 1))"},
    {U"atanh arctanh artanh", "write log((1 + x)/(1 - x))/2"},
    {U"ceil ceiling", "write -floor(-x)"},
    {U"fabs", "write abs"},
    {U"sgn signum", "write sign"},
    {U"heaviside", "write step, which is 1 at 0"},
    {U"expit logistic invlogit", "write sigmoid"},
    {U"logit", "write log(p/(1 - p))"},
    {U"relu", "write max(x, 0)"},
    {U"maximum", "write max"},
    {U"minimum", "write min"},
    {U"where ifelse", "write if(condition, a, b)"},
    {U"d derivative deriv partial", "write a derivative as u_x or diff(u, x)"},
    {U"integrate", "write integral(e, x)"},
    {U"laplacian lap del2", laplacian},
    {U"div grad divergence gradient nabla", divergence},
});

constexpr auto distributions = std::to_array<Advice>({
    {U"n norm gauss gaussian dnorm", "write normal(mean, sd), with the sd and not the variance or the precision"},
    {U"u unif dunif", "write uniform(a, b), with its two ends"},
    {U"ln lnorm dlnorm lognorm", "write lognormal(mean of log, sd of log)"},
    {U"halfnorm", "write half_normal(sd)"},
    {U"t student", "write student_t(nu, location, scale)"},
    {U"exp expon", "write exponential(rate)"},
    {U"invgamma", "write inverse_gamma(shape, scale)"},
    {U"doubleexponential", "write laplace(location, scale)"},
    {U"pois", "write poisson(rate)"},
    {U"binom", "write binomial(n, p)"},
    {U"negbin nbinom negbinomial", "write negative_binomial(mean, k), whose variance is mean + mean^2/k"},
    {U"halfcauchy", "for a prior, write cauchy(0, scale) with lower = 0"},
    {U"halfstudentt halft", "for a prior, write student_t(nu, 0, scale) with lower = 0"},
    {U"truncatednormal truncnorm truncnormal", "for a prior, write normal(mean, sd) with lower and upper"},
    {U"chisquare chisquared chi2", "write gamma(nu/2, 0.5)"},
});

constexpr auto symbols = std::to_array<Advice>({
    {U"e", "write a power of e as exp(x)"},
    {U"∂ ' ′ ″ ’", "write a derivative as u_x or diff(u, x)"},
    {U"∇ nabla", "write it in full: in Cartesian coordinates, u_xx + u_yy or diff(k*u_x, x) + diff(k*u_y, y)"},
    {U"∆", laplacian},
    {U"√", "write sqrt(x)"},
    {U"∫", "write integral(e, x)"},
    {U"∞", "a domain has finite ends, so choose one far enough away"},
    {U"\\", "this is not LaTeX: write, say, u_t = D*u_xx + sin(pi*x)"},
});

std::string look_up(std::span<const Advice> list, std::string_view name) {
    std::u32string key = lower_case(name);
    std::erase(key, U'_');
    const auto found = std::ranges::find_if(list, [&](const Advice& entry) { return is_among(key, entry.names); });
    return found == list.end() ? "" : "; " + std::string(found->text);
}

}  // namespace

std::string function_advice(std::string_view name) {
    return look_up(functions, name);
}

std::string distribution_advice(std::string_view name) {
    return look_up(distributions, name);
}

std::string symbol_advice(std::string_view name) {
    if (name.starts_with("Δ")) return "; declare it, or, for a Laplacian, " + std::string(laplacian);
    return name == "E" ? "" : look_up(symbols, name);
}

}  // namespace bbilo
