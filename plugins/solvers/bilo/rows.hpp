#pragma once

#include "bilo/basis.hpp"
#include "numerics/single.hpp"

#include <vector>

namespace bbilo {

/// A weighted expression at points, as a function of head weights c. Its Jacobian in c is J, and in theta P.
/// Nothing here allocates but what makes new rows.
class Rows {
public:
    Rows(const Problem& problem, const Basis& basis, const Expr& expression, const Points& points, std::size_t threads,
         bool differences = false);

    /// The same rows in new head weights, each of which stands for a column of `directions`.
    [[nodiscard]] Rows along(const Matrix& directions) const;

    /// Some of the rows. `pointwise` is the expression at their points.
    [[nodiscard]] Rows subset(Pointwise pointwise, const std::vector<Index>& places) const;

    /// From now on, the features are read in float32. Only the members that work at some c use those.
    void round_features();

    /// From now on, values count from the present ones.
    void recentre() { origin_ += values_; }

    [[nodiscard]] Index size() const { return values_.size(); }
    [[nodiscard]] const Pointwise& pointwise() const { return pointwise_; }
    [[nodiscard]] const Vector& weights() const { return weights_; }
    void set_weights(const Vector& weights) { weights_ = weights; }

    void set_theta(std::span<const double> theta) { pointwise_.set_theta(theta); }

    /// A shorter c is padded with zeros. The members below work at the last c, and use as many columns of J as their
    /// arguments have.
    const Vector& evaluate(std::span<const double> c);
    [[nodiscard]] const Vector& values() const { return values_; }

    /// out += J v, and out += J' v from column `first` on.
    void apply(std::span<const double> v, std::span<double> out);
    void apply_transposed(std::span<const double> v, std::span<double> out, Index first = 0);

    /// Rows of J from `first` on.
    void jacobian(Index first, MatrixView out) const;

    /// All of J from rounded features, which must all start at the first weight.
    void single_jacobian(Eigen::Ref<SingleMatrix> out);

    /// out = P direction, and gradient += P' v.
    void tangent(std::span<const double> direction, std::span<double> out);
    void pullback(std::span<const double> v, std::span<double> gradient);

private:
    /// A sample is its sheet times the head weights from `first` on.
    struct Sample {
        Sheet sheet;
        Index first = 0;
        std::shared_ptr<const SingleMatrix> rounded;

        void multiply(std::span<const double> c, std::span<double> out) const;
        [[nodiscard]] Index width(Index columns) const { return std::min(sheet->cols(), columns - first); }
    };

    Pointwise pointwise_;
    std::vector<Sample> samples_;
    Vector weights_;
    Vector origin_;
    Vector values_;
    Matrix slopes_;
    Vector scratch_;
    SingleMatrix single_slopes_;
};

}  // namespace bbilo
