#include "elements/separation.hpp"

#include "expression/nonlocal.hpp"

#include <algorithm>

namespace bbilo::elements {
namespace {

using Kind = Symbol::Kind;

/// With more terms, their products would cost more than a quadrature.
constexpr std::size_t most_terms = 32;

/// The powers of some atoms, which are expressions in theta and time. Like terms then meet however they were written.
using Monomial = std::map<std::size_t, int>;

Monomial times(Monomial a, const Monomial& b, int power = 1) {
    for (const auto& [atom, own] : b) a[atom] += power * own;
    std::erase_if(a, [](const auto& entry) { return entry.second == 0; });
    return a;
}

struct Sum {
    void add(const Monomial& factor, const Expr& e) {
        terms[factor] = terms[factor] + e;
        if (is_zero(terms[factor])) terms.erase(factor);
    }
    void add(const Sum& other, double sign) {
        for (const auto& [factor, e] : other.terms) add(factor, sign * e);
        rest = rest + sign * other.rest;
    }

    std::map<Monomial, Expr> terms;
    Expr rest;
};

class Separator {
public:
    Sum separate(const Expr& e) {
        const Listing listing(e);
        std::vector<Part> parts;
        for (const auto& [expression, places] : listing.steps) {
            Part part = leaf(expression);
            std::vector<const Part*> arguments;
            for (const std::size_t place : places) {
                const Part& argument = *arguments.emplace_back(&parts[place]);
                part.in_theta |= argument.in_theta;
                part.in_space |= argument.in_space;
                part.in_fields |= argument.in_fields;
                part.in_functions |= argument.in_functions;
            }
            part.sum = expand(part, arguments);
            const bool none = part.sum.terms.empty() && !is_zero(part.sum.rest);
            if (none || part.sum.terms.size() > most_terms) part.sum = {{}, expression};
            parts.push_back(std::move(part));
        }
        return parts[listing.roots[0]].sum;
    }

    [[nodiscard]] Expr expression_of(const Monomial& monomial) const {
        Expr product = 1;
        for (const auto& [atom, power] : monomial) {
            for (int k = 0; k < std::abs(power); ++k)
                product = power > 0 ? product * atoms_[atom] : product / atoms_[atom];
        }
        return product;
    }

private:
    struct Part {
        /// True if it may multiply a sum term by term.
        [[nodiscard]] bool is_coefficient() const { return !in_fields && is_zero(sum.rest); }

        Expr whole;
        bool in_theta = false;
        bool in_space = false;
        bool in_fields = false;
        bool in_functions = false;
        Sum sum;
    };

    static Part leaf(const Expr& e) {
        const auto symbol = e.symbol();
        if (!symbol) return {e};
        const Kind kind = symbol->kind;
        return {e, kind == Kind::parameter, kind != Kind::parameter, kind == Kind::field, kind == Kind::function};
    }

    Monomial atom(const Expr& e) {
        auto found = std::ranges::find_if(atoms_, [&](const Expr& other) { return identical(e, other); });
        if (found == atoms_.end()) found = atoms_.insert(found, e);
        return {{found - atoms_.begin(), 1}};
    }

    static Sum product(const Part& coefficient, const Sum& other) {
        Sum sum{{}, coefficient.whole * other.rest};
        for (const auto& [f, g] : coefficient.sum.terms) {
            for (const auto& [factor, e] : other.terms) sum.add(times(f, factor), g * e);
        }
        return sum;
    }

    /// The condition is in space alone, or in theta and time alone.
    Sum choice(const Part& condition, const Sum& then, const Sum& otherwise) {
        Sum sum{{}, choose(condition.whole, then.rest, otherwise.rest)};
        for (const Sum* branch : {&then, &otherwise}) {
            const auto only = [&](const Expr& e) {
                return branch == &then ? choose(condition.whole, e, 0) : choose(condition.whole, 0, e);
            };
            for (const auto& [factor, e] : branch->terms) {
                if (condition.in_theta) sum.add(atom(only(expression_of(factor))), e);
                if (!condition.in_theta) sum.add(factor, only(e));
            }
        }
        return sum;
    }

    Sum expand(const Part& part, const std::vector<const Part*>& arguments) {
        const Op op = part.whole.node().op;
        Sum sum;
        if (!part.in_theta && !part.in_functions && (!part.in_fields || op == Op::symbol)) {
            sum.add(Monomial(), part.whole);
        } else if (op == Op::negate) {
            sum.add(arguments[0]->sum, -1);
        } else if (op == Op::multiply && (arguments[0]->is_coefficient() || arguments[1]->is_coefficient())) {
            const std::size_t k = arguments[0]->is_coefficient() ? 0 : 1;
            sum = product(*arguments[k], arguments[1 - k]->sum);
        } else if (op == Op::divide && arguments[1]->is_coefficient() && arguments[1]->sum.terms.size() == 1) {
            const auto& [f, g] = *arguments[1]->sum.terms.begin();
            sum = product({.whole = 1 / arguments[1]->whole, .sum = {{{times({}, f, -1), 1 / g}}}}, arguments[0]->sum);
        } else if (!part.in_space) {
            sum.add(atom(part.whole), 1);
        } else if (op == Op::add || op == Op::subtract) {
            sum.add(arguments[0]->sum, 1);
            sum.add(arguments[1]->sum, op == Op::add ? 1 : -1);
        } else if (op == Op::choose && arguments[0]->is_coefficient() &&
                   !(arguments[0]->in_theta && arguments[0]->in_space)) {
            sum = choice(*arguments[0], arguments[1]->sum, arguments[2]->sum);
        } else {
            sum.rest = part.whole;
        }
        return sum;
    }

    std::vector<Expr> atoms_;
};

/// Such a rest may cancel some of the terms, as in Nitsche's method, so all of them must be integrated by one rule.
bool has_linear_rest(const Sum& sum) {
    const std::vector<Symbol> samples = symbols(sum.rest, Kind::field);
    return !samples.empty() &&
           std::ranges::none_of(samples, [&](const Symbol& sample) { return has_fields(partial(sum.rest, sample)); });
}

}  // namespace

Separation::Separation(const WeakForm& form, Stage stage) : rest(form.integrands.at(stage)) {
    Separator separator;
    std::map<Monomial, Integrands> by_factor;
    for (std::size_t integral = 0; integral < rest.size(); ++integral) {
        std::vector<Sum> sums;
        for (const Integrand& whole : rest[integral]) sums.push_back(separator.separate(whole.expression));
        if (std::ranges::any_of(sums, has_linear_rest)) continue;
        const std::vector<Integrand> wholes = std::exchange(rest[integral], {});
        for (std::size_t k = 0; k < wholes.size(); ++k) {
            const auto part = [&](const Expr& e) { return form.integrand(wholes[k].field, wholes[k].component, e); };
            if (!is_zero(sums[k].rest)) rest[integral].push_back(part(sums[k].rest));
            for (const auto& [factor, e] : sums[k].terms)
                by_factor.try_emplace(factor, rest.size()).first->second[integral].push_back(part(e));
        }
    }
    if (by_factor.size() > most_terms) {
        rest = form.integrands[stage];
        return;
    }
    for (auto& [monomial, integrands] : by_factor) {
        const Expr factor = separator.expression_of(monomial);
        const bool timed = form.is_timed(factor);
        const bool varies = symbols(factor).size() > (timed ? 1U : 0U);
        terms.push_back({Formula(form.problem(), factor), timed, varies, std::move(integrands)});
    }
}

}  // namespace bbilo::elements
