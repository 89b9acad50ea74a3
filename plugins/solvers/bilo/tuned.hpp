#pragma once

#include "bilo/lower_level.hpp"
#include "bilo/tuner.hpp"
#include "bilo/yardstick.hpp"

namespace bbilo {

/// The lower level whose hidden layers move with theta, as in the paper.
class Tuned final : public LowerLevel {
public:
    /// Pretrains the spec's network.
    Tuned(const Options& options, const Yardstick& yardstick, const Context& context, SolverReport& report);
    Tuned(const Options& options, const Problem& problem, const State& state, std::uint64_t seed);

    bool review(const Positions& /*positions*/, const Context& /*context*/, SolverReport& /*report*/) override {
        return false;
    }
    [[nodiscard]] std::unique_ptr<Forward> forward() const override { return std::make_unique<Tuner>(tuning_, start_); }
    [[nodiscard]] State save() const override;
    void describe(SolverReport& report) const override;

private:
    void rehearse(const std::vector<std::vector<double>>& thetas, const Context& context, SolverReport& report);
    void choose_tolerance(const std::vector<double>& mode, const Yardstick& yardstick, const Context& context,
                          SolverReport& report);
    void settle_at(const std::vector<double>& mode, const Yardstick& yardstick, const Context& context,
                   SolverReport& report);

    Blueprint blueprint_;
    std::vector<double> output_scaling_;
    std::shared_ptr<Tuning> tuning_;
    State start_;
    double error_ = 0;
};

}  // namespace bbilo
