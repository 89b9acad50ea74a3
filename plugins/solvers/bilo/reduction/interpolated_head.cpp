#include "bilo/reduction/interpolated_head.hpp"

#include "bilo/options/thresholds.hpp"

#include <set>

namespace bbilo {
namespace {

/// The snapshots lie at the edge of the bulk, so the polynomials are orthonormal under a normal this much wider.
constexpr double chart_width = 1.5;

/// Derivatives hold more of the cells' own error than values do.
constexpr double derivative_weight = 0.5;

constexpr Index watching_rows = 6;

class InterpolatedHead final : public ReducedHead {
public:
    explicit InterpolatedHead(const Reduction& reduction)
        : polynomials_(reduction.polynomials.value()),
          coefficients_(reduction.coefficients.topRows(reduction.rank)),
          watching_(reduction.coefficients.bottomRows(reduction.coefficients.rows() - reduction.rank)),
          weights_(reduction.rank),
          watched_(watching_.rows()),
          factors_(polynomials_.size()) {
        for (const Vector theta : reduction.anchor_thetas.colwise()) {
            polynomials_.at(span_of(theta));
            anchors_.push_back(polynomials_.coordinates());
        }
    }

    [[nodiscard]] std::unique_ptr<ReducedHead> clone() const override {
        return std::make_unique<InterpolatedHead>(*this);
    }

    Outcome solve(std::span<const double> theta) override {
        const Vector& values = polynomials_.at(theta);
        weights_.noalias() = coefficients_ * values;
        watched_.noalias() = watching_ * values;
        return {.converged = weights_.allFinite()};
    }

    void follow(std::span<const double> direction, std::span<double> change) override {
        view(change).noalias() = coefficients_ * polynomials_.tangent(direction);
    }

    void pullback(std::span<double> by_weights, std::span<double> gradient) override {
        factors_.noalias() = coefficients_.transpose() * const_view(by_weights);
        polynomials_.pullback(factors_, gradient);
    }

    [[nodiscard]] Index nearest_anchor() const override {
        const auto distance = [&](const Vector& z) { return (z - polynomials_.coordinates()).squaredNorm(); };
        return std::ranges::min_element(anchors_, {}, distance) - anchors_.begin();
    }

