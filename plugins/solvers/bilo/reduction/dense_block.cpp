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

DenseBlock::DenseBlock(Pointwise pointwise, std::vector<Matrix> samples, Vector weights)
    : pointwise_(std::move(pointwise)),
      samples_(std::make_shared<const std::vector<Matrix>>(std::move(samples))),
      weights_(std::move(weights)),
      origin_(Vector::Zero(weights_.size())),
      values_(weights_.size()),
      slopes_(weights_.size(), samples_->size()),
      scratch_(weights_.size()) {}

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
    values_ = weights_.cwiseProduct(const_view(pointwise_.values())) - origin_;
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
    for (Index s = 0; s < slopes_.cols() && !out.empty(); ++s) {
        scratch_ = slopes_.col(s).cwiseProduct(const_view(v));
        if (rounded_) {
            add_single_transposed((*rounded_)[s].middleCols(first, std::ssize(out)), span_of(scratch_), out);
        } else {
            view(out).noalias() += (*samples_)[s].middleCols(first, std::ssize(out)).transpose() * scratch_;
        }
    }
}

void DenseBlock::jacobian(MatrixView out) const {
    combine(slopes_, *samples_, out);
}

void DenseBlock::jacobian(Eigen::Ref<SingleMatrix> out) {
    single_slopes_ = slopes_.cast<float>();
    combine(single_slopes_, *rounded_, out);
}

void DenseBlock::tangent(std::span<const double> direction, std::span<double> out) {
    pointwise_.tangent(direction, out);
    view(out).array() *= weights_.array();
}

void DenseBlock::pullback(std::span<const double> v, std::span<double> gradient) {
    scratch_ = weights_.cwiseProduct(const_view(v));
    pointwise_.pullback(span_of(scratch_), gradient);
}

}  // namespace bbilo
