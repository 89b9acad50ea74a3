#include "posterior/transform.hpp"

#include <bbilo/solver.hpp>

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

Transform::Transform(const Problem& problem) {
    std::vector<std::vector<std::size_t>> uses(problem.parameters.size());
    for (std::size_t i = 0; i < uses.size(); ++i) {
        const Parameter& parameter = problem.parameters[i];
        entries_.push_back({Bound(problem, parameter.lower), Bound(problem, parameter.upper)});
        for (const Expr* bound : {&parameter.lower, &parameter.upper}) {
            if (bound->constant()) continue;
            for (const Symbol& leaf : symbols(*bound)) uses[i].push_back(leaf.index);
        }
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
        const double z = position[i];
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
    }
    return log_jacobian;
}

void Transform::unconstrain(std::span<const double> theta, std::span<double> position) {
    std::ranges::copy(theta, position.begin());
    for (std::size_t i = 0; i < entries_.size(); ++i) {
        const double lower = entries_[i].lower.at(theta);
        const double upper = entries_[i].upper.at(theta);
        if (std::isinf(lower) && std::isinf(upper)) continue;
        position[i] =
            (std::isinf(lower) ? 0 : std::log(theta[i] - lower)) - (std::isinf(upper) ? 0 : std::log(upper - theta[i]));
    }
}

void Transform::pullback(std::span<double> gradient) {
    for (auto i = order_.rbegin(); i != order_.rend(); ++i) {
        auto& [lower, upper, local] = entries_[*i];
        const double by_lower = gradient[*i] * (1 - local.upper_share) - local.inverse_width;
        const double by_upper = gradient[*i] * local.upper_share + local.inverse_width;
        if (lower.moving) lower.moving->pullback({&by_lower, 1}, gradient);
        if (upper.moving) upper.moving->pullback({&by_upper, 1}, gradient);
        gradient[*i] = gradient[*i] * local.slope + local.jacobian_slope;
    }
}

void Transform::tangent(std::span<double> direction) {
    for (const std::size_t i : order_) {
        auto& [lower, upper, local] = entries_[i];
        double lower_change = 0;
        double upper_change = 0;
        if (lower.moving) lower.moving->tangent(direction, {&lower_change, 1});
        if (upper.moving) upper.moving->tangent(direction, {&upper_change, 1});
        direction[i] = direction[i] * local.slope + std::lerp(lower_change, upper_change, local.upper_share);
    }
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
