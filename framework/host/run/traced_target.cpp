#include "run/traced_target.hpp"

#include "experiment/prediction.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {

TracedTarget::TracedTarget(const Problem& problem, std::unique_ptr<Forward> forward, std::function<void()> breathe)
    : problem_(problem), posterior_(problem, std::move(forward)), breathe_(std::move(breathe)), ring_(64) {}

double TracedTarget::log_density(std::span<const double> position, std::span<double> gradient) {
    breathe_();
    const double density = posterior_.log_density(position, gradient);
    if (std::isfinite(density)) {
        Visit& visit = ring_[visits_++ % ring_.size()];
        visit.position.assign(position.begin(), position.end());
        const auto theta = posterior_.theta().first(problem_.dimension());
        visit.theta.assign(theta.begin(), theta.end());
        if (keep_probes_) visit.probed.assign(posterior_.probe_values().begin(), posterior_.probe_values().end());
    }
    return density;
}

void TracedTarget::keep_probes(bool keep) {
    if (keep == keep_probes_) return;
    keep_probes_ = keep;
    settled_ = {};
    visits_ = 0;
}

const TracedTarget::Visit& TracedTarget::settle(std::span<const double> position) {
    const auto recall = [&] {
        for (std::size_t back = 1; back <= std::min(visits_, ring_.size()); ++back) {
            const Visit& visit = ring_[(visits_ - back) % ring_.size()];
            if (!std::ranges::equal(visit.position, position)) continue;
            settled_ = visit;
            return true;
        }
        return false;
    };
    // A target that drifts must not be recalled from an earlier transition, which a resumed run has not seen.
    bool known = recall() || (!drifts() && std::ranges::equal(settled_.position, position));
    if (!known && keep_probes_) {
        if (drifts()) remember();
        log_density(position, {});
        if (drifts()) restore();
        known = recall();
    }
    if (!known) {
        settled_.position.assign(position.begin(), position.end());
        settled_.theta.resize(position.size());
        to_user(position, settled_.theta);
        settled_.theta.resize(problem_.dimension());
        if (keep_probes_) settled_.probed.assign(probe_count(problem_), NAN);
    }
    visits_ = 0;
    return settled_;
}

}  // namespace bbilo
