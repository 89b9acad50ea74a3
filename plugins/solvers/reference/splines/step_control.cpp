#include "step_control.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace bbilo::reference {
namespace {

/// A field counts as this share of the largest, however small it is, so that one can start from zero.
constexpr double least_size = 1e-6;

double at(std::span<const double> weights, double before, const double* stages) {
    return std::inner_product(weights.begin() + 1, weights.end(), stages, weights[0] * before);
}

}  // namespace

// The highest term is that of a Chebyshev series on the step, which is 2 / 4^s times the leading coefficient.
StepControl::StepControl(const Radau& radau, std::size_t fields, double tolerance)
    : radau_(radau),
      tolerance_(tolerance),
      highest_(radau.weights(0, static_cast<int>(radau.nodes.size()), true)),
      weights_(highest_.size()),
      predicted_(fields),
      sizes_(fields) {
    const auto s = static_cast<double>(radau.nodes.size());
    for (double& weight : highest_) weight *= 2 / std::pow(4, s) / std::tgamma(s + 1);
}

void StepControl::reset() {
    std::ranges::fill(sizes_, 0);
}

void StepControl::predict(std::span<const double> before, std::span<const double> last, double ratio,
                          std::span<double> stages) {
    const std::size_t s = radau_.nodes.size();
    for (std::size_t i = 0; i < s; ++i) {
        radau_.weights(1 + ratio * radau_.nodes[i], 0, true, weights_);
        for (std::size_t c = 0; c < sizes_.size(); ++c) stages[c * s + i] = at(weights_, before[c], &last[c * s]);
    }
    for (std::size_t c = 0; c < sizes_.size(); ++c) predicted_[c] = stages[c * s];
}

// A switch before the first stage leaves the polynomial smooth, and shows only against the prediction.
double StepControl::judge(std::span<const double> before, std::span<const double> stages, bool predicted) {
    const std::size_t s = radau_.nodes.size();
    const auto size = [&](std::size_t c) {
        return std::max({sizes_[c], std::abs(before[c]), std::abs(stages[c * s + s - 1])});
    };
    double floor = std::numeric_limits<double>::min();
    for (std::size_t c = 0; c < sizes_.size(); ++c) floor = std::max(floor, least_size * size(c));
    double error = 0;
    for (std::size_t c = 0; c < sizes_.size(); ++c) {
        const double miss = std::max(std::abs(at(highest_, before[c], &stages[c * s])),
                                     predicted ? std::abs(stages[c * s] - predicted_[c]) / 4 : 0);
        error = std::max(error, miss / (size(c) + floor) / tolerance_);
    }
    for (std::size_t c = 0; error <= 1 && c < sizes_.size(); ++c) sizes_[c] = size(c);
    return error;
}

double StepControl::growth(double error) const {
    return std::clamp(0.8 * std::pow(error, -1 / static_cast<double>(radau_.nodes.size())), 0.25, 2.5);
}

}  // namespace bbilo::reference
