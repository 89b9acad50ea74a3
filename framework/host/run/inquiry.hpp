#pragma once

#include <bbilo/comparison.hpp>

#include "diagnostics/shift.hpp"
#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"
#include "run/derived.hpp"

#include <memory>
#include <optional>
#include <vector>

namespace bbilo {

/// Solves again at some of the draws in one mode, by the solver's own method and by the auditor's.
class Inquiry {
public:
    /// Null where there is nothing to audit, or the solver offers no finer method.
    static std::unique_ptr<Inquiry> open(const Experiment& experiment, const Checkpoint& checkpoint,
                                         const Watched& watched, std::size_t mode, const Context& context);

    /// The draws that it may look at, unconstrained. Any first few are spread from the tails to the centre.
    [[nodiscard]] const std::vector<std::vector<double>>& positions() const { return positions_; }

    /// From enough draws to say whether the solver must be refined. Their number does not depend on the clock.
    Audit decide();

    /// From as many more as fit in `seconds`.
    Audit extend(double seconds);

    /// The auditor's log density less the solver's, on average. Between modes, it is an error in their weights.
    [[nodiscard]] double mean_gap() const;

    [[nodiscard]] double share_of_draws() const { return share_; }

    Inquiry(const Experiment& experiment, const Checkpoint& checkpoint, const Watched& watched, std::size_t mode,
            const Context& context);

private:
    void compare_next();
    void compare_derived(std::span<const double> position);
    [[nodiscard]] std::vector<double> pulls(const std::vector<double>& slope) const;
    [[nodiscard]] std::size_t seen() const { return comparisons_.size() + failures_; }
    [[nodiscard]] Audit estimate() const;

    const Watched& watched_;
    const Context& context_;
    const Laplace& laplace_;
    std::unique_ptr<Forward> own_forward_;
    std::unique_ptr<Forward> finer_forward_;
    Evaluator own_;
    std::optional<Evaluator> finer_;
    const Problem& problem_;
    std::vector<Derivation> derivations_;  ///< By both, if a derived number reads a field
    std::vector<double> derived_gaps_;     ///< For each, summed over the comparisons, in its sds
    std::vector<double> derived_squares_;

    std::vector<std::vector<double>> population_;  ///< The positions of the run's draws, thinned
    std::vector<std::vector<double>> scores_;      ///< For each of those, every quantity in sds from its mean
    std::vector<std::size_t> chosen_;              ///< Indices into those
    std::vector<std::vector<double>> positions_;
    std::vector<Comparison> comparisons_;
    std::size_t failures_ = 0;
    double seconds_each_ = 0;
    double share_ = 1;
};

}  // namespace bbilo
