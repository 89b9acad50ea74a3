#pragma once

#include <bbilo/solver.hpp>

#include <memory>
#include <vector>

namespace bbilo {

/// A problem with only the rows up to some time. A fit to less than a period has one basin where the whole has many.
class EarlyData {
public:
    EarlyData(const Problem& whole, double until);

    [[nodiscard]] const Problem& problem() const { return problem_; }

    /// A Forward for it, from one for the whole problem, which must outlive the result.
    [[nodiscard]] std::unique_ptr<Forward> forward(Forward& whole) const;

private:
    Problem problem_;
    std::size_t whole_count_;
    std::vector<std::size_t> kept_;  ///< Indices into the whole problem's probes
};

/// Ever longer beginnings of the data, each with about twice the rows of the last. None where there is no time.
std::vector<EarlyData> early_stages(const Problem& problem);

}  // namespace bbilo
