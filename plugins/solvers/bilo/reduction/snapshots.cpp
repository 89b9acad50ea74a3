#include "bilo/reduction/snapshots.hpp"

#include "bilo/options/thresholds.hpp"

namespace bbilo {
namespace {

/// Enough to tell noisy patches from quiet ones.
constexpr std::size_t most_row_changes = 13;

Matrix side_by_side(std::span<const Vector> columns, Index rows) {
    Matrix matrix(rows, std::ssize(columns));
    for (Index j = 0; j < matrix.cols(); ++j) matrix.col(j) = columns[j];
    return matrix;
}

Matrix gram_of(const Matrix& columns) {
    Matrix gram = Matrix::Zero(columns.cols(), columns.cols());
    add_gram(columns, gram);
    return gram;
}

Matrix principal(const Matrix& columns, double floor, Index most) {
    const bool tall = columns.rows() > columns.cols();
    const Spectrum spectrum = eigen_decomposition(tall ? gram_of(columns) : gram_of(columns.transpose()));
    const double least = std::max(1e-10 * spectrum.values[0], floor * floor);
    const Index rank = std::min(most, (spectrum.values.array() > least).count());
    if (!tall) return spectrum.vectors.leftCols(rank);
    return product(columns, spectrum.vectors.leftCols(rank)).colwise().normalized();
}

/// Gram-Schmidt on the Jacobian's columns, by Cholesky, with the directions and the anchors' weights in step.
void orthonormalise(Matrix& jacobian, Matrix& directions, Matrix& anchors) {
    Matrix factor = gram_of(jacobian);
    factor.diagonal() = (1 + thresholds::rounding) * factor.diagonal().array() + 1e-30;
    if (!factorise(factor)) return;
    Matrix inverse = Matrix::Identity(factor.rows(), factor.cols());
    solve_triangular(factor, Form::transposed, inverse);
    jacobian = product(jacobian, inverse);
    directions = product(directions, inverse);
    anchors = inner_product(factor, anchors);
}

}  // namespace

Snapshot::Snapshot(Head& head, const Laplace& laplace, Random& random)
    : theta(const_view(head.theta)), weights(head.weights) {
    const Matrix directions =
        spread(head.problem(), laplace, unconstrain(head.problem(), head.theta), thresholds::most_tangents, random);
    Vector change;
    for (const Vector direction : directions.colwise()) {
        head.system.follow(span_of(direction), change);
        if (!change.isZero(0)) changes.push_back(change);
    }
    head.system.evaluate(head.theta, head.weights);
    rows = row_values(head.system);
}

Snapshots::Snapshots(ResidualSystem at_mode, Snapshot first) : at_mode_(std::move(at_mode)), central_(first.rows) {
    add(std::move(first));
}

void Snapshots::add(Snapshot snapshot) {
    std::ranges::move(snapshot.changes, std::back_inserter(changes_));
    if (!weights_.empty()) changes_.emplace_back(snapshot.weights - weights_.front());
    if (row_changes_.size() < most_row_changes) row_changes_.emplace_back(snapshot.rows - central_);
    thetas_.push_back(std::move(snapshot.theta));
    weights_.push_back(std::move(snapshot.weights));
}

/// In the norm |L'c|, with L each slab's factor of J'J at the mode: that of the residuals and of the slab's first
/// state.
Matrix Snapshots::whitened(std::span<const Vector> columns) const {
    Matrix matrix = side_by_side(columns, at_mode_.unknowns());
    for (std::size_t n = 0; n < at_mode_.slabs().size() && matrix.size() > 0; ++n) {
        const Slab& slab = at_mode_.slabs()[n];
        slab.factor().multiply_transposed(matrix.middleRows(at_mode_.first(n), slab.unknowns()));
    }
    return matrix;
}

std::pair<Reduction, SampledJacobian> Snapshots::principal_directions(bool moments) const {
    const Matrix weights = whitened(weights_);
    Matrix changes = whitened(changes_);
    Matrix axes(weights.rows(), 0);
    if (weights.col(0).norm() > 0) axes = weights.col(0).normalized();
    // Eigenvalues resolve five digits of the snapshots, so a second pass takes what the first left.
    const double floor = 1e-11 * (weights.col(0).norm() + changes.norm());
    const Index most = std::min(thresholds::most_rank, std::max<Index>(30, weights.rows() * 2 / 3));
    for (int pass = 0; pass < 2 && changes.cols() > 0 && axes.cols() < most; ++pass) {
        for (int again = 0; again < 2; ++again) changes -= product(axes, inner_product(axes, changes));
        const Matrix more = principal(changes, floor, most - axes.cols());
        axes.conservativeResize(Eigen::NoChange, axes.cols() + more.cols());
        axes.rightCols(more.cols()) = more;
    }
    Matrix anchors = inner_product(axes, weights);
    if (axes.cols() == 0) return {{std::make_shared<const Matrix>(axes)}, {}};
    for (std::size_t n = 0; n < at_mode_.slabs().size(); ++n) {
        const Slab& slab = at_mode_.slabs()[n];
        slab.factor().solve_transposed(axes.middleRows(at_mode_.first(n), slab.unknowns()));
    }
    SampledJacobian rows = weighted_rows(at_mode_, axes, side_by_side(row_changes_, central_.size()), moments);
    orthonormalise(rows.jacobian, axes, anchors);
    Reduction reduction{std::make_shared<const Matrix>(std::move(axes)), side_by_side(thetas_, thetas_.front().size()),
                        anchors};
    return {std::move(reduction), std::move(rows)};
}

}  // namespace bbilo
