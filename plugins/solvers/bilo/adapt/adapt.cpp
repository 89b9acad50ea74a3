#include "bilo/adapt/adapt.hpp"

#include "bilo/adapt/row_scaling.hpp"
#include "bilo/adapt/slab_solver.hpp"
#include "bilo/options/thresholds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

Vector end_to_end(const std::vector<Solution>& slabs) {
    std::vector<double> all;
    for (const Solution& slab : slabs) all.insert(all.end(), slab.weights.begin(), slab.weights.end());
    return const_view(all);
}

/// The one of some rising positions that is nearest to `wanted`, if any lies within a range.
std::optional<double> nearest_in(std::span<const double> positions, double wanted, Range range) {
    const auto first = std::ranges::upper_bound(positions, range.least);
    const auto last = std::lower_bound(first, positions.end(), range.most);
    if (first == last) return std::nullopt;
    return std::ranges::min(std::span(first, last), {}, [&](double x) { return std::abs(x - wanted); });
}

/// From the start to the first observation after it.
double unobserved_time(const Problem& problem, std::size_t time) {
    const Coordinate& axis = problem.model.coordinates()[time];
    double least = thresholds::unobserved_share * axis.length();
    for (const Probe& probe : probes(problem)) {
        for (const double t : probe.points->coordinates[time]) {
            if (t > axis.lower) least = std::min(least, t - axis.lower);
        }
    }
    return least;
}

class Adapter {
public:
    Adapter(const Request& request, double level, const Budget& budget)
        : request_(request),
          formulation_(*request.formulation),
          piecewise_(formulation_.piecewise.value()),
          budget_(budget),
          bounds_(formulation_.domain->bounds()),
          time_(formulation_.time.value_or(max_coordinates)),
          solver_(request, level, budget),
          cells_(request.cells.empty() ? formulation_.domain->regions() : request.cells, *formulation_.domain) {
        if (marches()) start_ = bounds_.lower[time_];
        if (marches()) step_ = bounds_.length(time_);
        if (marches() && (piecewise_.widened() || !formulation_.carries_waves) && formulation_.domain->dimension() > 1)
            unobserved_ = unobserved_time(formulation_.problem(), time_);
    }

    Adapted run() {
        do {
            Trial trial = resolve_slab();
            solver_.accept(trial);
            if (const double error = total(trial.errors) * request_.tolerance / tolerance_; error > error_) {
                error_ = error;
                worst_ = place_of(trial);
            }
            if (marches()) prepare_next(trial);
            numbers_ += numbers_of(trial.slab);
            // The rows have been weighted again since the last factorisation.
            factorised_ = factorised_ && request_.keeps_factors && trial.slab.factorise();
            if (!factorised_) trial.slab.forget();
            slabs_.push_back(std::move(trial.slab));
        } while (marches() && start_ < bounds_.upper[time_]);

        Adapted adapted{{{request_.formulation, std::move(slabs_)}}, {}, {}, solver_.sizes(), error_, worst_};
        for (const Lane& lane : solver_.lanes()) {
            adapted.thetas.push_back(lane.theta);
            adapted.solutions.push_back(end_to_end(lane.slabs));
        }
        adapted.head.theta = adapted.thetas.front();
        adapted.head.weights = adapted.solutions.front();
        adapted.head.solved = factorised_;
        return adapted;
    }

private:
    [[nodiscard]] bool marches() const { return time_ < max_coordinates; }

    Trial resolve_slab() {
        for (int failures = 0;;) {
            Trial trial = attempt();
            if (!trial.failed && total(trial.errors) <= tolerance_) return trial;
            budget_.doing("resolving " + place_of(trial));
            if (numbers_ + numbers_of(trial.slab) > thresholds::most_numbers ||
                cells_.size() > thresholds::most_cells_in_a_slab) {
                throw Unresolved(Unresolved::Reason::too_many_cells,
                                 fmt::format("the cells ran out while resolving {}", place_of(trial)));
            }
            if (trial.failed && solver_.blame(*trial.failed, false)) continue;
            failures += trial.failed ? 1 : 0;
            const bool patient = failures <= (marches() ? thresholds::slab_failures : thresholds::steady_failures);
            if (patient && refine(trial)) continue;
            if (!trial.failed) return trial;
            if (solver_.blame(*trial.failed, true)) continue;
            throw Unresolved(slabs_.empty() ? Unresolved::Reason::no_start : Unresolved::Reason::no_solution,
                             fmt::format("no solution was found for {}", place_of(trial)));
        }
    }

