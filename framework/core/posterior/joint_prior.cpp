#include "posterior/joint_prior.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

namespace bbilo {
namespace {

/// A log or a logit is flat far out, but no step in one should be much longer than 10.
constexpr double least_bounded_curvature = 0.01;

std::vector<Expr> priors_of(const Problem& problem) {
    std::vector<Expr> all(problem.parameters.size());
    std::ranges::transform(problem.parameters, all.begin(), &Parameter::log_prior);
    return all;
}

/// The derivative in each parameter of the priors that count. One at a time, they cost no more than their number.
std::vector<Expr> gradient_of(const Problem& problem, const std::function<bool(std::size_t)>& counts) {
    std::vector<Expr> result(problem.parameters.size());
    for (std::size_t i = 0; i < result.size(); ++i) {
        if (!counts(i)) continue;
        const Expr& own = problem.parameters[i].log_prior;
        for (const Symbol& leaf : symbols(own)) result[leaf.index] = result[leaf.index] + partial(own, leaf);
    }
    return result;
}

}  // namespace

JointPrior::JointPrior(const Problem& problem)
    : problem_(problem), count_(problem.parameters.size()), priors_(priors_of(problem)), ones_(count_, 1) {
    for (const UnknownFunction& function : problem.functions) {
        Coefficients& added = functions_.emplace_back(Coefficients{function.offset, function.family->size()});
        if (const auto prior = prior_of(problem, function)) {
            added.own.emplace(problem, prior->log_density, prior->columns);
        } else {
            added.sd = function.family->prior_sd();
        }
    }
}

double JointPrior::log_density(std::span<const double> theta) {
    const auto each = priors_.evaluate(theta);
    double total = std::accumulate(each.begin(), each.end(), 0.0);
    for (auto& [offset, size, sd, own] : functions_) {
        if (own) {
            total += own->sum(theta, theta.subspan(offset, size));
            continue;
        }
        double squares = 0;
        for (const double coefficient : theta.subspan(offset, size)) squares += coefficient * coefficient;
        total -= (squares / (sd * sd) + static_cast<double>(size) * std::log(2 * std::numbers::pi * sd * sd)) / 2;
    }
    return total;
}

void JointPrior::add_gradient(std::span<const double> theta, std::span<double> gradient) {
    priors_.pullback(ones_, gradient);
    for (auto& [offset, size, sd, own] : functions_) {
        if (own) own->add_gradient(offset, gradient);
        const double precision = 1 / (sd * sd);
        for (std::size_t i = offset; !own && i < offset + size; ++i) gradient[i] -= precision * theta[i];
    }
}

void JointPrior::compile_curvature(const Transform& transform) {
    std::vector<Expr> outputs = gradient_of(problem_, [&](std::size_t i) { return transform.local(i).scale == 0; });
    for (std::size_t i = 0; i < count_; ++i) {
        outputs.push_back(partial(outputs[i], {Symbol::Kind::parameter, i}));
        const auto& population = problem_.parameters[i].population;
        if (!population || transform.local(i).scale == 0) continue;
        const auto& [mean, sd] = *population;
        deviations_.push_back(
            {i, {problem_, (unbounded(problem_, i) - mean) / sd, {.count = 1}}, {problem_, sd, {.count = 1}}});
    }
    bends_.emplace(outputs, std::span<const Expr>(), Points{.count = 1});
}

// Beside its distance, each parameter tells of the population's sd, in so far as its own data fix it.
void JointPrior::add_hierarchy(std::span<const double> theta, const Transform& transform, const Matrix& motion,
                               Matrix& hessian) {
    Matrix slopes = Matrix::Zero(motion.rows(), 2 * std::ssize(deviations_));
    Index column = 0;
    for (auto& [i, distance, spread] : deviations_) {
        const double share = std::pow(transform.local(i).scale / spread.values()[0], 2);
        distance.set_theta(theta);
        distance.pullback(std::array{1.0}, {&slopes(0, column++), theta.size()});
        spread.pullback(std::array{(1 - share) / spread.values()[0]}, {&slopes(0, column++), theta.size()});
        hessian(i, i) -= share;
    }
    const Matrix rows = inner_product(slopes, motion);
    multiply(rows, Form::transposed, rows, Form::plain, hessian, 1, 1);
}

std::vector<double> JointPrior::curvature(std::span<const double> theta, const Transform& transform) {
    if (!bends_) compile_curvature(transform);
    Tape& bends = bends_.value();
    bends.set_theta(theta);

    std::vector<double> result(theta.size(), 1);
    for (std::size_t i = 0; i < count_; ++i) {
        const Transform::Local& local = transform.local(i);
        const double gradient = bends.output(i)[0] * local.slope;
        const double exact = -(bends.output(count_ + i)[0] * local.slope * local.slope +
                               gradient * local.jacobian_slope + local.jacobian_bend);
        if (local.bounded) {
            result[i] = exact > least_bounded_curvature ? exact : least_bounded_curvature;
        } else {
            // A heavy tail curves the wrong way, and then only its slope tells the scale.
            result[i] = exact > 0 ? exact : gradient * gradient;
        }
        if (!std::isnormal(result[i])) result[i] = 1;
    }
    for (auto& [i, distance, spread] : deviations_) {
        spread.set_theta(theta);
        result[i] = std::pow(transform.local(i).scale / spread.values()[0], 2);
    }
    for (const auto& [offset, size, sd, own] : functions_) std::fill_n(result.data() + offset, size, 1 / (sd * sd));
    return result;
}

}  // namespace bbilo
