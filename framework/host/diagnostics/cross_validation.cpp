#include "diagnostics/cross_validation.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

constexpr std::size_t shortest_tail = 5;

struct Pareto {
    double shape = 0;
    double scale = 0;
};

/// Zhang and Stephens's (2009) estimate from rising exceedances, with the shape drawn a little toward a half.
Pareto fit_pareto(std::span<const double> excess) {
    const auto count = static_cast<double>(excess.size());
    const auto shape_at = [&](double rate) {
        double sum = 0;
        for (const double x : excess) sum += std::log1p(-rate * x);
        return sum / count;
    };
    const double quartile = excess[static_cast<std::size_t>(std::lround(count / 4)) - 1];
    std::vector<double> rates(30 + static_cast<std::size_t>(std::sqrt(count)));
    std::vector<double> profile(rates.size());
    for (std::size_t j = 0; j < rates.size(); ++j) {
        rates[j] = 1 / excess.back() + (1 - std::sqrt(rates.size() / (j + 0.5))) / (3 * quartile);
        const double shape = shape_at(rates[j]);
        profile[j] = count * (std::log(-rates[j] / shape) - shape - 1);
    }
    const double highest = std::ranges::max(profile);
    double weights = 0;
    double rate = 0;
    for (std::size_t j = 0; j < rates.size(); ++j) {
        weights += std::exp(profile[j] - highest);
        rate += std::exp(profile[j] - highest) * rates[j];
    }
    rate /= weights;
    const double shape = shape_at(rate);
    return {(count * shape + 5) / (count + 10), -shape / rate};
}

/// Replaces the largest weights, which come first, by the quantiles of a Pareto fitted to them. Returns its shape.
double smooth_tail(std::span<double> weights, std::size_t tail) {
    const double cutoff = weights[tail];
    std::vector<double> excess(tail);
    for (std::size_t i = 0; i < tail; ++i) excess[i] = weights[tail - 1 - i] - cutoff;
    if (!(excess.back() > 1e-12)) return 0;  // The row does not depend on the unknowns
    // A chain that stays put makes ties, and a tail that begins with them has no quartile.
    excess.erase(excess.begin(), std::ranges::upper_bound(excess, 0.0));
    if (excess.size() < shortest_tail) return INFINITY;
    const auto [shape, scale] = fit_pareto(excess);
    if (!std::isfinite(shape + scale)) return INFINITY;
    const double largest = weights.front();
    for (std::size_t i = 0; i < excess.size(); ++i) {
        const double above = (i + 0.5) / static_cast<double>(excess.size());
        weights[i] = std::min(largest, cutoff + scale * std::expm1(-shape * std::log(above)) / shape);
    }
    return shape;
}

}  // namespace

LeftOut leave_out(std::vector<double> log_likelihoods) {
    std::erase_if(log_likelihoods, [](double value) { return !std::isfinite(value); });
    const std::size_t draws = log_likelihoods.size();
    const std::size_t tail = std::min(draws / 5, static_cast<std::size_t>(3 * std::sqrt(draws)));
    if (tail < shortest_tail) return {};
    const auto cut = log_likelihoods.begin() + static_cast<std::ptrdiff_t>(tail);
    std::ranges::nth_element(log_likelihoods, cut);
    std::sort(log_likelihoods.begin(), cut);

    const double least = log_likelihoods.front();
    const double most = std::ranges::max(log_likelihoods);
    std::vector<double> weights(draws);
    std::ranges::transform(log_likelihoods, weights.begin(), [&](double value) { return std::exp(least - value); });
    LeftOut row{.pareto_k = smooth_tail(weights, tail)};
    // Outside the tail a weight times its likelihood is the least likelihood, so that is the unit.
    auto weighted = static_cast<double>(draws - tail);
    for (std::size_t i = 0; i < tail; ++i) weighted += std::exp(std::log(weights[i]) + log_likelihoods[i] - least);
    row.elpd = least + std::log(weighted / std::accumulate(weights.begin(), weights.end(), 0.0));
    double plain = 0;
    for (const double value : log_likelihoods) plain += std::exp(value - most);
    row.within = most + std::log(plain / static_cast<double>(draws));
    return row;
}

Total total_of(std::span<const double> rows) {
    const auto count = static_cast<double>(rows.size());
    const double sum = std::accumulate(rows.begin(), rows.end(), 0.0);
    double squares = 0;
    for (const double value : rows) squares += std::pow(value - sum / count, 2);
    return {sum, std::sqrt(squares * count / (count - 1))};
}

std::size_t CrossValidation::doubtful() const {
    return std::ranges::count_if(pareto_k, [](double k) { return !(k <= trusted_k); });
}

}  // namespace bbilo
