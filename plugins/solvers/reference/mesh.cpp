#include "mesh.hpp"

#include "blocks.hpp"
#include "peaks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace bbilo::reference {
namespace {

/// This share of the elements is spread evenly, because the solution moves with theta.
constexpr double even_share = 0.35;

/// Cuts the axis so that each new element gets the same part of the old ones' `loads`.
std::vector<double> equidistribute(const Axis& axis, std::span<const double> breaks, std::span<const double> loads,
                                   std::size_t count) {
    std::vector<double> sums{0};
    std::partial_sum(loads.begin(), loads.end(), std::back_inserter(sums));
    std::vector<double> result{breaks.front()};
    for (std::size_t first = 0, last = 1; last < breaks.size(); ++last) {
        if (last + 1 < breaks.size() && std::ranges::count(axis.interfaces, breaks[last]) == 0) continue;
        const double load = sums[last] - sums[first];
        const auto pieces = static_cast<int>(std::ceil(static_cast<double>(count) * load / sums.back() - 1e-9));
        for (int piece = 1; piece < pieces; ++piece) {
            const double wanted = sums[first] + load * piece / pieces;
            const std::size_t e = std::ranges::upper_bound(sums, wanted) - sums.begin() - 1;
            result.push_back(std::lerp(breaks[e], breaks[e + 1], (wanted - sums[e]) / loads[e]));
        }
        result.push_back(breaks[last]);
        first = last;
    }
    return result;
}

/// The middle of every element, at the end of every step, with the weight of each point apart from its length along
/// axis `a` and the element that it is in.
struct Stations {
    Points points;
    std::vector<double> weights;
    std::vector<std::size_t> elements;
};

Stations stations(const Form& form, const Grid& grid, std::size_t a) {
    std::vector<std::vector<double>> middles;
    for (const auto& breaks : grid.breaks) middles.push_back(composite(breaks, gauss_rule(1)).nodes);
    const Points layer = lattice(form, middles);
    constexpr std::size_t most_layers = 64;
    const std::size_t steps = grid.times.size() - 1;
    const std::size_t stride = (steps + most_layers - 1) / most_layers;

    Stations result{{0, std::vector<std::vector<double>>(layer.coordinates.size())}};
    for (std::size_t n = 0; n < steps; n += stride) {
        const double end = grid.times[std::min(n + stride, steps)];
        for (std::size_t p = 0; p < layer.count; ++p, ++result.points.count) {
            const std::array element{p / (layer.count / middles[0].size()), p % (layer.count / middles[0].size())};
            for (std::size_t k = 0; k < layer.coordinates.size(); ++k) {
                const bool is_time = form.time && k == form.time->index;
                result.points.coordinates[k].push_back(is_time ? form.time->lower + end * form.time->length()
                                                               : layer.coordinates[k][p]);
            }
            double weight = end - grid.times[n];
            if (middles.size() == 2) {
                const auto& across = grid.breaks[1 - a];
                weight *= (across[element[1 - a] + 1] - across[element[1 - a]]) / (across.back() - across.front());
            }
            result.weights.push_back(weight);
            result.elements.push_back(element[a]);
        }
    }
    return result;
}

/// What multiplies each second or higher derivative along an axis, with every field at 1 and level.
std::vector<Expr> leading_coefficients(const Form& form, std::size_t a) {
    const auto level = [](const Symbol& leaf) -> Expr {
        return leaf.kind != Symbol::Kind::field ? Expr(leaf) : leaf.order == Order{} ? 1 : 0;
    };
    std::vector<Expr> coefficients;
    for (const Constraint& equation : form.equations) {
        for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field)) {
            if (sample.order[form.axes[a].coordinate.index] < 2) continue;
            coefficients.push_back(substitute(partial(equation.residual, sample), level));
        }
    }
    return coefficients;
}

