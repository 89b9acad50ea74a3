#pragma once

#include "experiment/experiment.hpp"

// What a function loses by being a series that is cut short. Its last octave carries the variance of the omitted
// terms too, and the effects of the last two octaves tell how well it does that.
namespace bbilo {

struct TruncationError {
    std::size_t function = 0;

    /// The greatest share by which an sd is too small. A shift of a parameter's mean counts half its size in sds.
    double effect = 0;
    std::string on;

    std::size_t enough = 0;  ///< A size at which the effect would be small
    bool may_grow = false;   ///< The size is the run's to choose, and is not at its limit
};

/// One for each function that is such a series. The draws are of theta.
std::vector<TruncationError> truncation_errors(const Experiment& experiment, const Laplace& laplace,
                                               const std::vector<std::vector<double>>& draws, const Context& context);

/// The functions' sizes that the normal approximation asks for; empty if those that they have will do.
std::vector<double> larger_sizes(const Experiment& experiment, const Laplace& laplace, const Context& context);

std::optional<Finding> truncation_finding(const Experiment& experiment, const TruncationError& error);

}  // namespace bbilo
