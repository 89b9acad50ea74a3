#pragma once

#include "dynamics/metric_estimate.hpp"

namespace bbilo {

/// Warm-up. The step size follows Nesterov's dual averaging throughout. After a short opening, windows of doubling
/// length each end with a new metric, and the last third settles the step size for the last of them.
class Adaptation {
public:
    Adaptation(const Metric& metric, std::size_t warmup, double step_size, double target_acceptance);

    [[nodiscard]] double step_size() const { return step_size_; }

    /// Learns from one transition, unless warm-up is over. `gradient` is empty if the sampler has none.
    void update(Metric& metric, double acceptance, std::span<const double> position, std::span<const double> gradient);

    void save(State& state) const;
    void load(const State& state);

private:
    void average_step(double acceptance, double longest);
    void restart_averaging();

    std::size_t warmup_;
    double target_acceptance_;
    std::size_t opening_ = 0;
    std::vector<std::size_t> window_ends_;
    MetricEstimate estimate_;

    std::size_t transitions_ = 0;
    double step_size_;
    double centre_ = 0;     ///< The log step size that the iterates shrink toward
    double shortfall_ = 0;  ///< The sum of target less acceptance
    double averaged_ = 0;   ///< The weighted mean of the log step sizes
    double count_ = 0;
};

}  // namespace bbilo
