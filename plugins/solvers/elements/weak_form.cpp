#include "elements/weak_form.hpp"

#include "expression/nonlocal.hpp"
#include "geometry/boundary.hpp"
#include "numerics/assignment.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo::elements {
namespace {

using Kind = Symbol::Kind;

Expr value_of(std::size_t field) {
    return Expr(Symbol{Kind::field, field});
}

std::vector<Symbol> samples_of(const Balance& balance) {
    std::vector<Symbol> all = symbols(balance.source, Kind::field);
    for (const Expr& flux : balance.fluxes) std::ranges::copy(symbols(flux, Kind::field), std::back_inserter(all));
    return all;
}

class Builder {
public:
    explicit Builder(WeakForm& form)
        : form_(form),
          setting_(*form.setting),
          geometry_(setting_.geometry()),
          conditions_(setting_.piecewise().conditions()),
          axes_{geometry_.axes(), setting_.model().time()} {}

    void build() {
        pair_equations();
        add_velocities();
        form_.integrals.emplace_back();
        for (std::size_t i = 0; i < balances_.size(); ++i) {
            add(0, evolving, i, 0, balances_[i].source);
            for (std::size_t a = 0; a < axes_.size(); ++a) add(0, evolving, i, 1 + a, -balances_[i].fluxes[a]);
        }
        add_start();
        add_boundary();
        add_points();
        for (Integrands& own : form_.integrands) own.resize(form_.integrals.size());
    }

private:
    /// Each field takes the equation in which it diffuses, or else changes, or else stands. One that is left with an
    /// equation that it is not in is a pressure.
    void pair_equations() {
        std::vector<Balance> all;
        for (const Constraint& equation : setting_.piecewise().equations()) all.push_back(balance_of(equation, axes_));
        Gains gains(all.size(), std::vector<std::optional<int>>(all.size()));
        std::vector<bool> diffuses(all.size());
        for (std::size_t k = 0; k < all.size(); ++k) {
            for (std::size_t i = 0; i < all.size(); ++i) {
                int gain = 0;
                for (std::size_t a = 0; a < axes_.size(); ++a)
                    gain += is_zero(partial(all[i].fluxes[a], axes_.sample(k, 1 + a))) ? 0 : 1000;
                diffuses[k] = diffuses[k] || gain > 0;
                for (const Symbol& sample : symbols(all[i].source, Kind::field)) {
                    if (sample.index == k && axes_.order(sample) == 0) gain += sample.order == Order{} ? 10 : 100;
                }
                gains[k][i] = gain + (i == k ? 1 : 0);
            }
        }
        for (const std::size_t equation : best_assignment(gains)) {
            const std::size_t field = balances_.size();
            const auto own = samples_of(balances_.emplace_back(all[equation]));
            const bool absent = std::ranges::count(own, field, &Symbol::index) == 0;
            form_.unknowns.push_back({absent && !diffuses[field] ? Unknown::Kind::pressure : Unknown::Kind::field});
        }
    }

    /// A second derivative in time becomes the rate of a further field.
    void add_velocities() {
        if (!axes_.time) return;
        const std::size_t time = *axes_.time;
        for (const Balance& balance : std::vector(balances_)) {
            for (const Symbol& sample : samples_of(balance)) {
                if (sample.order[time] > 2) refuse({}, "takes at most second derivatives in time, in finite elements");
                form_.unknowns[sample.index].differential |= sample.order[time] > 0;
                if (sample.order[time] < 2 || velocities_.contains(sample.index)) continue;
                velocities_[sample.index] = balances_.size();
                const Expr rate = diff(value_of(sample.index), coordinate_leaf(time));
                balances_.push_back({std::vector<Expr>(axes_.size()), value_of(balances_.size()) - rate});
                form_.unknowns.push_back({Unknown::Kind::field, true, sample.index});
            }
        }
    }

    /// Rates of the order `from` and above are read from the velocities.
    [[nodiscard]] Expr with_velocities(const Expr& e, int from) const {
        return substitute(e, [&](Symbol leaf) {
            if (leaf.kind == Kind::field && velocities_.contains(leaf.index) &&
                leaf.order[axes_.time.value()] >= from) {
                --leaf.order[axes_.time.value()];
                leaf.index = velocities_.at(leaf.index);
            }
            return Expr(leaf);
        });
    }

