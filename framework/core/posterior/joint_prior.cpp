#include "posterior/joint_prior.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace bbilo {
namespace {

/// A log or a logit is flat far out, but no step in one should be much longer than 10.
constexpr double least_bounded_curvature = 0.01;

Expr sum_of_priors(const Problem& problem) {
    Expr sum;
    for (const Parameter& parameter : problem.parameters) sum = sum + parameter.log_prior;
    return sum;
}

/// The derivative of `e` in each parameter, taken `order` times.
std::vector<Expr> derivatives(const Expr& e, std::size_t count, int order) {
    std::vector<Expr> result(count, e);
    for (std::size_t i = 0; i < count; ++i) {
        for (int k = 0; k < order; ++k) result[i] = partial(result[i], {Symbol::Kind::parameter, i});
    }
    return result;
}

}  // namespace

JointPrior::JointPrior(const Problem& problem)
    : count_(problem.parameters.size()),
      sum_(sum_of_priors(problem)),
      tape_({&sum_, 1}, derivatives(sum_, count_, 1), {.count = 1}) {
    for (const UnknownFunction& function : problem.functions) {
        functions_.push_back({function.offset, function.family->size(), function.family->prior_sd()});
    }
}

double JointPrior::log_density(std::span<const double> theta) {
    tape_.set_theta(theta);
    double total = tape_.output(0)[0];
    for (const auto& [offset, size, sd] : functions_) {
        double squares = 0;
        for (const double coefficient : theta.subspan(offset, size)) squares += coefficient * coefficient;
        total -= (squares / (sd * sd) + static_cast<double>(size) * std::log(2 * std::numbers::pi * sd * sd)) / 2;
    }
    return total;
}

void JointPrior::add_gradient(std::span<const double> theta, std::span<double> gradient) {
    tape_.demand();
    for (std::size_t i = 0; i < count_; ++i) gradient[i] += tape_.output(1 + i)[0];
    for (const auto& [offset, size, sd] : functions_) {
        const double precision = 1 / (sd * sd);
        for (std::size_t i = offset; i < offset + size; ++i) gradient[i] -= precision * theta[i];
    }
}

std::vector<double> JointPrior::curvature(std::span<const double> theta, const Transform& transform) {
    if (!bends_) bends_.emplace(derivatives(sum_, count_, 2), std::span<const Expr>(), Points{.count = 1});
    bends_->set_theta(theta);
    tape_.set_theta(theta);
    tape_.demand();

    std::vector<double> result(theta.size(), 1);
    for (std::size_t i = 0; i < count_; ++i) {
        const Transform::Local& local = transform.local(i);
        const double gradient = tape_.output(1 + i)[0] * local.slope;
        const double exact =
            -(bends_->output(i)[0] * local.slope * local.slope + gradient * local.jacobian_slope + local.jacobian_bend);
        if (local.bounded) {
            result[i] = exact > least_bounded_curvature ? exact : least_bounded_curvature;
        } else {
            // A heavy tail curves the wrong way, and then only its slope tells the scale.
            result[i] = exact > 0 ? exact : gradient * gradient;
        }
        if (!std::isnormal(result[i])) result[i] = 1;
    }
    for (const auto& [offset, size, sd] : functions_) std::fill_n(result.data() + offset, size, 1 / (sd * sd));
    return result;
}

}  // namespace bbilo
