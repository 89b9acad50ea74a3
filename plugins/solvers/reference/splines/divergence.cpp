#include "divergence.hpp"

#include "expression/listing.hpp"
#include "expression/pointwise.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace bbilo::reference {
namespace {

using Kind = Symbol::Kind;

/// An element's ends are read this share of it inside, because a flux may have two values at a cut.
constexpr double inside = 1e-9;

bool is_nonlinear(const Expr& flux) {
    return std::ranges::any_of(symbols(flux, Kind::field), [&](const Symbol& sample) {
        return !symbols(partial(flux, sample), Kind::field).empty();
    });
}

struct Term {
    std::size_t axis = 0;
    Expr flux;
};

/// The equation with a column in the place of each derivative that is split off.
Expr with_columns(const Form& form, const Expr& written, std::vector<Term>& terms) {
    const Listing listing(written, Listing::Form::written);
    std::vector<Expr> results;
    for (const auto& [expression, arguments] : listing.steps) {
        const Expr::Node& node = expression.node();
        if (node.op != Op::derivative) {
            std::vector<Expr> replaced;
            replaced.reserve(arguments.size());
            for (const std::size_t i : arguments) replaced.push_back(results[i]);
            results.push_back(rebuild(node, std::move(replaced)));
            continue;
        }
        const auto axis =
            std::ranges::find(form.axes, node.symbol.index, [](const Axis& a) { return a.coordinate.index; });
        const Expr& flux = listing.steps[arguments[0]].expression;
        const bool splits = axis != form.axes.end() && (form.widened() || is_nonlinear(flux));
        results.push_back(splits ? Expr(Symbol{Kind::column, terms.size()}) : expression);
        if (splits) terms.push_back({static_cast<std::size_t>(axis - form.axes.begin()), unmarked(flux)});
    }
    return results[listing.roots[0]];
}

}  // namespace

Divergence split_divergence(const Problem& problem, const Form& form, const Constraint& equation) {
    Divergence whole{equation.residual};
    if (!equation.written || !form.smoothing || !form.pins.empty()) return whole;
    std::vector<Term> terms;
    const Expr outer = with_columns(form, *equation.written, terms);
    const auto columns = symbols(outer, Kind::column);
    if (columns.empty()) return whole;
    Divergence result{
        substitute(outer, [](const Symbol& leaf) { return leaf.kind == Kind::column ? Expr(0) : Expr(leaf); })};
    for (const Symbol& column : columns) {
        // A factor must move inside the derivative, or else divide the whole equation.
        Expr factor = partial(outer, column);
        if (symbols(factor) != symbols(factor, Kind::parameter)) {
            if (columns.size() > 1 || !symbols(factor, Kind::column).empty()) return whole;
            result.rest = result.rest / std::exchange(factor, 1);
        }
        const auto& [axis, flux] = terms[column.index];
        result.fluxes.at(axis) = result.fluxes.at(axis) + factor * without_idle_samples(problem, flux);
    }
    result.rest = without_idle_samples(problem, result.rest);
    return result;
}

// With l the polynomial that is 1 at a Gauss point of weight w, that point gets ([F l] - integral of F l') / (w h).
Block weak_derivative(const Form& form, const Grid& grid, const Expr& flux, std::size_t axis, std::size_t first_row) {
    const std::size_t k = grid.points;
    const Rule gauss = gauss_rule(k);
    Rule rule = gauss_rule(form.widened() ? 2 * k : k + 1);
    const std::size_t inner = rule.nodes.size();
    rule.nodes.insert(rule.nodes.end(), {inside, 1 - inside});
    rule.weights.insert(rule.weights.end(), {1, -1});
    std::vector<double> shares(rule.nodes.size() * k);
    for (std::size_t q = 0; q < rule.nodes.size(); ++q) {
        const auto own = std::span(shares).subspan(q * k, k);
        lagrange_weights(gauss.nodes, q < inner ? rule.nodes[q] : std::round(rule.nodes[q]), q < inner ? 1 : 0, own);
        for (std::size_t i = 0; i < k; ++i) own[i] *= -rule.weights[q] / gauss.weights[i];
    }
    std::vector<std::vector<double>> positions;
    positions.reserve(grid.breaks.size());
    for (std::size_t a = 0; a < grid.breaks.size(); ++a)
        positions.push_back(composite(grid.breaks[a], a == axis ? rule : gauss).nodes);

    const std::vector<double>& breaks = grid.breaks[axis];
    const std::size_t along = positions[axis].size();
    const std::size_t stride = axis + 1 < positions.size() ? positions[1].size() : 1;
    Block block{flux, lattice(form, positions)};
    Sampling& rows = block.adds_to.emplace(Sampling{k});
    for (std::size_t p = 0; p < block.points.count; ++p) {
        const std::size_t element = p / stride % along / rule.nodes.size();
        const std::size_t q = p / stride % along % rule.nodes.size();
        for (std::size_t i = 0; i < k; ++i) {
            const std::size_t line = p / stride / along * (breaks.size() - 1) * k;
            rows.columns.push_back(first_row + (line + element * k + i) * stride + p % stride);
            rows.weights.push_back(shares[q * k + i] / (breaks[element + 1] - breaks[element]));
        }
    }
    return block;
}

}  // namespace bbilo::reference