/// Adds the middle of each element in which the Gauss points miss part of a coefficient's rise. False if there is none.
bool split_hidden_jumps(const Problem& problem, const Form& form, std::span<const double> theta,
                        const Expr& coefficient, std::size_t a, Grid& grid) {
    constexpr double unnoticed = 0.01;
    std::vector<double>& breaks = grid.breaks[a];
    const Rule rule = composite(breaks, gauss_rule(grid.points));
    const std::vector<double> lines =
        form.axes.size() == 2 ? composite(grid.breaks[1 - a], gauss_rule(1)).nodes : std::vector{0.0};
    const auto along = [&](const Expr& e, const std::vector<double>& positions, double line) {
        std::vector<std::vector<double>> both(form.axes.size(), {line});
        both[a] = positions;
        Pointwise pointwise(problem, e, lattice(form, both));
        pointwise.set_theta(theta);
        return std::vector(pointwise.values().begin(), pointwise.values().end());
    };
    const Expr slope = diff(coefficient, form.axes[a].coordinate);
    std::set<double> refined(breaks.begin(), breaks.end());
    for (const double line : lines) {
        const auto values = along(coefficient, breaks, line);
        const auto slopes = along(slope, rule.nodes, line);
        double size = 0;
        for (const double value : values) size += std::abs(value) / static_cast<double>(values.size());
        for (std::size_t e = 0; e + 1 < breaks.size(); ++e) {
            const double* weights = &rule.weights[e * grid.points];
            const double seen = std::inner_product(weights, weights + grid.points, &slopes[e * grid.points], 0.0);
            const double local = std::max({std::abs(values[e]), std::abs(values[e + 1]), unnoticed * size});
            if (std::abs(values[e + 1] - values[e] - seen) > unnoticed * local) {
                refined.insert(std::midpoint(breaks[e], breaks[e + 1]));
            }
        }
    }
    const bool split = refined.size() > breaks.size();
    breaks.assign(refined.begin(), refined.end());
    return split;
}

}  // namespace

bool resolve_coefficients(const Problem& problem, const Form& form, std::span<const double> theta, Grid& grid) {
    const std::size_t most_breaks = form.axes.size() == 1 ? 2048 : 48;
    for (std::size_t a = 0; a < form.axes.size(); ++a) {
        grid.breaks[a] = around_peaks(problem, theta, form.axes[a].coordinate, grid.breaks[a],
                                      gauss_rule(grid.points).nodes, most_breaks);
        for (const Expr& coefficient : leading_coefficients(form, a)) {
            for (Grid finer = grid; split_hidden_jumps(problem, form, theta, coefficient, a, finer); grid = finer) {
                // A true jump is never resolved, however often its element is halved.
                const std::vector<double>& breaks = finer.breaks[a];
                const auto too_close = [&](double x, double y) {
                    return y - x < 1e-7 * (breaks.back() - breaks.front());
                };
                if (breaks.size() > most_breaks || std::ranges::adjacent_find(breaks, too_close) != breaks.end())
                    return false;
            }
        }
    }
    return true;
}

std::vector<double> even_breaks(const Axis& axis, std::size_t count) {
    std::vector<double> breaks = axis.interfaces;
    breaks.insert(breaks.begin(), axis.coordinate.lower);
    breaks.push_back(axis.coordinate.upper);
    std::vector<double> lengths(breaks.size());
    std::adjacent_difference(breaks.begin(), breaks.end(), lengths.begin());
    return equidistribute(axis, breaks, std::span(lengths).subspan(1), count);
}

std::vector<double> bisected(std::span<const double> breaks) {
    std::vector<double> result{breaks.front()};
    for (const double next : breaks.subspan(1)) {
        result.push_back(std::midpoint(result.back(), next));
        result.push_back(next);
    }
    return result;
}

// A spline of degree p errs by about (h |d^p u|^(1/p))^p, so the elements share out the integral of |d^p u|^(1/p).
std::vector<double> adapted_breaks(const Form& form, const Grid& grid, Forward& forward, std::size_t a,
                                   std::size_t count) {
    const Axis& axis = form.axes[a];
    const std::vector<double>& breaks = grid.breaks[a];
    const Stations at = stations(form, grid, a);
    std::vector<double> values(at.points.count);
    std::vector<double> loads(breaks.size() - 1);
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        Symbol sample{Symbol::Kind::field, field};
        forward.reader({sample, &at.points})(values);
        const auto [least, most] = std::ranges::minmax(values);
        const double size = std::max(most - least, 1e-3 * std::max(-least, most));
        const int degree = static_cast<int>(grid.points) + form.order(field, a) - 1;
        if (!(size > 0) || degree == 0) continue;
        sample.order[axis.coordinate.index] = degree;
        forward.reader({sample, &at.points})(values);
        std::vector<double> means(loads.size());
        for (std::size_t p = 0; p < values.size(); ++p) means[at.elements[p]] += at.weights[p] * std::abs(values[p]);
        for (std::size_t e = 0; e < loads.size(); ++e) {
            loads[e] = std::max(loads[e], (breaks[e + 1] - breaks[e]) * std::pow(means[e] / size, 1.0 / degree));
        }
    }
    const double total = std::reduce(loads.begin(), loads.end());
    if (!std::isnormal(total)) return even_breaks(axis, count);
    for (std::size_t e = 0; e < loads.size(); ++e) {
        loads[e] = std::lerp(loads[e] / total, (breaks[e + 1] - breaks[e]) / axis.coordinate.length(), even_share);
    }
    return equidistribute(axis, breaks, loads, count);
}

}  // namespace bbilo::reference
