#include "expression/terms.hpp"

#include "expression/listing.hpp"

#include <algorithm>

namespace bbilo {
namespace {

using Factors = std::vector<Expr>;
using Kind = Symbol::Kind;

constexpr std::size_t most_terms = 100;

bool is_derivative(const Expr& e) {
    const auto leaf = e.symbol();
    return e.node().op == Op::derivative || (leaf && leaf->kind == Kind::field && leaf->order != Order{});
}

bool holds_derivative(const Expr& e) {
    return std::ranges::any_of(Listing(e, Listing::Form::written).steps, is_derivative, &Listing::Step::expression);
}

bool is_sum(const Expr& e) {
    return e.node().op == Op::add || e.node().op == Op::subtract;
}

Factors flattened(Factors pending) {
    Factors factors;
    while (!pending.empty()) {
        const Expr e = pending.back();
        pending.pop_back();
        const auto& in = e.node().arguments;
        // clang-format off
        switch (e.node().op) {
            case Op::simplified: pending.push_back(in[1]); break;
            case Op::multiply: pending.insert(pending.end(), in.begin(), in.end()); break;
            case Op::negate: pending.insert(pending.end(), {Expr(-1), in[0]}); break;
            case Op::divide: pending.push_back(in[0]); factors.push_back(1 / in[1]); break;
            default: factors.push_back(e);
        }
        // clang-format on
    }
    return factors;
}

/// The axis of a derivative, and what it differentiates.
std::pair<std::size_t, Expr> undone(const Expr& derivative) {
    const Expr::Node& node = derivative.node();
    if (node.op == Op::derivative) return {node.symbol.index, unmarked(node.arguments[1])};
    Symbol sample = node.symbol;
    const std::size_t axis = std::ranges::max_element(sample.order) - sample.order.begin();
    --sample.order.at(axis);
    return {axis, Expr(sample)};
}

std::optional<Symbol> bare_field(const Expr& e) {
    const auto leaf = e.symbol();
    return leaf && leaf->kind == Kind::field && leaf->order == Order{} ? leaf : std::nullopt;
}

bool uses(const Expr& e, const Symbol& symbol) {
    return std::ranges::count(symbols(e), symbol) > 0;
}

/// The sum to multiply out next: one that holds the derivative, a part of a capacity, or sources that may be pulses.
Factors::iterator sum_to_expand(Factors& factors, Factors::iterator derivative) {
    if (derivative == factors.end()) {
        const bool alone = std::ranges::count_if(factors, [](const Expr& e) { return !e.constant(); }) == 1;
        return std::ranges::find_if(
            factors, [&](const Expr& e) { return is_sum(e) && (alone || !symbols(e, Kind::coordinate).empty()); });
    }
    if (is_sum(*derivative)) return derivative;
    const auto field = is_derivative(*derivative) ? bare_field(undone(*derivative).second) : std::nullopt;
    return std::ranges::find_if(factors, [&](const Expr& e) { return field && is_sum(e) && uses(e, *field); });
}

BalanceTerm term_of(Factors& factors, Factors::iterator derivative) {
    BalanceTerm term{1};
    if (derivative != factors.end() && is_derivative(*derivative)) {
        std::tie(term.axis, term.flux) = undone(*derivative);
        factors.erase(derivative);
    }
    const auto field = bare_field(term.flux);
    const auto foreign = [&](const Symbol& leaf) { return leaf.kind != Kind::parameter && leaf != field; };
    for (const Expr& marked : factors) {
        const Expr factor = unmarked(marked);
        Expr& product = field && uses(factor, *field) && std::ranges::none_of(symbols(factor), foreign) ? term.capacity
                                                                                                        : term.factor;
        product = product * factor;
    }
    return term;
}

}  // namespace

std::vector<BalanceTerm> balance_terms(const Expr& written, bool by_parts) {
    std::vector<BalanceTerm> terms;
    for (std::vector<Factors> pending{{written}}; !pending.empty();) {
        if (terms.size() + pending.size() > most_terms) return {};
        Factors factors = flattened(std::move(pending.back()));
        pending.pop_back();
        const bool linear = by_parts && std::ranges::count_if(factors, holds_derivative) == 1;
        const auto derivative = linear ? std::ranges::find_if(factors, holds_derivative) : factors.end();
        const auto sum = sum_to_expand(factors, derivative);
        if (sum == factors.end()) {
            terms.push_back(term_of(factors, derivative));
            continue;
        }
        const Expr whole = std::move(*sum);
        *sum = whole.node().arguments[0];
        pending.push_back(factors);
        *sum = whole.node().arguments[1];
        if (whole.node().op == Op::subtract) factors.emplace_back(-1);
        pending.push_back(std::move(factors));
    }
    return terms;
}

}  // namespace bbilo
