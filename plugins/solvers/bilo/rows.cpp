#include "bilo/rows.hpp"

#include <utility>

namespace bbilo {

Rows::Rows(const Problem& problem, const Basis& basis, const Expr& expression, const Points& points,
           std::size_t threads, bool differences)
    : pointwise_(problem, expression, points),
      weights_(Vector::Ones(points.count)),
      origin_(Vector::Zero(points.count)),
      values_(points.count),
      slopes_(points.count, pointwise_.samples().size()),
      scratch_(points.count) {
    const auto sheets = differences ? basis.differenced_sheets(points, pointwise_.samples(), threads)
                                    : basis.sheets(points, pointwise_.samples(), threads);
    for (std::size_t s = 0; s < sheets.size(); ++s) {
        samples_.push_back({sheets[s], static_cast<Index>(pointwise_.samples()[s].index) * basis.size()});
    }
}

Rows Rows::along(const Matrix& directions) const {
    Rows rows = *this;
    for (Sample& sample : rows.samples_) {
        const auto own = directions.middleRows(sample.first, sample.sheet->cols());
        sample = {std::make_shared<const Matrix>(product(*sample.sheet, own)), 0};
    }
    return rows;
}

Rows Rows::subset(Pointwise pointwise, const std::vector<Index>& places) const {
    Rows rows = *this;
    rows.pointwise_ = std::move(pointwise);
    for (Sample& sample : rows.samples_)
        sample.sheet = std::make_shared<const Matrix>((*sample.sheet)(places, Eigen::all));
    rows.weights_ = weights_(places);
    rows.origin_ = origin_(places);
    rows.values_.resize(std::ssize(places));
    rows.slopes_.resize(std::ssize(places), Eigen::NoChange);
    rows.scratch_.resize(std::ssize(places));
    return rows;
}

void Rows::round_features() {
    for (Sample& sample : samples_) sample.rounded = std::make_shared<const SingleMatrix>(sample.sheet->cast<float>());
    single_slopes_.resize(slopes_.rows(), slopes_.cols());
}

void Rows::Sample::multiply(std::span<const double> c, std::span<double> out) const {
    const Index count = width(std::ssize(c));
    if (rounded) return multiply_single(rounded->leftCols(count), c.subspan(first, count), out);
    view(out).noalias() = sheet->leftCols(count) * const_view(c).segment(first, count);
}

const Vector& Rows::evaluate(std::span<const double> c) {
    for (std::size_t s = 0; s < samples_.size(); ++s) samples_[s].multiply(c, pointwise_.sample(s));
    pointwise_.evaluate();
    values_ = weights_.cwiseProduct(const_view(pointwise_.values())) - origin_;
    for (std::size_t s = 0; s < samples_.size(); ++s) {
        slopes_.col(s) = weights_.cwiseProduct(const_view(pointwise_.slope(s)));
    }
    return values_;
}

void Rows::apply(std::span<const double> v, std::span<double> out) {
    for (std::size_t s = 0; s < samples_.size(); ++s) {
        samples_[s].multiply(v, span_of(scratch_));
        view(out) += slopes_.col(s).cwiseProduct(scratch_);
    }
}

void Rows::apply_transposed(std::span<const double> v, std::span<double> out, Index first) {
    for (std::size_t s = 0; s < samples_.size(); ++s) {
        const Sample& sample = samples_[s];
        const Index skipped = std::max<Index>(0, first - sample.first);
        const Index width = sample.width(first + std::ssize(out)) - skipped;
        if (width <= 0) continue;
        scratch_ = slopes_.col(s).cwiseProduct(const_view(v));
        const auto own = out.subspan(sample.first + skipped - first, width);
        if (sample.rounded) {
            add_single_transposed(sample.rounded->middleCols(skipped, width), span_of(scratch_), own);
        } else {
            view(own).noalias() += sample.sheet->middleCols(skipped, width).transpose() * scratch_;
        }
    }
}

void Rows::jacobian(Index first, MatrixView out) const {
    const Index count = out.rows();
    for (Index column = 0; column < out.cols(); ++column) {
        double* target = out.col(column).data();
        bool written = false;
        for (std::size_t s = 0; s < samples_.size(); ++s) {
            const Sample& sample = samples_[s];
            const Index own = column - sample.first;
            if (own < 0 || own >= sample.sheet->cols()) continue;
            const double* slope = &slopes_(first, s);
            const double* feature = &(*sample.sheet)(first, own);
            if (std::exchange(written, true)) {  // NOLINT(bugprone-branch-clone): it cannot see inside `omp simd`
#pragma omp simd
                for (Index i = 0; i < count; ++i) target[i] += slope[i] * feature[i];
            } else {
#pragma omp simd
                for (Index i = 0; i < count; ++i) target[i] = slope[i] * feature[i];
            }
        }
        if (!written) std::fill_n(target, count, 0);
    }
}

void Rows::single_jacobian(Eigen::Ref<SingleMatrix> out) {
    const Index count = out.rows();
    single_slopes_ = slopes_.cast<float>();
    for (Index column = 0; column < out.cols(); ++column) {
        float* target = out.col(column).data();
        std::fill_n(target, count, 0);
        for (std::size_t s = 0; s < samples_.size(); ++s) {
            const float* slope = single_slopes_.col(s).data();
            const float* feature = samples_[s].rounded->col(column).data();
#pragma omp simd
            for (Index i = 0; i < count; ++i) target[i] += slope[i] * feature[i];
        }
    }
}

void Rows::tangent(std::span<const double> direction, std::span<double> out) {
    pointwise_.tangent(direction, out);
    view(out).array() *= weights_.array();
}

void Rows::pullback(std::span<const double> v, std::span<double> gradient) {
    scratch_ = weights_.cwiseProduct(const_view(v));
    pointwise_.pullback(span_of(scratch_), gradient);
}

}  // namespace bbilo
