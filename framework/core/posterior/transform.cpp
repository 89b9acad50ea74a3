#include "posterior/transform.hpp"

#include <bbilo/solver.hpp>

#include "expression/node.hpp"
#include "expression/ordering.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace bbilo {

namespace {

constexpr std::size_t parts_each = 4;

}  // namespace

Transform::Transform(const Problem& problem)
    : Transform(problem.standardisation ? problem.standardisation->transform : Transform(problem, {})) {}

Transform::Transform(const Problem& problem, std::span<const Standardised> standardised)
    : entries_(problem.parameters.size()), weights_(parts_each * entries_.size()) {
    std::vector<std::array<Expr, parts_each>> parts;
    parts.reserve(problem.parameters.size());
    for (const Parameter& parameter : problem.parameters) parts.push_back({parameter.lower, parameter.upper, 0, 1});
    for (const auto& [i, shift, scale] : standardised) {
        parts[i] = {parts[i][0], parts[i][1], shift, scale};
        entries_[i].standardised = true;
    }
    std::vector<std::vector<std::size_t>> uses(parts.size());
    for (std::size_t i = 0; i < uses.size(); ++i) {
        for (const Expr& part : parts[i]) {
            if (part.constant()) continue;
            for (const Symbol& leaf : symbols(part)) uses[i].push_back(leaf.index);
        }
    }
    std::vector<std::size_t> depths(uses.size());
    std::map<std::size_t, std::vector<std::size_t>> by_depth;
    for (const std::size_t i : Ordering(uses).order) {
        for (const std::size_t used : uses[i]) depths[i] = std::max(depths[i], depths[used] + 1);
        by_depth[depths[i]].push_back(i);
    }
    for (const auto& [depth, parameters] : by_depth) {
        std::vector<Expr> all;
        for (const std::size_t i : parameters) all.insert(all.end(), parts[i].begin(), parts[i].end());
        levels_.push_back({parameters, ExpressionBatch(all)});
    }
    for (const UnknownFunction& function : problem.functions) {
        if (const auto prior = prior_of(problem, function)) functions_.emplace_back(problem, *prior, function.offset);
    }
}

/// Sets one parameter from its entry's z, and returns its part of the log Jacobian.
double Transform::place(Entry& entry, std::span<const double> parts, double& theta) const {
    const double lower = parts[0];
    const double upper = parts[1];
    const double z = theta = parts[2] + parts[3] * entry.z;
    double log_jacobian = entry.standardised && counts_scales_ ? std::log(parts[3]) : 0;
    if (std::isinf(lower) && std::isinf(upper)) {
        entry.local = {};
    } else if (std::isinf(lower) || std::isinf(upper)) {
        const double side = std::isinf(upper) ? 1 : -1;
        const double distance = std::exp(side * z);
        theta = side > 0 ? lower + distance : upper - distance;
        entry.local = {true, distance, side, 0, side > 0 ? 0.0 : 1.0, 0};
        log_jacobian += side * z;
    } else {
        // Measured from the nearer bound, theta keeps its precision at both.
        const double width = upper - lower;
        const double odds = std::exp(-std::abs(z));
        const double near = odds / (1 + odds);
        const double share = z > 0 ? 1 - near : near;
        theta = z > 0 ? upper - width * near : lower + width * near;
        entry.local = {true, width * near * (1 - near), 1 - 2 * share, -2 * near * (1 - near), share, 1 / width};
        log_jacobian += std::log(entry.local.slope);
    }
    entry.local.scale = entry.standardised ? parts[3] : 0;
    return log_jacobian;
}

double Transform::constrain(std::span<const double> position, std::span<double> theta) {
    std::ranges::copy(position, theta.begin());
    double log_jacobian = 0;
    for (Level& level : levels_) {
        auto parts = level.parts.evaluate(theta);
        for (const std::size_t i : level.parameters) {
            entries_[i].z = position[i];
            log_jacobian += place(entries_[i], parts, theta[i]);
            parts = parts.subspan(parts_each);
        }
    }
    for (CoefficientTransform& function : functions_)
        log_jacobian += function.constrain(position, theta, counts_scales_);
    return log_jacobian;
}

void Transform::unconstrain(std::span<const double> theta, std::span<double> position) {
    std::ranges::copy(theta, position.begin());
    for (Level& level : levels_) {
        auto parts = level.parts.evaluate(theta);
        for (const std::size_t i : level.parameters) {
            const double lower = parts[0];
            const double upper = parts[1];
            if (!std::isinf(lower) || !std::isinf(upper)) {
                position[i] = (std::isinf(lower) ? 0 : std::log(theta[i] - lower)) -
                              (std::isinf(upper) ? 0 : std::log(upper - theta[i]));
            }
            position[i] = (position[i] - parts[2]) / parts[3];
            parts = parts.subspan(parts_each);
        }
    }
    for (CoefficientTransform& function : functions_) function.unconstrain(theta, position);
}

void Transform::pull(std::span<double> gradient, double of_jacobian) {
    for (CoefficientTransform& function : functions_) {
        function.pullback(gradient);
        if (of_jacobian != 0) function.add_jacobian_gradient(gradient, counts_scales_);
    }
    pull_parameters(gradient, of_jacobian);
}

double Transform::weighted_log_scales(std::span<const double> weights, std::span<double> gradient) {
    std::ranges::fill(gradient, 0);
    double total = 0;
    for (CoefficientTransform& function : functions_) total += function.weighted_log_scales(weights, gradient);
    pull_parameters(gradient, 0);
    return total;
}

void Transform::pull_parameters(std::span<double> gradient, double of_jacobian) {
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
        auto weight = weights_.begin();
        for (const std::size_t i : level->parameters) {
            const auto& [local, standardised, z] = entries_[i];
            double& own = gradient[i];
            *weight++ = own * (1 - local.upper_share) - of_jacobian * local.inverse_width;
            *weight++ = own * local.upper_share + of_jacobian * local.inverse_width;
            *weight++ = own = own * local.slope + of_jacobian * local.jacobian_slope;
            *weight++ = standardised ? own * z + (counts_scales_ ? of_jacobian / local.scale : 0) : 0;
            if (standardised) own *= local.scale;
        }
        level->parts.pullback(weights_, gradient);
    }
}

void Transform::tangent(std::span<double> direction) {
    for (Level& level : levels_) {
        auto changes = level.parts.tangent(direction);
        for (const std::size_t i : level.parameters) {
            const auto& [local, standardised, z] = entries_[i];
            const double change =
                standardised ? changes[2] + z * changes[3] + local.scale * direction[i] : direction[i];
            direction[i] = change * local.slope + std::lerp(changes[0], changes[1], local.upper_share);
            changes = changes.subspan(parts_each);
        }
    }
    for (CoefficientTransform& function : functions_) function.tangent(direction);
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
