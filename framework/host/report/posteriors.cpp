#include "report/posteriors.hpp"
#include "posterior/coefficients.hpp"

#include "experiment/grid.hpp"
#include "experiment/prediction.hpp"
#include "report/density.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

namespace bbilo::report {
namespace {

constexpr std::size_t most_draws = 20'000;
constexpr std::size_t most_parameters = 24;
constexpr std::size_t coefficients_shown = 4;
constexpr std::size_t most_paired = 8;
constexpr double interval_share = 0.9;

Extent window(const Marginal& marginal, double margin) {
    const Extent bulk = bulk_of(marginal.sorted);
    const Numbers landmarks{bulk[0], bulk[1], marginal.map, marginal.truth};
    const auto [low, high] = range_of({&landmarks});
    return {low - margin * (high - low), high + margin * (high - low)};
}

Numbers coefficient_density(const Finished& run, const CoefficientPrior& prior, std::size_t row, Numbers values) {
    const Points columns = rows_of(prior.columns, std::vector(values.size(), row));
    const Expr inside =
        less(prior.lower, CoefficientPrior::coefficient()) * less(CoefficientPrior::coefficient(), prior.upper);
    Elementwise density(run.experiment.problem, where(inside, exp(prior.log_density), 0), columns);
    std::ranges::copy(density.evaluate(run.map, values), values.begin());
    return values;
}

/// A prior that depends on other parameters is shown with those at the mode.
Numbers prior_density(const Finished& run, std::size_t index, Numbers values) {
    const Problem& problem = run.experiment.problem;
    if (index >= problem.parameters.size()) {
        const auto owner = std::find_if(problem.functions.rbegin(), problem.functions.rend(),
                                        [&](const UnknownFunction& function) { return function.offset <= index; });
        if (const auto prior = prior_of(problem, *owner))
            return coefficient_density(run, *prior, index - owner->offset, values);
        const double sd = owner->family->prior_sd();
        for (double& x : values) x = std::exp(-x * x / (2 * sd * sd)) / (sd * std::sqrt(2 * std::numbers::pi));
        return values;
    }
    const Parameter& parameter = problem.parameters[index];
    const Points point = one_point(problem.model);
    const auto at_mode = [&](const Expr& bound) { return Prediction(problem, bound, point, {}).at(run.map).front(); };
    const Extent bounds{at_mode(parameter.lower), at_mode(parameter.upper)};
    Prediction log_prior(problem, parameter.log_prior, point, {});
    Numbers theta = run.map;
    for (double& x : values) {
        theta[index] = x;
        x = x > bounds[0] && x < bounds[1] ? std::exp(log_prior.at(theta).front()) : 0;
    }
    return values;
}

Plot marginal_plot(const Finished& run, const Marginal& marginal) {
    const auto count = static_cast<double>(marginal.draws.size());
    const std::size_t bins = std::clamp<std::size_t>(std::lround(std::sqrt(count) * 0.7), 5, 40);
    Layer boxes = histogram(marginal.draws, bulk_of(marginal.sorted), bins, 1 / count);
    boxes.label = "posterior";
    boxes.colour = colour::band;
    const double top = 1.12 * std::ranges::max(boxes.y2);
    const Extent range = window(marginal, 0.12);
    const Numbers x = evenly(range, 101);
    const Extent interval = highest_density(marginal.sorted, interval_share);
    Plot plot{.x = {marginal.name, range}, .y = {"density", Extent{-top / 16, top}}, .width = 180, .height = 130};
    plot.layers = {boxes,
                   {Mark::line, "prior", colour::guide, x, prior_density(run, marginal.index, x)},
                   {Mark::boxes, "90% HDI", colour::posterior, {interval[0]}, {-top / 20}, {interval[1]}, {-top / 60}},
                   {Mark::vertical, "MAP", colour::map, {marginal.map}}};
    if (std::isfinite(marginal.truth)) {
        plot.layers.push_back(
            {.mark = Mark::vertical, .label = "truth", .colour = colour::truth, .x = {marginal.truth}, .dashed = true});
    }
    return plot;
}

Plot pair_plot(const Marginal& across, const Marginal& up, std::size_t dots) {
    Layer contour = density_contour(thinned(across.draws, 4000), thinned(up.draws, 4000), interval_share);
    contour.label = "90% region";
    Plot plot{.x = {across.name, window(across, 0.04)}, .y = {up.name, window(up, 0.04)}};
    plot.layers = {{Mark::dust, "draws", colour::guide, thinned(across.draws, dots), thinned(up.draws, dots)},
                   contour,
                   {Mark::points, "MAP", colour::map, {across.map}, {up.map}}};
    if (std::isfinite(across.truth + up.truth)) {
        plot.layers.push_back(
            {.mark = Mark::vertical, .label = "truth", .colour = colour::truth, .x = {across.truth}, .dashed = true});
        plot.layers.push_back({.mark = Mark::horizontal, .colour = colour::truth, .y = {up.truth}, .dashed = true});
    }
    return plot;
}

}  // namespace

Marginal marginal_of(const Checkpoint& checkpoint, std::size_t index, std::size_t count) {
    Marginal marginal{.index = index};
    const std::size_t kept = std::min(count, std::max<std::size_t>(1, most_draws / checkpoint.chains.size()));
    for (const ChainRecord& chain : checkpoint.chains) {
        const std::size_t width = chain.theta.size() / chain.transitions();
        Numbers& values = marginal.chains.emplace_back(kept);
        for (std::size_t i = 0; i < kept; ++i)
            values[i] = chain.theta.at((checkpoint.warmup + i * count / kept) * width + index);
        marginal.draws.insert(marginal.draws.end(), values.begin(), values.end());
    }
    marginal.sorted = marginal.draws;
    std::ranges::sort(marginal.sorted);
    return marginal;
}

std::vector<Marginal> marginals(const Finished& run) {
    const Problem& problem = run.experiment.problem;
    std::vector<Marginal> all;
    const auto add = [&](const std::string& name, std::size_t index) {
        if (all.size() == most_parameters) return;
        Marginal& marginal = all.emplace_back(marginal_of(run.checkpoint, index, run.summary.draws));
        marginal.name = name;
        marginal.map = run.map[index];
        marginal.truth = run.truth[index];
    };
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
        if (!problem.parameters[i].per_experiment) add(problem.parameters[i].name, i);
    }
    for (std::size_t i = 0; all.empty() && i < problem.parameters.size(); ++i) add(problem.parameters[i].name, i);
    for (const auto& [name, family, offset] : problem.functions) {
        const std::size_t count = family->identifiable() ? std::min(family->size(), coefficients_shown) : 0;
        for (std::size_t i = 0; i < count; ++i) add(fmt::format("{}[{}]", name, i), offset + i);
    }
    return all;
}