    Expr marker_column(const std::string& name) {
        const std::size_t k = std::ranges::find(form_.markers, name) - form_.markers.begin();
        if (k == form_.markers.size()) form_.markers.push_back(name);
        return Expr(Symbol{Kind::column, first_marker_column + k});
    }

    /// Regions and normals come from the mesh, so a coefficient on the boundary has its value from inside.
    Expr on_mesh(const Expr& e) {
        return rewrite(unmarked(e), Listing::Form::expanded, [&](const Expr::Node& node, std::vector<Expr> arguments) {
            if (const std::string* name = Geometry::name_of(node.primitive.get())) return marker_column(*name);
            if (node.op != Op::symbol) return rebuild(node, std::move(arguments));
            const Symbol& leaf = node.symbol;
            if (leaf.kind == Kind::coordinate && leaf.index == axes_.time) return parameter_leaf(clock());
            if (leaf.kind != Kind::normal) return Expr(leaf);
            const std::size_t a = std::ranges::find(axes_.all, leaf.index) - axes_.all.begin();
            return Expr(Symbol{Kind::column, a});
        });
    }

    [[nodiscard]] std::size_t clock() const { return form_.problem().dimension(); }

    void add(std::size_t integral, Stage stage, std::size_t field, std::size_t component, const Expr& stated) {
        const Expr e = on_mesh(with_velocities(stated, stage == starting ? 1 : 2));
        if (is_zero(e)) return;
        Integrand integrand = form_.integrand(field, static_cast<int>(component), e);
        for (const Symbol& leaf : stage == starting ? symbols(e) : std::vector<Symbol>()) {
            if (leaf.kind == Kind::function || (leaf.kind == Kind::parameter && leaf.index != clock()))
                form_.fixed_start = false;
        }
        for (const Symbol& sample : integrand.formula.samples()) {
            const int rates = axes_.time ? sample.order[*axes_.time] : 0;
            if (axes_.order(sample) > 1 || rates > (stage == evolving ? 1 : 0))
                refuse({}, "takes at most first derivatives in a condition, in finite elements");
            if (stage == starting) continue;
            const Expr slope = partial(e, sample);
            form_.linear = form_.linear && !has_fields(slope);
            form_.autonomous = form_.autonomous && !form_.is_timed(slope);
        }
        form_.timed = form_.timed || (stage == evolving && integrand.timed);
        form_.integrands.at(stage).resize(form_.integrals.size());
        form_.integrands[stage][integral].push_back(std::move(integrand));
    }

    void add_start() {
        std::vector<std::optional<Expr>> residuals(balances_.size());
        for (const Constraint& condition : conditions_) {
            if (!axes_.time || !condition.region[*axes_.time]) continue;
            const std::vector<Symbol> samples = symbols(with_velocities(condition.residual, 1), Kind::field);
            const auto open = std::ranges::find_if(samples, [&](const Symbol& s) { return !residuals[s.index]; });
            const auto is_value = [](const Symbol& sample) { return sample.order == Order{}; };
            if (open == samples.end() || !std::ranges::all_of(samples, is_value) ||
                geometry::fixed_axes(geometry_, condition) > 0)
                refuse(condition.place,
                       "needs one value for each field at the start, and " + condition.label + " is none");
            residuals[open->index] = condition.residual;
        }
        const std::vector<Field>& fields = setting_.piecewise().fields();
        for (std::size_t k = 0; k < residuals.size(); ++k) {
            if (!residuals[k] && form_.unknowns[k].differential)
                refuse({}, "needs a value at the start for each field that has a derivative in time");
            const Expr guess = k < fields.size() ? fields[k].guess.value_or(0) : 0;
            add(0, starting, k, 0, residuals[k].value_or(value_of(k) - guess));
        }
    }

