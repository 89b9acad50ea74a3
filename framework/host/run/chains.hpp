#pragma once

#include "run/chain_runner.hpp"

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace bbilo {

/// The chains of a run, on threads. Whatever throws, the checkpoint is left as one that can be resumed.
class Chains {
public:
    /// Starts the chains, or takes them up where the checkpoint has them. They change it only under `mutex`.
    Chains(const Experiment& experiment, Checkpoint& checkpoint, const Context& context, std::mutex& mutex);

    /// Brings each chain to `goal` transitions. Now and then it calls `committed`, with the mutex held.
    void advance(std::size_t goal, const std::function<void()>& committed);

    /// The sum over the chains.
    [[nodiscard]] std::size_t transitions() const;

    /// Shows the solver where the chains have been since the last review, and follows it if it refines itself.
    void review(const Context& keeping);

private:
    [[nodiscard]] std::vector<std::vector<double>> visited() const;
    void commit_all();

    const Experiment& experiment_;
    Checkpoint& checkpoint_;
    const Context& context_;
    std::mutex& mutex_;
    std::vector<std::unique_ptr<ChainRunner>> runners_;
};

}  // namespace bbilo
