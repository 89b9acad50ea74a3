#include "run/stopping.hpp"

#include "diagnostics/findings.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {

std::size_t first_goal(const Sampling& sampling) {
    const double wanted = std::max(100.0, std::ceil(2.5 * sampling.target_ess / sampling.chains));
    return std::min(static_cast<std::size_t>(wanted), sampling.max_draws);
}

std::string reason_to_stop(const Sampling& sampling, const Watched& watched) {
    if (sampling.draws) return "draws";
    if (least_ess(watched.quantities).estimate.ess() >= sampling.target_ess &&
        greatest_rhat(watched.quantities).estimate.rhat < rhat_limit) {
        return "target_ess";
    }
    return watched.draws.count >= sampling.max_draws ? "max_draws" : "";
}

std::size_t next_goal(const Sampling& sampling, const Watched& watched) {
    const std::size_t count = watched.draws.count;
    const double ess = least_ess(watched.quantities).estimate.ess();
    const double rhat = greatest_rhat(watched.quantities).estimate.rhat;
    // Effective size grows with the draws, and R-hat's excess falls with them. Aiming high saves a further batch.
    const double growth = 1.15 * std::fmax(sampling.target_ess / ess, (rhat - 1) / (rhat_limit - 1));
    return std::min(static_cast<std::size_t>(std::ceil(count * std::clamp(growth, 1.25, 4.0))), sampling.max_draws);
}

}  // namespace bbilo
