#pragma once

#include "members/member.hpp"
#include "posterior/transform.hpp"

// A hierarchy is a funnel in its own parameters where the data are few, and in the non-centred ones where they are
// many. Neither is one in the deviations from each experiment's conditional normal approximation, given the shared
// parameters (Papaspiliopoulos, Roberts and Skold 2003; Kleppe 2019).
namespace bbilo {

/// What each member's data tell near one theta: for each in turn, the gradient and then the Fisher information of its
/// log likelihood, in its own position.
struct Linearisation {
    std::vector<double> theta;
    std::vector<double> numbers;
};

/// One member's part of those. Zeros where it cannot be solved.
std::vector<double> linearise(const Member& member, std::unique_ptr<Forward> forward, std::span<const double> theta);

/// Roughly how the information in a member's data changes with the shared parameters of their noise: 1 at `theta`.
Expr information_factor(const Problem& whole, const Member& member, std::span<const double> theta);

/// Sets the whole problem's standardisation, if it has a hierarchy. Without numbers, that is the non-centred one.
void standardise(const Problem& whole, std::span<const Member> members, const Linearisation& data);

}  // namespace bbilo
