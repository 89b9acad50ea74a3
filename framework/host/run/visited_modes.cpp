#include "run/visited_modes.hpp"

#include "posterior/transform.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

/// Importance sampling gives a weight to within this factor, and the draws a share to within the second figure.
constexpr double weight_slack = 2;
constexpr double share_slack = 0.03;

}  // namespace

VisitedModes::VisitedModes(const Experiment& experiment, const Checkpoint& checkpoint)
    : experiment_(experiment), checkpoint_(checkpoint), shares_(experiment.solver->count()) {
    if (shares_.size() == 1) {
        shares_ = {1};
        return;
    }
    Mixture mixture(experiment.solver->components());
    Transform transform(experiment.problem);
    std::vector<double> position(experiment.problem.dimension());
    for (const ChainRecord& chain : checkpoint.chains) {
        for (std::size_t draw = checkpoint.warmup; draw < checkpoint.warmup + checkpoint.goal; ++draw) {
            transform.unconstrain(std::span(chain.theta).subspan(draw * position.size(), position.size()), position);
            ++shares_[labels_.emplace_back(mixture.nearest(position))];
        }
    }
    for (double& share : shares_) share /= static_cast<double>(labels_.size());
}

std::vector<ModeSummary> VisitedModes::summaries(double log_density) const {
    const Problem& problem = experiment_.problem;
    std::vector<Component> components = experiment_.solver->components();
    if (components.empty()) components.push_back({checkpoint_.laplace, log_density});
    std::vector<ModeSummary> modes;
    for (std::size_t k = 0; k < components.size(); ++k) {
        ModeSummary& mode = modes.emplace_back(ModeSummary{shares_[k], components[k].log_density});
        const std::vector<double> theta = constrain(problem, components[k].laplace.mode);
        for (std::size_t i = 0; i < problem.parameters.size(); ++i)
            mode.at.emplace_back(problem.parameters[i].name, theta[i]);
    }
    std::ranges::stable_sort(modes, std::greater(), &ModeSummary::weight);
    return modes;
}

std::vector<Finding> VisitedModes::findings() const {
    if (shares_.size() == 1) return {};
    std::vector<Finding> findings{
        {Finding::Severity::note, "several_modes",
         fmt::format("The posterior has {} modes, and the draws cover each in proportion. A mean and an sd span them "
                     "all, so report the modes apart.",
                     shares_.size())}};
    for (std::size_t k = 0; k < shares_.size(); ++k) {
        const Component& mode = experiment_.solver->components()[k];
        const auto [less, more] = std::minmax(shares_[k], mode.weight);
        if (more <= weight_slack * less + share_slack) continue;
        return {
            {Finding::Severity::warning, "mode_weights",
             fmt::format("The posterior has {} modes, whose weights are in doubt: that at {} has {:.0f}% of the draws, "
                         "but importance sampling gives it {:.0f}%. Lengthen the run, or rule modes out by priors or "
                         "bounds.",
                         shares_.size(), describe_position(experiment_.problem, mode.laplace.mode), 100 * shares_[k],
                         100 * mode.weight)}};
    }
    return findings;
}

Watched VisitedModes::in_heaviest(const Watched& watched) const {
    if (shares_.size() == 1) return watched;
    const std::size_t heaviest = std::ranges::max_element(shares_) - shares_.begin();
    Watched own{watched.quantities,
                {.chains = 1, .count = static_cast<std::size_t>(std::ranges::count(labels_, heaviest))}};
    const Convergence convergence(1, own.draws.count);
    for (std::size_t i = 0; i < watched.quantities.size(); ++i) {
        auto& series = own.draws.series.emplace_back();
        for (std::size_t draw = 0; draw < labels_.size(); ++draw) {
            if (labels_[draw] == heaviest) series.push_back(watched.draws.series[i][draw]);
        }
        own.quantities[i].estimate = convergence.estimate(series);
    }
    return own;
}

}  // namespace bbilo
