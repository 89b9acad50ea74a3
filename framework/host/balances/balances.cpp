#include "balances/balances.hpp"

#include <bbilo/comparison.hpp>

#include "balances/imbalance.hpp"
#include "balances/on_shapes.hpp"
#include "balances/resolution.hpp"
#include "experiment/surplus.hpp"
#include "expression/node.hpp"
#include "model/events.hpp"
#include "posterior/vanishing_fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace bbilo {
namespace {

using jumps::Interval;
using Kind = Symbol::Kind;

/// By the number of free coordinates.
constexpr std::array<std::size_t, max_coordinates + 1> coarse_panels{0, 48, 12, 6, 4};
constexpr std::array<std::size_t, max_coordinates + 1> most_cells{1, 40'000, 20'000, 20'000, 10'000};

/// An imbalance that is the quadrature's own goes away under refinement. So many rounds reach down eight decades.
constexpr int most_rounds = 13;

/// Where the grid can grow no more, an imbalance counts if the last round changed it by less than this.
constexpr double settled_change = 0.1;

/// A flux may be infinite at a corner, so with several coordinates the boxes keep this far from the sides.
constexpr double side_margin = 1.0 / 64;
constexpr double end_margin = 1e-11;
constexpr double interface_margin = 1e-6;

/// A term that switches within this share of a field's range cannot be integrated over a solver's widened solution.
constexpr double field_switch = 2e-3;

/// A field that vanishes counts as this share of the size that the others give it.
constexpr double vanishing_size = 0.1;

class Auditor {
public:
    Auditor(const Problem& problem, Forward& forward, std::span<const double> theta, const Context& context)
        : problem_(problem),
          model_(problem.model),
          ledger_(problem, forward, theta),
          theta_(theta),
          context_(context),
          scattered_(scatter(model_, 256)),
          planes_(model_.interfaces()) {
        for (const Jump& jump : jumps_at(model_, theta)) planes_.push_back({model_.time().value_or(0), jump.position});
    }

    /// Empty where it cannot be checked.
    std::optional<Imbalance> check(const Constraint& constraint, bool equation) {
        const std::optional<Imbalance> found = measure(constraint, equation);
        return found && found->excess > 1 && finds_vanishing_fields() ? measure(constraint, equation) : found;
    }

private:
    /// True only the first time.
    bool finds_vanishing_fields() {
        if (!vanishing_.empty()) return false;
        std::vector<std::vector<double>> fields(model_.fields().size());
        for (std::size_t f = 0; f < fields.size(); ++f)
            fields[f] = ledger_.values(Expr(Symbol{Kind::field, f}), scattered_);
        vanishing_ = vanishing_fields(problem_, theta_, fields);
        return std::ranges::any_of(vanishing_, [](double size) { return size > 0; });
    }

    std::optional<Imbalance> measure(const Constraint& constraint, bool equation) {
        const Expr size = least_size(constraint.residual, equation);
        if (!equation && follows_surface(model_, constraint))
            return surface_imbalance(model_, ledger_, constraint, size);
        const std::vector<BalanceTerm> terms =
            balance_terms(constraint.written.value_or(constraint.residual), equation);
        const auto switches = [&](Expr BalanceTerm::*part) {
            return std::ranges::any_of(terms, [&](const auto& term) { return switches_with_field(term.*part); });
        };
        if (terms.empty() || switches(&BalanceTerm::factor)) return {};
        CellGrid coarse = coarse_grid(constraint.region);
        Account account{resolving_grid(coarse, terms, equation), switches(&BalanceTerm::flux)};
        if (account.grid.breaks.empty() || account.grid.cells() > most_cells.at(coarse.dimensions())) return {};
        if (model_.geometry() && coarse.dimensions() > 0) hide_cut_cells(model_, coarse);
        const double least = is_zero(size) ? 0 : ledger_.integrate({size}, {}, coarse).size;
        std::vector<Potential> potentials;
        potentials.reserve(terms.size());
        for (const BalanceTerm& term : terms) potentials.push_back(potential(term));

        double before = 0;
        for (int round = 0;; ++round) {
            if (!fill(account, terms, potentials, equation)) return {};
            account.size = std::max(account.size, least);
            const Imbalance worst = worst_imbalance(account, coarse);
            if (worst.excess <= 1 || coarse.dimensions() == 0) return worst;
            account.grid = refined(account);
            if (round == most_rounds || account.grid.cells() > most_cells.at(coarse.dimensions()))
                return std::abs(worst.excess - before) < settled_change * before ? std::optional(worst) : std::nullopt;
            before = worst.excess;
        }
    }

    Interval range_of(Symbol sample) {
        sample.offset = {};
        if (const auto known = ranges_.find(sample); known != ranges_.end()) return known->second;
        const auto [least, most] = std::ranges::minmax(ledger_.values(Expr(sample), scattered_));
        return ranges_[sample] = {least, most};
    }

