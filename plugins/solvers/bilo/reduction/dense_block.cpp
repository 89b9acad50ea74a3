#include "bilo/reduction/dense_block.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// out = the sum of diag(slopes) * features over the samples.
template <typename Dense, typename Out>
void combine(const Dense& slopes, const std::vector<Dense>& samples, Out& out) {
    const Index count = out.rows();
    for (Index column = 0; column < out.cols(); ++column) {
        auto* target = out.col(column).data();
        std::fill_n(target, count, 0);
        for (std::size_t s = 0; s < samples.size(); ++s) {
            const auto* slope = slopes.col(s).data();
            const auto* feature = samples[s].col(column).data();
#pragma omp simd
            for (Index i = 0; i < count; ++i) target[i] += slope[i] * feature[i];
        }
    }
}

}  // namespace

DenseBlock::DenseBlock(Pointwise pointwise, std::vector<Matrix> samples, Vector weights, std::vector<Matrix> tests)
    : pointwise_(std::move(pointwise)),
      tests_(std::make_shared<const std::vector<Matrix>>(std::move(tests))),
      samples_(std::make_shared<const std::vector<Matrix>>(std::move(samples))),
      weights_(std::move(weights)),
      slopes_(weights_.size(), samples_->size()),
      scratch_(weights_.size()),
      at_points_(weights_.size()) {
    origin_.setZero(tests_->empty() ? weights_.size() : std::ssize(*tests_) * tests_->front().cols());
    values_ = origin_;
}

void DenseBlock::to_rows(std::span<double> out) const {
    if (tests_->empty()) view(out) = at_points_;
    Index first = 0;
    for (const Matrix& tests : *tests_) {
        view(out.first(tests.cols())).noalias() = tests.transpose() * at_points_.segment(first, tests.rows());
        first += tests.rows();
        out = out.subspan(tests.cols());
    }
}

void DenseBlock::to_points(std::span<const double> rows) {
    if (tests_->empty()) at_points_ = const_view(rows);
    Index first = 0;
    for (const Matrix& tests : *tests_) {
        at_points_.segment(first, tests.rows()).noalias() = tests * const_view(rows.first(tests.cols()));
        first += tests.rows();
        rows = rows.subspan(tests.cols());
    }
}

void DenseBlock::round_features(Index columns) {
    std::vector<SingleMatrix> rounded;
    for (const Matrix& sample : *samples_) rounded.emplace_back(sample.leftCols(columns).cast<float>());
    rounded_ = std::make_shared<const std::vector<SingleMatrix>>(std::move(rounded));
    single_slopes_.resize(slopes_.rows(), slopes_.cols());
}

void DenseBlock::multiply(std::size_t sample, std::span<const double> c, std::span<double> out) const {
    if (rounded_) return multiply_single((*rounded_)[sample].leftCols(std::ssize(c)), c, out);
    view(out).noalias() = (*samples_)[sample].leftCols(std::ssize(c)) * const_view(c);
}

const Vector& DenseBlock::evaluate(std::span<const double> c) {
    for (Index s = 0; s < slopes_.cols(); ++s) multiply(s, c, pointwise_.sample(s));
    pointwise_.evaluate();
    at_points_ = weights_.cwiseProduct(const_view(pointwise_.values()));
    to_rows(span_of(values_));
    values_ -= origin_;
    for (Index s = 0; s < slopes_.cols(); ++s) slopes_.col(s) = weights_.cwiseProduct(const_view(pointwise_.slope(s)));
    return values_;
}

void DenseBlock::apply(std::span<const double> v, std::span<double> out) {
    for (Index s = 0; s < slopes_.cols(); ++s) {
        multiply(s, v, span_of(scratch_));
        view(out) += slopes_.col(s).cwiseProduct(scratch_);
    }
}

void DenseBlock::apply_transposed(std::span<const double> v, std::span<double> out, Index first) {
    to_points(v);
    for (Index s = 0; s < slopes_.cols() && !out.empty(); ++s) {
        scratch_ = slopes_.col(s).cwiseProduct(at_points_);
        if (rounded_) {
            add_single_transposed((*rounded_)[s].middleCols(first, std::ssize(out)), span_of(scratch_), out);
        } else {
            view(out).noalias() += (*samples_)[s].middleCols(first, std::ssize(out)).transpose() * scratch_;
        }
    }
}

void DenseBlock::jacobian(MatrixView out) {
    if (tests_->empty()) return combine(slopes_, *samples_, out);
    point_jacobian_.resize(weights_.size(), out.cols());
    combine(slopes_, *samples_, point_jacobian_);
    Index point = 0;
    Index row = 0;
    for (const Matrix& tests : *tests_) {
        bbilo::multiply(tests, Form::transposed, point_jacobian_.middleRows(point, tests.rows()), Form::plain,
                        out.middleRows(row, tests.cols()));
        point += tests.rows();
        row += tests.cols();
    }
}

void DenseBlock::jacobian(Eigen::Ref<SingleMatrix> out) {
    single_slopes_ = slopes_.cast<float>();
    combine(single_slopes_, *rounded_, out);
}

void DenseBlock::tangent(std::span<const double> direction, std::span<double> out) {
    pointwise_.tangent(direction, span_of(at_points_));
    at_points_.array() *= weights_.array();
    to_rows(out);
}

void DenseBlock::pullback(std::span<const double> v, std::span<double> gradient) {
    to_points(v);
    scratch_ = weights_.cwiseProduct(at_points_);
    pointwise_.pullback(span_of(scratch_), gradient);
}

}  // namespace bbilo
