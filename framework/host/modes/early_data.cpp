#include "modes/early_data.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// With fewer rows than this for each parameter, a fit is exact and an unknown noise shrinks to nothing.
constexpr std::size_t least_rows_a_parameter = 2;
constexpr int most_stages = 6;

class SelectedRows final : public Forward {
public:
    SelectedRows(Forward& whole, std::size_t count, std::span<const std::size_t> kept)
        : whole_(whole), kept_(kept), all_(count) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        if (!whole_.solve(theta, all_)) return false;
        gather(values);
        return true;
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        std::ranges::fill(all_, 0);
        for (std::size_t i = 0; i < kept_.size(); ++i) all_[kept_[i]] = weights[i];
        whole_.pullback(all_, gradient);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        whole_.tangent(direction, all_);
        gather(change);
    }
    Reader reader(const Probe& probe) override { return whole_.reader(probe); }
    [[nodiscard]] Effort effort() const override { return whole_.effort(); }

private:
    void gather(std::span<double> values) const {
        for (std::size_t i = 0; i < kept_.size(); ++i) values[i] = all_[kept_[i]];
    }

    Forward& whole_;
    std::span<const std::size_t> kept_;
    std::vector<double> all_;
};

std::vector<std::size_t> rows_until(const Points& points, std::size_t time, double until) {
    std::vector<std::size_t> rows;
    for (std::size_t row = 0; row < points.count; ++row) {
        if (points.coordinates[time][row] <= until) rows.push_back(row);
    }
    return rows;
}

void keep_rows(Points& points, const std::vector<std::size_t>& rows) {
    points.count = rows.size();
    for (auto* arrays : {&points.coordinates, &points.columns}) {
        for (auto& values : *arrays) {
            if (values.empty()) continue;
            for (std::size_t i = 0; i < rows.size(); ++i) values[i] = values[rows[i]];
            values.resize(rows.size());
        }
    }
}

}  // namespace

EarlyData::EarlyData(const Problem& whole, double until) : problem_(whole), whole_count_(probe_count(whole)) {
    const std::size_t time = whole.model.time().value();
    std::size_t first = 0;
    for (const Probe& probe : probes(whole)) {
        for (const std::size_t row : rows_until(*probe.points, time, until)) kept_.push_back(first + row);
        first += probe.points->count;
    }
    for (Term& term : problem_.terms) keep_rows(term.points, rows_until(term.points, time, until));
    std::erase_if(problem_.terms, [](const Term& term) { return term.points.count == 0; });
}

std::unique_ptr<Forward> EarlyData::forward(Forward& whole) const {
    return std::make_unique<SelectedRows>(whole, whole_count_, kept_);
}

std::vector<EarlyData> early_stages(const Problem& problem) {
    const auto time = problem.model.time();
    if (!time) return {};
    std::vector<double> times;
    for (const Term& term : problem.terms) {
        const auto& own = term.points.coordinates[*time];
        times.insert(times.end(), own.begin(), own.end());
    }
    std::ranges::sort(times);
    const std::size_t least = std::max<std::size_t>(4, least_rows_a_parameter * problem.parameters.size());
    std::vector<EarlyData> stages;
    double last = times.empty() ? 0 : times.front();
    for (int halvings = most_stages; halvings > 0; --halvings) {
        const std::size_t rows = times.size() >> halvings;
        if (rows < least || times[rows - 1] == last || times[rows - 1] == times.back()) continue;
        last = times[rows - 1];
        stages.emplace_back(problem, last);
    }
    return stages;
}

}  // namespace bbilo