    Trial attempt() {
        std::vector<Box> cells = boxes();
        tolerance_ = request_.tolerance;
        if (marches()) tolerance_ *= std::sqrt(std::max(1.0, unobserved_ / (end_ - bounds_.lower[time_])));
        return solver_.attempt(std::move(cells), tolerance_);
    }

    /// The cells over the next slab. It ends at the next cut, or soon enough not to leave a sliver before it.
    std::vector<Box> boxes() {
        std::vector<Box> all = cells_.boxes();
        if (!marches()) return all;
        const auto& cuts = piecewise_.cuts(time_);
        const auto cut = std::ranges::upper_bound(cuts, start_);
        end_ = cut == cuts.end() ? bounds_.upper[time_] : *cut;
        if (const double steps = std::ceil((end_ - start_) / step_ - 0.1); steps > 1) {
            const double length = (end_ - start_) / steps;
            end_ = nearest_in(piecewise_.kinks(time_), start_ + length, {start_ + 0.2 * length, start_ + 1.2 * length})
                       .value_or(start_ + length);
        }
        for (Box& box : all) {
            box.lower[time_] = start_;
            box.upper[time_] = end_;
        }
        return all;
    }

    [[nodiscard]] bool can_shrink(const Box& cell, std::size_t axis, bool for_accuracy) const {
        const double least = axis == time_ ? thresholds::shortest_slab : thresholds::smallest_cell;
        return cell.length(axis) > std::max(least, for_accuracy ? request_.finest : 0) * bounds_.length(axis) &&
               cell.length(axis) > thresholds::smallest_cell * std::abs(cell.upper[axis]);
    }

    /// Marks the cells with the largest errors, and shortens the slab or splits them. False if nothing can shrink.
    bool refine(const Trial& trial) {
        const std::vector<Box>& boxes = trial.slab.basis()->pieces();
        const double error = total(trial.errors);
        const double marked = thresholds::marked_share * std::ranges::max(trial.errors, {}, &CellError::size).size;
        std::vector<Region> cuts(boxes.size());
        double by_time = 0;
        double by_space = 0;
        double beyond_reach = 0;  // What only cells finer than those asked for would mend
        for (std::size_t k = 0; k < boxes.size() && std::isfinite(error); ++k) {
            const auto& [size, shares, worst] = trial.errors[k];
            if (size < marked) continue;
            if (marches()) by_time += size * shares[time_];
            for (std::size_t a = 0; a < formulation_.domain->dimension(); ++a) {
                if (a == time_ || shares[a] < thresholds::blamed_share * std::ranges::max(shares)) continue;
                if (!can_shrink(boxes[k], a, !trial.failed)) {
                    if (can_shrink(boxes[k], a, false)) beyond_reach += size * shares[a];
                    continue;
                }
                cuts[k][a] = where_to_cut(boxes[k], a);
                by_space += size * shares[a];
            }
        }
        // While a slab is too long, its cells would be refined all along a front's path.
        const bool shorten = marches() && can_shrink(boxes.front(), time_, !trial.failed) &&
                             (trial.failed || by_time > std::max(by_space + beyond_reach, 0.05 * marked));
        if (shorten) step_ = (end_ - start_) * (trial.failed ? 0.4 : std::clamp(step_factor(error), 0.25, 0.7));
        const bool split = by_space > 0 && (!shorten || by_space > by_time);
        if (split) cells_.split(cuts);
        return shorten || split;
    }

    /// At a kink if one is near enough to the middle.
    [[nodiscard]] double where_to_cut(const Box& cell, std::size_t axis) const {
        const double middle = cell.centre()[axis];
        const Range near{middle - 0.4 * cell.length(axis), middle + 0.4 * cell.length(axis)};
        const auto initial = slabs_.empty() ? nearest_in(piecewise_.initial_kinks(axis), middle, near) : std::nullopt;
        return nearest_in(piecewise_.kinks(axis), middle, near).value_or(initial.value_or(middle));
    }

    [[nodiscard]] double step_factor(double error) const {
        return thresholds::step_safety * std::pow(tolerance_ / error, 1.0 / (request_.basis->order() - 1));
    }

