#pragma once

#include <bbilo/solver.hpp>
#include <bbilo/tuning.hpp>

#include <functional>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// A fixed number of Adam steps, which a resumed run takes up where they stopped.
struct Training {
    std::string stage;  ///< Its name in the progress lines, and in the checkpoint
    std::size_t steps = 0;
    bool amsgrad = true;

    /// Sets the objective up for a step, and returns the factor on the learning rate.
    std::function<double(std::size_t step)> pace;

    /// Returns the mean loss over each hundredth of the steps.
    std::vector<double> run(Objective& objective, std::span<double> weights, const Context& context) const;
};

}  // namespace bbilo
