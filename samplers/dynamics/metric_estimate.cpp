// With P the scatter of the draws and G that of their gradients, the covariance C solves C G C = P. That is exact for a
// normal target from any few draws, where P alone needs hundreds, and for other targets it is the normal that is
// closest in Fisher divergence. Both scatters start from a few imagined draws that agree with the metric so far.
#include "dynamics/metric_estimate.hpp"

#include "numerics/dense.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

Matrix power(const Matrix& symmetric, double exponent) {
    const Spectrum spectrum = eigen_decomposition(symmetric);
    Matrix half = spectrum.vectors;
    for (Index k = 0; k < half.cols(); ++k) half.col(k) *= std::pow(spectrum.values[k], exponent / 2);
    Matrix result(half.rows(), half.rows());
    multiply(half, Form::plain, half, Form::transposed, result);
    return result;
}

Matrix sandwich(const Matrix& outer, const Matrix& inner) {
    return product(outer, product(inner, outer));
}

/// The new square root of the covariance. `scores` is null without gradients.
Matrix corrected(const Matrix& root, const double* draws, const double* scores, double count) {
    const Index n = root.rows();
    const auto scatter = [n](const double* values) { return Eigen::Map<const Matrix>(values, n, n); };
    // A random walk's draws are far from independent, so they are trusted less.
    const double imagined = scores ? 2 + static_cast<double>(n) / 2 : 30 + 5 * static_cast<double>(n);
    const Matrix positions = scatter(draws) + imagined * product(root, root);
    if (!positions.allFinite() || (scores && !scatter(scores).allFinite())) return root;
    if (!scores) return power(positions / (count + imagined), 0.5);
    const Matrix gradients = scatter(scores) + imagined * power(root, -2);
    const Matrix middle = power(sandwich(power(gradients, 0.5), positions), 0.5);
    if (!middle.allFinite()) return root;
    const Matrix result = power(sandwich(power(gradients, -0.5), middle), 0.5);
    return result.allFinite() ? result : root;
}

}  // namespace

void MetricEstimate::Moments::add(std::span<double> x) {
    const std::size_t n = x.size();
    ++count;
    for (std::size_t i = 0; i < n; ++i) {
        x[i] -= mean[i];
        mean[i] += x[i] / count;
    }
    const double weight = (count - 1) / count;
    for (std::size_t i = 0; i < n; ++i) {
        if (scatter.size() == n) {
            scatter[i] += weight * x[i] * x[i];
        } else {
            for (std::size_t j = 0; j < n; ++j) scatter[i * n + j] += weight * x[i] * x[j];
        }
    }
}

void MetricEstimate::Moments::clear() {
    count = 0;
    std::ranges::fill(mean, 0);
    std::ranges::fill(scatter, 0);
}

MetricEstimate::MetricEstimate(const Metric& metric) : scratch_(metric.dimension()) {
    const std::size_t n = metric.dimension();
    draws_ = {0, std::vector<double>(n), std::vector<double>(metric.dense() ? n * n : n)};
    scores_ = draws_;
}

void MetricEstimate::add(const Metric& metric, std::span<const double> position, std::span<const double> gradient) {
    metric.laplace().whiten(position, scratch_);
    draws_.add(scratch_);
    if (gradient.empty()) return;
    metric.laplace().colour_transposed(gradient, scratch_);
    scores_.add(scratch_);
}

void MetricEstimate::apply(Metric& metric) {
    std::vector<double>& correction = metric.correction();
    const auto side = static_cast<Index>(metric.dense() ? metric.dimension() : 1);
    for (std::size_t first = 0; first < correction.size(); first += side * side) {
        Eigen::Map<Matrix> root(&correction[first], side, side);
        root = corrected(root, &draws_.scatter[first], scores_.count > 0 ? &scores_.scatter[first] : nullptr,
                         draws_.count);
    }
    if (metric.rotates() && scores_.count > 0) {
        // For a normal target, a position plus the covariance times its gradient is the mean.
        std::vector<double>& centre = metric.centre();
        metric.laplace().whiten(metric.laplace().mode, centre);
        for (std::size_t i = 0; i < centre.size(); ++i) {
            centre[i] = draws_.mean[i] - centre[i] + correction[i] * correction[i] * scores_.mean[i];
            if (!std::isfinite(centre[i])) centre[i] = 0;
        }
    }
    draws_.clear();
    scores_.clear();
}

void MetricEstimate::save(State& state) const {
    state["window_counts"] = {draws_.count, scores_.count};
    state["draw_mean"] = draws_.mean;
    state["draw_scatter"] = draws_.scatter;
    state["score_mean"] = scores_.mean;
    state["score_scatter"] = scores_.scatter;
}

void MetricEstimate::load(const State& state) {
    const auto& counts = state.at("window_counts");
    draws_ = {counts.at(0), state.at("draw_mean"), state.at("draw_scatter")};
    scores_ = {counts.at(1), state.at("score_mean"), state.at("score_scatter")};
}

}  // namespace bbilo
