#pragma once

#include <bbilo/solver.hpp>

#include "model/instance.hpp"

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// One of a spec's experiments, as solvers take it. Without `[experiments]` there is one, whose problem is the whole.
///
/// Among several, each has a problem of its own, in the model's parameters. The whole problem then has no equations:
/// its "fields" are the arguments of the likelihoods' distributions, which the members supply.
struct Member {
    /// One such argument, at the rows of one of its own terms.
    struct Supply {
        std::size_t term = 0;
        Expr argument;
        std::size_t first = 0;  ///< Where its values start among those of the whole problem's probes
    };

    /// What an expression of the user's comes to in this problem.
    [[nodiscard]] Expr lowered(const Expr& stated) const;

    /// Its own entries of a vector that is laid out as the whole theta.
    [[nodiscard]] std::vector<double> own(std::span<const double> whole) const;
    void pick(std::span<const double> whole, std::span<double> own) const;

    /// A message about it, which starts with its label if it has one.
    [[nodiscard]] std::string about(const std::string& message) const;

    std::size_t index = 0;
    std::string label;  ///< As in "subject 3"
    Instance instance;
    Problem* problem = nullptr;
    std::vector<std::size_t> places;  ///< Of each entry of its theta, in the whole. Empty for the only member
    std::vector<Supply> supplies;
};

/// A member's problem with independent normal priors on the unconstrained scale. They stand for what the other
/// experiments tell. The means and sds are laid out as the whole theta.
Problem with_normal_priors(const Member& member, std::span<const double> means, std::span<const double> sds);

/// A posterior's centre and spread on the unconstrained scale, with no hierarchy standardised.
struct Marginals {
    std::vector<double> means;
    std::vector<double> sds;
};
Marginals marginals_of(const Problem& whole, const Laplace& laplace);

/// A position of the whole problem on that scale, whose entries are also those of the members' positions.
std::vector<double> centred_position(const Problem& whole, std::span<const double> position);

/// Without its data, and with the places where reads and integrals must break.
Problem ready_for_reads(const Problem& problem);

}  // namespace bbilo
