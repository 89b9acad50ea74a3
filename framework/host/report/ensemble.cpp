#include "report/ensemble.hpp"

#include "experiment/grid.hpp"
#include "experiment/moving_domain.hpp"
#include "expression/nonlocal.hpp"
#include "posterior/coefficients.hpp"
#include "run/kept_draws.hpp"
#include "run/progress.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo::report {
namespace {

constexpr std::size_t most_draws = 400;
constexpr std::ptrdiff_t draws_shown = 3;

/// Past so many draws, it stops once it has taken so long: the longer of some seconds and a share of the run.
struct Limit {
    std::size_t draws;
    double seconds;
    double share;
};
constexpr std::array<Limit, 2> limits{{{100, 0.003, 0.02}, {12, 0.2, 0.05}}};

/// Partial sorts make this several times quicker than `describe`, and it runs for every point of every figure.
void add_point(Numbers& values, Band& band) {
    double mean = 0;
    double squares = 0;
    for (const double value : values) mean += value / values.size();
    for (const double value : values) squares += (value - mean) * (value - mean);
    band.mean.push_back(mean);
    band.sd.push_back(std::sqrt(squares / std::max(values.size() - 1.0, 1.0)));
    // The mean of the few values ranked about 5% gives a smoother edge than one of them would.
    const auto edge = [&](auto order) -> double {
        if (!std::isfinite(mean)) return NAN;
        const auto first = values.begin() + std::ssize(values) * 3 / 100;
        const auto last = values.begin() + std::ssize(values) * 7 / 100;
        std::nth_element(values.begin(), last, values.end(), order);
        std::nth_element(values.begin(), first, last, order);
        return std::accumulate(first, last + 1, 0.0) / static_cast<double>(last + 1 - first);
    };
    band.low.push_back(edge(std::less()));
    band.high.push_back(edge(std::greater()));
}

Band band_of(const std::vector<Numbers>& draws, Band band = {}) {
    Numbers values(draws.size());
    for (std::size_t point = 0; !draws.empty() && point < draws.front().size(); ++point) {
        for (std::size_t draw = 0; draw < draws.size(); ++draw) values[draw] = draws[draw][point];
        add_point(values, band);
    }
    return band;
}

}  // namespace

Band Ensemble::function_band(const Values& values) const {
    const Problem& problem = run_.experiment.problem;
    const auto at = [&](std::span<const double> theta) {
        const auto own = values(theta);
        return Numbers(own.begin(), own.end());
    };
    std::vector<Numbers> posterior;
    std::vector<Numbers> prior;
    Random random(run_.experiment.seed);
    const Stopwatch clock;
    const auto draws = kept_draws(problem, run_.checkpoint, false, most_draws);
    for (const std::size_t i : spread_order(draws.size())) {
        Numbers theta = draws[i];
        posterior.push_back(at(theta));
        for (const UnknownFunction& function : problem.functions) draw_coefficients(problem, function, theta, random);
        prior.push_back(at(theta));
        if (prior.size() >= limits[0].draws && clock.seconds() > limits[1].share * run_.summary.seconds.total) break;
    }
    Band band = band_of(posterior);
    const Band before = band_of(prior);
    for (std::size_t i = 0; i < band.sd.size(); ++i)
        band.informed.push_back(before.sd[i] > 0 ? std::max(0.0, 1 - band.sd[i] / before.sd[i]) : 0);
    band.draws.assign(posterior.begin(), posterior.begin() + std::min(std::ssize(posterior), draws_shown));
    band.map = at(run_.map);
    if (std::ranges::none_of(run_.truth, [](double value) { return std::isnan(value); })) band.truth = at(run_.truth);
    return band;
}

