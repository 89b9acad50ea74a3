#include "run/ended_run.hpp"

#include "experiment/expectation.hpp"
#include "experiment/prediction.hpp"
#include "run/interrupt.hpp"
#include "run/kept_draws.hpp"
#include "run/progress.hpp"

#include <algorithm>

namespace bbilo {

EndedRun::EndedRun(const Experiment& experiment, const Checkpoint& checkpoint, double seconds)
    : experiment_(experiment),
      member_(experiment.members.front()),
      checkpoint_(checkpoint),
      seconds_(seconds),
      forward_(experiment.solver->forward()),
      probed_(probe_count(experiment.problem)) {
    if (forward_->drifts()) forward_->load(checkpoint.chains.front().forward);
}

std::optional<Expr> EndedRun::expected(const std::string& column) const {
    for (const Statement* statement : experiment_.statements()) {
        if (statement->process || statement->columns.front() != column) continue;
        Expr centre = expectation(statement->stated).centre;
        if (symbols(centre, Symbol::Kind::column).empty()) return centre;
    }
    return std::nullopt;
}

bool EndedRun::observes(const std::string& column) const {
    return std::ranges::any_of(experiment_.statements(), [&](const Statement* statement) {
        return !statement->process && statement->columns.front() == column;
    });
}

std::vector<double> EndedRun::at_mode(const Expr& expression, const Points& points) {
    Prediction prediction(member_, expression, points, forward_.get());
    const std::vector<double> theta = constrain(experiment_.problem, checkpoint_.mode());
    if (!forward_->solve(theta, probed_)) return {};
    const auto values = prediction.at(theta);
    return {values.begin(), values.end()};
}

std::size_t EndedRun::at_draws(const Expr& expression, const Points& points, std::size_t most,
                               const std::function<void(std::span<const double>)>& use) {
    constexpr std::size_t fewest = 12;
    const Stopwatch clock;
    Prediction prediction(member_, expression, points, forward_.get());
    const auto draws = kept_draws(experiment_.problem, checkpoint_, true, most);
    std::size_t solved = 0;
    for (const std::size_t i : spread_order(draws.size())) {
        stop_if_interrupted();
        if (!forward_->solve(draws[i], probed_)) continue;
        use(prediction.at(draws[i]));
        if (++solved >= fewest && clock.seconds() > seconds_) break;
    }
    return solved;
}

}  // namespace bbilo
