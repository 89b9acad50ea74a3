#include "polynomials.hpp"

#include "numerics/gauss.hpp"

#include <boost/math/special_functions/legendre.hpp>
#include <boost/math/tools/roots.hpp>

#include <algorithm>
#include <array>

namespace bbilo::reference {

Rule gauss_rule(std::size_t count) {
    const auto& [nodes, weights] = gauss_legendre(count);
    return {nodes, weights};
}

void lagrange_weights(std::span<const double> nodes, double x, int order, std::span<double> weights) {
    std::array<double, 8> derivatives{};
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        weights[i] = 0;
        if (order >= std::ssize(nodes)) continue;
        derivatives = {1};
        for (std::size_t j = 0; j < nodes.size(); ++j) {
            if (j == i) continue;
            for (int k = order; k >= 0; --k) {  // Leibniz's rule for one more linear factor
                const double carried = k > 0 ? k * derivatives.at(k - 1) : 0;
                derivatives.at(k) = (derivatives.at(k) * (x - nodes[j]) + carried) / (nodes[i] - nodes[j]);
            }
        }
        weights[i] = derivatives.at(order);
    }
}

// The nodes are the zeros of P_s - P_(s-1), of which one lies between each two zeros of P_s.
Radau::Radau(std::size_t stages) {
    const auto s = static_cast<int>(stages);
    const auto excess = [s](double t) {
        return boost::math::legendre_p(s, 2 * t - 1) - boost::math::legendre_p(s - 1, 2 * t - 1);
    };
    const std::vector<double> brackets = gauss_rule(stages).nodes;
    for (std::size_t i = 0; i + 1 < stages; ++i) {
        const boost::math::tools::eps_tolerance<double> to_rounding;
        nodes.push_back(boost::math::tools::bisect(excess, brackets[i], brackets[i + 1], to_rounding).first);
    }
    nodes.push_back(1);
    through_ = nodes;
    through_.insert(through_.begin(), 0);
    for (const double node : nodes) {
        const auto row = weights(node, 1, true);
        derivative.insert(derivative.end(), row.begin() + 1, row.end());
    }
}

void Radau::weights(double x, int order, bool with_start, std::span<double> result) const {
    const std::size_t first = with_start ? 0 : 1;
    result[0] = 0;
    lagrange_weights(std::span(through_).subspan(first), x, order, result.subspan(first));
}

std::vector<double> Radau::weights(double x, int order, bool with_start) const {
    std::vector<double> result(through_.size());
    weights(x, order, with_start, result);
    return result;
}

}  // namespace bbilo::reference
