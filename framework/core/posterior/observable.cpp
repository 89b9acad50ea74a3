#include "posterior/observable.hpp"

#include <algorithm>
#include <array>

namespace bbilo {

void Observable::Sum::locate(std::span<const double> theta, std::span<const double> probed) {
    using Factors = std::array<std::array<double, GaussPanels::most_points>, max_coordinates>;
    for (Motion& motion : motions) motion.position->evaluate(theta, probed);
    const auto at_nodes = inner->values();
    const std::size_t order = motions.front().panels.points();
    Factors factors{};
    Factors slopes{};
    std::array<std::size_t, max_coordinates> firsts{};
    std::array<std::size_t, max_coordinates> digits{};
    for (std::size_t point = 0; point < lines.size(); ++point) {
        for (std::size_t m = 0; m < motions.size(); ++m) {
            firsts[m] = motions[m].panels.interpolate(motions[m].position->values()[point], factors[m], slopes[m]);
            motions[m].slopes[point] = 0;
        }
        for (std::size_t entry = starts[point]; entry < starts[point + 1]; ++entry) {
            nodes[entry] = lines[point];
            weights[entry] = 1;
            for (std::size_t m = 0, rest = entry - starts[point]; m < motions.size(); ++m, rest /= order) {
                digits[m] = rest % order;
                nodes[entry] = nodes[entry] * motions[m].panels.nodes().size() + firsts[m] + digits[m];
                weights[entry] *= factors[m][digits[m]];
            }
            for (std::size_t m = 0; m < motions.size(); ++m) {
                double part = at_nodes[nodes[entry]];
                for (std::size_t k = 0; k < motions.size(); ++k) part *= (k == m ? slopes : factors)[k][digits[k]];
                motions[m].slopes[point] += part;
            }
        }
    }
}

void Observable::Sum::apply(std::span<const double> at_nodes, std::span<double> out) const {
    for (std::size_t point = 0; point + 1 < starts.size(); ++point) {
        double total = 0;
        for (std::size_t entry = starts[point]; entry < starts[point + 1]; ++entry)
            total += weights[entry] * at_nodes[nodes[entry]];
        out[point] = total;
    }
}

std::span<const double> Observable::evaluate(std::span<const double> theta, std::span<const double> probed) {
    pointwise_.set_theta(theta);
    for (std::size_t i = 0; i < firsts_.size(); ++i)
        std::ranges::copy(probed.subspan(firsts_[i], pointwise_.size()), pointwise_.sample(i).begin());
    for (std::size_t k = 0; k < sums_.size(); ++k) {
        Sum& sum = sums_[k];
        sum.inner->evaluate(theta, probed);
        if (!sum.motions.empty()) sum.locate(theta, probed);
        sum.apply(sum.inner->values(), pointwise_.sample(firsts_.size() + k));
    }
    pointwise_.evaluate();
    return pointwise_.values();
}

void Observable::pullback(std::span<const double> weights, std::span<double> by_probed, std::span<double> gradient) {
    const std::size_t count = pointwise_.size();
    pointwise_.pullback(weights.first(count), gradient);
    for (std::size_t i = 0; i < firsts_.size(); ++i) {
        const auto slope = pointwise_.slope(i);
        double* out = by_probed.data() + firsts_[i];
#pragma omp simd
        for (std::size_t point = 0; point < count; ++point) out[point] += weights[point] * slope[point];
    }
    for (std::size_t k = 0; k < sums_.size(); ++k) {
        Sum& sum = sums_[k];
        const auto slope = pointwise_.slope(firsts_.size() + k);
        std::ranges::fill(sum.scratch, 0);
        for (std::size_t point = 0; point < count; ++point) {
            for (std::size_t entry = sum.starts[point]; entry < sum.starts[point + 1]; ++entry)
                sum.scratch[sum.nodes[entry]] += weights[point] * slope[point] * sum.weights[entry];
        }
        sum.inner->pullback(sum.scratch, by_probed, gradient);
        for (Motion& motion : sum.motions) {
            for (std::size_t point = 0; point < count; ++point)
                scratch_[point] = weights[point] * slope[point] * motion.slopes[point];
            motion.position->pullback(scratch_, by_probed, gradient);
        }
    }
}

void Observable::tangent(std::span<const double> direction, std::span<const double> probed_change,
                         std::span<double> change) {
    const std::size_t count = pointwise_.size();
    pointwise_.tangent(direction, change);
    for (std::size_t i = 0; i < firsts_.size(); ++i) {
        const auto slope = pointwise_.slope(i);
        const double* moved = probed_change.data() + firsts_[i];
#pragma omp simd
        for (std::size_t point = 0; point < count; ++point) change[point] += slope[point] * moved[point];
    }
    for (std::size_t k = 0; k < sums_.size(); ++k) {
        Sum& sum = sums_[k];
        const auto slope = pointwise_.slope(firsts_.size() + k);
        sum.inner->tangent(direction, probed_change, sum.scratch);
        sum.apply(sum.scratch, scratch_);
        for (std::size_t point = 0; point < count; ++point) change[point] += slope[point] * scratch_[point];
        for (Motion& motion : sum.motions) {
            motion.position->tangent(direction, probed_change, scratch_);
            for (std::size_t point = 0; point < count; ++point)
                change[point] += slope[point] * motion.slopes[point] * scratch_[point];
        }
    }
}

}  // namespace bbilo
