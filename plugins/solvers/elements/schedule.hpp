#pragma once

#include "elements/space.hpp"

namespace bbilo::elements {

/// The states that a solve passes through. The first is the start or the guess. A steady problem has one more, and one
/// in time has the five stages of each step of Hairer and Wanner's L-stable SDIRK method of order four.
class Schedule {
public:
    /// A state's rate is `alpha` times itself, plus a sum over some states before it.
    struct Node {
        double time = 0;
        double alpha = 0;
        Row history;
    };

    /// After each jump the steps start short, and double in length after so many of them. That many of the longest make
    /// one of the domain's `parts`.
    Schedule(const Setting& setting, int steps_a_doubling, int parts);

    [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
    [[nodiscard]] int steps_a_doubling() const { return steps_a_doubling_; }
    [[nodiscard]] int parts() const { return parts_; }
    [[nodiscard]] std::size_t steps() const { return ends_.size(); }

    /// A derivative in time, as a sum over the states. A field that is not `differential` has no rate to go by.
    [[nodiscard]] Row weights(double time, int order, bool differential) const;

private:
    struct End {
        double time = 0;
        Index node = 0;
        std::size_t first = 0;  ///< The first step since the last jump
    };

    void add_steps(double from, double to, double shortest, double longest);
    void add_step(double from, double length, std::size_t first);

    int steps_a_doubling_;
    int parts_;
    std::vector<Node> nodes_;
    std::vector<End> ends_;
};

}  // namespace bbilo::elements