    void prepare_next(const Trial& trial) {
        double by_time = 0;
        std::vector<bool> smooth;
        for (const auto& [size, shares, worst] : trial.errors) {
            by_time += size * std::sqrt(shares[time_]);
            smooth.push_back(size * std::sqrt(1 - shares[time_]) * cells_.size() <
                             thresholds::smooth_share * tolerance_);
        }
        cells_.merge(smooth);
        // Where the tolerance was out of reach, a shorter slab would not meet it either.
        const double factor = total(trial.errors) > tolerance_ ? 1.5 : std::clamp(step_factor(by_time), 0.7, 3.0);
        step_ = std::max((end_ - start_) * factor, factor >= 1 ? step_ : 0);
        start_ = end_;
    }

    static double numbers_of(const Slab& slab) {
        double numbers = slab.factor().numbers();
        for (const ResidualBlock& block : slab.blocks) numbers += thresholds::numbers_a_row * block.size();
        return numbers;
    }

    [[nodiscard]] std::string place_of(const Trial& trial) const {
        const auto worst = std::ranges::max_element(trial.errors, {}, &CellError::size);
        const Offset centre = trial.slab.basis()->pieces()[worst - trial.errors.begin()].centre();
        std::string text = worst->worst == nullptr || worst->worst->joins() ? "the solution" : worst->worst->label;
        for (const Coordinate& axis : formulation_.method.model().coordinates())
            text += fmt::format("{} {} = {:.4g}", axis.index == 0 ? " near" : ",", axis.name, centre[axis.index]);
        return text;
    }

    const Request& request_;
    const Formulation& formulation_;
    const Piecewise& piecewise_;
    const Budget& budget_;
    Box bounds_;
    std::size_t time_;
    SlabSolver solver_;
    Cells cells_;
    double start_ = 0;
    double end_ = 0;
    double step_ = 0;
    double unobserved_ = 0;
    double tolerance_ = 0;  ///< Of the present slab
    std::vector<Slab> slabs_;
    bool factorised_ = true;
    double numbers_ = 0;
    double error_ = 0;
    std::string worst_;
};

}  // namespace

Adapted adapt(const Request& request, const Budget& budget) {
    try {
        return Adapter(request, 0, budget).run();
    } catch (const Unresolved& failure) {
        // The equations may be singular where a field is zero.
        if (failure.reason != Unresolved::Reason::no_start || request.start) throw;
        return Adapter(request, 1, budget).run();
    }
}

Adapted enriched(const Adapted& adapted, const Budget& budget) {
    const ResidualSystem& system = adapted.head.system;
    const Formulation& formulation = *system.formulation();
    std::vector<Slab> slabs;
    std::vector<std::vector<Solution>> lanes(adapted.solutions.size());
    for (std::size_t n = 0; n < system.slabs().size(); ++n) {
        const Slab& coarse = system.slabs()[n];
        Slab slab = make_slab(formulation, n > 0 ? slabs.back().basis().get() : nullptr, coarse.basis()->enriched());
        if (n > 0) slab.start_from(span_of(lanes.front().back().weights));
        for (std::size_t k = 0; k < lanes.size(); ++k) {
            const Solution solution{coarse.basis(), adapted.solutions[k].segment(system.first(n), coarse.unknowns())};
            lanes[k].push_back({slab.basis(), project(solution, *slab.basis(), formulation)});
        }
        slab.scales = coarse.scales;
        slab.tolerance = coarse.tolerance;
        slab.set_theta(adapted.head.theta);
        slab.loss(span_of(lanes.front().back().weights));
        scale_rows(slab, formulation, adapted.sizes.support());
        budget.draw(slab.work);
        slabs.push_back(std::move(slab));
    }
    Adapted richer{{{system.formulation(), std::move(slabs)}, adapted.head.theta}, adapted.thetas, {}, adapted.sizes};
    for (const auto& lane : lanes) richer.solutions.push_back(end_to_end(lane));
    richer.head.weights = richer.solutions.front();
    return richer;
}

double largest_error(Head& head) {
    head.system.evaluate(head.theta, head.weights);
    double largest = 0;
    for (std::size_t n = 0; n < head.system.slabs().size(); ++n) {
        const Slab& slab = head.system.slabs()[n];
        const auto own = span_of(head.weights).subspan(head.system.first(n), slab.unknowns());
        largest = std::max(largest,
                           total(estimate_errors(slab, own)) * head.system.slabs().back().tolerance / slab.tolerance);
    }
    return largest;
}

}  // namespace bbilo
