#include "elements/field_norm.hpp"

#include "posterior/vanishing_fields.hpp"

#include <algorithm>
#include <ranges>

namespace bbilo::elements {
namespace {

/// Only a field this far below the largest can stall Newton's method by its rounding error.
constexpr double small_field = 1e-3;
constexpr std::size_t floor_points = 32;

}  // namespace

void FieldNorm::set_theta(std::span<const double> theta) {
    theta_.assign(theta.begin(), theta.end());
    floors_.clear();
}

double FieldNorm::largest(const Vector& coefficients, std::size_t field) const {
    const Index first = space_.first(field);
    return coefficients.segment(first, space_.first(field + 1) - first).lpNorm<Eigen::Infinity>();
}

double FieldNorm::operator()(const Vector& change, const Vector& a, const Vector& b) const {
    const double least = 1e-6 * a.lpNorm<Eigen::Infinity>() + 1e-300;
    double size = 0;
    for (std::size_t field = 0; field < space_.form().unknowns.size(); ++field) {
        if (space_.form().unknowns[field].kind == Unknown::Kind::number) continue;
        const double floor = field < floors_.size() ? floors_[field] : 0;
        size = std::max(size, largest(change, field) / std::max({largest(a, field), largest(b, field), least, floor}));
    }
    return change.allFinite() ? size : INFINITY;
}

bool FieldNorm::finds_vanishing_fields(const Vector& state) {
    const Setting& setting = *space_.form().setting;
    const auto fields = std::views::iota(std::size_t{0}, setting.model().fields().size());
    const auto is_small = [&](std::size_t f) {
        return largest(state, f) < small_field * state.lpNorm<Eigen::Infinity>();
    };
    if (!floors_.empty() || std::ranges::none_of(fields, is_small)) return false;
    const Points points = scatter(setting.model(), floor_points);
    std::vector<std::vector<double>> values(fields.size());
    for (std::size_t k = 0; k < points.count * fields.size(); ++k) {
        const geometry::Point point = setting.geometry().point(points, k % points.count);
        values[k / points.count].push_back(dot(space_.row(k / points.count, {}, point), state));
    }
    floors_ = vanishing_fields(setting.problem(), theta_, values);
    if (std::ranges::count(floors_, 0.0) == std::ssize(floors_)) floors_.clear();
    return !floors_.empty();
}

}  // namespace bbilo::elements
