#include "numerics/single.hpp"

#include <algorithm>
#include <array>

namespace bbilo {
namespace {

/// Four columns from `first` on, with the last repeated where they run out.
std::array<const float*, 4> four_columns(const Eigen::Ref<const SingleMatrix>& a, Index first) {
    const auto column = [&](Index k) { return a.data() + std::min(first + k, a.cols() - 1) * a.outerStride(); };
    return {column(0), column(1), column(2), column(3)};
}

}  // namespace

void multiply_single(const Eigen::Ref<const SingleMatrix>& a, std::span<const double> x, std::span<double> out) {
    if (a.cols() == 0) std::ranges::fill(out, 0);
    double* y = out.data();
    const Index rows = a.rows();
    for (Index j = 0; j < a.cols(); j += 4) {
        const auto c = four_columns(a, j);
        std::array<double, 4> w{};
        std::copy_n(&x[j], std::min<Index>(4, a.cols() - j), w.begin());
        const auto term = [&](Index i) {
            return (w[0] * c[0][i] + w[1] * c[1][i]) + (w[2] * c[2][i] + w[3] * c[3][i]);
        };
        if (j == 0) {  // NOLINT(bugprone-branch-clone): the check does not look inside a pragma's loop
#pragma omp simd
            for (Index i = 0; i < rows; ++i) y[i] = term(i);
        } else {
#pragma omp simd
            for (Index i = 0; i < rows; ++i) y[i] += term(i);
        }
    }
}

void add_single_transposed(const Eigen::Ref<const SingleMatrix>& a, std::span<const double> x, std::span<double> out) {
    const double* v = x.data();
    const Index rows = a.rows();
    for (Index j = 0; j < a.cols(); j += 4) {
        const auto c = four_columns(a, j);
        double s0 = 0;
        double s1 = 0;
        double s2 = 0;
        double s3 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3)
        for (Index i = 0; i < rows; ++i) {
            s0 += v[i] * c[0][i];
            s1 += v[i] * c[1][i];
            s2 += v[i] * c[2][i];
            s3 += v[i] * c[3][i];
        }
        const std::array sums{s0, s1, s2, s3};
        for (Index k = 0; k < std::min<Index>(4, a.cols() - j); ++k) out[j + k] += sums[k];
    }
}

}  // namespace bbilo