    double excess() override { return watched_.norm(); }
    [[nodiscard]] const Vector& weights() const override { return weights_; }
    [[nodiscard]] double work() const override { return 1000 + 0.5 * coefficients_.size(); }

private:
    Polynomials polynomials_;
    Matrix coefficients_;
    Matrix watching_;
    std::vector<Vector> anchors_;
    Vector weights_;
    Vector watched_;
    Vector factors_;
};

/// The matrix that takes data, side by side, to the coefficients of the design's first `count` columns. A slight ridge
/// settles what snapshots in mirrored pairs leave open.
Matrix least_squares(const Matrix& design, Index count) {
    Matrix normal = Matrix::Zero(count, count);
    add_gram(design.leftCols(count), normal);
    normal.diagonal().array() += 1e-9 * Eigen::ArrayXd::LinSpaced(count, 0, 1).square() + 1e-13 * normal.trace();
    Matrix solution = Matrix::Zero(design.cols(), design.rows());
    if (!factorise(normal)) return solution.transpose();
    solution.topRows(count) = design.leftCols(count).transpose();
    for (const Form form : {Form::plain, Form::transposed}) solve_triangular(normal, form, solution.topRows(count));
    return solution.transpose();
}

/// The spectrum of a' a, found on the shorter side of a.
Spectrum right_spectrum(const Matrix& a) {
    if (a.rows() >= a.cols()) return eigen_decomposition(inner_product(a, a));
    Spectrum spectrum = eigen_decomposition(product(a, a.transpose()));
    spectrum.vectors = inner_product(a, spectrum.vectors);
    for (auto vector : spectrum.vectors.colwise()) vector.normalize();
    return spectrum;
}

}  // namespace

std::unique_ptr<ReducedHead> interpolated_head(const Reduction& reduction) {
    return std::make_unique<InterpolatedHead>(reduction);
}

std::vector<Index> entries_in_model(const Problem& problem) {
    std::set<Index> entries;
    for (const Constraint& constraint : constraints_of(problem.model)) {
        for (const Symbol& leaf : symbols(constraint.written.value_or(constraint.residual))) {
            if (leaf.kind == Symbol::Kind::parameter) entries.insert(static_cast<Index>(leaf.index));
            if (leaf.kind != Symbol::Kind::function) continue;
            const UnknownFunction& function = problem.functions[leaf.index];
            for (std::size_t k = 0; k < function.family->size(); ++k)
                entries.insert(static_cast<Index>(function.offset + k));
        }
    }
    return {entries.begin(), entries.end()};
}

Regression::Regression(const Problem& problem, const Snapshots& snapshots, std::size_t count)
    : snapshots_(snapshots.all().first(count)), entries_(entries_in_model(problem)) {
    const Index each = 1 + snapshots_.front().changes.cols();
    changes_.resize(snapshots_.front().weights.size(), each * std::ssize(snapshots_));
    for (Index k = 0; k < std::ssize(snapshots_); ++k) {
        changes_.middleCols(k * each, each) << snapshots_[k].weights - snapshots_.front().weights,
            derivative_weight * snapshots_[k].changes;
    }
    root_ = snapshots.whitened(changes_);
    if (root_.rows() > root_.cols()) {
        const Spectrum spectrum = eigen_decomposition(inner_product(root_, root_));
        root_ = spectrum.values.cwiseMax(0).cwiseSqrt().asDiagonal() * spectrum.vectors.transpose();
    }

    // An amplitude enters as it is, and a rate more nearly by its log. Each takes the one that a quadratic fits better.
    const auto misfit = [&](const Vector& floors) {
        Polynomials quadratics(chart(floors), 2);
        const Matrix rows = design(quadratics);
        Matrix left = root_;
        multiply(product(root_, least_squares(rows, rows.cols())), Form::plain, rows, Form::transposed, left, -1, 1);
        return left.squaredNorm();
    };
    Vector floors = Vector::Constant(std::ssize(entries_), -INFINITY);
    double least = misfit(floors);
    for (Index a = 0; a < floors.size() && entries_[a] < std::ssize(problem.parameters); ++a) {
        Vector other = floors;
        other[a] = problem.parameters[entries_[a]].lower.constant().value_or(-INFINITY);
        const double own = std::isfinite(other[a]) ? misfit(other) : INFINITY;
        if (own < least) floors = other;
        least = std::fmin(least, own);
    }
    chart_ = chart(floors);
}

Chart Regression::chart(Vector floors) const {
    const Snapshot& mode = snapshots_.front();
    const Index size = floors.size();
    Chart chart{entries_, std::move(floors), mode.theta(entries_), Matrix::Identity(size, size) / chart_width};
    Matrix spread = mode.directions(entries_, Eigen::all);
    for (Index a = 0; a < size; ++a) {
        if (std::isfinite(chart.floors[a])) spread.row(a) /= chart.centre[a] - chart.floors[a];
    }
    Matrix covariance = spread * spread.transpose();
    covariance.diagonal() *= 1 + 1e-12;
    if (factorise(covariance)) solve_triangular(covariance, Form::plain, chart.whitening);
    return chart;
}

Matrix Regression::design(Polynomials& polynomials) const {
    Matrix rows(changes_.cols(), polynomials.size());
    Index next = 0;
    for (const Snapshot& snapshot : snapshots_) {
        rows.row(next++) = polynomials.at(span_of(snapshot.theta));
        for (const Vector direction : snapshot.directions.colwise())
            rows.row(next++) = derivative_weight * polynomials.tangent(span_of(direction));
    }
    return rows;
}

int Regression::highest_degree() const {
    const auto coordinates = std::ssize(entries_);
    const double room = std::min(thresholds::most_polynomials, 0.8 * snapshots_.size() * (1 + coordinates));
    int degree = 1;
    while (degree < thresholds::highest_degree && Polynomials::count(coordinates, degree + 1) <= room) ++degree;
    return degree;
}

Reduction Regression::fit(int degree) const {
    Polynomials polynomials(chart_, degree);
    const Matrix rows = design(polynomials);
    const Matrix all = least_squares(rows, rows.cols());
    const Matrix highest = all - least_squares(rows, Polynomials::count(std::ssize(entries_), degree - 1));
    const Spectrum used = right_spectrum(product(root_, all));
    const Spectrum watched = right_spectrum(product(root_, highest));
    const Index rank = (used.values.array() > 1e-14 * used.values[0]).count();
    const Index watching = std::min(watching_rows, watched.values.size());

    // The first direction is the mode's own weights.
    Matrix directions(changes_.rows(), 1 + rank);
    directions << snapshots_.front().weights, product(changes_, product(all, used.vectors.leftCols(rank)));
    Matrix coefficients(1 + rank + watching, rows.cols());
    coefficients << Vector::Unit(rows.cols(), 0).transpose(), used.vectors.leftCols(rank).transpose(),
        watched.values.head(watching).cwiseMax(0).cwiseSqrt().asDiagonal() *
            watched.vectors.leftCols(watching).transpose();

    Reduction reduction{std::make_shared<const Matrix>(std::move(directions)),
                        Matrix(snapshots_.front().theta.size(), snapshots_.size()), Matrix(1 + rank, snapshots_.size()),
                        1 + rank};
    for (Index k = 0; k < std::ssize(snapshots_); ++k) {
        reduction.anchor_thetas.col(k) = snapshots_[k].theta;
        reduction.anchor_weights.col(k) = coefficients.topRows(1 + rank) * polynomials.at(span_of(snapshots_[k].theta));
    }
    reduction.polynomials = std::move(polynomials);
    reduction.coefficients = std::move(coefficients);
    return reduction;
}

double Regression::work() const {
    return 0.2 * changes_.size() * changes_.cols() + 2 * std::pow(changes_.cols(), 3);
}

Reduction truncated(Reduction interpolated, Index rank) {
    const Index watching = interpolated.coefficients.rows() - interpolated.rank;
    Matrix kept(rank + watching, interpolated.coefficients.cols());
    kept << interpolated.coefficients.topRows(rank), interpolated.coefficients.bottomRows(watching);
    interpolated.coefficients = std::move(kept);
    interpolated.rank = rank;
    return interpolated;
}

}  // namespace bbilo
