#include "peak.hpp"

#include "numerics/dense.hpp"

#include <cmath>
#include <deque>

namespace bbilo {
namespace {

// Lengths are in the guess's standard deviations.
constexpr double tolerance = 1e-5;
constexpr double longest_step = 2;
constexpr double difference_step = 0.05;
constexpr double least_curvature = 1e-3;
constexpr int most_iterations = 500;
constexpr int most_halvings = 20;
constexpr std::size_t memory = 20;

/// Beyond this many unknowns the guess's Gauss-Newton Hessian stands in for the measured one.
constexpr Index most_measured = 512;

/// Minus the log density, in the guess's white coordinates.
struct Potential {
    Target& target;
    const Laplace& guess;
    bool with_jacobian;

    [[nodiscard]] Vector position(const Vector& y) const {
        Vector result(y.size());
        guess.colour(span_of(y), span_of(result));
        return result + const_view(guess.mode);
    }

    double operator()(const Vector& y, Vector& slope) const {
        const Vector z = position(y);
        Vector gradient(y.size());
        Vector jacobian_gradient = Vector::Zero(y.size());
        double value = -target.log_density(span_of(z), span_of(gradient));
        if (!with_jacobian) value += target.log_jacobian(span_of(z), span_of(jacobian_gradient));
        gradient = jacobian_gradient - gradient;
        slope.resize(y.size());
        guess.colour_transposed(span_of(gradient), span_of(slope));
        return value;
    }
};

struct Secant {
    Vector step;
    Vector change;
};

/// Nocedal's two loops. White coordinates make the identity a good first inverse Hessian.
Vector descent(const std::deque<Secant>& history, const Vector& slope) {
    Vector direction = -slope;
    std::vector<double> shares(history.size());
    for (std::size_t k = history.size(); k-- > 0;) {
        shares[k] = history[k].step.dot(direction) / history[k].step.dot(history[k].change);
        direction -= shares[k] * history[k].change;
    }
    for (std::size_t k = 0; k < history.size(); ++k) {
        const auto& [step, change] = history[k];
        direction += (shares[k] - change.dot(direction) / step.dot(change)) * step;
    }
    return direction;
}

Vector minimise(const Potential& potential, Index n) {
    Vector y = Vector::Zero(n);
    Vector slope;
    Vector next_slope;
    double value = potential(y, slope);
    std::deque<Secant> history;
    for (int i = 0; i < most_iterations && slope.norm() > tolerance; ++i) {
        Vector step = descent(history, slope);
        step *= std::min(1.0, longest_step / step.norm());
        double next = potential(y + step, next_slope);
        for (int halvings = 0; !(next <= value + 1e-4 * step.dot(slope)); ++halvings) {
            if (halvings == most_halvings) return y;
            step /= 2;
            next = potential(y + step, next_slope);
        }
        if (step.dot(next_slope - slope) > 0) history.push_back({step, next_slope - slope});
        if (history.size() > memory) history.pop_front();
        y += step;
        value = next;
        slope = next_slope;
    }
    return y;
}

}  // namespace

Peak find_peak(Target& target, const Laplace& guess, bool with_jacobian) {
    const Potential potential{target, guess, with_jacobian};
    const auto n = static_cast<Index>(guess.mode.size());
    const Vector y = minimise(potential, n);
    Peak peak{to_vector(potential.position(y))};
    peak.proper = n > most_measured || n == 0;
    if (peak.proper) return peak;

    Matrix hessian(n, n);
    Vector above;
    Vector below;
    for (Index i = 0; i < n; ++i) {
        const Vector step = difference_step * Vector::Unit(n, i);
        if (!std::isfinite(potential(y + step, above) + potential(y - step, below))) return peak;
        hessian.col(i) = (above - below) / (2 * difference_step);
    }
    Spectrum spectrum = eigen_decomposition((hessian + hessian.transpose()) / 2);
    peak.proper = spectrum.values[n - 1] > least_curvature;
    if (!peak.proper) return peak;
    for (Index k = 0; k < n; ++k) spectrum.vectors.col(k) /= std::sqrt(spectrum.values[k]);
    peak.root = to_vector(spectrum.vectors);
    return peak;
}

}  // namespace bbilo
