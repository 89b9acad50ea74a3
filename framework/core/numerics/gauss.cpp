#include "numerics/gauss.hpp"

#include <boost/math/special_functions/legendre.hpp>

#include <algorithm>
#include <array>
#include <mutex>

namespace bbilo {

const GaussRule& gauss_legendre(std::size_t count) {
    static std::array<GaussRule, most_gauss_points + 1> rules;
    static std::array<std::once_flag, most_gauss_points + 1> made;
    std::call_once(made.at(count), [count] {
        const auto n = static_cast<int>(count);
        std::vector<double> zeros = boost::math::legendre_p_zeros<double>(n);  // Those that are not negative
        for (std::size_t i = count % 2; i < (count + 1) / 2; ++i) zeros.push_back(-zeros[i]);
        std::ranges::sort(zeros);
        for (const double x : zeros) {
            const double slope = boost::math::legendre_p_prime(n, x);
            rules[count].nodes.push_back((1 + x) / 2);
            rules[count].weights.push_back(1 / ((1 - x * x) * slope * slope));
        }
    });
    return rules[count];
}

}  // namespace bbilo
