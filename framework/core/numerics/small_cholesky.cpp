#include "numerics/small_cholesky.hpp"

#include "numerics/dense.hpp"

#include <Eigen/SparseCholesky>

#include <algorithm>

namespace bbilo {
namespace {

/// Beyond these, a factorisation by dense blocks is the faster.
constexpr std::size_t most_rows = 20'000;
constexpr double most_operations = 3e7;

/// A pivot that is a smaller share of its diagonal entry may be rounding error.
constexpr double least_pivot = 1e-10;

using Sparse = Eigen::SparseMatrix<double>;

struct Factors : Eigen::SimplicialLDLT<Sparse, Eigen::Upper, Eigen::NaturalOrdering<int>> {
    /// After the analysis: the entries below the diagonal, in each column.
    [[nodiscard]] Vector counts() const { return m_nonZerosPerCol.cast<double>(); }
};

}  // namespace

struct SmallCholesky::Parts {
    std::span<const int> ranks;
    Sparse upper;             ///< In the order of elimination
    std::vector<int> places;  ///< Of its entries, among the pattern's
    Factors factors;
    double operations = INFINITY;
    double numbers = 0;
    Vector right;
};

SmallCholesky::SmallCholesky(std::span<const int> starts, std::span<const int> columns, std::span<const int> ranks)
    : parts_(std::make_unique<Parts>()) {
    if (ranks.size() > most_rows) return;
    Parts& own = *parts_;
    own.ranks = ranks;
    std::vector<Eigen::Triplet<double>> entries;
    for (std::size_t row = 0; row < ranks.size(); ++row) {
        for (int k = starts[row]; k < starts[row + 1]; ++k) {
            if (ranks[row] <= ranks[columns[k]]) entries.emplace_back(ranks[row] - 1, ranks[columns[k]] - 1, k);
        }
    }
    own.upper.resize(std::ssize(ranks), std::ssize(ranks));
    own.upper.setFromTriplets(entries.begin(), entries.end());
    for (const double place : own.upper.coeffs()) own.places.push_back(static_cast<int>(place));
    own.factors.analyzePattern(own.upper);
    own.operations = own.factors.counts().squaredNorm();
    own.numbers = own.factors.counts().sum();
    own.right.resize(own.upper.rows());
}

SmallCholesky::~SmallCholesky() = default;

bool SmallCholesky::factorise(std::span<const double> values) {
    Parts& own = *parts_;
    if (own.operations > most_operations) return false;
    std::ranges::transform(own.places, own.upper.valuePtr(), [&](int place) { return values[place]; });
    const Eigen::ArrayXd diagonal = own.upper.diagonal();
    if (!(diagonal > 0).all() && !(diagonal < 0).all()) return false;
    own.factors.factorize(own.upper);
    return own.factors.info() == Eigen::Success && (own.factors.vectorD().array() / diagonal > least_pivot).all();
}

void SmallCholesky::solve(std::span<double> right) {
    Parts& own = *parts_;
    for (std::size_t row = 0; row < right.size(); ++row) own.right[own.ranks[row] - 1] = right[row];
    own.right = own.factors.solve(own.right);
    for (std::size_t row = 0; row < right.size(); ++row) right[row] = own.right[own.ranks[row] - 1];
}

double SmallCholesky::operations() const {
    return parts_->operations;
}

double SmallCholesky::numbers() const {
    return parts_->numbers;
}

}  // namespace bbilo