    /// The scattered points miss a field's extremes.
    Interval wide_range_of(const Symbol& sample) {
        const Interval seen = range_of(sample);
        const double spread = seen.most - seen.least;
        return {seen.least - spread, seen.most + spread};
    }

    Bounds bounds(const CellGrid& grid, bool with_fields) {
        return [this, grid, with_fields](const Symbol& leaf) -> std::optional<Interval> {
            if (leaf.kind == Kind::parameter) return theta_[leaf.index];
            if (leaf.kind == Kind::coordinate)
                return Interval(grid.breaks[leaf.index].front(), grid.breaks[leaf.index].back());
            return leaf.kind == Kind::field && with_fields ? std::optional(wide_range_of(leaf)) : std::nullopt;
        };
    }

    std::vector<double> breaks_in_field(const Expr& e, const Symbol& sample) {
        const Interval range = range_of(sample);
        if (!(range.most > range.least)) return {range.least - 1, range.least + 1};
        return resolving_breaks({&e, 1}, sample, bounds(coarse_grid({}), true));
    }

    bool switches_with_field(const Expr& factor) {
        return std::ranges::any_of(symbols(factor, Kind::field), [&](const Symbol& sample) {
            const std::vector<double> breaks = breaks_in_field(factor, sample);
            if (breaks.empty()) return true;
            const double least = field_switch * (breaks.back() - breaks.front());
            return std::ranges::adjacent_find(breaks, [&](double a, double b) { return b - a < least; }) !=
                   breaks.end();
        });
    }

    Potential potential(const BalanceTerm& term) {
        if (term.capacity.constant()) return {};
        const std::vector<double> breaks = breaks_in_field(term.capacity, term.flux.symbol().value());
        return breaks.empty() ? Potential{{0, 1}, {NAN, NAN}} : ledger_.potential(term, breaks);
    }

    /// Its inner faces stand at no round number, where a model might jump. At an end, a coefficient is read from
    /// inside.
    [[nodiscard]] CellGrid coarse_grid(const Region& region) const {
        const std::size_t axes = model_.coordinates().size();
        const std::size_t count = coarse_panels.at(std::count(region.begin(), region.begin() + axes, std::nullopt));
        CellGrid grid;
        for (const Coordinate& axis : model_.coordinates()) {
            const double margin =
                (axes > 1 && model_.time() != axis.index && !region.at(axis.index) ? side_margin : end_margin) *
                axis.length();
            const double lower = axis.lower + margin;
            const double upper = axis.upper - margin;
            auto& breaks = grid.breaks.emplace_back(1, std::clamp(region.at(axis.index).value_or(lower), lower, upper));
            for (std::size_t i = 1; i <= count && !region.at(axis.index); ++i)
                breaks.push_back(i == count ? upper
                                            : std::lerp(lower, upper, (i + 0.1273) / static_cast<double>(count)));
        }
        return grid;
    }

    /// Without breaks, if the features are too many.
    CellGrid resolving_grid(const CellGrid& coarse, const std::vector<BalanceTerm>& terms, bool equation) {
        std::vector<Expr> parts;
        for (const BalanceTerm& term : terms) parts.insert(parts.end(), {term.factor, term.flux});
        CellGrid grid = coarse;
        for (const Coordinate& axis : model_.coordinates()) {
            std::vector<double>& breaks = grid.breaks[axis.index];
            if (breaks.size() == 1) continue;
            const std::vector<double> found =
                resolving_breaks(parts, {Kind::coordinate, axis.index}, bounds(coarse, false));
            if (found.empty()) return {};
            std::set<double> all(breaks.begin(), breaks.end());
            all.insert(found.begin(), found.end());
            for (const auto& [coordinate, position] : planes_) {
                if (!equation || coordinate != axis.index || position < breaks.front() || position > breaks.back())
                    continue;
                all.insert({position - interface_margin * axis.length(), position + interface_margin * axis.length()});
            }
            breaks.assign(all.begin(), all.end());
        }
        return grid;
    }

    /// At a declared interface or an event, the conditions say what jumps, and the equations do not hold.
    [[nodiscard]] bool on_interface(const CellGrid& grid, std::size_t cell) const {
        return std::ranges::any_of(planes_, [&](const Interface& plane) {
            const double* faces = &grid.breaks[plane.coordinate][grid.panel(cell, plane.coordinate)];
            return std::abs(std::midpoint(faces[0], faces[1]) - plane.position) <
                   interface_margin * model_.coordinates()[plane.coordinate].length();
        });
    }

    /// What a condition would come to if each field in it were out by its own range. An equation is measured by its
    /// terms, so there only the fields that vanish count.
    Expr least_size(const Expr& residual, bool equation) {
        Expr size;
        for (const Symbol& sample : symbols(residual, Kind::field)) {
            double own = vanishing_.empty() ? 0 : vanishing_size * vanishing_[sample.index] * unit_size(model_, sample);
            if (!equation) {
                const auto [least, most] = range_of(sample);
                own = std::max({own, most - least, (sample.order == Order{} ? 1e-4 : 1) * std::max(-least, most)});
            }
            if (own > 0) size = size + abs(partial(residual, sample)) * own;
        }
        return size;
    }

