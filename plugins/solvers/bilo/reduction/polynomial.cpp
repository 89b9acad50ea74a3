#include "bilo/reduction/polynomial.hpp"

#include <cmath>
#include <map>
#include <numeric>
#include <stdexcept>

namespace bbilo {
namespace {

constexpr double most_stored_polynomials = 1e4;

Chart load_chart(const State& state, std::size_t unknowns) {
    Chart chart{{}, const_view(state.at("polynomial.floors")), const_view(state.at("polynomial.centre"))};
    const Index size = chart.floors.size();
    const auto& whitening = state.at("polynomial.whitening");
    bool fits = chart.centre.size() == size && std::ssize(whitening) == size * size &&
                std::pow(size, state.at("polynomial.degree").at(0) / 2) < most_stored_polynomials;
    for (const double entry : state.at("polynomial.entries")) {
        fits = fits && entry >= 0 && entry < static_cast<double>(unknowns);
        if (fits) chart.entries.push_back(static_cast<Index>(entry));
    }
    if (!fits || std::ssize(chart.entries) != size) throw std::out_of_range("the stored chart does not fit the spec");
    chart.whitening = const_view(whitening).reshaped(size, size);
    return chart;
}

}  // namespace

Polynomials::Polynomials(Chart chart, int degree)
    : chart_(std::move(chart)),
      degree_(degree),
      slopes_(chart_.floors.size()),
      y_(slopes_.size()),
      z_(slopes_.size()),
      dz_(slopes_.size()),
      values_(count(z_.size(), degree)),
      changes_(values_.size()) {
    std::vector<std::vector<int>> powers{std::vector<int>(z_.size())};
    std::map<std::vector<int>, Index> places{{powers.front(), 0}};
    for (Index lower = 0; lower < std::ssize(powers); ++lower) {
        if (std::reduce(powers[lower].begin(), powers[lower].end()) == degree) break;
        for (Index axis = 0; axis < z_.size(); ++axis) {
            std::vector<int> power = powers[lower];
            const int along = ++power[axis];
            const auto [place, fresh] = places.try_emplace(power, std::ssize(powers));
            links_.push_back({place->second, lower, axis, std::sqrt(along)});
            if (!fresh) continue;
            powers.push_back(power);
            power[axis] = std::max(along - 2, 0);
            recursions_.emplace_back(links_.back(), Link{lower, places.at(power), axis, std::sqrt(along - 1)});
        }
    }
}

Polynomials::Polynomials(const State& state, std::size_t unknowns)
    : Polynomials(load_chart(state, unknowns),
                  static_cast<int>(std::clamp(state.at("polynomial.degree").at(0), 0.0, 16.0))) {}

void Polynomials::save(State& state) const {
    state["polynomial.entries"] = {chart_.entries.begin(), chart_.entries.end()};
    state["polynomial.floors"] = to_vector(chart_.floors);
    state["polynomial.centre"] = to_vector(chart_.centre);
    state["polynomial.whitening"] = to_vector(chart_.whitening);
    state["polynomial.degree"] = {1.0 * degree_};
}

Index Polynomials::count(Index coordinates, int degree) {
    Index count = 1;
    for (int k = 1; k <= degree; ++k) count = count * (coordinates + k) / k;
    return count;
}

const Vector& Polynomials::at(std::span<const double> theta) {
    for (Index a = 0; a < y_.size(); ++a) {
        const double value = theta[chart_.entries[a]];
        const double floor = chart_.floors[a];
        y_[a] =
            std::isfinite(floor) ? std::log((value - floor) / (chart_.centre[a] - floor)) : value - chart_.centre[a];
        slopes_[a] = std::isfinite(floor) ? 1 / (value - floor) : 1;
    }
    z_.noalias() = chart_.whitening * y_;
    values_[0] = 1;
    for (const auto& [last, before] : recursions_)
        values_[last.upper] = (z_[last.axis] * values_[last.lower] - before.root * values_[before.lower]) / last.root;
    return values_;
}

const Vector& Polynomials::tangent(std::span<const double> direction) {
    for (Index a = 0; a < y_.size(); ++a) y_[a] = slopes_[a] * direction[chart_.entries[a]];
    dz_.noalias() = chart_.whitening * y_;
    changes_.setZero();
    for (const auto& [upper, lower, axis, root] : links_) changes_[upper] += root * values_[lower] * dz_[axis];
    return changes_;
}

void Polynomials::pullback(const Vector& factors, std::span<double> gradient) {
    dz_.setZero();
    for (const auto& [upper, lower, axis, root] : links_) dz_[axis] += root * values_[lower] * factors[upper];
    for (Index a = 0; a < y_.size(); ++a) gradient[chart_.entries[a]] += slopes_[a] * chart_.whitening.col(a).dot(dz_);
}

}  // namespace bbilo
