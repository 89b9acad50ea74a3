#include "bilo/yardstick.hpp"

#include "bilo/track.hpp"

namespace bbilo {

Yardstick::Yardstick(Solved solved, const Context& context) : solved_(std::move(solved)) {
    Witness witness(problem(), std::make_unique<Track>(solved_.fit));
    const std::vector<double> mode = unconstrain(problem(), solved_.fit.stance.theta);
    const Observation peak = witness.at_position(mode);
    Random random(context.seed, 0, 100);
    Survey around = survey(witness, solved_.laplace, peak.log_density, 4, random);
    positions_ = std::move(around.positions);
    truth_ = std::move(around.observations);
    positions_.insert(positions_.begin(), mode);
    truth_.insert(truth_.begin(), peak);
}

Yardstick::Verdict Yardstick::judge(std::unique_ptr<Forward> forward) const {
    Witness witness(problem(), std::move(forward));
    const auto seen = witness.at_positions(positions_);
    if (!std::ranges::all_of(seen, &Observation::solved)) return {INFINITY, INFINITY};
    const Gap gap = gap_between(seen, truth_, solved_.laplace);
    return {probes(problem()).empty() ? gap.fields : gap.posterior,
            std::ranges::max(seen, {}, &Observation::loss).loss};
}

}  // namespace bbilo