    /// False where a term is not finite, or a shape leaves no whole cell.
    bool fill(Account& account, const std::vector<BalanceTerm>& terms, const std::vector<Potential>& potentials,
              bool equation) const {
        account = {account.grid, account.widened, std::vector<double>(account.grid.cells())};
        if (model_.geometry() && account.grid.dimensions() > 0 && !hide_cut_cells(model_, account.grid)) return false;
        for (std::size_t i = 0; i < terms.size(); ++i) {
            context_.breathe();
            Entry entry = ledger_.integrate(terms[i], potentials[i], account.grid);
            if (!std::isfinite(entry.size)) return false;
            account.size = std::max(account.size, entry.size);
            for (std::size_t cell = 0; cell < entry.cells.size(); ++cell) {
                if (!equation || !on_interface(account.grid, cell)) account.sums[cell] += entry.cells[cell];
            }
            if (!terms[i].axis && symbols(terms[i].factor, Kind::field).empty())
                account.sources.push_back(std::move(entry.cells));
        }
        return true;
    }

    const Problem& problem_;
    const Model& model_;
    Ledger ledger_;
    std::span<const double> theta_;
    const Context& context_;
    Points scattered_;
    std::vector<Interface> planes_;
    std::map<Symbol, Interval> ranges_;
    std::vector<double> vanishing_;  ///< As `vanishing_fields` gives them, once an imbalance has called for it
};

/// What each event sets, as a condition.
std::vector<Constraint> event_conditions(const Model& model, std::span<const double> theta) {
    std::vector<Constraint> conditions;
    for (const Jump& jump : jumps_at(model, theta)) {
        const Coordinate& time = model.coordinates()[model.time().value_or(0)];
        const double gap = interface_margin * time.length();
        if (jump.position + 2 * gap > time.upper) continue;
        for (const auto& [state, value] : jump.after)
            conditions.push_back(
                {shift(Expr(state), time, gap) - shift(value, time, -gap), time.at(jump.position).front(), "an event"});
    }
    return conditions;
}

/// An equation that only spreads a value along a coordinate has no second term to measure it by.
bool spreads(const Constraint& equation) {
    const auto sample = equation.residual.symbol();
    return sample && std::ranges::any_of(sample->order, [](int order) { return order > 0; });
}

Finding unbalanced(const Model& model, const Constraint& constraint, const Imbalance& found) {
    const std::string where = !found.axis
                                  ? ""
                                  : fmt::format(" between {} = {:.6g} and {:.6g}",
                                                model.coordinates()[*found.axis].name, found.lower, found.upper);
    const std::string what =
        found.pulse ? fmt::format("the solver has lost a pulse of {}{}", describe(model, constraint), where)
                    : fmt::format("the solver's solution breaks {}{}, by {:.0f}% of its largest term",
                                  describe(model, constraint), where, 100 * found.share);
    return {Finding::Severity::warning, "balance",
            what +
                ". Leave the sizes in [solver] and [network] unset; if they are, check that the conditions agree, "
                "make sharp features there wider, or try another solver.type."};
}

}  // namespace

std::vector<Finding> balance_findings(const Problem& problem, Forward& forward, std::span<const double> theta,
                                      const Context& context) {
    const Model& model = problem.model;
    // On a lattice the equations are already differences between cells, which both solvers take as they stand.
    if (model.on_lattice()) return {};
    for (const Constraint& condition : model.redundant_conditions()) {
        if (condition_holds(problem, condition, forward, theta)) continue;
        return {{Finding::Severity::warning, "balance",
                 fmt::format("The model has a condition too many: {} agreed with the others at `init`, but does not at "
                             "the posterior's mode, and the draws ignore it. Remove whichever is wrong.",
                             describe(model, condition))}};
    }
    Auditor auditor(problem, forward, theta, context);
    std::vector<std::string> unchecked;
    const std::vector<Constraint> events = event_conditions(model, theta);
    for (const auto* constraints : {&model.equations(), &model.conditions(), &events}) {
        for (const Constraint& constraint : *constraints) {
            if (constraints == &model.equations() && spreads(constraint)) continue;
            const std::optional<Imbalance> found = auditor.check(constraint, constraints == &model.equations());
            if (found && found->excess > 1) return {unbalanced(model, constraint, *found)};
            if (!found) unchecked.push_back(describe(model, constraint));
        }
    }
    if (unchecked.empty()) return {};
    return {{Finding::Severity::note, "balance_unchecked",
             fmt::format("the audit could not integrate {}, so there it rests on comparing two solutions.",
                         fmt::join(unchecked, " or "))}};
}

}  // namespace bbilo