    void add_boundary() {
        std::map<std::vector<std::size_t>, std::vector<int>> parts;
        int side = 0;
        for (const auto& own : geometry::conditions_by_side(geometry_, conditions_)) parts[own].push_back(side++);
        std::vector<bool> met(conditions_.size());
        for (const auto& [own, sides] : parts) {
            std::vector<Expr> residuals;
            for (const std::size_t k : own) {
                const Expr residual = on_mesh(conditions_[k].residual);
                if (std::ranges::none_of(residuals, [&](const Expr& e) { return identical(e, residual); }))
                    residuals.push_back(residual);
                met[k] = true;
            }
            std::set<std::size_t> fields;
            for (const Expr& residual : residuals) {
                for (const Symbol& sample : symbols(residual, Kind::field)) fields.insert(sample.index);
            }
            if (residuals.size() > fields.size())
                refuse(conditions_[own.back()].place, "takes one condition for each field on a part of the boundary",
                       "remove one");
            form_.integrals.push_back({sides});
            const auto terms = boundary_terms(balances_, residuals, axes_);
            for (std::size_t i = 0; i < terms.size(); ++i) {
                for (std::size_t c = 0; c < terms[i].size(); ++c)
                    add(form_.integrals.size() - 1, evolving, i, c, terms[i][c]);
            }
        }
        for (std::size_t k = 0; k < conditions_.size(); ++k) {
            const Constraint& condition = conditions_[k];
            const bool idle = condition.surface == geometry::elsewhere;
            const bool timed = axes_.time && condition.region[*axes_.time];
            if (!met[k] && !idle && !timed && geometry::fixed_axes(geometry_, condition) < geometry_.dimension())
                refuse(condition.place,
                       "meets conditions on the boundary or at a point, and " + condition.label + " is neither");
        }
    }

    /// By a Lagrange multiplier, which acts on the condition's first field.
    void add_point(const geometry::Point& point, const Expr& residual) {
        const std::size_t multiplier = form_.unknowns.size();
        const std::size_t integral = form_.integrals.size();
        form_.unknowns.push_back({Unknown::Kind::number});
        form_.integrals.push_back({{}, point});
        add(integral, evolving, symbols(residual, Kind::field).front().index, 0, value_of(multiplier));
        add(integral, evolving, multiplier, 0, residual);
        add(integral, starting, multiplier, 0, value_of(multiplier));
    }

    /// Also pins each field that nothing gives a level.
    void add_points() {
        std::vector<bool> levelled(balances_.size());
        const auto note = [&](const Expr& residual) {
            for (const Symbol& sample : symbols(residual, Kind::field)) {
                if (axes_.order(sample) == 0) levelled[sample.index] = true;
            }
        };
        for (const Constraint& equation : setting_.piecewise().equations()) note(equation.residual);
        for (const Constraint& condition : conditions_) {
            if (axes_.time && condition.region[*axes_.time]) continue;
            note(condition.residual);
            if (geometry::fixed_axes(geometry_, condition) < geometry_.dimension()) continue;
            geometry::Point point = geometry::Point::Zero();
            for (int a = 0; a < geometry_.dimension(); ++a) point[a] = condition.region[axes_.all[a]].value();
            add_point(point, condition.residual);
        }
        for (std::size_t k = 0; k < setting_.model().fields().size(); ++k) {
            if (!levelled[k]) add_point(geometry_.partition().mesh.bounds()[0], value_of(k));
        }
    }

    WeakForm& form_;
    const Setting& setting_;
    const Geometry& geometry_;
    const std::vector<Constraint>& conditions_;
    Axes axes_;
    std::vector<Balance> balances_;  ///< Each field's own
    std::map<std::size_t, std::size_t> velocities_;
};

}  // namespace

WeakForm::WeakForm(std::shared_ptr<const Setting> setting) : setting(std::move(setting)) {
    Builder(*this).build();
}

bool WeakForm::is_timed(const Expr& e) const {
    return std::ranges::count(symbols(e, Kind::parameter), problem().dimension(), &Symbol::index) > 0;
}

Integrand WeakForm::integrand(std::size_t field, int component, const Expr& e) const {
    Integrand own{field, component, e, Formula(problem(), e), {}, is_timed(e)};
    const std::vector<std::size_t>& axes = setting->geometry().axes();
    const auto time = setting->model().time();
    for (const Symbol& sample : own.formula.samples()) {
        const auto along = std::ranges::find_if(axes, [&](std::size_t axis) { return sample.order[axis] > 0; });
        own.inputs.push_back({sample.index, static_cast<int>(along == axes.end() ? 0 : 1 + (along - axes.begin())),
                              time && sample.order[*time] > 0});
    }
    return own;
}

}  // namespace bbilo::elements
