#pragma once

#include "bilo/adapt/refinement.hpp"
#include "bilo/options/lower_level.hpp"
#include "bilo/options/options.hpp"
#include "bilo/pod/pod.hpp"
#include "elements/solver.hpp"

namespace bbilo {

/// Reads the spec and chooses the pieces. The options and the problem must outlive it, and all that it makes.
class Plan {
public:
    /// Whether a stored head came from finite elements. An older run's did not, whatever its spec would choose now.
    static bool was_taught(const State& state);

    /// With a `teacher`, which must outlive it too, finite elements supply the basis.
    Plan(const Options& options, const Problem& problem, const elements::ElementSolver* teacher, std::uint64_t seed);

    /// True in three dimensions of space, where local features take minutes.
    static bool dear_cells(const Model& model);

    /// Finite elements that are bound to the problem, where they take it and local features would be too dear.
    static std::unique_ptr<elements::ElementSolver> teacher_for(const Options& options, const Problem& problem);

    /// Across the posterior. `rung` becomes the highest of the fine-tuner's that trained anything.
    std::unique_ptr<LowerLevel> for_posterior(const Context& context, SolverReport& report, std::size_t& rung) const;

    /// At one theta, whatever network the spec prescribes.
    std::unique_ptr<LowerLevel> for_theta(const std::vector<double>& theta, const Context& context,
                                          SolverReport& report) const;

    /// Local features across the posterior, with no reduced head, for the few solves of an audit.
    std::unique_ptr<LowerLevel> for_audit(const Context& context, SolverReport& report) const;

    /// Coarse local features that follow theta, for the search for modes.
    [[nodiscard]] std::unique_ptr<Forward> rough(const std::vector<double>& theta, const Budget& budget) const;

    /// What the first two saved.
    [[nodiscard]] std::unique_ptr<LowerLevel> load(const State& state) const;

    /// Local features alone.
    LocalHead local(const Context& context, SolverReport& report) const;

private:
    [[nodiscard]] Mesher mesher(const State& state = {}) const;
    [[nodiscard]] PodOptions pod_options() const;

    const Options& options_;
    const Model& model_;
    const elements::ElementSolver* teacher_;
    Method method_;
};

}  // namespace bbilo
