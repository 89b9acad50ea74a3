#pragma once

#include <bbilo/comparison.hpp>

#include <optional>

namespace bbilo {

/// Decides how far to narrow widened switches. Widening errs as the width or as its square: three widths tell which,
/// and so what error is left (Richardson).
class Narrowing {
public:
    /// Takes the evaluations at the latest width, and estimates their error. False if there are none to compare with.
    bool measure(const std::vector<Evaluation>& now, const Laplace& laplace);

    /// The factor by which to narrow next; none if the error is under `allowed`.
    std::optional<double> next(double allowed);

    /// The share of the last change that is still to come, if three widths have shown how the error falls. The error is
    /// then what remains once that is added.
    std::optional<double> extrapolate();

    /// For when the thetas have changed.
    void forget() { wider_.clear(); }

    /// True while there are evaluations to compare with.
    [[nodiscard]] bool under_way() const { return !wider_.empty(); }

    [[nodiscard]] bool untouched() const { return wider_.empty() && last_change_ == 0; }

    /// In posterior sds, at the width last asked for.
    double error = 0;

    /// No width needs comparing any more.
    bool finished = false;

private:
    std::vector<Evaluation> wider_;
    double last_change_ = 0;
    bool measured_ = false;  ///< The fall, which is otherwise assumed to be the slowest
    double to_come_ = 0;     ///< As a share of the last change
    double fall_ = 0;        ///< Of the error in one stage; zero if the last evaluations were the first
};

}  // namespace bbilo
