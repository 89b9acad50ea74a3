#include "posterior/warp.hpp"

#include <cmath>
#include <stdexcept>

namespace bbilo {
namespace {

constexpr std::size_t most_entries = 16;
constexpr std::size_t numbers_an_entry = 5;

/// In widths of the ridge. A sharper knee is a wall that makes transitions diverge, and a softer one bends the ridge
/// again.
constexpr double knee_widths = 1.3;

double soft_ramp(double x) {
    return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x)));
}

double soft_ramp_inverse(double y) {
    return y + std::log(-std::expm1(-y));
}

double logistic(double x) {
    return 1 / (1 + std::exp(-x));
}

double length(std::span<const double> x) {
    double squares = 0;
    for (const double value : x) squares += value * value;
    return std::sqrt(squares);
}

bool is_open(const Expr& bound) {
    return std::isinf(bound.constant().value_or(0));
}

}  // namespace

Warp::Warp(const Problem& problem, const Laplace& laplace) {
    std::vector<double> unit(laplace.mode.size());
    std::vector<double> image(unit.size());
    for (std::size_t i = 0; i < problem.parameters.size() && entries_.size() < most_entries; ++i) {
        const Parameter& parameter = problem.parameters[i];
        if (parameter.population || (is_open(parameter.lower) && is_open(parameter.upper))) continue;
        std::ranges::fill(unit, 0);
        unit[i] = 1;
        laplace.colour_transposed(unit, image);
        const double marginal = length(image);
        laplace.whiten(unit, image);
        const double conditional = 1 / length(image);
        // A short ridge has no room to bend, and a wide one does not mind.
        if (!(marginal > 0.1 && marginal > 2 * conditional && conditional < 1)) continue;

        const double mode = laplace.mode[i];
        Entry entry{i, is_open(parameter.upper) ? 1.0 : is_open(parameter.lower) ? -1.0 : 0.0};
        entry.knee = knee_widths * conditional *
                     (entry.side == 0 ? logistic(mode) * logistic(-mode) : std::exp(entry.side * mode));
        const double v = inverse(entry, mode);
        entry.scale = at(entry, v).slope;
        entry.shift = mode - entry.scale * v;
        if (std::isfinite(entry.shift) && entry.knee > 1e-9 * (1 - std::abs(entry.side))) entries_.push_back(entry);
    }
}

Warp::Local Warp::at(const Entry& entry, double v) {
    if (entry.side != 0) {
        const double ramp = soft_ramp(v);
        const double rate = logistic(v) / ramp;
        return {entry.side * std::log(entry.knee * ramp), entry.side * rate, logistic(-v) - rate};
    }
    const double sign = v > 0 ? 1 : -1;
    const double from_near = 0.5 / entry.knee - std::abs(v);
    const double from_far = from_near - 1 / entry.knee;
    const double near = entry.knee * (soft_ramp(from_near) - soft_ramp(from_far));
    const double slope = entry.knee * (logistic(from_near) - logistic(from_far)) / (near * (1 - near));
    return {sign * std::log((1 - near) / near), slope,
            sign * (logistic(from_far) - logistic(-from_near) + slope * (1 - 2 * near))};
}

double Warp::inverse(const Entry& entry, double position) {
    if (entry.side != 0) return soft_ramp_inverse(std::exp(entry.side * position) / entry.knee);
    const double near = logistic(-std::abs(position)) / entry.knee;
    const double from_near = soft_ramp_inverse(near) - std::log1p(-std::exp(near - 1 / entry.knee));
    return std::copysign(0.5 / entry.knee - from_near, position);
}

std::vector<std::size_t> Warp::coordinates() const {
    std::vector<std::size_t> indices;
    indices.reserve(entries_.size());
    for (const Entry& entry : entries_) indices.push_back(entry.index);
    return indices;
}

double Warp::to_position(std::span<const double> w, std::span<double> position) const {
    std::ranges::copy(w, position.begin());
    double log_jacobian = 0;
    for (const Entry& entry : entries_) {
        const Local local = at(entry, (w[entry.index] - entry.shift) / entry.scale);
        position[entry.index] = local.position;
        log_jacobian += std::log(local.slope / entry.scale);
    }
    return log_jacobian;
}

void Warp::from_position(std::span<const double> position, std::span<double> w) const {
    std::ranges::copy(position, w.begin());
    for (const Entry& entry : entries_)
        w[entry.index] = entry.shift + entry.scale * inverse(entry, position[entry.index]);
}

void Warp::pullback(std::span<const double> w, std::span<double> gradient) const {
    for (const Entry& entry : entries_) {
        const Local local = at(entry, (w[entry.index] - entry.shift) / entry.scale);
        gradient[entry.index] = (gradient[entry.index] * local.slope + local.log_slope) / entry.scale;
    }
}

std::vector<double> Warp::save() const {
    std::vector<double> numbers;
    for (const Entry& e : entries_)
        numbers.insert(numbers.end(), {static_cast<double>(e.index), e.side, e.knee, e.shift, e.scale});
    return numbers;
}

Warp Warp::load(std::span<const double> numbers, std::size_t dimension) {
    Warp warp;
    for (; numbers.size() >= numbers_an_entry; numbers = numbers.subspan(numbers_an_entry)) {
        if (!(numbers[0] >= 0 && numbers[0] < static_cast<double>(dimension)))
            throw std::out_of_range("no such parameter");
        warp.entries_.push_back({static_cast<std::size_t>(numbers[0]), numbers[1], numbers[2], numbers[3], numbers[4]});
    }
    return warp;
}

}  // namespace bbilo
