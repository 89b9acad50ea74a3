#pragma once

#include <bbilo/results.hpp>

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"

namespace bbilo {

/// A run whose chains have ended, and whose solver is ready to solve.
class EndedRun final : public Results {
public:
    /// After `seconds`, `at_draws` stops as soon as it has a dozen.
    EndedRun(const Experiment& experiment, const Checkpoint& checkpoint, double seconds = INFINITY);

    [[nodiscard]] std::optional<Expr> expected(const std::string& column) const override;
    [[nodiscard]] bool observes(const std::string& column) const override;
    std::vector<double> at_mode(const Expr& expression, const Points& points) override;
    std::size_t at_draws(const Expr& expression, const Points& points, std::size_t most,
                         const std::function<void(std::span<const double>)>& use) override;

private:
    const Experiment& experiment_;
    const Member& member_;
    const Checkpoint& checkpoint_;
    double seconds_;
    std::unique_ptr<Forward> forward_;
    std::vector<double> probed_;
};

}  // namespace bbilo
