#include "bilo/accuracy.hpp"

#include "neural/collocation.hpp"
#include "neural/outputs.hpp"

#include <cmath>

namespace bbilo {
namespace {

constexpr std::size_t fresh_points = 200;

/// An expression over a term's points, from the values of the problem's probes.
Vector evaluate(const Problem& problem, const Term& term, const Expr& e, std::span<const double> theta,
                std::span<const double> values) {
    Pointwise pointwise(problem, e, term.points);
    pointwise.set_theta(theta);
    const auto& samples = pointwise.samples();
    for (const Probe& probe : probes(problem)) {
        const auto found = std::ranges::find(samples, probe.sample);
        if (probe.points == &term.points && found != samples.end()) {
            std::ranges::copy(values.first(term.points.count), pointwise.sample(found - samples.begin()).begin());
        }
        values = values.subspan(probe.points->count);
    }
    pointwise.evaluate();
    return const_view(pointwise.values());
}

void append(Vector& all, const Vector& more) {
    all.conservativeResize(all.size() + more.size());
    all.tail(more.size()) = more;
}

double squared_shift(const Observation& a, const Observation& b, const Laplace& laplace, std::vector<Vector>& shifts) {
    const Eigen::ArrayXd changes = (a.readings - b.readings).cwiseProduct(b.precisions);
    const double all = changes.isFinite().select(changes.square(), 0).sum();
    const double each = all / std::max<double>(1, changes.size());
    if (a.gradient.size() == 0) return std::max(16 * each, all / 16);
    Vector change = a.gradient - b.gradient;
    Vector shift(change.size());
    laplace.colour_transposed(span_of(change), span_of(shift));
    shifts.push_back(shift);
    return std::max(each, shift.squaredNorm() / std::sqrt(shift.size()));
}

double squared_change(const Matrix& a, const Matrix& b) {
    double worst = 0;
    for (Index f = 0; f < a.cols(); ++f) {
        const auto field = b.col(f).array();
        const double floor = 1e-6 * field.square().mean() + 1e-24 * b.cwiseAbs2().mean();
        const double variance = (field - field.mean()).square().mean() + floor;
        if (variance > 0) worst = std::max(worst, (a.col(f).array() - field).square().mean() / variance);
    }
    return worst;
}

}  // namespace

Witness::Witness(const Problem& problem, std::unique_ptr<Forward> forward)
    : problem_(problem), posterior_(problem, std::move(forward)) {
    const Points points = scatter(problem.model, fresh_points);
    for (std::size_t f = 0; f < problem.model.fields().size(); ++f) {
        fields_.push_back(posterior_.forward().reader({*field_sample(f).symbol(), &points}));
    }
}

void Witness::read(std::span<const double> theta, std::span<const double> values, Observation& observation) {
    observation.solved = true;
    observation.loss = posterior_.forward().effort().loss;
    for (const Term& term : problem_.terms) {
        for (const Reading& reading : term.readings) {
            if (symbols(reading.quantity, Symbol::Kind::field).empty()) continue;
            append(observation.readings, evaluate(problem_, term, reading.quantity, theta, values));
            append(observation.precisions, evaluate(problem_, term, reading.information, theta, values).cwiseSqrt());
        }
    }
    observation.fields.resize(fresh_points, std::ssize(fields_));
    for (std::size_t f = 0; f < fields_.size(); ++f) fields_[f]({observation.fields.col(f).data(), fresh_points});
}

Observation Witness::at_theta(std::span<const double> theta) {
    std::vector<double> values(probe_count(problem_));
    Observation observation;
    if (posterior_.forward().solve(theta, values)) read(theta, values, observation);
    return observation;
}

Observation Witness::at_position(std::span<const double> position) {
    Vector gradient(position.size());
    const double log_density = posterior_.log_density(position, span_of(gradient));
    Observation observation;
    if (!std::isfinite(log_density)) return observation;
    // A likelihood that reads no field has not asked for a solution.
    if (posterior_.probe_values().empty()) {
        observation = at_theta(posterior_.theta());
    } else {
        read(posterior_.theta(), posterior_.probe_values(), observation);
    }
    observation.log_density = log_density;
    observation.gradient = gradient;
    return observation;
}

std::vector<Observation> Witness::at_positions(const Positions& positions) {
    std::vector<Observation> observations;
    for (const auto& position : positions) observations.push_back(at_position(position));
    return observations;
}

Gap gap_between(std::span<const Observation> a, std::span<const Observation> b, const Laplace& laplace) {
    Gap gap;
    double count = 0;
    std::vector<Vector> shifts;
    for (std::size_t i = 0; i < a.size(); ++i) {
        if (!a[i].solved || !b[i].solved) continue;
        gap.posterior += squared_shift(a[i], b[i], laplace, shifts);
        gap.fields += squared_change(a[i].fields, b[i].fields);
        ++count;
    }
    if (count == 0 || !std::isfinite(gap.posterior + gap.fields)) return {INFINITY, INFINITY};
    // What the shifts share moves the mean in full. The rest only changes the spread, a little in each of many
    // directions.
    for (std::size_t i = 1; i < shifts.size(); ++i) shifts.front() += shifts[i];
    const double shared = shifts.empty() ? 0 : shifts.front().norm() / count;
    return {std::max(shared, std::sqrt(gap.posterior / count)), std::sqrt(gap.fields / count)};
}

Survey survey(Witness& witness, const Laplace& laplace, double peak, std::size_t count, Random& random,
              const std::function<void()>& after_each) {
    const auto size = std::ssize(laplace.mode);
    // The radius of a normal draw, and one more standard deviation: the edge of the bulk.
    const double radius = std::sqrt(size) + 1;
    Survey result;
    Vector direction(size);
    Vector step(size);
    for (std::size_t k = 0; k < count; ++k) {
        // Every other draw mirrors the one before, so that even two of them lie on both sides.
        if (k % 2 == 0) {
            for (double& value : direction) value = random.normal();
            direction *=
                radius / direction.norm() * (k % 4 == 0 ? 1 : 1 + 0.6 * (random.uniform() - 0.5) / std::sqrt(size));
        }
        laplace.colour(span_of(direction), span_of(step));
        for (double reach = k % 2 == 0 ? 1 : -1; std::abs(reach) > 0.1; reach *= 0.6) {
            const std::vector<double> position = to_vector(const_view(laplace.mode) + reach * step);
            Observation observation = witness.at_position(position);
            if (!observation.solved || peak - observation.log_density > radius * radius + 6) continue;
            result.positions.push_back(position);
            result.observations.push_back(std::move(observation));
            after_each();
            break;
        }
    }
    return result;
}

Matrix spread(const Problem& problem, const Laplace& laplace, std::span<const double> position, Index most,
              Random& random) {
    const auto size = std::ssize(position);
    const Index count = std::min(size, most);
    Matrix directions(size, count);
    Vector unit(size);
    Vector step(size);
    const std::vector<double> theta = constrain(problem, position);
    for (Index j = 0; j < count; ++j) {
        for (Index i = 0; i < size; ++i)
            unit[i] = count == size ? static_cast<double>(i == j) : random.normal() / std::sqrt(count);
        laplace.colour(span_of(unit), span_of(step));
        constexpr double nudge = 1e-3;
        const std::vector<double> moved = constrain(problem, to_vector(const_view(position) + nudge * step));
        directions.col(j) = (const_view(moved) - const_view(theta)) / nudge;
    }
    return directions;
}

Effort& operator+=(Effort& total, const Effort& more) {
    total.solves += more.solves;
    total.iterations += more.iterations;
    total.failures += more.failures;
    total.escalations += more.escalations;
    total.reference_solves += more.reference_solves;
    return total;
}

}  // namespace bbilo
