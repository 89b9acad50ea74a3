#pragma once

#include "elements/element_space.hpp"
#include "elements/forward.hpp"

namespace bbilo::elements {

/// Elements and steps for one problem. Copies are cheap, and threads may share them.
struct Scheme {
    /// The coarsest that sees every feature at a setting's theta.
    Scheme(const std::shared_ptr<const Setting>& setting, int degree, int steps_a_doubling);

    /// The problem must outlive it.
    Scheme(const Problem& problem, const State& saved);
    [[nodiscard]] State save() const;

    [[nodiscard]] const Setting& setting() const { return *space->form().setting; }
    [[nodiscard]] const geometry::Mesh& mesh() const { return *space->mesh(); }
    [[nodiscard]] std::unique_ptr<GalerkinForward> forward(const Budget& budget = {}) const;

    /// Each keeps the anchor's branch.
    [[nodiscard]] Scheme with_degree(int degree) const;
    [[nodiscard]] Scheme with_steps(int steps_a_doubling) const;
    [[nodiscard]] Scheme with_widening(const Widening& widening) const;
    [[nodiscard]] Scheme bisected(std::vector<int> times) const;

    /// As in "840 cells of degree 3, and 28 steps".
    [[nodiscard]] std::string describe() const;

    std::shared_ptr<const ElementSpace> space;
    std::shared_ptr<const Schedule> schedule;
    Anchor anchor;
    double last_step = usual_last_step;  ///< Only a scheme that is never saved has another

private:
    [[nodiscard]] Scheme on(std::shared_ptr<const WeakForm> form, std::shared_ptr<const geometry::Mesh> mesh,
                            int degree) const;
};

/// A coarse scheme's error, cell by cell, from a richer one on the same mesh: the change in the weak form's terms,
/// times that in the adjoint where it is to count for the data, or else in the solution. Both have just been evaluated.
Vector error_indicators(const Scheme& coarse, GalerkinForward& own, const Scheme& rich, GalerkinForward& better,
                        std::span<const double> theta, bool for_data);

/// How often to bisect each cell, so that the indicators' sum falls by about a factor with few new cells.
std::vector<int> bisections(const Vector& indicators, double factor, int dimension, int degree);

}  // namespace bbilo::elements
