#pragma once

#include "numerics/dense.hpp"
#include "posterior/transform.hpp"

namespace bbilo {

/// A position holds a function's coefficients in units of their prior, which suits those that the data leave free. But
/// where parameters move that prior, whatever the data fix then lies on a narrow, curved ridge.
///
/// In the coordinates w of this map the ridge is straight. For each combination that the data fix, one coefficient is
/// set so as to keep that combination linear in w. The Jacobian is triangular. At the mode, w is the position and has
/// its slope, so the normal approximation holds for both. One thread uses it, and it allocates nothing once made.
class Centring {
public:
    Centring(const Problem& problem, const Laplace& laplace);

    /// True if no parameter moves the prior of a function that the data inform.
    [[nodiscard]] bool empty() const { return blocks_.empty(); }

    /// Returns the log of the Jacobian's determinant.
    double to_position(std::span<const double> w, std::span<double> position);
    void from_position(std::span<const double> position, std::span<double> w);

    /// At the w last taken to a position: turns a gradient in that into one in w, and adds the log Jacobian's.
    void pullback(std::span<const double> w, std::span<double> gradient);

private:
    /// One function. Its coefficients are measured from their prior's centre at the mode, in its scale there.
    struct Block {
        Index offset = 0;
        Elementwise centre;
        Elementwise scale;
        Vector first_centre;
        Vector first_scale;
        Matrix drift;  ///< Their change at the mode, with each parameter's entry of the position
        std::vector<Index> pivots;
        Matrix combinations;  ///< A column for each pivot, which is 1 there and 0 at the others

        Vector ratio;  ///< Of the scale to the first
        Vector gap;    ///< The coefficients by their tangent at the mode, less as they are
        Vector moves;  ///< The combinations of that
        Vector spare;
    };

    void add_block(const Problem& problem, const UnknownFunction& function, const CoefficientPrior& prior,
                   const Laplace& laplace);
    void measure(Block& block, std::span<const double> w);

    Transform transform_;
    std::vector<double> theta_;
    Vector mode_;  ///< Of the parameters
    Vector shift_;
    std::vector<double> by_theta_;
    std::vector<Block> blocks_;
};

}  // namespace bbilo
