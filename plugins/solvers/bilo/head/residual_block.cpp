#include "bilo/head/residual_block.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// Rows of the Jacobian held at once.
constexpr Index batch = 384;

/// out += scale * diag(slopes) * features, for `count` rows of features that are `stride` apart.
void add_scaled_rows(const double* slopes, double scale, const double* features, Index stride, Index count, Index width,
                     double* out) {
    for (Index column = 0; column < width; ++column, features += stride, out += count) {
#pragma omp simd
        for (Index i = 0; i < count; ++i) out[i] += scale * slopes[i] * features[i];
    }
}

}  // namespace

ResidualBlock::ResidualBlock(const Problem& problem, CollocationSet set)
    : weights(Vector::Ones(set.points.count)),
      importance(set.patches.size(), 1),
      set_(std::make_shared<const CollocationSet>(std::move(set))),
      pointwise_(problem, set_->residual->formula, set_->points),
      values_(weights.size()),
      slopes_(weights.size(), set_->samples.size()),
      scratch_(weights.size()) {}

void ResidualBlock::stress_moments(std::span<double> rows) {
    for (std::size_t patch = 0; patch < set_->tests.size(); ++patch) {
        const Matrix& tests = set_->tests[patch];
        auto own = view(rows).segment(set_->first(patch), tests.rows());
        if (moments_.size() < tests.cols()) moments_.resize(tests.cols());
        auto moments = moments_.head(tests.cols());
        moments.noalias() = tests.transpose() * own;
        own.noalias() += (thresholds::moment_weight - 1) * (tests * moments);
    }
}

const Vector& ResidualBlock::evaluate(std::span<const double> c) {
    for (Index s = 0; s < slopes_.cols(); ++s) set_->samples[s].multiply(c, pointwise_.sample(s));
    pointwise_.evaluate();
    values_ = weights.cwiseProduct(const_view(pointwise_.values()));
    stress_moments(span_of(values_));
    for (Index s = 0; s < slopes_.cols(); ++s) slopes_.col(s) = weights.cwiseProduct(const_view(pointwise_.slope(s)));
    return values_;
}

double ResidualBlock::important_squares(std::size_t patch) const {
    return importance[patch] * importance[patch] *
           values_.segment(set_->first(patch), set_->count(patch)).squaredNorm();
}

void ResidualBlock::apply(std::span<const double> v, std::span<double> out) {
    mixed_.setZero(size());
    for (Index s = 0; s < slopes_.cols(); ++s) {
        set_->samples[s].multiply(v, span_of(scratch_));
        mixed_ += slopes_.col(s).cwiseProduct(scratch_);
    }
    stress_moments(span_of(mixed_));
    view(out) += mixed_;
}

void ResidualBlock::apply_transposed(std::span<const double> v, std::span<double> out) {
    mixed_ = const_view(v);
    stress_moments(span_of(mixed_));
    for (Index s = 0; s < slopes_.cols(); ++s) {
        scratch_ = slopes_.col(s).cwiseProduct(mixed_);
        set_->samples[s].add_transposed(span_of(scratch_), out);
    }
}

Matrix ResidualBlock::times(const ConstMatrixView& directions) const {
    Matrix sum = Matrix::Zero(size(), directions.cols());
    for (Index s = 0; s < slopes_.cols(); ++s) sum += slopes_.col(s).asDiagonal() * set_->samples[s].times(directions);
    return sum;
}

double ResidualBlock::add_normal_equations(Index first, BlockCholesky& normal, std::vector<double>& buffer) const {
    const auto& samples = set_->samples;
    const Index width = samples.front().width;
    std::vector<Index> columns;  // The first of each field of each piece that a patch reads
    double operations = 0;
    for (std::size_t patch = 0; patch < set_->patches.size(); ++patch) {
        columns.clear();
        for (const FeatureMatrix& sample : samples) {
            const Index column = sample.entries[patch].column - first;
            if (column >= 0 && std::ranges::count(columns, column) == 0) columns.push_back(column);
        }
        const Index most = set_->tests.empty() ? batch : set_->count(patch);
        for (Index done = 0; done < set_->count(patch); done += most) {
            const Index count = std::min(most, set_->count(patch) - done);
            buffer.assign(count * width * columns.size(), 0);
            const auto part = [&](std::size_t k) {
                return Eigen::Map<Matrix>(&buffer[k * count * width], count, width);
            };
            for (std::size_t s = 0; s < samples.size(); ++s) {
                const FeatureMatrix::Entry& entry = samples[s].entries[patch];
                if (entry.column < first) continue;
                add_scaled_rows(&slopes_(entry.first + done, s), entry.block.scale, entry.block.values->data() + done,
                                entry.count, count, width,
                                part(std::ranges::find(columns, entry.column - first) - columns.begin()).data());
            }
            if (!set_->tests.empty()) {
                const Matrix& tests = set_->tests[patch];
                Eigen::Map<Matrix> rows(buffer.data(), count, width * std::ssize(columns));
                multiply(tests, Form::plain, inner_product(tests, rows), Form::plain, rows,
                         thresholds::moment_weight - 1, 1);
                operations += 2.0 * tests.size() * rows.cols();
            }
            for (std::size_t i = 0; i < columns.size(); ++i) {
                normal.add(columns[i], part(i));
                for (std::size_t j = 0; j < i; ++j) normal.add(columns[i], part(i), columns[j], part(j));
            }
            operations += count * std::pow(width * columns.size(), 2) / 2;
        }
    }
    return operations;
}

void ResidualBlock::tangent(std::span<const double> direction, std::span<double> out) {
    pointwise_.tangent(direction, out);
    view(out).array() *= weights.array();
    stress_moments(out);
}

void ResidualBlock::pullback(std::span<const double> v, std::span<double> gradient) {
    scratch_ = const_view(v);
    stress_moments(span_of(scratch_));
    scratch_.array() *= weights.array();
    pointwise_.pullback(span_of(scratch_), gradient);
}

}  // namespace bbilo