Figure prior_and_posterior(const Finished& run, const std::vector<Marginal>& marginals) {
    Figure figure{
        "posteriors",
        "Each posterior against its prior, on one scale: a prior that lies flat along the bottom is far wider than "
        "the posterior, or far from it. The highest-density interval (HDI) is the shortest that holds 90% of the "
        "draws."};
    for (const Marginal& marginal : marginals) {
        Plot& plot = figure.plots.emplace_back(marginal_plot(run, marginal));
        if (marginals.size() <= 3) plot.width = 250, plot.height = 170;
        if (marginals.size() > 3) plot.y.hidden = true, plot.width = 210;
    }
    return figure;
}

Figure spreads(const Finished& run) {
    const Experiment& experiment = run.experiment;
    Figure figure{"spreads", fmt::format("Each {}'s median and 90% interval, numbered in the order of the table above.",
                                         printable(experiment.roster.by))};
    for (std::size_t i = 0; i < experiment.stated.parameters.size(); ++i) {
        if (!experiment.stated.parameters[i].per_experiment) continue;
        Layer intervals{Mark::segments, "90% interval", colour::band};
        Layer medians{Mark::points, "median", colour::posterior};
        for (const Member& member : experiment.members) {
            const Estimate& estimate = run.summary.quantities.at(member.places[i]).estimate;
            medians.x.push_back(member.index + 1.0);
            medians.y.push_back(estimate.q50);
            intervals.y.push_back(estimate.q5);
            intervals.y2.push_back(estimate.q95);
        }
        intervals.x = intervals.x2 = medians.x;
        figure.plots.push_back({.x = {experiment.roster.by, Extent{0, medians.x.back() + 1}},
                                .y = {experiment.stated.model.parameters()[i]},
                                .layers = {intervals, medians},
                                .width = 380,
                                .height = 200});
    }
    return figure;
}

Figure pairs(const std::vector<Marginal>& marginals) {
    const std::size_t count = std::min(marginals.size(), most_paired);
    Figure figure{.name = "pairs",
                  .caption = "The posterior of each pair, with the region that holds 90% of the draws.",
                  .triangle = true};
    if (count < marginals.size()) figure.caption += fmt::format(" Only the first {} unknowns are paired.", count);
    for (std::size_t row = 1; row < count; ++row) {
        for (std::size_t column = 0; column < row; ++column) {
            Plot& plot = figure.plots.emplace_back(pair_plot(marginals[column], marginals[row], count > 4 ? 200 : 600));
            plot.x.tight = true;
            plot.x.hidden = row + 1 < count;
            plot.y.hidden = column > 0;
            plot.width = plot.height = count == 2 ? 280 : count < 6 ? 170 : 120;
        }
    }
    return figure;
}

}  // namespace bbilo::report
