#include "posterior/joint_likelihood.hpp"

#include "expression/nonlocal.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace bbilo {
namespace {

std::vector<Symbol> samples_of(const Term& term) {
    std::set<Symbol> samples;
    const auto add = [&](const Expr& e) {
        for (const Symbol& sample : symbols(e, Symbol::Kind::field)) samples.insert(sample);
    };
    add(term.log_density);
    for (const Reading& reading : term.readings) {
        add(reading.quantity);
        add(reading.information);
    }
    return {samples.begin(), samples.end()};
}

bool depends_on_theta(const Expr& e) {
    return std::ranges::any_of(symbols(e), [](const Symbol& leaf) {
        return leaf.kind != Symbol::Kind::coordinate && leaf.kind != Symbol::Kind::column &&
               leaf.kind != Symbol::Kind::bound;
    });
}

/// A Poisson rate that is pinned at zero has infinite information, but no change to weigh with it.
double usable(double precision) {
    return std::isfinite(precision) ? precision : 0;
}

}  // namespace

std::size_t probe_count(const Problem& problem) {
    std::size_t count = 0;
    for (const Probe& probe : probes(problem)) count += probe.points->count;
    return count;
}

std::vector<Probe> probes(const Problem& problem) {
    std::vector<Probe> result;
    for (const Term& term : problem.terms) {
        for (const auto& [sample, points] : term.reads) result.push_back({sample, points.get()});
        if (!term.reads.empty()) continue;
        for (const Symbol& sample : samples_of(term)) result.push_back({sample, &term.points});
    }
    return result;
}

JointLikelihood::JointLikelihood(const Problem& problem) : problem_(problem), probed_size_(probe_count(problem)) {
    const Observable::Locator locate = locator_of(problem);
    for (const Term& term : problem.terms) {
        terms_.emplace_back(problem, term.log_density, term.points, locate);
        ones_.resize(std::max(ones_.size(), term.points.count), 1);
    }
}

double JointLikelihood::log_density(std::span<const double> theta, std::span<const double> probed) {
    double total = 0;
    for (Observable& term : terms_) {
        const auto rows = term.evaluate(theta, probed);
#pragma omp simd reduction(+ : total)
        for (std::size_t i = 0; i < rows.size(); ++i) total += rows[i];
    }
    return total;
}

void JointLikelihood::pullback(std::span<double> weights, std::span<double> gradient) {
    std::ranges::fill(weights, 0);
    for (Observable& term : terms_) term.pullback(ones_, weights, gradient);
}

// Chains never ask for readings, so these are compiled only when first wanted.
void JointLikelihood::compile_readings() {
    const Observable::Locator locate = locator_of(problem_);
    for (const Term& term : problem_.terms) {
        for (const auto& [quantity, information] : term.readings) {
            gauges_.push_back(
                {Observable(problem_, quantity, term.points, locate),
                 Observable(problem_, sqrt(information), term.points, locate), depends_on_theta(quantity),
                 std::ranges::any_of(symbols(quantity), [](const Symbol& leaf) { return is_sample(leaf); })});
        }
    }
}

Posterior::Readings JointLikelihood::readings(std::span<const double> theta, std::span<const double> probed) {
    if (gauges_.empty()) compile_readings();
    Posterior::Readings result;
    std::size_t rows = 0;
    for (const Gauge& gauge : gauges_) rows += gauge.quantity.values().size();
    result.values.reserve(rows);
    result.precisions.reserve(rows);
    for (Gauge& gauge : gauges_) {
        std::ranges::copy(gauge.quantity.evaluate(theta, probed), std::back_inserter(result.values));
        std::ranges::transform(gauge.precision.evaluate(theta, probed), std::back_inserter(result.precisions), usable);
    }
    return result;
}

std::size_t JointLikelihood::moving_rows() const {
    std::size_t rows = 0;
    for (const Gauge& gauge : gauges_) rows += gauge.moves ? gauge.quantity.values().size() : 0;
    return rows;
}

void JointLikelihood::tangent(std::span<const double> direction, std::span<const double> probed_change,
                              std::span<double> change) {
    for (Gauge& gauge : gauges_) {
        if (!gauge.moves) continue;
        const auto precisions = gauge.precision.values();
        gauge.quantity.tangent(direction, probed_change, change.first(precisions.size()));
        for (std::size_t k = 0; k < precisions.size(); ++k) change[k] = usable(change[k] * precisions[k]);
        change = change.subspan(precisions.size());
    }
}

double JointLikelihood::weighted_log_precisions(std::span<const double> theta, std::span<const double> probed,
                                                std::span<const double> weights, std::span<double> gradient) {
    double total = 0;
    std::vector<double> by_probed(probed.size());
    for (Gauge& gauge : gauges_) {
        if (!gauge.moves) continue;
        const auto precisions = gauge.precision.evaluate(theta, probed);
        std::vector<double> slopes(precisions.size());
        for (std::size_t k = 0; k < slopes.size() && gauge.fitted; ++k) {
            total += usable(weights[k] * std::log(precisions[k]));
            slopes[k] = usable(weights[k] / precisions[k]);
        }
        gauge.precision.pullback(slopes, by_probed, gradient);
        weights = weights.subspan(slopes.size());
    }
    if (!std::ranges::all_of(gradient, [](double slope) { return std::isfinite(slope); }))
        std::ranges::fill(gradient, 0);
    return total;
}

void JointLikelihood::tangent_transposed(std::span<double> change, std::span<double> weights,
                                         std::span<double> gradient) {
    std::ranges::fill(weights, 0);
    for (Gauge& gauge : gauges_) {
        if (!gauge.moves) continue;
        const auto precisions = gauge.precision.values();
        for (std::size_t k = 0; k < precisions.size(); ++k) change[k] = usable(change[k] * precisions[k]);
        gauge.quantity.pullback(change, weights, gradient);
        change = change.subspan(precisions.size());
    }
}

}  // namespace bbilo
