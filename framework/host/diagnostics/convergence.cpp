#include "diagnostics/convergence.hpp"

#include "numerics/dense.hpp"
#include "numerics/sum.hpp"

#include <boost/math/special_functions/erf.hpp>
#include <unsupported/Eigen/FFT>

#include <algorithm>
#include <bit>
#include <numbers>

namespace bbilo {
namespace {

constexpr std::size_t shortest_half = 4;

double variance_of(std::span<const double> values) {
    const double mean = mean_of(values);
    double sum = 0;
    for (const double value : values) sum += (value - mean) * (value - mean);
    return sum / (values.size() - 1.0);
}

double normal_score(double rank, std::size_t count) {
    return normal_quantile((rank - 0.375) / (count + 0.25));
}

/// The variance within chains of length n, and the estimate that adds the variance between them.
struct Variances {
    double within = 0;
    double pooled = 0;

    Variances(std::span<const double> values, std::size_t n) {
        std::vector<double> means;
        for (std::size_t first = 0; first < values.size(); first += n) {
            means.push_back(mean_of(values.subspan(first, n)));
            within += variance_of(values.subspan(first, n));
        }
        within /= means.size();
        pooled = within * (n - 1.0) / n + variance_of(means);
    }

    [[nodiscard]] double rhat() const { return std::sqrt(pooled / within); }
};

/// The autocovariance at each lag, averaged over chains of length n.
std::vector<double> autocovariance(std::span<const double> values, std::size_t n, Eigen::FFT<double>& fft) {
    const std::size_t size = std::bit_ceil(2 * n);
    std::vector<double> padded(size);
    std::vector<std::complex<double>> spectrum(size / 2 + 1);
    std::vector<std::complex<double>> power(spectrum.size());
    for (std::size_t first = 0; first < values.size(); first += n) {
        const double mean = mean_of(values.subspan(first, n));
        for (std::size_t i = 0; i < n; ++i) padded[i] = values[first + i] - mean;
        fft.fwd(spectrum.data(), padded.data(), static_cast<Index>(size));
        for (std::size_t i = 0; i < power.size(); ++i) power[i] += std::norm(spectrum[i]) / values.size();
    }
    fft.inv(padded.data(), power.data(), static_cast<Index>(size));
    padded.resize(n);
    return padded;
}

/// By Geyer's initial monotone sequence: sums of neighbouring autocorrelations, while they stay positive.
double effective_size(std::span<const double> values, std::size_t n, Eigen::FFT<double>& fft) {
    const Variances variances(values, n);
    if (!(variances.pooled > 0)) return NAN;
    const std::vector<double> covariance = autocovariance(values, n, fft);
    const auto correlation = [&](std::size_t lag) {
        return lag == 0 ? 1 : 1 - (variances.within - covariance[lag]) / variances.pooled;
    };
    double time = -1;
    double pair = 2;
    for (std::size_t lag = 0; lag + 1 < n; lag += 2) {
        pair = std::min(pair, correlation(lag) + correlation(lag + 1));
        if (pair < 0) break;
        time += 2 * pair;
    }
    return values.size() / std::max(time, 1 / std::log10(values.size()));
}

}  // namespace

double Estimate::ess() const {
    return std::isnan(ess_bulk) || std::isnan(ess_tail) ? 0 : std::min(ess_bulk, ess_tail);
}

double normal_quantile(double probability) {
    using Plain = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, Plain());
}

double quantile(std::span<const double> sorted, double probability) {
    const double position = probability * (sorted.size() - 1.0);
    const auto below = static_cast<std::size_t>(position);
    return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)], position - below);
}

Estimate describe(std::vector<double> draws) {
    if (draws.empty() || !std::all_of(draws.begin(), draws.end(), [](double x) { return std::isfinite(x); })) return {};
    std::sort(draws.begin(), draws.end());
    if (draws.front() == draws.back()) return {draws[0], 0, draws[0], draws[0], draws[0]};
    return {mean_of(draws), std::sqrt(variance_of(draws)), quantile(draws, 0.05), quantile(draws, 0.5),
            quantile(draws, 0.95)};
}

Convergence::Convergence(std::size_t chains, std::size_t draws)
    : chains_(chains), draws_(draws), scores_(draws / 2 * 2 * chains) {
    for (std::size_t i = 0; i < scores_.size(); ++i) scores_[i] = normal_score(i + 1.0, scores_.size());
}

std::vector<double> Convergence::halves(std::span<const double> draws) const {
    std::vector<double> split;
    split.reserve(scores_.size());
    for (std::size_t chain = 0; chain < chains_; ++chain) {
        const auto whole = draws.subspan(chain * draws_, draws_);
        for (const auto half : {whole.first(draws_ / 2), whole.last(draws_ / 2)}) {
            split.insert(split.end(), half.begin(), half.end());
        }
    }
    return split;
}

std::vector<double> Convergence::ranked(const std::vector<double>& values) const {
    std::vector<std::pair<double, std::size_t>> order(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) order[i] = {values[i], i};
    std::sort(order.begin(), order.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    std::vector<double> scores(values.size());
    for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
        for (end = first + 1; end < order.size() && order[end].first == order[first].first;) ++end;
        const std::size_t twice = first + end - 1;  // Ties share their mean rank
        const double score = twice % 2 == 0 ? scores_[twice / 2] : normal_score(twice / 2.0 + 1, order.size());
        for (std::size_t i = first; i < end; ++i) scores[order[i].second] = score;
    }
    return scores;
}

std::vector<double> Convergence::normal_scores(std::span<const double> draws) const {
    return ranked(halves(draws));
}

Estimate Convergence::estimate(std::span<const double> draws) const {
    Estimate estimate = describe({draws.begin(), draws.end()});
    const std::size_t n = draws_ / 2;
    if (n < shortest_half || !(estimate.sd > 0)) return estimate;

    const std::vector<double> split = halves(draws);
    const auto mapped = [&](auto function) {
        std::vector<double> values(split.size());
        std::transform(split.begin(), split.end(), values.begin(), function);
        return values;
    };
    Eigen::FFT<double> fft;
    fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
    const auto tail_size = [&](double bound) {
        return effective_size(mapped([&](double x) { return x <= bound ? 1.0 : 0.0; }), n, fft);
    };
    const std::vector<double> scores = ranked(split);
    const std::vector<double> folded = ranked(mapped([&](double x) { return std::abs(x - estimate.q50); }));
    estimate.mcse = estimate.sd / std::sqrt(effective_size(split, n, fft));
    estimate.ess_bulk = effective_size(scores, n, fft);
    estimate.ess_tail = std::fmin(tail_size(estimate.q5), tail_size(estimate.q95));
    estimate.rhat = std::fmax(Variances(scores, n).rhat(), Variances(folded, n).rhat());
    return estimate;
}

}  // namespace bbilo
