#include "run/derived.hpp"

#include "experiment/grid.hpp"
#include "expression/nonlocal.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {

std::vector<DerivedNumber> derived_numbers(const Experiment& experiment) {
    std::vector<DerivedNumber> numbers;
    for (const Derived& number : experiment.stated.model.derived())
        numbers.push_back({number.name, experiment.differs(number.value)});
    return numbers;
}

std::vector<std::string> derived_names(const Experiment& experiment) {
    std::vector<std::string> names;
    for (const auto& [name, per_experiment] : derived_numbers(experiment)) {
        if (!per_experiment) names.push_back(name);
        for (std::size_t e = 0; per_experiment && e < experiment.members.size(); ++e)
            names.push_back(fmt::format("{}[{}]", name, printable(experiment.roster.names[e])));
    }
    return names;
}

bool derived_read_fields(const Experiment& experiment) {
    return std::ranges::any_of(experiment.stated.model.derived(), has_fields, &Derived::value);
}

double derived_scale(const Estimate& estimate) {
    constexpr double least_share = 1e-3;
    return std::max(estimate.sd, least_share * std::abs(estimate.mean));
}

Derivation::Derivation(const Experiment& experiment, Forward* forward, double fineness)
    : forward_(derived_read_fields(experiment) ? forward : nullptr), probed_(probe_count(experiment.problem)) {
    const Points point = one_point(experiment.stated.model);
    const std::vector<DerivedNumber> numbers = derived_numbers(experiment);
    for (std::size_t k = 0; k < numbers.size(); ++k) {
        for (const Member& member : experiment.members) {
            if (member.index > 0 && !numbers[k].per_experiment) break;
            values_.push_back(
                Prediction::lowered(member, member.problem->model.derived()[k].value, point, forward_, fineness));
        }
    }
}

std::vector<double> Derivation::at(std::span<const double> theta) {
    std::vector<double> values(values_.size(), NAN);
    if (forward_ != nullptr && !forward_->solve(theta, probed_)) return values;
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = values_[k].at(theta).front();
    return values;
}

void DerivedDraws::extend(const Checkpoint& checkpoint, const Context& context) {
    const std::size_t width = derived_names(experiment_).size();
    if (width == 0) return;
    const std::size_t dimension = experiment_.problem.dimension();
    rows_.resize(checkpoint.chains.size());
    context.parallel(rows_.size(), [&](std::size_t chain) {
        const auto forward = derived_read_fields(experiment_) ? experiment_.solver->forward() : nullptr;
        Derivation derivation(experiment_, forward.get());
        const std::span<const double> theta = checkpoint.chains[chain].theta;
        for (std::size_t draw = rows_[chain].size() / width; draw < checkpoint.goal; ++draw) {
            context.breathe();
            std::ranges::copy(derivation.at(theta.subspan((checkpoint.warmup + draw) * dimension, dimension)),
                              std::back_inserter(rows_[chain]));
        }
    });
}

void DerivedDraws::add_to(Watched& watched) const {
    const std::vector<std::string> names = derived_names(experiment_);
    if (names.empty()) return;
    Draws draws = Draws::from_rows({rows_.begin(), rows_.end()}, names.size());
    const Convergence convergence(draws.chains, draws.count);
    auto place = std::ssize(experiment_.problem.parameters);
    for (std::size_t k = 0; k < names.size(); ++k, ++place) {
        std::vector<double>& series = draws.series[k];
        const bool defined = std::ranges::all_of(series, [](double value) { return std::isfinite(value); });
        Estimate estimate = defined ? convergence.estimate(series) : Estimate{};
        if (!defined) std::ranges::fill(series, 0);
        // One that takes a single value, or two, says nothing against the chains.
        for (double* size : {&estimate.ess_bulk, &estimate.ess_tail}) *size = std::isnan(*size) ? series.size() : *size;
        if (std::isnan(estimate.rhat)) estimate.rhat = 1;
        watched.quantities.insert(watched.quantities.begin() + place, {names[k], "", estimate});
        watched.draws.series.insert(watched.draws.series.begin() + place, std::move(series));
    }
}

}  // namespace bbilo