void Ensemble::ask(const Expr& expression, Points points, Use use, std::size_t member) {
    if (!has_fields(expression) && !symbols(expression, Symbol::Kind::function).empty()) {
        Prediction prediction(run_.experiment.members[member], expression, points, nullptr);
        Band band = function_band([&](std::span<const double> theta) { return prediction.at(theta); });
        questions_.push_back({.use = std::move(use), .band = std::move(band)});
        return;
    }
    questions_.push_back({expression, std::move(points), std::move(use), member});
    if (!symbols(expression, Symbol::Kind::field).empty()) need_forward();
}

void Ensemble::ask(const Expr& expression, const Points& points, const Use& use,
                   const std::vector<std::size_t>& members) {
    const auto whole = std::make_shared<Band>();
    for (std::size_t first = 0; first < members.size();) {
        const std::size_t member = members[first];
        std::vector<std::size_t> rows;
        while (first < members.size() && members[first] == member) rows.push_back(first++);
        const auto gather = [whole, use, last = first == members.size()](const Band& band) {
            for (const auto part : {&Band::mean, &Band::sd, &Band::low, &Band::high})
                std::ranges::copy(band.*part, std::back_inserter((*whole).*part));
            if (last) use(*whole);
        };
        ask(expression, rows_of(points, rows), gather, member);
    }
}

Model Ensemble::frame(std::size_t member) {
    const Experiment& experiment = run_.experiment;
    if (!has_moving_ends(experiment.stated.model)) return experiment.stated.model;
    need_forward();
    return solve(run_.map) ? framed(experiment, {&experiment.members[member], 1}, forward_.get(), run_.map)
                           : experiment.stated.model;
}

void Ensemble::need_forward() {
    if (forward_) return;
    forward_ = run_.experiment.solver->forward();
    if (forward_->drifts()) forward_->load(run_.checkpoint.chains.front().forward);
    probed_.resize(probe_count(run_.experiment.problem));
}

bool Ensemble::solve(std::span<const double> theta) {
    return !forward_ || forward_->solve(theta, probed_);
}

std::size_t Ensemble::gather() {
    const Stopwatch clock;
    const auto draws = kept_draws(run_.experiment.problem, run_.checkpoint, forward_ != nullptr, most_draws);
    std::size_t solved = 0;
    std::size_t tried = 0;
    for (const std::size_t i : spread_order(draws.size())) {
        if (solve(draws[i])) {
            ++solved;
            for (Question& question : questions_) {
                if (!question.prediction) continue;
                const auto values = question.prediction->at(draws[i]);
                question.draws.emplace_back(values.begin(), values.end());
            }
        }
        ++tried;
        const auto reached = [&](const Limit& limit) {
            return tried >= limit.draws &&
                   clock.seconds() > std::max(limit.seconds, limit.share * run_.summary.seconds.total);
        };
        if (std::ranges::any_of(limits, reached)) break;
    }
    return solved;
}

void Ensemble::add_landmarks() {
    const auto add = [&](const Numbers& theta, Numbers Band::*member, bool solved) {
        for (Question& question : questions_) {
            if (!question.prediction || (!solved && has_fields(question.expression))) continue;
            const auto values = question.prediction->at(theta);
            (question.band.*member).assign(values.begin(), values.end());
        }
    };
    add(run_.map, &Band::map, solve(run_.map));
    if (std::ranges::any_of(run_.truth, [](double value) { return std::isnan(value); })) return;
    // A solver with unknowns of its own has no solution for a theta alone.
    add(run_.truth, &Band::truth, run_.truth.size() == run_.map.size() && solve(run_.truth));
}

std::size_t Ensemble::answer() {
    for (Question& question : questions_) {
        if (!question.band.mean.empty()) continue;
        question.prediction.emplace(run_.experiment.members[question.member], question.expression, question.points,
                                    forward_.get());
    }
    const std::size_t count = gather();
    if (count == 0) return 0;
    add_landmarks();
    for (Question& question : questions_) question.use(band_of(question.draws, std::move(question.band)));
    return count;
}

}  // namespace bbilo::report
