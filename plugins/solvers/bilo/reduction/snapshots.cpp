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
    : theta(const_view(head.theta)),
      weights(head.weights),
      directions(
          spread(head.problem(), laplace, unconstrain(head.problem(), head.theta), thresholds::most_tangents, random)),
      changes(weights.size(), directions.cols()) {
    Vector change;
    for (Index j = 0; j < directions.cols(); ++j) {
        head.system.follow(to_vector(directions.col(j)), change);
        changes.col(j) = change;
    }
    head.system.evaluate(head.theta, head.weights);
    rows = row_values(head.system);
}

Snapshots::Snapshots(ResidualSystem at_mode, Snapshot first) : at_mode_(std::move(at_mode)) {
    add(std::move(first));
}

void Snapshots::add(Snapshot snapshot) {
    if (all_.size() >= most_row_changes) snapshot.rows = Vector();
    all_.push_back(std::move(snapshot));
}

Matrix Snapshots::whitened(Matrix columns) const {
    for (std::size_t n = 0; n < at_mode_.slabs().size() && columns.size() > 0; ++n) {
        const Slab& slab = at_mode_.slabs()[n];
        slab.factor().multiply_transposed(columns.middleRows(at_mode_.first(n), slab.unknowns()));
    }
    return columns;
}

std::pair<Reduction, SampledJacobian> Snapshots::principal_directions(std::size_t count, bool moments) const {
    const Snapshot& mode = all_.front();
    std::vector<Vector> thetas;
    std::vector<Vector> solutions;
    std::vector<Vector> differences;
    std::vector<Vector> row_changes;
    for (const Snapshot& snapshot : all().first(count)) {
        thetas.push_back(snapshot.theta);
        solutions.push_back(snapshot.weights);
        for (const auto& change : snapshot.changes.colwise()) {
            if (!change.isZero(0)) differences.emplace_back(change);
        }
        if (&snapshot != &mode) differences.emplace_back(snapshot.weights - mode.weights);
        if (snapshot.rows.size() > 0) row_changes.emplace_back(snapshot.rows - mode.rows);
    }
    const Matrix weights = whitened(side_by_side(solutions, mode.weights.size()));
    Matrix changes = whitened(side_by_side(std::exchange(differences, {}), mode.weights.size()));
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
    SampledJacobian rows = weighted_rows(at_mode_, axes, side_by_side(row_changes, mode.rows.size()), moments);
    orthonormalise(rows.jacobian, axes, anchors);
    Reduction reduction{std::make_shared<const Matrix>(std::move(axes)), side_by_side(thetas, mode.theta.size()),
                        anchors};
    return {std::move(reduction), std::move(rows)};
}

}  // namespace bbilo
