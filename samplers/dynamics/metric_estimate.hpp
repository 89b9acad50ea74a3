#pragma once

#include "dynamics/metric.hpp"

namespace bbilo {

/// Collects the draws of one window, whitened by the Laplace approximation, and corrects a metric by them.
class MetricEstimate {
public:
    explicit MetricEstimate(const Metric& metric);

    /// `gradient` is empty if the sampler has none.
    void add(const Metric& metric, std::span<const double> position, std::span<const double> gradient);

    /// Corrects the metric, and starts a new window. It allocates.
    void apply(Metric& metric);

    void save(State& state) const;
    void load(const State& state);

private:
    /// A running mean and sum of squared deviations, by Welford's method.
    struct Moments {
        double count = 0;
        std::vector<double> mean;
        std::vector<double> scatter;

        void add(std::span<double> x);
        void clear();
    };

    Moments draws_;
    Moments scores_;
    std::vector<double> scratch_;
};

}  // namespace bbilo
