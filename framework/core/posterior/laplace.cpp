#include <bbilo/sampler.hpp>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// x becomes (I + V (f(L) - I) V') x. The directions are orthonormal, so they can be applied one after another.
template <typename Stretch>
void stretch(const Laplace& laplace, std::span<double> x, Stretch f) {
    const std::size_t n = x.size();
    for (std::size_t k = 0; k < laplace.variances.size() && (k + 1) * n <= laplace.directions.size(); ++k) {
        const double* direction = laplace.directions.data() + k * n;
        double along = 0;
#pragma omp simd reduction(+ : along)
        for (std::size_t i = 0; i < n; ++i) along += direction[i] * x[i];
        along *= f(laplace.variances[k]) - 1;
#pragma omp simd
        for (std::size_t i = 0; i < n; ++i) x[i] += along * direction[i];
    }
}

}  // namespace

void Laplace::colour(std::span<const double> in, std::span<double> out) const {
    if (in.data() != out.data()) std::ranges::copy(in, out.begin());
    stretch(*this, out, [](double variance) { return std::sqrt(variance); });
    for (std::size_t i = 0; i < out.size(); ++i) out[i] *= scales[i];
}

void Laplace::colour_transposed(std::span<const double> in, std::span<double> out) const {
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = in[i] * scales[i];
    stretch(*this, out, [](double variance) { return std::sqrt(variance); });
}

void Laplace::whiten(std::span<const double> in, std::span<double> out) const {
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = in[i] / scales[i];
    stretch(*this, out, [](double variance) { return 1 / std::sqrt(variance); });
}

}  // namespace bbilo
