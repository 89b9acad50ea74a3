#include "numerics/small_products.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

namespace bbilo::small {
namespace {

// A tile has `wide` columns of up to `tall` registers, which leaves a few for the operands.
#ifdef __AVX512F__
constexpr Index lanes = 8;
constexpr Index tall = 5;
#else
constexpr Index lanes = Eigen::internal::packet_traits<double>::size;
constexpr Index tall = 3;
#endif
constexpr Index wide = 4;
constexpr Index tile_rows = tall * lanes;
constexpr Index most_terms = 128;
constexpr Index most_rows = 160;

using Lanes [[gnu::vector_size(lanes * sizeof(double)), gnu::may_alias]] = double;
using Four [[gnu::vector_size(4 * sizeof(double)), gnu::may_alias, gnu::aligned(sizeof(double))]] = double;

/// Up to `tile_rows` columns of a matrix, transposed, with zeros to fill the last register.
struct Panel {
    Lanes rows[most_terms][tall];

    [[nodiscard]] double* data() { return reinterpret_cast<double*>(rows); }
};

template <Index Tall>
struct Tile {
    Lanes sums[wide][Tall] = {};
};

void transpose(const double* from, Index from_stride, Index rows, Index columns, double* to, Index to_stride) {
    for (Index j = 0; j + 4 <= columns; j += 4) {
        for (Index i = 0; i + 4 <= rows; i += 4) {
            const auto in = [&](Index k) -> const Four& {
                return *reinterpret_cast<const Four*>(from + i + (j + k) * from_stride);
            };
            const auto out = [&](Index k) -> Four& { return *reinterpret_cast<Four*>(to + j + (i + k) * to_stride); };
            const Four a = __builtin_shufflevector(in(0), in(1), 0, 4, 2, 6);
            const Four b = __builtin_shufflevector(in(0), in(1), 1, 5, 3, 7);
            const Four c = __builtin_shufflevector(in(2), in(3), 0, 4, 2, 6);
            const Four d = __builtin_shufflevector(in(2), in(3), 1, 5, 3, 7);
            out(0) = __builtin_shufflevector(a, c, 0, 1, 4, 5);
            out(1) = __builtin_shufflevector(b, d, 0, 1, 4, 5);
            out(2) = __builtin_shufflevector(a, c, 2, 3, 6, 7);
            out(3) = __builtin_shufflevector(b, d, 2, 3, 6, 7);
        }
    }
    for (Index j = 0; j < columns; ++j) {
        for (Index i = j < columns / 4 * 4 ? rows / 4 * 4 : 0; i < rows; ++i)
            to[j + i * to_stride] = from[i + j * from_stride];
    }
}

/// Returns the registers that a row of the panel then fills.
Index pack(const ConstMatrixView& a, Index first, Index count, Panel& panel) {
    const Index registers = (count + lanes - 1) / lanes;
    for (Index k = 0; k < a.rows(); ++k) panel.rows[k][registers - 1] = Lanes{};
    transpose(a.col(first).data(), a.outerStride(), a.rows(), count, panel.data(), tile_rows);
    return registers;
}

/// Sums the panel's first rows, less some registers, weighted by each of four runs of numbers that are `step` apart.
template <Index Tall>
[[gnu::always_inline]] inline void combine(const Panel& panel, Index skipped, Index terms,
                                           const std::array<const double*, wide>& weights, Index step,
                                           Tile<Tall>& tile) {
    for (Index k = 0; k < terms; ++k) {
#pragma GCC unroll 20
        for (Index s = 0; s < wide * Tall; ++s)
            tile.sums[s / Tall][s % Tall] += weights[s / Tall][k * step] * panel.rows[k][skipped + s % Tall];
    }
}

/// Adds the lanes from `first` to before `end`, either of which may lie outside the register.
[[gnu::always_inline]] inline void add_lanes(const Lanes& values, Index first, Index end, double* out) {
#ifdef __AVX512F__
    const auto mask = static_cast<__mmask8>(~(~0U << std::min(end, lanes)) & ~0U << std::max<Index>(first, 0));
    _mm512_mask_storeu_pd(out, mask, _mm512_maskz_loadu_pd(mask, out) + values);
#else
    if (first <= 0 && end >= lanes) {
        Lanes sum;
        std::memcpy(&sum, out, sizeof(sum));
        sum += values;
        std::memcpy(out, &sum, sizeof(sum));
        return;
    }
    for (Index i = std::max<Index>(first, 0); i < std::min(end, lanes); ++i) out[i] += values[i];
#endif
}

/// Calls `work` with the count as a constant, so that its tile can live in registers.
template <Index Most = tall, typename Work>
void with_constant(Index count, const Work& work) {
    if (count == Most) return work.template operator()<Most>();
    if constexpr (Most > 1) with_constant<Most - 1>(count, work);
}

/// Forward substitution, with a right side in each lane.
template <Index Tall>
void substitute(const ConstMatrixView& factor, Panel& panel) {
    const Index size = factor.rows();
    for (Index i = 0; i < size; i += wide) {
        const auto row = [&](Index q) { return factor.data() + std::min(i + q, size - 1); };
        Tile<Tall> known;
        combine(panel, 0, i, {row(0), row(1), row(2), row(3)}, factor.outerStride(), known);
#pragma GCC unroll 4
        for (Index q = 0; q < wide; ++q) {
            if (i + q >= size) break;
            const double inverse = 1 / factor(i + q, i + q);
#pragma GCC unroll 5
            for (Index p = 0; p < Tall; ++p) {
                const Lanes found = panel.rows[i + q][p] = (panel.rows[i + q][p] - known.sums[q][p]) * inverse;
#pragma GCC unroll 3
                for (Index later = q + 1; later < wide; ++later)
                    known.sums[later][p] += row(later)[(i + q) * factor.outerStride()] * found;
            }
        }
    }
}

/// Finds four columns of L from j on, in the panel's rows less some registers. False at a pivot that is not positive.
template <Index Tall>
bool eliminate(MatrixView& matrix, Index first, Index skipped, Index j, Panel& panel) {
    const Index size = matrix.rows();
    const Index top = first + skipped * lanes;
    const Index count = std::min(Tall * lanes, size - top);
    const auto row = [&](Index q) -> const double* { return &matrix(std::min(j + q, size - 1), 0); };
    Tile<Tall> known;
    combine(panel, skipped, j, {row(0), row(1), row(2), row(3)}, matrix.outerStride(), known);
    for (Index q = 0; q < std::min(wide, size - j); ++q) {
        const Index column = j + q;
        const Index above = std::max<Index>(0, column - top);
        Lanes* own = &panel.rows[column][skipped];
        auto* numbers = reinterpret_cast<double*>(own);
        std::fill_n(own, Tall, Lanes{});
        std::copy_n(&matrix(top + above, column), count - above, numbers + above);
        for (Index p = 0; p < Tall; ++p) own[p] -= known.sums[q][p];
        const double pivot = column >= top ? std::sqrt(numbers[above]) : matrix(column, column);
        if (!(pivot > 0 && std::isfinite(pivot))) return false;
        for (Index p = 0; p < Tall; ++p) own[p] *= 1 / pivot;
        std::copy_n(numbers + above, count - above, &matrix(top + above, column));
        for (Index later = q + 1; later < wide; ++later) {
            for (Index p = 0; p < Tall; ++p) known.sums[later][p] += row(later)[column * matrix.outerStride()] * own[p];
        }
    }
    return true;
}

}  // namespace

bool fits(Index rows, Index terms) {
    return rows > lanes / 2 && rows <= most_rows && terms <= most_terms;
}

void add_inner_product(const ConstMatrixView& a, const ConstMatrixView& b, MatrixView out, double factor, bool lower) {
    Panel panel;
    for (Index first = 0; first < a.cols(); first += tile_rows) {
        const Index end = std::min(first + tile_rows, a.cols());
        const Index registers = pack(a, first, end - first, panel);
        for (Index j = 0; j < (lower ? end : b.cols()); j += wide) {
            const Index skipped = lower ? std::max<Index>(0, j - first) / lanes : 0;
            const auto column = [&](Index q) { return b.col(std::min(j + q, b.cols() - 1)).data(); };
            with_constant(registers - skipped, [&]<Index Tall>() {
                Tile<Tall> tile;
                combine(panel, skipped, a.rows(), {column(0), column(1), column(2), column(3)}, 1, tile);
#pragma GCC unroll 20
                for (Index s = 0; s < wide * Tall; ++s) {
                    const Index row = first + (skipped + s % Tall) * lanes;
                    const Index q = j + s / Tall;
                    if (q < b.cols())
                        add_lanes(factor * tile.sums[s / Tall][s % Tall], lower ? q - row : 0, end - row, &out(row, q));
                }
            });
        }
    }
}

void solve_lower(const ConstMatrixView& factor, MatrixView right) {
    Panel panel;
    for (Index first = 0; first < right.cols(); first += tile_rows) {
        const Index count = std::min(tile_rows, right.cols() - first);
        with_constant(pack(right, first, count, panel), [&]<Index Tall>() { substitute<Tall>(factor, panel); });
        transpose(panel.data(), tile_rows, count, right.rows(), right.col(first).data(), right.outerStride());
    }
}

// Column by column. The panel holds the rows of L that are in hand, so four columns' updates are one tile.
bool factorise(MatrixView matrix) {
    const Index size = matrix.rows();
    Panel panel;
    for (Index first = 0; first < size; first += tile_rows) {
        const Index count = std::min(tile_rows, size - first);
        const Index registers = (count + lanes - 1) / lanes;
        for (Index j = 0; j < first + count; j += wide) {
            const Index skipped = std::max<Index>(0, j - first) / lanes;
            bool definite = true;
            with_constant(registers - skipped,
                          [&]<Index Tall>() { definite = eliminate<Tall>(matrix, first, skipped, j, panel); });
            if (!definite) return false;
        }
    }
    return true;
}

}  // namespace bbilo::small
