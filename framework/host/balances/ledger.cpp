#include "balances/ledger.hpp"

#include "experiment/grid.hpp"
#include "experiment/prediction.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

struct Rule {
    std::vector<double> nodes;
    std::vector<double> weights;
    std::vector<std::size_t> panels;
};

/// Gauss's rule of one, two or three points on each panel.
Rule gauss_rule(const std::vector<double>& breaks, int count) {
    if (breaks.size() == 1) return {breaks, {1}, {0}};
    const double reach = count == 3 ? std::sqrt(0.6) : 2 / std::sqrt(3.0);
    Rule rule;
    for (std::size_t panel = 0; panel + 1 < breaks.size(); ++panel) {
        const double half = (breaks[panel + 1] - breaks[panel]) / 2;
        for (int n = 0; n < count; ++n) {
            rule.nodes.push_back(breaks[panel] + half * (1 + reach * (n - (count - 1) / 2.0)));
            rule.weights.push_back(half * (count == 3 ? (n == 1 ? 8.0 : 5.0) / 9 : 2.0 / count));
            rule.panels.push_back(panel);
        }
    }
    return rule;
}

Points points_of(const std::vector<Rule>& rules) {
    std::vector<std::vector<double>> axes;
    axes.reserve(rules.size());
    for (const Rule& rule : rules) axes.push_back(rule.nodes);
    return tensor_grid(axes);
}

/// A point of a tensor rule, by its index.
struct Node {
    Node(const std::vector<Rule>& rules, const CellGrid& grid, std::size_t point) {
        std::size_t stride = 1;
        for (std::size_t axis = rules.size(); axis-- > 0;) {
            const std::size_t n = point % rules[axis].nodes.size();
            point /= rules[axis].nodes.size();
            weight *= rules[axis].weights[n];
            cell += stride * rules[axis].panels[n];
            stride *= grid.panels(axis);
        }
    }

    double weight = 1;
    std::size_t cell = 0;
};

}  // namespace

std::size_t CellGrid::cells() const {
    std::size_t count = 1;
    for (std::size_t axis = 0; axis < breaks.size(); ++axis) count *= panels(axis);
    return count;
}

std::size_t CellGrid::dimensions() const {
    return std::ranges::count_if(breaks, [](const auto& own) { return own.size() > 1; });
}

std::size_t CellGrid::panel(std::size_t cell, std::size_t axis) const {
    for (std::size_t later = axis + 1; later < breaks.size(); ++later) cell /= panels(later);
    return cell % panels(axis);
}

double Potential::at(double field) const {
    if (fields.empty()) return field;
    const std::size_t i = std::upper_bound(fields.begin() + 1, fields.end() - 1, field) - fields.begin();
    return std::lerp(values[i - 1], values[i], (field - fields[i - 1]) / (fields[i] - fields[i - 1]));
}

std::vector<double> Ledger::values(const Expr& expression, const Points& points) const {
    Prediction prediction(problem_, expression, points, readers_of(forward_));
    const auto found = prediction.at(theta_);
    return {found.begin(), found.end()};
}

Potential Ledger::potential(const BalanceTerm& term, const std::vector<double>& fields) const {
    constexpr int parts = 16;
    Potential potential;
    for (std::size_t i = 0; i + 1 < fields.size(); ++i) {
        for (int part = 0; part < parts; ++part)
            potential.fields.push_back(std::lerp(fields[i], fields[i + 1], 1.0 * part / parts));
    }
    potential.fields.push_back(fields.back());
    const Rule rule = gauss_rule(potential.fields, 3);
    Points points{.count = rule.nodes.size(), .columns = {rule.nodes}};
    points.coordinates.assign(problem_.model.coordinates().size(), std::vector<double>(points.count));
    const Expr of_column = substitute(term.capacity, [](const Symbol& leaf) {
        return Expr(leaf.kind == Symbol::Kind::field ? Symbol{Symbol::Kind::column, 0} : leaf);
    });
    const std::vector<double> capacities = values(of_column, points);
    potential.values.resize(potential.fields.size());
    for (std::size_t n = 0; n < points.count; ++n) {
        // The table reaches a little past the solution, where the capacity may be undefined.
        if (std::isfinite(capacities[n])) potential.values[rule.panels[n] + 1] += rule.weights[n] * capacities[n];
    }
    std::partial_sum(potential.values.begin(), potential.values.end(), potential.values.begin());
    return potential;
}

Entry Ledger::integrate(const BalanceTerm& term, const Potential& potential, const CellGrid& grid) const {
    std::vector<Rule> rules;
    rules.reserve(grid.breaks.size());
    for (std::size_t axis = 0; axis < grid.breaks.size(); ++axis)
        rules.push_back(gauss_rule(grid.breaks[axis], axis == term.axis ? 1 : grid.dimensions() < 3 ? 3 : 2));
    const std::vector<double> factors = values(term.factor, points_of(rules));

    std::vector<double> fluxes;
    std::size_t stride = 1;  // From a face to the next, among the fluxes
    if (term.axis) {
        std::vector<Rule> faces = rules;
        faces[*term.axis].nodes = grid.breaks[*term.axis];
        fluxes = values(term.flux, points_of(faces));
        for (double& flux : fluxes) flux = potential.at(flux);
        for (std::size_t later = *term.axis + 1; later < rules.size(); ++later) stride *= rules[later].nodes.size();
    }
    // A field's own level says nothing of the equation's size: a temperature may be in kelvins.
    const auto leaf = term.flux.symbol();
    const double level_counts = leaf && leaf->order == Order{} ? 1e-4 : 1;

    Entry entry{std::vector<double>(grid.cells())};
    double across = 0;
    for (std::size_t point = 0; point < factors.size(); ++point) {
        const Node node(rules, grid, point);
        if (!grid.hidden.empty() && grid.hidden[node.cell]) continue;
        double amount = node.weight * factors[point];
        if (term.axis) {
            const std::vector<double>& breaks = grid.breaks[*term.axis];
            const std::size_t panels = breaks.size() - 1;
            const std::size_t panel = point / stride % panels;
            const std::size_t face = point + point / (stride * panels) * stride;
            across += level_counts * std::abs(amount * fluxes[face]) / (breaks.back() - breaks.front());
            amount *= (fluxes[face + stride] - fluxes[face]) / (breaks[panel + 1] - breaks[panel]);
        }
        entry.cells[node.cell] += amount;
    }
    for (const double amount : entry.cells) entry.size += std::abs(amount);
    entry.size = std::max(entry.size, across);
    return entry;
}

}  // namespace bbilo
