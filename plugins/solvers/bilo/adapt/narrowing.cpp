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
    if (wider.empty()) {
        if (error == 0) error = thresholds::escalation_error;  // Unknown so far
        return false;
    }
    const double change = compare(wider, now, laplace).posterior;
    fall_ = change > 0 ? std::clamp(last_change_ / change, narrowing, narrowing * narrowing) : narrowing;
    error = change / (fall_ - 1);
    last_change_ = change;
    return true;
}

std::optional<double> Narrowing::next(double allowed) {
    if (fall_ == 0) return narrowing;
    if (error <= allowed) return std::nullopt;
    // A last, shorter step needs no comparison.
    const double wanted = error / (0.8 * thresholds::width_error);
    finished = wanted < fall_;
    error /= std::min(wanted, fall_);
    return finished ? std::pow(narrowing, std::log(wanted) / std::log(fall_)) : narrowing;
}

}  // namespace bbilo
