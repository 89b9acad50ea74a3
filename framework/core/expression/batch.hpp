#pragma once

#include <bbilo/problem.hpp>

#include "expression/listing.hpp"

namespace bbilo {

/// Many expressions in the parameters alone. Those that differ only in their numbers, and in which parameters they use,
/// become the points of one tape. One thread uses it, and nothing allocates once it is made.
class ExpressionBatch {
public:
    explicit ExpressionBatch(std::span<const Expr> expressions);

    std::span<const double> evaluate(std::span<const double> theta);

    /// With J the derivative at the last evaluation: gradient += J' weights; and J direction.
    void pullback(std::span<const double> weights, std::span<double> gradient);
    std::span<const double> tangent(std::span<const double> direction);

private:
    struct Group {
        std::vector<std::size_t> members;
        std::vector<std::vector<std::size_t>> inputs;  ///< For each of the tape's samples, each member's parameter
        Pointwise tape;
    };

    void add_group(std::span<const Listing> listings, std::vector<std::size_t> members);

    std::vector<Group> groups_;
    std::vector<double> values_;
    std::vector<double> changes_;
    std::vector<double> scratch_;
};

}  // namespace bbilo
