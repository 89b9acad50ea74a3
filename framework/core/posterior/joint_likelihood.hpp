#pragma once

#include "posterior/observable.hpp"

namespace bbilo {

/// The log likelihood of all the terms, as a function of theta and the probes' values.
class JointLikelihood {
public:
    explicit JointLikelihood(const Problem& problem);

    /// How many values the probes have.
    [[nodiscard]] std::size_t probed_size() const { return probed_size_; }

    double log_density(std::span<const double> theta, std::span<const double> probed);
    [[nodiscard]] std::span<const double> rows(std::size_t term) const { return terms_[term].values(); }

    /// At the last evaluation: writes the derivative in the probes' values, and adds that in theta.
    void pullback(std::span<double> weights, std::span<double> gradient);

    Posterior::Readings readings(std::span<const double> theta, std::span<const double> probed);

    /// After `readings`: the rows of the readings that can change at all, and their change in noise sds.
    [[nodiscard]] std::size_t moving_rows() const;
    void tangent(std::span<const double> direction, std::span<const double> probed_change, std::span<double> change);

    /// Its transpose, which spoils `change`. It writes the part in the probes' values, and adds that in theta.
    void tangent_transposed(std::span<double> change, std::span<double> weights, std::span<double> gradient);

    /// The sum of the logs of their precisions, each with a weight, over those of the rows that read a field or a
    /// function. It adds the gradient in theta, with the probes' values held.
    double weighted_log_precisions(std::span<const double> theta, std::span<const double> probed,
                                   std::span<const double> weights, std::span<double> gradient);

private:
    struct Gauge {
        Observable quantity;
        Observable precision;
        bool moves = false;
        bool fitted = false;  ///< It reads a field or a function
    };

    void compile_readings();

    const Problem& problem_;
    std::size_t probed_size_;
    std::vector<Observable> terms_;
    std::vector<Gauge> gauges_;
    std::vector<double> ones_;
};

}  // namespace bbilo
