#include "modes/mixture.hpp"

#include "posterior/states.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

/// Degrees of freedom. Tails this heavy leave a skewed or bent mode its own draws.
constexpr int freedom = 6;

double squared_norm(std::span<const double> values) {
    return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

void whiten_about_mode(const Laplace& laplace, std::span<const double> position, std::span<double> white) {
    for (std::size_t i = 0; i < white.size(); ++i) white[i] = position[i] - laplace.mode[i];
    laplace.whiten(white, white);
}

}  // namespace

// Whitening is a symmetric map after a division by the scales.
void whiten_transposed(const Laplace& laplace, std::span<double> x) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= laplace.scales[i];
    laplace.whiten(x, x);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] /= laplace.scales[i];
}

double Component::log_volume() const {
    double total = 0;
    for (const double scale : laplace.scales) total += std::log(scale);
    for (const double variance : laplace.variances) total += std::log(variance) / 2;
    return total;
}

double Component::distance(std::span<const double> position) const {
    std::vector<double> white(laplace.mode.size());
    whiten_about_mode(laplace, position, white);
    return std::sqrt(squared_norm(white));
}

State Component::save() const {
    State state{{"figures", {log_density, weight}}};
    save_laplace(state, laplace);
    return state;
}

Component Component::load(const State& state) {
    Component component{load_laplace(state), state.at("figures").at(0), state.at("figures").at(1)};
    const Laplace& laplace = component.laplace;
    if (laplace.scales.size() != laplace.mode.size() ||
        laplace.directions.size() != laplace.mode.size() * laplace.variances.size())
        throw std::out_of_range("a stored mode is damaged");
    return component;
}

Mixture::Mixture(std::vector<Component> components)
    : components_(std::move(components)),
      log_terms_(components_.size()),
      white_(components_.at(0).laplace.mode.size()) {
    for (const Component& component : components_) log_volumes_.push_back(component.log_volume());
}

double Mixture::log_kernel(std::size_t k, std::span<const double> position) {
    whiten_about_mode(components_[k].laplace, position, white_);
    const double power = (freedom + static_cast<double>(white_.size())) / 2;
    return -log_volumes_[k] - power * std::log1p(squared_norm(white_) / freedom);
}

/// Fills the terms, and returns the log of their sum.
double Mixture::weigh(std::span<const double> position) {
    for (std::size_t k = 0; k < components_.size(); ++k)
        log_terms_[k] = std::log(components_[k].weight) + log_kernel(k, position);
    const double largest = std::ranges::max(log_terms_);
    double sum = 0;
    for (const double term : log_terms_) sum += std::exp(term - largest);
    return largest + std::log(sum);
}

std::size_t Mixture::nearest(std::span<const double> position) {
    if (components_.size() == 1) return 0;
    weigh(position);
    return std::ranges::max_element(log_terms_) - log_terms_.begin();
}

double Mixture::log_share(std::size_t k, std::span<const double> position, std::span<double> gradient) {
    const double total = weigh(position);
    for (std::size_t j = 0; j < components_.size() && !gradient.empty(); ++j) {
        const double factor = (j == k ? 1 : 0) - std::exp(log_terms_[j] - total);
        if (std::abs(factor) < 1e-12) continue;
        const Laplace& laplace = components_[j].laplace;
        whiten_about_mode(laplace, position, white_);
        const double slope = -(freedom + static_cast<double>(white_.size())) / (freedom + squared_norm(white_));
        whiten_transposed(laplace, white_);
        for (std::size_t i = 0; i < white_.size(); ++i) gradient[i] += factor * slope * white_[i];
    }
    return log_terms_[k] - total;
}

double Mixture::draw(std::size_t k, Random& random, std::span<double> position) {
    double chi_squared = 0;
    for (int i = 0; i < freedom; ++i) chi_squared += std::pow(random.normal(), 2);
    for (double& value : position) value = random.normal() * std::sqrt(freedom / chi_squared);
    const Laplace& laplace = components_[k].laplace;
    laplace.colour(position, position);
    for (std::size_t i = 0; i < position.size(); ++i) position[i] += laplace.mode[i];
    return log_kernel(k, position);
}

}  // namespace bbilo
