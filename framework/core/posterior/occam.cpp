#include "posterior/occam.hpp"

#include "expression/nonlocal.hpp"
#include "posterior/quadratic.hpp"

#include <algorithm>

namespace bbilo {
namespace {

bool has_parameters(const Expr& e, const Problem& problem) {
    const std::vector<Symbol> leaves = symbols(e, Symbol::Kind::parameter);
    return !leaves.empty() && leaves.front().index < problem.parameters.size();
}

bool scales_noise(const Problem& problem) {
    const auto is_scaled = [&](const Reading& reading) { return has_parameters(reading.information, problem); };
    return !problem.functions.empty() && std::ranges::any_of(problem.terms, [&](const Term& term) {
        return std::ranges::any_of(term.readings, is_scaled);
    });
}

}  // namespace

bool OccamFactor::matters(const Problem& problem) {
    const auto is_scaled = [&](const UnknownFunction& function) {
        const auto prior = function.family->prior();
        return prior && has_parameters(prior->scale, problem);
    };
    return scales_noise(problem) || std::ranges::any_of(problem.functions, is_scaled);
}

OccamFactor::OccamFactor(const Problem& problem)
    : problem_(problem), scales_noise_(scales_noise(problem)), transform_(problem), likelihood_(problem) {}

void OccamFactor::centre(Posterior& posterior, const Laplace& laplace) {
    shares_ = informed_shares(laplace);
    if (!scales_noise_) return;
    theta_.resize(laplace.mode.size());
    transform_.constrain(laplace.mode, theta_);
    probed_.assign(posterior.probe_values().begin(), posterior.probe_values().end());
    likelihood_.readings(theta_, probed_);
    leverages_.setZero(static_cast<Index>(likelihood_.moving_rows()));
    Vector change(leverages_.size());
    std::vector<double> probed_change(probed_.size());
    for (std::size_t k = 0; k < laplace.variances.size(); ++k) {
        Vector direction = const_view(std::span(laplace.directions).subspan(k * theta_.size(), theta_.size()))
                               .cwiseProduct(const_view(laplace.scales));
        transform_.tangent(span_of(direction));
        if (!probed_.empty()) posterior.forward().tangent(span_of(direction), probed_change);
        likelihood_.tangent(span_of(direction), probed_change, span_of(change));
        leverages_ += laplace.variances[k] * change.cwiseAbs2();
    }
    leverages_ = leverages_.cwiseMin(1);
}

double OccamFactor::log_factor(Posterior& posterior, std::span<const double> position, std::span<double> gradient) {
    double total = posterior.log_occam_factor(span_of(shares_), gradient);
    if (!scales_noise_) return total;
    std::vector<double> theta(theta_.size());
    transform_.constrain(position, theta);
    const auto count = std::ssize(problem_.parameters);
    std::copy(theta_.begin() + count, theta_.end(), theta.begin() + count);
    Vector slope = Vector::Zero(std::ssize(theta));
    total -= likelihood_.weighted_log_precisions(theta, probed_, span_of(leverages_), span_of(slope));
    slope.tail(slope.size() - count).setZero();
    transform_.tangent_transposed(span_of(slope));
    view(gradient) -= slope;
    return total;
}

}  // namespace bbilo
