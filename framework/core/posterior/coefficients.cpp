#include "posterior/coefficients.hpp"

#include "model/functions.hpp"
#include "numerics/dense.hpp"
#include "numerics/sum.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

bool is_open(const Expr& bound) {
    return std::isinf(bound.constant().value_or(0));
}

Expr unbounded_of(const CoefficientPrior& prior) {
    return prior.centre + prior.scale * CoefficientPrior::coefficient();
}

Expr value_of(const CoefficientPrior& prior) {
    const Expr y = unbounded_of(prior);
    if (is_open(prior.upper)) return is_open(prior.lower) ? y : prior.lower + exp(y);
    return is_open(prior.lower) ? prior.upper - exp(-y) : prior.lower + (prior.upper - prior.lower) * sigmoid(y);
}

Expr log_slope_of(const CoefficientPrior& prior) {
    const Expr y = unbounded_of(prior);
    if (is_open(prior.upper)) return is_open(prior.lower) ? 0 : y;
    return is_open(prior.lower) ? -y : log(prior.upper - prior.lower) - softplus(y) - softplus(-y);
}

Expr inverse_of(const CoefficientPrior& prior) {
    const Expr c = CoefficientPrior::coefficient();
    const Expr y = is_open(prior.lower) && is_open(prior.upper) ? c
                                                                : (is_open(prior.lower) ? 0 : log(c - prior.lower)) -
                                                                      (is_open(prior.upper) ? 0 : log(prior.upper - c));
    return (y - prior.centre) / prior.scale;
}

}  // namespace

std::optional<CoefficientPrior> prior_of(const Problem& problem, const UnknownFunction& function) {
    std::optional<CoefficientPrior> prior = function.family->prior();
    if (!prior) return prior;
    for (Expr* part : {&prior->log_density, &prior->lower, &prior->upper, &prior->centre, &prior->scale})
        *part = in_problem(problem, *part);
    return prior;
}

std::vector<double> initial_theta(const Problem& problem) {
    std::vector<double> theta(problem.dimension());
    std::ranges::transform(problem.parameters, theta.begin(), &Parameter::init);
    for (const UnknownFunction& function : problem.functions) {
        if (const auto prior = prior_of(problem, function)) {
            CoefficientTransform(problem, *prior, function.offset).constrain(theta, theta, false);
        } else {
            std::ranges::copy(function.family->start(), &theta[function.offset]);
        }
    }
    return theta;
}

void draw_coefficients(const Problem& problem, const UnknownFunction& function, std::span<double> theta,
                       Random& random) {
    const std::span<double> own = theta.subspan(function.offset, function.family->size());
    const auto prior = prior_of(problem, function);
    for (double& value : own) value = (prior ? 1 : function.family->prior_sd()) * random.normal();
    if (!prior) return;
    CoefficientTransform(problem, *prior, function.offset).constrain(theta, theta, false);
    if (!prior->draw) return;
    std::vector<double> parameters;
    for (const std::size_t place : places_of_stated(problem)) parameters.push_back(theta[place]);
    for (double& value : own) {
        if (const double draw = prior->draw(parameters, random); std::isfinite(draw)) value = draw;
    }
}

Elementwise::Elementwise(const Problem& problem, const Expr& expression, const Points& columns)
    : pointwise_(problem, expression, columns), ones_(columns.count, 1), zeros_(columns.count) {}

std::span<const double> Elementwise::evaluate(std::span<const double> theta, std::span<const double> own) {
    pointwise_.set_theta(theta);
    if (!pointwise_.samples().empty()) std::ranges::copy(own, pointwise_.sample(0).begin());
    pointwise_.evaluate();
    return pointwise_.values();
}

double Elementwise::sum(std::span<const double> theta, std::span<const double> own) {
    return sum_of(evaluate(theta, own));
}

std::span<const double> Elementwise::slopes() const {
    return pointwise_.samples().empty() ? zeros_ : pointwise_.slope(0);
}

void Elementwise::add_gradient(std::size_t offset, std::span<double> gradient) {
    pointwise_.pullback(ones_, gradient);
    view(gradient.subspan(offset, ones_.size())) += const_view(slopes());
}

CoefficientTransform::CoefficientTransform(const Problem& problem, const CoefficientPrior& prior, std::size_t offset)
    : offset_(offset),
      size_(prior.columns.count),
      value_(problem, value_of(prior), prior.columns),
      inverse_(problem, inverse_of(prior), prior.columns),
      log_slope_(problem, log_slope_of(prior), prior.columns),
      log_scale_(problem, log(prior.scale), prior.columns),
      scratch_(size_) {}

double CoefficientTransform::constrain(std::span<const double> position, std::span<double> theta, bool with_scales) {
    const auto z = position.subspan(offset_, size_);
    const double log_scales = log_scale_.sum(theta, z);
    const double log_jacobian = log_slope_.sum(theta, z) + (with_scales ? log_scales : 0);
    std::ranges::copy(value_.evaluate(theta, z), &theta[offset_]);
    return log_jacobian;
}

void CoefficientTransform::unconstrain(std::span<const double> theta, std::span<double> position) {
    std::ranges::copy(inverse_.evaluate(theta, theta.subspan(offset_, size_)), &position[offset_]);
}

void CoefficientTransform::pullback(std::span<double> gradient) {
    const auto own = gradient.subspan(offset_, size_);
    value_.in_parameters().pullback(own, gradient);
    view(own).array() *= const_view(value_.slopes()).array();
}

void CoefficientTransform::add_jacobian_gradient(std::span<double> gradient, bool with_scales) {
    log_slope_.add_gradient(offset_, gradient);
    if (with_scales) log_scale_.add_gradient(offset_, gradient);
}

void CoefficientTransform::tangent(std::span<double> direction) {
    value_.in_parameters().tangent(direction, scratch_);
    auto own = view(direction.subspan(offset_, size_));
    own = own.cwiseProduct(const_view(value_.slopes())) + const_view(scratch_);
}

double CoefficientTransform::weighted_log_scales(std::span<const double> weights, std::span<double> gradient) {
    const auto own = weights.subspan(offset_, size_);
    log_scale_.in_parameters().pullback(own, gradient);
    return const_view(own).dot(const_view(log_scale_.in_parameters().values()));
}

}  // namespace bbilo
