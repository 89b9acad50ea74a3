#pragma once

#include <array>
#include <cmath>

namespace bbilo {

/// The cubic on [0, length] with given values and slopes at both ends: its derivative of some order at `x`, as weights
/// on the first value, the first slope, the last value and the last slope.
inline std::array<double, 4> hermite_weights(double x, double length, int order) {
    constexpr std::array<std::array<double, 4>, 4> cubics{{{1, 0, -3, 2}, {0, 1, -2, 1}, {0, 0, 3, -2}, {0, 0, -1, 1}}};
    std::array<double, 4> weights{};
    for (int k = 0; k < 4; ++k) {
        for (int power = 3; power >= order; --power) {
            double coefficient = cubics[k][power];
            for (int j = 0; j < order; ++j) coefficient *= power - j;
            weights[k] = weights[k] * x / length + coefficient;
        }
        weights[k] *= std::pow(length, k % 2 - order);
    }
    return weights;
}

}  // namespace bbilo
