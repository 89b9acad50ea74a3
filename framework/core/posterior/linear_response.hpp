#pragma once

#include <bbilo/solver.hpp>

#include "numerics/dense.hpp"

#include <mutex>

namespace bbilo {

/// The probes of a problem that responds linearly, as a matrix: one solver's answer to each unknown, or the adjoint's
/// to each probe, whichever are fewer. It is exact, and a step then solves nothing. Threads may share it.
class LinearResponse : public std::enable_shared_from_this<LinearResponse> {
public:
    /// Null unless the problem responds linearly, and the matrix is not too large. The problem must outlive it.
    static std::shared_ptr<const LinearResponse> of(const Problem& problem, std::vector<double> anchor);

    /// Reads the matrix, which the first of these to need it makes from its `exact` at the anchor. That one still
    /// serves readers, and does all the work where it is the quicker.
    [[nodiscard]] std::unique_ptr<Forward> forward(std::unique_ptr<Forward> exact) const;

    LinearResponse(Index probes, std::vector<double> anchor) : probes_(probes), anchor_(std::move(anchor)) {}

private:
    class Tabulated;

    /// False if the matrix is not to be used.
    bool ready(Forward& exact) const;
    void tabulate(Forward& exact) const;

    Index probes_;
    std::vector<double> anchor_;
    mutable std::once_flag made_;
    mutable Vector at_anchor_;
    mutable Matrix slopes_;  ///< A column for each probe
    mutable bool by_reference_ = false;
};

}  // namespace bbilo
