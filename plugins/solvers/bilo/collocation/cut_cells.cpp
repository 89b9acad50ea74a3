#include "bilo/collocation/cut_cells.hpp"

#include "elements/weak_form.hpp"
#include "expression/nonlocal.hpp"

#include <algorithm>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

Expr normal_along(std::size_t axis) {
    return Expr(Symbol{Kind::normal, axis});
}

bool has_markers(const Listing::Step& step) {
    return Geometry::name_of(step.expression.node().primitive.get()) != nullptr;
}

bool differentiates_marker(const Constraint& equation) {
    const Listing written(equation.written.value_or(equation.residual), Listing::Form::written);
    return std::ranges::any_of(written.steps, [](const Listing::Step& step) {
        const Expr::Node& node = step.expression.node();
        return node.op == Op::derivative && std::ranges::any_of(Listing(node.arguments[1]).steps, has_markers);
    });
}

/// Each field's derivatives along the normal, below its highest.
std::vector<Expr> smooth_joins(const std::vector<int>& orders, const elements::Axes& axes) {
    std::vector<Expr> joins;
    for (std::size_t field = 0; field < orders.size(); ++field) {
        Expr derivative(Symbol{Kind::field, field});
        for (int order = 0; order < orders[field]; ++order) {
            const Expr last = joins.emplace_back(std::exchange(derivative, 0));
            for (const std::size_t axis : axes.all)
                derivative = derivative + normal_along(axis) * unmarked(diff(last, coordinate_leaf(axis)));
        }
    }
    return joins;
}

}  // namespace

Markers::Markers(const Model& model) : fields_(model.fields().size()) {
    if (!model.geometry()) return;
    for (const auto& [name, indicator] : model.geometry()->indicators()) names_.push_back(name);
    for (const geometry::Names& region : model.geometry()->partition().regions) {
        auto& own = inside_.emplace_back();
        for (const std::string& name : names_) own.push_back(region.contains(name));
    }
}

Expr Markers::in_columns(const Expr& e) const {
    if (inside_.empty()) return e;
    return rewrite(e, Listing::Form::expanded, [&](const Expr::Node& node, std::vector<Expr> arguments) {
        if (const std::string* name = Geometry::name_of(node.primitive.get())) {
            const std::size_t marker = std::ranges::find(names_, *name) - names_.begin();
            return Expr(Symbol{Kind::column, first_marker_column + 2 * marker});
        }
        if (node.op == Op::symbol && node.symbol.kind == Kind::normal)
            return Expr(Symbol{Kind::column, first_normal_column + node.symbol.index});
        return rebuild(node, std::move(arguments));
    });
}

Expr Markers::from_across(const Expr& in_columns) const {
    return substitute(in_columns, [&](Symbol leaf) {
        if (leaf.kind == Kind::field) leaf.index += fields_;
        if (leaf.kind == Kind::column && leaf.index >= first_marker_column) ++leaf.index;
        return Expr(leaf);
    });
}

void Markers::fill(Quadrature& rule, std::size_t own, std::size_t across) const {
    if (inside_.empty()) return;
    auto& columns = rule.points.columns;
    columns.resize(first_marker_column, std::vector<double>(rule.points.count));
    for (std::size_t i = 0; i < rule.normals.size(); ++i) {
        for (std::size_t axis = 0; axis < max_coordinates; ++axis)
            columns[first_normal_column + axis][i] = rule.normals[i][axis];
    }
    for (std::size_t marker = 0; marker < names_.size(); ++marker) {
        for (const std::size_t region : {own, across})
            columns.emplace_back(rule.points.count, inside_[region][marker] ? 1 : 0);
    }
}

std::vector<Expr> interface_joins(const Model& model, std::span<const Constraint> equations) {
    const elements::Axes axes{model.geometry()->axes(), model.time()};
    std::vector<int> orders(model.fields().size());
    for (const Constraint& equation : equations) {
        for (const Symbol& sample : symbols(equation.residual, Kind::field))
            orders[sample.index] = std::max(orders[sample.index], axes.order(sample));
    }
    if (std::ranges::none_of(equations, differentiates_marker)) return smooth_joins(orders, axes);

    std::vector<Expr> joins;
    std::vector<bool> in_flux(orders.size());
    for (const Constraint& equation : equations) {
        const elements::Balance balance = elements::balance_of(equation, axes);
        Expr flux;
        for (std::size_t a = 0; a < axes.size(); ++a) flux = flux + normal_along(axes.all[a]) * balance.fluxes[a];
        if (is_zero(flux)) continue;
        // A field of first order, such as a pressure, may jump, and its slope is then part of the flux.
        for (std::size_t field = 0; field < orders.size(); ++field) {
            for (std::size_t a = 0; a < axes.size() && orders[field] == 1; ++a)
                flux = flux + normal_along(axes.all[a]) * partial(balance.source, axes.sample(field, 1 + a)) *
                                  Expr(axes.sample(field, 0));
        }
        for (const Symbol& sample : symbols(flux, Kind::field)) in_flux[sample.index] = true;
        joins.push_back(flux);
    }
    for (std::size_t field = 0; field < orders.size(); ++field) {
        if (orders[field] > (in_flux[field] ? 1 : 0)) joins.emplace_back(axes.sample(field, 0));
    }
    return joins;
}

}  // namespace bbilo
