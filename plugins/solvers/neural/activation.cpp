#include "neural/activation.hpp"

#include "numerics/vector_math.hpp"

#include <array>

namespace bbilo {
namespace {

/// Row k holds the derivative of order k of tanh, as a polynomial in tanh itself: p' (1 - t^2) gives the next.
constexpr auto tanh_polynomials = [] {
    std::array<std::array<double, most_derivatives + 3>, most_derivatives + 1> rows{};
    rows[0][1] = 1;
    for (std::size_t k = 1; k < rows.size(); ++k) {
        for (std::size_t power = 1; power <= k; ++power) {
            rows[k][power - 1] += power * rows[k - 1][power];
            rows[k][power + 1] -= power * rows[k - 1][power];
        }
    }
    return rows;
}();

/// out = factor * the derivative of tanh of some order, given t = tanh. Each polynomial is even or odd.
template <typename T>
void tanh_derivative(std::size_t order, const T* t, T factor, T* out, std::size_t count) {
    const auto& polynomial = tanh_polynomials[order];
    const T leading = factor * static_cast<T>(polynomial[order + 1]);
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = order % 2 == 0 ? leading * t[i] : leading;
    for (std::size_t power = order + 1; power >= 2; power -= 2) {
        const T next = factor * static_cast<T>(polynomial[power - 2]);
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) out[i] = out[i] * t[i] * t[i] + (order % 2 == 0 ? next * t[i] : next);
    }
}

template <typename T>
void hyperbolic(const T* z, std::size_t count, std::size_t highest, ActivationStrip<T>& rows) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) rows[0][i] = std::tanh(z[i]);
    for (std::size_t k = 1; k <= highest; ++k) tanh_derivative<T>(k, rows[0], 1, rows[k], count);
}

template <typename T>
void sine(const T* z, std::size_t count, std::size_t highest, ActivationStrip<T>& rows) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) rows[0][i] = std::sin(z[i]);
    if (highest == 0) return;
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) rows[1][i] = std::cos(z[i]);
    for (std::size_t k = 2; k <= highest; ++k) {
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) rows[k][i] = -rows[k - 2][i];
    }
}

/// Its slope is (1 + tanh(z / 2)) / 2.
template <typename T>
void softplus(const T* z, std::size_t count, std::size_t highest, ActivationStrip<T>& rows) {
    alignas(64) T t[strip_length];
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
        rows[0][i] = (z[i] > 0 ? z[i] : 0) + std::log1p(std::exp(-std::abs(z[i])));
        t[i] = std::tanh(z[i] / 2);
        rows[1][i] = (1 + t[i]) / 2;
    }
    for (std::size_t k = 2; k <= highest; ++k) tanh_derivative<T>(k - 1, t, T{1} / (1 << k), rows[k], count);
}

}  // namespace

template <typename T>
void differentiate(Activation activation, const T* z, std::size_t count, std::size_t highest,
                   ActivationStrip<T>& rows) {
    switch (activation) {
        case Activation::tanh:
            return hyperbolic(z, count, highest, rows);
        case Activation::sin:
            return sine(z, count, highest, rows);
        case Activation::softplus:
            return softplus(z, count, highest, rows);
    }
}

template void differentiate(Activation, const float*, std::size_t, std::size_t, ActivationStrip<float>&);
template void differentiate(Activation, const double*, std::size_t, std::size_t, ActivationStrip<double>&);

}  // namespace bbilo
