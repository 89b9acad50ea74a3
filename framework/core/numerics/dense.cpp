#include "numerics/dense.hpp"

#include "numerics/small_products.hpp"

#include <cblas.h>
#include <lapack.h>

#include <stdexcept>

namespace bbilo {
namespace {

/// Chains and blocks of rows already fill the cores, so BLAS must not start threads of its own.
[[gnu::constructor]] void keep_blas_serial() {
    openblas_set_num_threads(1);
}

CBLAS_TRANSPOSE blas(Form form) {
    return form == Form::plain ? CblasNoTrans : CblasTrans;
}

template <typename View>
int stride(const View& matrix) {
    return static_cast<int>(std::max<Index>({1, matrix.outerStride(), matrix.rows()}));
}

}  // namespace

void multiply(const ConstMatrixView& a, Form a_form, const ConstMatrixView& b, Form b_form, MatrixView out,
              double factor, double keep) {
    const Index inner = a_form == Form::plain ? a.cols() : a.rows();
    if (a_form == Form::transposed && b_form == Form::plain && (keep == 0 || keep == 1) &&
        small::fits(out.rows(), inner)) {
        if (keep == 0) out.setZero();
        return small::add_inner_product(a, b, out, factor, false);
    }
    cblas_dgemm(CblasColMajor, blas(a_form), blas(b_form), out.rows(), out.cols(), inner, factor, a.data(), stride(a),
                b.data(), stride(b), keep, out.data(), stride(out));
}

Matrix product(const ConstMatrixView& a, const ConstMatrixView& b) {
    Matrix out(a.rows(), b.cols());
    multiply(a, Form::plain, b, Form::plain, out);
    return out;
}

Matrix inner_product(const ConstMatrixView& a, const ConstMatrixView& b) {
    Matrix out(a.cols(), b.cols());
    multiply(a, Form::transposed, b, Form::plain, out);
    return out;
}

bool factorise(MatrixView matrix) {
    if (small::fits(matrix.rows(), matrix.rows())) return small::factorise(matrix);
    const int n = static_cast<int>(matrix.rows());
    const int leading = stride(matrix);
    int info = 0;
    LAPACK_dpotrf("L", &n, matrix.data(), &leading, &info);
    return info == 0 && matrix.diagonal().allFinite();
}

void solve_triangular(const ConstMatrixView& factor, Form form, MatrixView right) {
    if (form == Form::plain && small::fits(right.cols(), right.rows())) return small::solve_lower(factor, right);
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, blas(form), CblasNonUnit, right.rows(), right.cols(), 1,
                factor.data(), stride(factor), right.data(), stride(right));
}

void solve_factorised(const ConstMatrixView& factor, std::span<double> right) {
    for (const auto form : {CblasNoTrans, CblasTrans}) {
        cblas_dtrsv(CblasColMajor, CblasLower, form, CblasNonUnit, factor.rows(), factor.data(), stride(factor),
                    right.data(), 1);
    }
}

Spectrum eigen_decomposition(Matrix matrix) {
    const int n = static_cast<int>(matrix.rows());
    const int leading = stride(matrix);
    const int work_size = 1 + 6 * n + 2 * n * n;
    const int integer_work_size = 3 + 5 * n;
    std::vector<double> work(work_size);
    std::vector<int> integer_work(integer_work_size);
    Vector values(n);
    int info = 0;
    LAPACK_dsyevd("V", "L", &n, matrix.data(), &leading, values.data(), work.data(), &work_size, integer_work.data(),
                  &integer_work_size, &info);
    if (info != 0) throw std::runtime_error("an eigenvalue decomposition did not converge");
    return {values.reverse(), matrix.rowwise().reverse()};
}

}  // namespace bbilo
