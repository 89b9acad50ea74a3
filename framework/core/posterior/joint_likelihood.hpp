#pragma once

#include <bbilo/solver.hpp>

namespace bbilo {

/// One of a term's expressions, fed from the probes' values.
class TermExpression {
public:
    /// `first` is where the term's probes start among all the probes' values.
    TermExpression(const Problem& problem, const Term& term, const Expr& expression, std::size_t first);

    std::span<const double> evaluate(std::span<const double> theta, std::span<const double> probed);
    [[nodiscard]] std::span<const double> values() const { return pointwise_.values(); }

    /// Adds the derivative of the sum of the values: in the probes' values to `weights`, and in theta to `gradient`.
    void pullback_sum(std::span<const double> ones, std::span<double> weights, std::span<double> gradient);

    /// The change of each value when theta and the probes' values move together.
    void tangent(std::span<const double> direction, std::span<const double> probed_change, std::span<double> change);

private:
    Pointwise pointwise_;
    std::vector<std::size_t> starts_;  ///< Of each sample among the probes' values
};

/// The log likelihood of all the terms, as a function of theta and the probes' values.
class JointLikelihood {
public:
    explicit JointLikelihood(const Problem& problem);

    /// How many values the probes have.
    [[nodiscard]] std::size_t probed_size() const { return firsts_.back(); }

    double log_density(std::span<const double> theta, std::span<const double> probed);
    [[nodiscard]] std::span<const double> rows(std::size_t term) const { return terms_[term].values(); }

    /// At the last evaluation: writes the derivative in the probes' values, and adds that in theta.
    void pullback(std::span<double> weights, std::span<double> gradient);

    Posterior::Readings readings(std::span<const double> theta, std::span<const double> probed);

    /// After `readings`: the rows of the readings that can change at all, and their change in noise sds.
    [[nodiscard]] std::size_t moving_rows() const;
    void tangent(std::span<const double> direction, std::span<const double> probed_change, std::span<double> change);

private:
    struct Gauge {
        TermExpression quantity;
        TermExpression precision;
        bool moves = false;
    };

    void compile_readings();

    const Problem& problem_;
    std::vector<std::size_t> firsts_;
    std::vector<TermExpression> terms_;
    std::vector<Gauge> gauges_;
    std::vector<double> ones_;
};

}  // namespace bbilo
