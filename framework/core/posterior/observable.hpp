#pragma once

#include <bbilo/solver.hpp>

#include "posterior/panels.hpp"

namespace bbilo {

/// An expression at fixed points that may read and integrate the fields anywhere, as a function of theta and of some
/// probes' values. Solvers give fields only at fixed places. So an integral is a Gauss rule, and a read whose place
/// moves with theta or with a field is interpolated between fixed nodes.
///
/// One thread uses it, and nothing allocates once it is made.
class Observable {
public:
    /// Where a probe's values start among all the probes' values.
    using Locator = std::function<std::size_t(const Probe&)>;

    /// A read at a known place that is not in the domain. Its value is not a number.
    struct Outside {
        std::size_t point = 0;
        std::size_t axis = 0;  ///< `max_coordinates` for a place in the box that is outside the shape, and has a value
        double position = 0;
    };

    Observable(const Problem& problem, const Expr& expression, const Points& points, const Locator& locate);

    std::span<const double> evaluate(std::span<const double> theta, std::span<const double> probed);
    [[nodiscard]] std::span<const double> values() const { return pointwise_.values(); }

    /// At the last evaluation: adds the derivative of weights' * values, in the probes' values and in theta.
    void pullback(std::span<const double> weights, std::span<double> by_probed, std::span<double> gradient);

    /// The change of each value when theta and the probes' values move together.
    void tangent(std::span<const double> direction, std::span<const double> probed_change, std::span<double> change);

    [[nodiscard]] const std::optional<Outside>& outside() const { return outside_; }

private:
    friend class ObservableBuilder;

    /// Along one coordinate of a read that moves.
    struct Motion {
        std::unique_ptr<Observable> position;
        GaussPanels panels;
        std::vector<double> slopes;  ///< Of the read in its position
    };

    /// A read or an integral: at each point, a weighted sum of an inner expression's values at some nodes.
    struct Sum {
        void locate(std::span<const double> theta, std::span<const double> probed);
        void apply(std::span<const double> at_nodes, std::span<double> out) const;

        std::unique_ptr<Observable> inner;
        std::vector<std::size_t> starts{0};  ///< Of each point's entries
        std::vector<std::size_t> nodes;
        std::vector<double> weights;
        std::vector<Motion> motions;
        std::vector<std::size_t> lines;  ///< With motions: the block of nodes that each point reads
        std::vector<double> scratch;     ///< A value for each node
    };

    struct Parts;
    Observable(const Problem& problem, const Points& points, const Parts& parts, const Locator& locate);

    Pointwise pointwise_;  ///< Its samples are the probed ones, and then one for each sum
    std::vector<std::size_t> firsts_;
    std::vector<Sum> sums_;
    std::optional<Outside> outside_;
    std::vector<double> scratch_;
};

/// Finds probes among the problem's own.
Observable::Locator locator_of(const Problem& problem);

/// Fills a term's `reads`, if it has any, and gives the first that is outside the domain.
std::optional<Observable::Outside> plan_reads(const Problem& problem, Term& term);

}  // namespace bbilo
