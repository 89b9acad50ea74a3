// MUMPS solves for one right side by the routines for matrices, unless it is built with MUMPS_USE_BLAS2, which Debian's
// is not. OpenBLAS then copies the whole factor into panels at each solve. The loader finds these two before OpenBLAS's
// own, and they hand a single column to the routines for vectors. Where it does not, solves are only slower.
#include <cblas.h>

namespace {

bool is(const char* option, char capital) {
    return *option == capital || *option == capital + ('a' - 'A');
}

CBLAS_TRANSPOSE form(const char* option) {
    return is(option, 'N') ? CblasNoTrans : CblasTrans;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): the names are Fortran's
extern "C" {

[[gnu::visibility("default")]] void dgemm_(const char* a_form, const char* b_form, const int* rows, const int* columns,
                                           const int* inner, const double* factor, const double* a, const int* a_stride,
                                           const double* b, const int* b_stride, const double* keep, double* out,
                                           const int* out_stride) {
    if (*columns != 1 || *inner == 0) {
        return cblas_dgemm(CblasColMajor, form(a_form), form(b_form), *rows, *columns, *inner, *factor, a, *a_stride, b,
                           *b_stride, *keep, out, *out_stride);
    }
    const bool plain = is(a_form, 'N');
    cblas_dgemv(CblasColMajor, form(a_form), plain ? *rows : *inner, plain ? *inner : *rows, *factor, a, *a_stride, b,
                is(b_form, 'N') ? 1 : *b_stride, *keep, out, 1);
}

[[gnu::visibility("default")]] void dtrsm_(const char* side, const char* half, const char* a_form, const char* diagonal,
                                           const int* rows, const int* columns, const double* factor, const double* a,
                                           const int* a_stride, double* right, const int* right_stride) {
    const CBLAS_UPLO triangle = is(half, 'L') ? CblasLower : CblasUpper;
    const CBLAS_DIAG unit = is(diagonal, 'U') ? CblasUnit : CblasNonUnit;
    if (is(side, 'L') && *columns == 1 && *factor == 1)
        return cblas_dtrsv(CblasColMajor, triangle, form(a_form), unit, *rows, a, *a_stride, right, 1);
    cblas_dtrsm(CblasColMajor, is(side, 'L') ? CblasLeft : CblasRight, triangle, form(a_form), unit, *rows, *columns,
                *factor, a, *a_stride, right, *right_stride);
}
}
// NOLINTEND(readability-identifier-naming)
