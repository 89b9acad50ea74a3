#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"
#include "run/pointwise_row.hpp"
#include "run/traced_target.hpp"

#include <memory>
#include <optional>

namespace bbilo {

/// One chain at work, with a posterior of its own. What it does stays with it until `commit`, so a runner that is
/// interrupted in the middle of a transition leaves its record sound.
class ChainRunner {
public:
    /// Goes on from the checkpoint's record of this chain, or starts near the mode if there is none.
    ChainRunner(const Experiment& experiment, const Checkpoint& checkpoint, std::size_t index, const Context& context);

    /// Makes transitions until the chain has `goal` of them, or `seconds` have passed.
    void advance(std::size_t goal, double seconds, bool pointwise);

    /// Takes a new Forward from a solver that has refined itself. False if the chain's position has no density under
    /// it.
    bool retarget();

    /// Continues from where another chain is.
    void follow(const ChainRunner& other);

    void commit(ChainRecord& record);

private:
    std::vector<double> starting_point(const Laplace& laplace, Random& random);
    void step(bool pointwise);
    void count_effort();

    const Experiment& experiment_;
    const Context& context_;
    std::size_t index_;
    std::size_t warmup_;
    std::size_t transitions_ = 0;
    std::unique_ptr<TracedTarget> target_;
    std::unique_ptr<Chain> chain_;
    std::optional<PointwiseRow> pointwise_;

    Effort counted_;  ///< Of the current Forward's
    ChainRecord pending_;
    std::vector<double> pending_positions_;
};

}  // namespace bbilo
