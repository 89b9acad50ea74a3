#include "posterior/joint_likelihood.hpp"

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
        return leaf.kind != Symbol::Kind::coordinate && leaf.kind != Symbol::Kind::column;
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
        for (const Symbol& sample : samples_of(term)) result.push_back({sample, &term.points});
    }
    return result;
}

TermExpression::TermExpression(const Problem& problem, const Term& term, const Expr& expression, std::size_t first)
    : pointwise_(problem, expression, term.points) {
    const auto all = samples_of(term);
    for (const Symbol& sample : pointwise_.samples()) {
        starts_.push_back(first + term.points.count * (std::ranges::find(all, sample) - all.begin()));
    }
}

std::span<const double> TermExpression::evaluate(std::span<const double> theta, std::span<const double> probed) {
    pointwise_.set_theta(theta);
    for (std::size_t i = 0; i < starts_.size(); ++i) {
        std::ranges::copy(probed.subspan(starts_[i], pointwise_.size()), pointwise_.sample(i).begin());
    }
    pointwise_.evaluate();
    return pointwise_.values();
}

void TermExpression::pullback_sum(std::span<const double> ones, std::span<double> weights, std::span<double> gradient) {
    for (std::size_t i = 0; i < starts_.size(); ++i) {
        std::ranges::copy(pointwise_.slope(i), weights.subspan(starts_[i]).begin());
    }
    pointwise_.pullback(ones.first(pointwise_.size()), gradient);
}

void TermExpression::tangent(std::span<const double> direction, std::span<const double> probed_change,
                             std::span<double> change) {
    pointwise_.tangent(direction, change);
    for (std::size_t i = 0; i < starts_.size(); ++i) {
        const auto slope = pointwise_.slope(i);
        const double* moved = probed_change.data() + starts_[i];
#pragma omp simd
        for (std::size_t k = 0; k < slope.size(); ++k) change[k] += slope[k] * moved[k];
    }
}

JointLikelihood::JointLikelihood(const Problem& problem) : problem_(problem), firsts_{0} {
    for (const Term& term : problem.terms) {
        terms_.emplace_back(problem, term, term.log_density, firsts_.back());
        firsts_.push_back(firsts_.back() + term.points.count * samples_of(term).size());
        ones_.resize(std::max(ones_.size(), term.points.count), 1);
    }
}

double JointLikelihood::log_density(std::span<const double> theta, std::span<const double> probed) {
    double total = 0;
    for (TermExpression& term : terms_) {
        const auto rows = term.evaluate(theta, probed);
#pragma omp simd reduction(+ : total)
        for (std::size_t i = 0; i < rows.size(); ++i) total += rows[i];
    }
    return total;
}

void JointLikelihood::pullback(std::span<double> weights, std::span<double> gradient) {
    for (TermExpression& term : terms_) term.pullback_sum(ones_, weights, gradient);
}

// Chains never ask for readings, so these are compiled only when first wanted.
void JointLikelihood::compile_readings() {
    for (std::size_t i = 0; i < problem_.terms.size(); ++i) {
        const Term& term = problem_.terms[i];
        for (const auto& [quantity, information] : term.readings) {
            gauges_.push_back({TermExpression(problem_, term, quantity, firsts_[i]),
                               TermExpression(problem_, term, sqrt(information), firsts_[i]),
                               depends_on_theta(quantity)});
        }
    }
}

Posterior::Readings JointLikelihood::readings(std::span<const double> theta, std::span<const double> probed) {
    if (gauges_.empty()) compile_readings();
    Posterior::Readings result;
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

}  // namespace bbilo
