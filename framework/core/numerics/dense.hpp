#pragma once

// GCC 12 warns about its own AVX-512 header, so everything that uses Eigen includes it through this file.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#endif
#include <Eigen/Core>
#pragma GCC diagnostic pop

#include <span>
#include <vector>

// Dense algebra on OpenBLAS's kernels, one thread a call. Only the functions that return a matrix allocate.
namespace bbilo {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Index = Eigen::Index;
using MatrixView = Eigen::Ref<Matrix>;
using ConstMatrixView = Eigen::Ref<const Matrix>;

inline Eigen::Map<Vector> view(std::span<double> values) {
    return {values.data(), static_cast<Index>(values.size())};
}
inline Eigen::Map<const Vector> const_view(std::span<const double> values) {
    return {values.data(), static_cast<Index>(values.size())};
}
inline std::span<double> span_of(Vector& vector) {
    return {vector.data(), static_cast<std::size_t>(vector.size())};
}
inline std::span<const double> span_of(const Vector& vector) {
    return {vector.data(), static_cast<std::size_t>(vector.size())};
}
inline std::vector<double> to_vector(const Matrix& matrix) {
    return {matrix.data(), matrix.data() + matrix.size()};
}

enum class Form { plain, transposed };

/// out = factor * a * b + keep * out, with a and b in the given forms.
void multiply(const ConstMatrixView& a, Form a_form, const ConstMatrixView& b, Form b_form, MatrixView out,
              double factor = 1, double keep = 0);

/// a * b, and a' * b.
Matrix product(const ConstMatrixView& a, const ConstMatrixView& b);
Matrix inner_product(const ConstMatrixView& a, const ConstMatrixView& b);

/// Adds factor * a' * a to the lower triangle of `gram`.
void add_gram(const ConstMatrixView& a, MatrixView gram, double factor = 1);

/// Replaces a lower triangle by its Cholesky factor L. False if the matrix is not positive definite.
bool factorise(MatrixView matrix);

/// Replaces `right` by inverse(L) * right, or by inverse(L') * right.
void solve_triangular(const ConstMatrixView& factor, Form form, MatrixView right);

/// Replaces `right` by inverse(L L') * right.
void solve_factorised(const ConstMatrixView& factor, std::span<double> right);

struct Spectrum {
    Vector values;  ///< Largest first
    Matrix vectors;
};

/// Of a symmetric matrix, given by its lower triangle.
Spectrum eigen_decomposition(Matrix matrix);

}  // namespace bbilo
