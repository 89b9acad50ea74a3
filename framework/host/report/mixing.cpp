#include "report/mixing.hpp"

#include "report/density.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::report {
namespace {

constexpr std::size_t trace_points = 200;
constexpr std::size_t most_ranked = 5000;
constexpr std::size_t rank_bins = 10;

std::vector<Marginal> with_log_density(const Finished& run, std::vector<Marginal> marginals) {
    Marginal& density = marginals.emplace_back(Marginal{"log density"});
    const std::size_t count = run.summary.draws;
    for (const ChainRecord& chain : run.checkpoint.chains) {
        Numbers& values = density.chains.emplace_back(std::min(count, most_ranked));
        for (std::size_t i = 0; i < values.size(); ++i) {
            const std::size_t transition = run.checkpoint.warmup + i * count / values.size();
            values[i] = chain.statistics[transition * statistic::count + statistic::lp];
        }
        density.sorted.insert(density.sorted.end(), values.begin(), values.end());
    }
    std::ranges::sort(density.sorted);
    return marginals;
}

std::size_t chains_shown(const Marginal& marginal) {
    return std::min(marginal.chains.size(), colour::series.size());
}

Layer chain_line(std::size_t chain) {
    return {.label = fmt::format("chain {}", chain), .colour = colour::series.at(chain)};
}

}  // namespace

Figure traces(const Finished& run, const std::vector<Marginal>& marginals) {
    Figure figure{"traces",
                  "The chains after warm-up, thinned. Chains that have mixed cover the same band, without trends."};
    const auto draws = static_cast<double>(run.summary.draws);
    for (const Marginal& marginal : with_log_density(run, marginals)) {
        Plot plot{.x = {"draw", Extent{0, draws}}, .y = {marginal.name}, .height = 110};
        for (std::size_t chain = 0; chain < chains_shown(marginal); ++chain) {
            Layer& line = plot.layers.emplace_back(chain_line(chain));
            line.thin = true;
            line.y = thinned(marginal.chains[chain], trace_points);
            for (std::size_t i = 0; i < line.y.size(); ++i) line.x.push_back(std::floor(i * draws / line.y.size()));
        }
        if (std::isfinite(marginal.truth)) {
            plot.layers.push_back({.mark = Mark::horizontal,
                                   .label = "truth",
                                   .colour = colour::data,
                                   .y = {marginal.truth},
                                   .dashed = true});
        }
        figure.plots.push_back(std::move(plot));
    }
    return figure;
}

Figure ranks(const Finished& run, const std::vector<Marginal>& marginals) {
    Figure figure{
        "ranks",
        "Where each chain's draws rank among those of all chains. Chains that have mixed stay near 1 in every tenth."};
    if (run.summary.chains < 2) return figure;
    for (const Marginal& marginal : with_log_density(run, marginals)) {
        Plot plot{marginal.name, {"rank, as a share", Extent{0, 1}}, {"density"}};
        plot.height = 90;
        plot.layers.push_back(
            {.mark = Mark::horizontal, .colour = colour::guide, .y = {1}, .dashed = true, .thin = true});
        double top = 2;
        for (std::size_t chain = 0; chain < chains_shown(marginal); ++chain) {
            Numbers shares;
            for (const double value : marginal.chains[chain]) {
                const auto [first, last] = std::equal_range(marginal.sorted.begin(), marginal.sorted.end(), value);
                shares.push_back(((first - marginal.sorted.begin()) + (last - first) / 2.0) / marginal.sorted.size());
            }
            const Layer bins = histogram(shares, {0, 1}, rank_bins, 1.0 / shares.size());
            Layer& line = plot.layers.emplace_back(chain_line(chain));
            for (const double edge : bins.x) line.x.push_back(edge + 0.5 / rank_bins);
            line.y = bins.y2;
            top = std::max(top, 1.05 * std::ranges::max(line.y));
        }
        plot.y.range = {0, top};
        figure.plots.push_back(std::move(plot));
    }
    return figure;
}

}  // namespace bbilo::report
