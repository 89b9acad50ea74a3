#include "numerics/single.hpp"
#include "numerics/small_products.hpp"

#include <cblas.h>

#include <algorithm>
#include <array>

// A'A is most of a least-squares solve. BLAS copies A into panels first, which costs more than the product when A is
// narrow, and Debian's does not know the newest processors. With 32 wide registers, plain dot products of columns in
// tiles are two to three times faster.
namespace bbilo {

#ifdef __AVX512F__

namespace {

constexpr Index tall = 6;
constexpr Index wide = 4;

/// Rows and columns of the part of A that stays in the second-level cache.
constexpr Index panel_rows = 384;
constexpr Index panel_columns = 28 * tall;

/// A register of the first `count` numbers, and zeros after them.
__m512d load(const double* from, Index count) {
    return _mm512_maskz_loadu_pd(count >= 8 ? 0xff : (1 << count) - 1, from);
}
__m512 load(const float* from, Index count) {
    return _mm512_maskz_loadu_ps(count >= 16 ? 0xffff : (1 << count) - 1, from);
}

__m512d multiply_add(__m512d a, __m512d b, __m512d sum) {
    return _mm512_fmadd_pd(a, b, sum);
}
__m512 multiply_add(__m512 a, __m512 b, __m512 sum) {
    return _mm512_fmadd_ps(a, b, sum);
}

double total(__m512d sum) {
    return _mm512_reduce_add_pd(sum);
}
float total(__m512 sum) {
    return _mm512_reduce_add_ps(sum);
}

/// gram(i.., j..) += factor * the dot products of the columns from i, up to `end`, and from j, over some rows.
template <typename In, typename Out, typename T>
void add_tile(const In& a, Index row, Index rows, Index i, Index end, Index j, Out& gram, T factor) {
    using Register = decltype(load(a.data(), 0));
    constexpr Index lanes = sizeof(Register) / sizeof(T);
    const auto column = [&](Index k) { return a.data() + row + std::min(k, a.cols() - 1) * a.outerStride(); };
    const std::array left{column(i), column(i + 1), column(i + 2), column(i + 3), column(i + 4), column(i + 5)};
    const std::array right{column(j), column(j + 1), column(j + 2), column(j + 3)};
    Register sums[tall][wide] = {};
    for (Index k = 0; k < rows; k += lanes) {
        Register b[wide];
#pragma GCC unroll 4
        for (Index q = 0; q < wide; ++q) b[q] = load(right[q] + k, rows - k);
#pragma GCC unroll 6
        for (Index p = 0; p < tall; ++p) {
            const Register x = load(left[p] + k, rows - k);
#pragma GCC unroll 4
            for (Index q = 0; q < wide; ++q) sums[p][q] = multiply_add(x, b[q], sums[p][q]);
        }
    }
#pragma GCC unroll 4
    for (Index q = 0; q < wide; ++q) {
#pragma GCC unroll 6
        for (Index p = 0; p < tall; ++p) {
            if (i + p >= j + q && i + p < end) gram(i + p, j + q) += factor * total(sums[p][q]);
        }
    }
}

template <typename In, typename Out, typename T>
void add_tiles(const In& a, Out& gram, T factor) {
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

}  // namespace

void add_gram(const ConstMatrixView& a, MatrixView gram, double factor) {
    if (small::fits(a.cols(), a.rows())) return small::add_inner_product(a, a, gram, factor, true);
    add_tiles(a, gram, factor);
}

void add_single_gram(const Eigen::Ref<const SingleMatrix>& a, SingleMatrix& gram) {
    add_tiles(a, gram, 1.0F);
}

#else

namespace {

/// With 16 registers, the tiles win only up to this many columns.
constexpr Index narrow = 24;

/// The dot products of two columns from i with four from j.
void add_tile(const ConstMatrixView& a, Index i, Index j, MatrixView& gram, double factor) {
    const auto column = [&](Index k) { return a.data() + std::min(k, a.cols() - 1) * a.outerStride(); };
    const std::array x{column(i), column(i + 1)};
    const std::array y{column(j), column(j + 1), column(j + 2), column(j + 3)};
    using Packet = Eigen::Array4d;
    std::array<Packet, 8> sums;
    sums.fill(Packet::Zero());
    Index k = 0;
    for (; k + 4 <= a.rows(); k += 4) {
#pragma GCC unroll 8
        for (std::size_t s = 0; s < 8; ++s) sums[s] += Packet::Map(x[s % 2] + k) * Packet::Map(y[s / 2] + k);
    }
#pragma GCC unroll 8
    for (Index s = 0; s < 8; ++s) {
        double sum = sums[s].sum();
        for (Index rest = k; rest < a.rows(); ++rest) sum += x[s % 2][rest] * y[s / 2][rest];
        if (i + s % 2 >= j + s / 2 && i + s % 2 < a.cols()) gram(i + s % 2, j + s / 2) += factor * sum;
    }
}

}  // namespace

void add_single_gram(const Eigen::Ref<const SingleMatrix>& a, SingleMatrix& gram) {
    if (a.size() == 0) return;
    cblas_ssyrk(CblasColMajor, CblasLower, CblasTrans, a.cols(), a.rows(), 1, a.data(), a.outerStride(), 1, gram.data(),
                gram.outerStride());
}

void add_gram(const ConstMatrixView& a, MatrixView gram, double factor) {
    if (a.size() == 0) return;
    if (small::fits(a.cols(), a.rows())) return small::add_inner_product(a, a, gram, factor, true);
    if (a.cols() <= narrow) {
        for (Index j = 0; j < a.cols(); j += 4) {
            for (Index i = j; i < a.cols(); i += 2) add_tile(a, i, j, gram, factor);
        }
        return;
    }
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, a.cols(), a.rows(), factor, a.data(), a.outerStride(), 1,
                gram.data(), gram.outerStride());
}

#endif

}  // namespace bbilo
