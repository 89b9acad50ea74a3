#include "numerics/dense.hpp"

#include <cblas.h>

#include <algorithm>
#include <array>

// A'A is most of a least-squares solve. BLAS copies A into panels first, which costs more than the product when A is
// narrow, and Debian's does not know the newest processors. With 32 wide registers, plain dot products of columns in
// tiles are two to three times faster.
namespace bbilo {

#ifdef __AVX512F__

namespace {

constexpr Index lanes = 8;
constexpr Index tall = 6;
constexpr Index wide = 4;

/// Rows and columns of the part of A that stays in the second-level cache.
constexpr Index panel_rows = 384;
constexpr Index panel_columns = 28 * tall;

/// gram(i.., j..) += factor * the dot products of the columns from i, up to `end`, and from j, over some rows.
void add_tile(const ConstMatrixView& a, Index row, Index rows, Index i, Index end, Index j, MatrixView& gram,
              double factor) {
    const auto column = [&](Index k) { return a.data() + row + std::min(k, a.cols() - 1) * a.outerStride(); };
    const std::array left{column(i), column(i + 1), column(i + 2), column(i + 3), column(i + 4), column(i + 5)};
    const std::array right{column(j), column(j + 1), column(j + 2), column(j + 3)};
    __m512d sums[tall][wide] = {};
    for (Index k = 0; k < rows; k += lanes) {
        const __mmask8 mask = rows - k >= lanes ? 0xff : (1 << (rows - k)) - 1;
        __m512d b[wide];
#pragma GCC unroll 4
        for (Index q = 0; q < wide; ++q) b[q] = _mm512_maskz_loadu_pd(mask, right[q] + k);
#pragma GCC unroll 6
        for (Index p = 0; p < tall; ++p) {
            const __m512d x = _mm512_maskz_loadu_pd(mask, left[p] + k);
#pragma GCC unroll 4
            for (Index q = 0; q < wide; ++q) sums[p][q] = _mm512_fmadd_pd(x, b[q], sums[p][q]);
        }
    }
#pragma GCC unroll 4
    for (Index q = 0; q < wide; ++q) {
#pragma GCC unroll 6
        for (Index p = 0; p < tall; ++p) {
            if (i + p >= j + q && i + p < end) gram(i + p, j + q) += factor * _mm512_reduce_add_pd(sums[p][q]);
        }
    }
}

}  // namespace

void add_gram(const ConstMatrixView& a, MatrixView gram, double factor) {
    for (Index row = 0; row < a.rows(); row += panel_rows) {
        const Index rows = std::min(panel_rows, a.rows() - row);
        for (Index first = 0; first < a.cols(); first += panel_columns) {
            const Index end = std::min(first + panel_columns, a.cols());
            for (Index j = 0; j < end; j += wide) {
                for (Index i = std::max(first, j); i < end; i += tall) add_tile(a, row, rows, i, end, j, gram, factor);
            }
        }
    }
}

#else

void add_gram(const ConstMatrixView& a, MatrixView gram, double factor) {
    if (a.size() == 0) return;
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, a.cols(), a.rows(), factor, a.data(), a.outerStride(), 1,
                gram.data(), gram.outerStride());
}

#endif

}  // namespace bbilo
