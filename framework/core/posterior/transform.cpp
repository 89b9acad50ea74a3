#include "posterior/transform.hpp"

#include <bbilo/solver.hpp>

#include "expression/node.hpp"
#include "expression/ordering.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {

Transform::Bound::Bound(const Problem& problem, const Expr& expression) {
    if (const auto value = expression.constant()) {
        constant = *value;
    } else {
        moving.emplace(problem, expression, Points{.count = 1});
    }
}

double Transform::Bound::at(std::span<const double> theta) {
    if (!moving) return constant;
    moving->set_theta(theta);
    moving->evaluate();
    return moving->values()[0];
}

void Transform::Bound::pullback(double weight, std::span<double> gradient) {
    if (moving) moving->pullback({&weight, 1}, gradient);
}

double Transform::Bound::tangent(std::span<const double> direction) {
    double change = 0;
    if (moving) moving->tangent(direction, {&change, 1});
    return change;
}

Transform::Transform(const Problem& problem)
    : Transform(problem.standardisation ? problem.standardisation->transform : Transform(problem, {})) {}

Transform::Transform(const Problem& problem, std::span<const Standardised> standardised) {
    std::vector<std::vector<std::size_t>> uses(problem.parameters.size());
    for (std::size_t i = 0; i < uses.size(); ++i) {
        const Parameter& parameter = problem.parameters[i];
        entries_.push_back({Bound(problem, parameter.lower), Bound(problem, parameter.upper)});
        for (const Expr* bound : {&parameter.lower, &parameter.upper}) {
            if (bound->constant()) continue;
            for (const Symbol& leaf : symbols(*bound)) uses[i].push_back(leaf.index);
        }
    }
    for (const auto& [i, shift, scale] : standardised) {
        entries_[i].standard = {Bound(problem, shift), Bound(problem, scale)};
        for (const Symbol& leaf : symbols(shift + scale)) uses[i].push_back(leaf.index);
    }
    order_ = Ordering(uses).order;
}

double Transform::constrain(std::span<const double> position, std::span<double> theta) {
    std::ranges::copy(position, theta.begin());
    double log_jacobian = 0;
    for (const std::size_t i : order_) {
        Entry& entry = entries_[i];
        const double lower = entry.lower.at(theta);
        const double upper = entry.upper.at(theta);
        double z = entry.z = position[i];
        double scale = 0;
        if (entry.standard) {
            scale = entry.standard->back().at(theta);
            theta[i] = z = entry.standard->front().at(theta) + scale * z;
            if (counts_scales_) log_jacobian += std::log(scale);
        }
        if (std::isinf(lower) && std::isinf(upper)) {
            entry.local = {};
        } else if (std::isinf(lower) || std::isinf(upper)) {
            const double side = std::isinf(upper) ? 1 : -1;
            const double distance = std::exp(side * z);
            theta[i] = side > 0 ? lower + distance : upper - distance;
            entry.local = {true, distance, side, 0, side > 0 ? 0.0 : 1.0, 0};
            log_jacobian += side * z;
        } else {
            // Measured from the nearer bound, theta keeps its precision at both.
            const double width = upper - lower;
            const double odds = std::exp(-std::abs(z));
            const double near = odds / (1 + odds);
            const double share = z > 0 ? 1 - near : near;
            theta[i] = z > 0 ? upper - width * near : lower + width * near;
            entry.local = {true, width * near * (1 - near), 1 - 2 * share, -2 * near * (1 - near), share, 1 / width};
            log_jacobian += std::log(entry.local.slope);
        }
        entry.local.scale = scale;
    }
    return log_jacobian;
}

void Transform::unconstrain(std::span<const double> theta, std::span<double> position) {
    std::ranges::copy(theta, position.begin());
    for (std::size_t i = 0; i < entries_.size(); ++i) {
        const double lower = entries_[i].lower.at(theta);
        const double upper = entries_[i].upper.at(theta);
        if (!std::isinf(lower) || !std::isinf(upper)) {
            position[i] = (std::isinf(lower) ? 0 : std::log(theta[i] - lower)) -
                          (std::isinf(upper) ? 0 : std::log(upper - theta[i]));
        }
        if (auto& standard = entries_[i].standard)
            position[i] = (position[i] - standard->front().at(theta)) / standard->back().at(theta);
    }
}

void Transform::pullback(std::span<double> gradient) {
    for (auto i = order_.rbegin(); i != order_.rend(); ++i) {
        auto& [lower, upper, local, standard, z] = entries_[*i];
        double& own = gradient[*i];
        lower.pullback(own * (1 - local.upper_share) - local.inverse_width, gradient);
        upper.pullback(own * local.upper_share + local.inverse_width, gradient);
        own = own * local.slope + local.jacobian_slope;
        if (!standard) continue;
        standard->front().pullback(own, gradient);
        standard->back().pullback(own * z + (counts_scales_ ? 1 / local.scale : 0), gradient);
        own *= local.scale;
    }
}

void Transform::tangent(std::span<double> direction) {
    for (const std::size_t i : order_) {
        auto& [lower, upper, local, standard, z] = entries_[i];
        double change = direction[i];
        if (standard)
            change =
                standard->front().tangent(direction) + z * standard->back().tangent(direction) + local.scale * change;
        direction[i] =
            change * local.slope + std::lerp(lower.tangent(direction), upper.tangent(direction), local.upper_share);
    }
}

Expr unbounded(const Problem& problem, std::size_t parameter) {
    const Parameter& own = problem.parameters[parameter];
    const Expr x = parameter_leaf(parameter);
    const bool above = own.lower.constant() != -INFINITY;
    const bool below = own.upper.constant() != INFINITY;
    return above || below ? (above ? log(x - own.lower) : 0) - (below ? log(own.upper - x) : 0) : x;
}

std::vector<double> constrain(const Problem& problem, std::span<const double> position) {
    std::vector<double> theta(position.size());
    Transform(problem).constrain(position, theta);
    return theta;
}

std::vector<double> unconstrain(const Problem& problem, std::span<const double> theta) {
    std::vector<double> position(theta.size());
    Transform(problem).unconstrain(theta, position);
    return position;
}

}  // namespace bbilo
