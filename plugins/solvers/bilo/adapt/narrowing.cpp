#include "bilo/adapt/narrowing.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace bbilo {

using thresholds::narrowing;

bool Narrowing::measure(const std::vector<Evaluation>& now, const Laplace& laplace) {
    const std::vector<Evaluation> wider = std::exchange(wider_, now);
    fall_ = 0;
    measured_ = !wider.empty() && last_change_ > 0;
    if (wider.empty()) {
        if (error == 0) error = thresholds::escalation_error;  // Unknown so far
        return false;
    }
    const double change = compare(wider, now, laplace).posterior;
    fall_ = change > 0 ? std::clamp(last_change_ / change, narrowing, narrowing * narrowing) : narrowing;
    error = change / (fall_ - 1);
    last_change_ = change;
    to_come_ = 1 / (fall_ - 1);
    return true;
}

std::optional<double> Narrowing::next(double allowed) {
    if (fall_ == 0) return narrowing;
    const double gain = measured_ ? thresholds::extrapolation_gain : 1;
    if (error <= gain * allowed) return std::nullopt;
    // A last, shorter step needs no comparison.
    const double wanted = std::max(error / (0.8 * gain * thresholds::width_error), 2.0);
    finished = wanted < fall_;
    error /= std::min(wanted, fall_);
    to_come_ = 1 / (std::min(wanted, fall_) - 1);
    return finished ? std::pow(narrowing, std::log(wanted) / std::log(fall_)) : narrowing;
}

std::optional<double> Narrowing::extrapolate() {
    if (!measured_ || wider_.empty()) return std::nullopt;
    error /= thresholds::extrapolation_gain;
    return to_come_;
}

}  // namespace bbilo
