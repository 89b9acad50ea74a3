#pragma once

#include <bbilo/problem.hpp>

#include "numerics/single.hpp"

namespace bbilo {

/// A weighted expression at points, as a function of a few weights c that each stand for a direction of the head.
/// Its Jacobian in c is J, and in theta P. Copies share the features, and nothing allocates once it is made.
class DenseBlock {
public:
    /// A matrix for each sample, with a row for each point and a column for each direction.
    /// With `tests`, the rows are moments: each matrix takes the next run of points, and gives a row for each column.
    DenseBlock(Pointwise pointwise, std::vector<Matrix> samples, Vector weights, std::vector<Matrix> tests = {});

    /// From now on, the first `columns` features are read in float32. Not for moments.
    void round_features(Index columns);

    /// From now on, values count from the present ones.
    void recentre() { origin_ += values_; }

    [[nodiscard]] Index size() const { return values_.size(); }
    [[nodiscard]] const Pointwise& pointwise() const { return pointwise_; }
    void set_theta(std::span<const double> theta) { pointwise_.set_theta(theta); }

    /// A shorter c is padded with zeros. The members below work at the last c, and use as many columns of J as their
    /// arguments have.
    const Vector& evaluate(std::span<const double> c);
    [[nodiscard]] const Vector& values() const { return values_; }

    /// out += J v, where the rows are points; and out += J' v from column `first` on.
    void apply(std::span<const double> v, std::span<double> out);
    void apply_transposed(std::span<const double> v, std::span<double> out, Index first = 0);

    /// J, from the features of that precision.
    void jacobian(MatrixView out);
    void jacobian(Eigen::Ref<SingleMatrix> out);

    /// out = P direction, and gradient += P' v.
    void tangent(std::span<const double> direction, std::span<double> out);
    void pullback(std::span<const double> v, std::span<double> gradient);

private:
    void multiply(std::size_t sample, std::span<const double> c, std::span<double> out) const;

    /// out = the rows that `at_points_` gives; and the transpose of that.
    void to_rows(std::span<double> out) const;
    void to_points(std::span<const double> rows);

    Pointwise pointwise_;
    std::shared_ptr<const std::vector<Matrix>> tests_;
    std::shared_ptr<const std::vector<Matrix>> samples_;
    std::shared_ptr<const std::vector<SingleMatrix>> rounded_;
    Vector weights_;
    Vector origin_;
    Vector values_;
    Matrix slopes_;
    Vector scratch_;
    Vector at_points_;
    Matrix point_jacobian_;
    SingleMatrix single_slopes_;
};

}  // namespace bbilo
