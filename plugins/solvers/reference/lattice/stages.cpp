#include "stages.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {

// The second and third rates are written in terms of the stages that they gave.
std::vector<Stage> classical_stages() {
    return {{.start = 1, .first_rate = 0.5},
            {.start = 1, .rate = 0.5, .time = 0.5},
            {.start = 1, .rate = 1, .time = 0.5},
            {.last = 1.0 / 3, .older = 2.0 / 3, .rate = 1.0 / 6, .first_rate = 1.0 / 6, .time = 1}};
}

std::vector<Stage> chebyshev_stages(double reach) {
    const auto count = static_cast<std::size_t>(1 + std::sqrt(1 + 1.54 * reach));
    const double w0 = 1 + 2.0 / 13 / static_cast<double>(count * count);
    // Chebyshev's polynomials at w0, with two derivatives.
    std::vector<double> value{1, w0};
    std::vector<double> slope{0, 1};
    std::vector<double> bend{0, 0};
    for (std::size_t j = 2; j <= count; ++j) {
        value.push_back(2 * w0 * value[j - 1] - value[j - 2]);
        slope.push_back(2 * w0 * slope[j - 1] - slope[j - 2] + 2 * value[j - 1]);
        bend.push_back(2 * w0 * bend[j - 1] - bend[j - 2] + 4 * slope[j - 1]);
    }
    const double w1 = slope[count] / bend[count];
    const auto b = [&](std::size_t j) {
        return bend[std::max<std::size_t>(j, 2)] / std::pow(slope[std::max<std::size_t>(j, 2)], 2);
    };
    std::vector<Stage> stages{{.start = 1, .first_rate = b(1) * w1}};
    for (std::size_t j = 2; j <= count; ++j) {
        const double last = 2 * w0 * b(j) / b(j - 1);
        const double older = -b(j) / b(j - 2);
        const double rate = last * w1 / w0;
        stages.push_back(
            {1 - last - older, last, older, rate, (b(j - 1) * value[j - 1] - 1) * rate, w1 * b(j - 1) * slope[j - 1]});
    }
    return stages;
}

}  // namespace bbilo::reference
