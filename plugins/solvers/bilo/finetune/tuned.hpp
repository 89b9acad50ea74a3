#pragma once

#include "bilo/finetune/network_spec.hpp"
#include "bilo/finetune/tuner.hpp"
#include "bilo/finetune/validation_set.hpp"
#include "bilo/options/lower_level.hpp"

namespace bbilo {

/// The lower level whose hidden layers move with theta, as in the paper.
class Tuned final : public LowerLevel {
public:
    /// Pretrains the spec's network.
    Tuned(const Options& options, const ValidationSet& validation, const Context& context, SolverReport& report);
    Tuned(const Options& options, const Problem& problem, const State& state, std::uint64_t seed);

    [[nodiscard]] Laplace laplace(Effort& /*effort*/) const override { return laplace_; }
    [[nodiscard]] std::unique_ptr<Forward> forward() const override { return std::make_unique<Tuner>(tuning_, start_); }
    [[nodiscard]] State save() const override;
    void describe(SolverReport& report) const override;

private:
    void rehearse(const std::vector<std::vector<double>>& thetas, const Context& context, SolverReport& report);
    void choose_tolerance(const std::vector<double>& mode, const ValidationSet& validation, const Context& context,
                          SolverReport& report);
    void settle_at(const std::vector<double>& mode, const ValidationSet& validation, const Context& context,
                   SolverReport& report);
    void tighten(const ValidationSet& validation, const Context& context, SolverReport& report);
    void anchor_at(std::vector<double> theta);

    Laplace laplace_;  ///< The validation set's, since its own density depends on the path
    NetworkSpec spec_;
    std::vector<double> output_scaling_;
    std::shared_ptr<Tuning> tuning_;
    State start_;
    std::vector<double> anchor_;  ///< Under Gauss-Newton, the theta of the weights that every tuning starts from
    double error_ = 0;
};

}  // namespace bbilo
