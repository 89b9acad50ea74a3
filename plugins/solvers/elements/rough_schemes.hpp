#pragma once

#include "elements/refiner.hpp"

#include <mutex>

namespace bbilo::elements {

/// Coarse schemes for the search for modes. Threads may share it, and the problem must outlive it.
class RoughSchemes {
public:
    RoughSchemes(const Problem& problem, const Choices& choices) : problem_(problem), choices_(choices) {}

    /// As Solver::rough. Where a mesh is dear to refine, that of the inits serves every start, and only the steps and
    /// the switches are refined for each.
    [[nodiscard]] std::unique_ptr<Forward> forward(const std::vector<double>& theta, const Budget& budget);

private:
    void refine_at_inits(const Budget& budget);

    const Problem& problem_;
    Choices choices_;
    std::mutex mutex_;
    bool tried_ = false;
    std::optional<Scheme> at_inits_;
    bool dear_ = false;
};

}  // namespace bbilo::elements
