#include "space.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace bbilo::reference {

void Sampling::apply(const double* x, std::size_t stages, double* out) const {
    with_stages(stages, [&](auto s) {
        for (std::size_t entry = 0; entry < columns.size(); out += s) {
            std::array<double, s> sums{};
            for (const std::size_t end = entry + width; entry < end; ++entry) {
                const double* from = x + columns[entry] * s;
                for (std::size_t i = 0; i < s; ++i) sums[i] += weights[entry] * from[i];
            }
            for (std::size_t i = 0; i < s; ++i) out[i] = sums[i];
        }
    });
}

void Sampling::add_transposed(const double* in, std::size_t stages, double* x) const {
    with_stages(stages, [&](auto s) {
        for (std::size_t entry = 0; entry < columns.size(); in += s) {
            std::array<double, s> values{};
            for (std::size_t i = 0; i < s; ++i) values[i] = in[i];
            for (const std::size_t end = entry + width; entry < end; ++entry) {
                double* to = x + columns[entry] * s;
                const double weight = weights[entry];
                for (std::size_t i = 0; i < s; ++i) to[i] += weight * values[i];
            }
        }
    });
}

Space::Space(const Form& form, const Grid& grid, std::span<const std::size_t> fields) {
    for (const Axis& axis : form.axes) coordinates_.push_back(axis.coordinate.index);
    for (const std::size_t field : fields) {
        Component component;
        for (std::size_t a = 0; a < form.axes.size(); ++a) {
            component.splines[a] = Spline(grid.breaks[a], grid.points, form.order(field, a), form.axes[a].periodic,
                                          [&](double x) { return form.released(field, a, x); });
        }
        component.columns.resize(component.splines[0].size() * component.splines[1].size());
        components_.push_back(std::move(component));
    }
    if (!components_.empty()) number(form);
}

// The band is as wide as the axis that runs fastest. A periodic slow axis is folded in two, so that its ends meet.
void Space::number(const Form& form) {
    const auto periodic = [&](std::size_t a) { return a < form.axes.size() && form.axes[a].wraps; };
    const auto width = [&](std::size_t slow) {
        return components_[0].splines[1 - slow].size() * (periodic(slow) ? 2 : 1);
    };
    const std::size_t slow = width(1) < width(0) ? 1 : 0;

    std::vector<std::tuple<double, double, std::uint32_t, std::size_t>> order;
    for (std::uint32_t c = 0; c < components_.size(); ++c) {
        const auto& splines = components_[c].splines;
        for (std::size_t i = 0; i < components_[c].columns.size(); ++i) {
            const std::array centres{splines[0].centre(i / splines[1].size()),
                                     splines[1].centre(i % splines[1].size())};
            const double along = periodic(slow) ? std::min(centres[slow], 1 - centres[slow]) : centres[slow];
            order.emplace_back(along, centres[1 - slow], c, i);
        }
    }
    std::ranges::sort(order);
    for (const auto& [along, across, component, i] : order) {
        components_[component].columns[i] = components_of_.size();
        components_of_.push_back(component);
    }
}

Sampling Space::sampling(const Symbol& sample, const Points& points) const {
    Sampling result;
    resample(sample, points, result);
    return result;
}

void Space::resample(const Symbol& sample, const Points& points, Sampling& result) const {
    const Component& component = components_[sample.index];
    const auto& splines = component.splines;
    std::array<std::array<double, most_points + most_order>, most_axes> storage{{{1}, {1}}};
    const std::array values{std::span(storage[0]).first(splines[0].degree() + 1),
                            std::span(storage[1]).first(splines[1].degree() + 1)};
    result.width = values[0].size() * values[1].size();
    result.columns.clear();
    result.weights.clear();
    result.columns.reserve(points.count * result.width);
    result.weights.reserve(points.count * result.width);
    for (std::size_t p = 0; p < points.count; ++p) {
        std::array<std::size_t, most_axes> first{};
        for (std::size_t a = 0; a < coordinates_.size(); ++a) {
            const std::size_t k = coordinates_[a];
            first[a] = splines[a].evaluate(points.coordinates[k][p] + sample.offset[k], sample.order[k], values[a]);
        }
        for (std::size_t i = 0; i < values[0].size(); ++i) {
            const std::size_t line = (first[0] + i) % splines[0].size() * splines[1].size();
            for (std::size_t j = 0; j < values[1].size(); ++j) {
                result.columns.push_back(component.columns[line + (first[1] + j) % splines[1].size()]);
                result.weights.push_back(values[0][i] * values[1][j]);
            }
        }
        // At an end most splines vanish. Pointing their entries at one that does not keeps the band narrow.
        const auto weights = std::span(result.weights).last(result.width);
        const auto columns = std::span(result.columns).last(result.width);
        const std::uint32_t alive = columns[std::ranges::max_element(weights) - weights.begin()];
        for (std::size_t w = 0; w < result.width; ++w) columns[w] = weights[w] == 0 ? alive : columns[w];
    }
}

Space field_space(const Form& form, const Grid& grid) {
    std::vector<std::size_t> fields(form.orders.size());
    std::iota(fields.begin(), fields.end(), 0);
    return {form, grid, fields};
}

}  // namespace bbilo::reference
