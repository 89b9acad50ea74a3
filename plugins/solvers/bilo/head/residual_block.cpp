#include "bilo/head/residual_block.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// Rows of the Jacobian held at once.
constexpr Index batch = 384;

/// out = scale * diag(slopes) * features, or out += that, for as many rows as `out` has.
void scale_features(const double* slopes, double scale, const double* features, Index stride, MatrixView out,
                    bool add) {
    const Index count = out.rows();
    for (Index column = 0; column < out.cols(); ++column, features += stride) {
        double* target = out.col(column).data();
        if (add) {  // NOLINT(bugprone-branch-clone): the check does not look inside a pragma's loop
#pragma omp simd
            for (Index i = 0; i < count; ++i) target[i] += scale * slopes[i] * features[i];
        } else {
#pragma omp simd
            for (Index i = 0; i < count; ++i) target[i] = scale * slopes[i] * features[i];
        }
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

// With orthonormal tests T and their weight w, the rows (I + (w - 1) T T') J have the normal equations of J with the
// further rows sqrt(w^2 - 1) T'J.
double ResidualBlock::add_normal_equations(Index first, BlockCholesky& normal, std::vector<double>& buffer) const {
    const auto& samples = set_->samples;
    const Index width = samples.front().width;
    std::vector<Index> columns;  // The first of each field of each piece that a patch reads
    double operations = 0;
    for (std::size_t patch = 0; patch < set_->patches.size(); ++patch) {
        const Index moments = set_->tests.empty() ? 0 : set_->tests[patch].cols();
        const Index most = moments == 0 ? batch : set_->count(patch);
        for (Index done = 0; done < set_->count(patch); done += most) {
            const Index count = std::min(most, set_->count(patch) - done);
            buffer.resize(std::max(buffer.size(), (count + moments) * width * samples.size()));
            Eigen::Map<Matrix> rows(buffer.data(), count + moments, width * std::ssize(samples));
            const auto part = [&](Index k) { return rows.middleCols(k * width, width); };
            columns.clear();
            for (std::size_t s = 0; s < samples.size(); ++s) {
                const FeatureMatrix::Entry& entry = samples[s].entries[patch];
                if (entry.column < first) continue;
                const Index k = std::ranges::find(columns, entry.column - first) - columns.begin();
                const bool known = k < std::ssize(columns);
                if (!known) columns.push_back(entry.column - first);
                scale_features(&slopes_(entry.first + done, s), entry.block.scale, entry.block.values->data() + done,
                               entry.count, part(k).topRows(count), known);
            }
            const Index used = width * std::ssize(columns);
            if (moments > 0) {
                multiply(set_->tests[patch], Form::transposed, rows.topLeftCorner(count, used), Form::plain,
                         rows.bottomLeftCorner(moments, used), std::sqrt(std::pow(thresholds::moment_weight, 2) - 1));
            }
            for (Index i = 0; i < std::ssize(columns); ++i) {
                normal.add(columns[i], part(i));
                for (Index j = 0; j < i; ++j) normal.add(columns[i], part(i), columns[j], part(j));
            }
            operations += count * used * (used / 2.0 + 2 * moments);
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
