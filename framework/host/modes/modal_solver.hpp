#pragma once

#include "modes/population.hpp"
#include "modes/search.hpp"

#include <functional>
#include <memory>

namespace bbilo {

/// A run's solver: it searches for the modes, and has one of the spec's solvers for each that carries weight. Its
/// functions do what Solver's do.
class ModalSolver {
public:
    /// Makes another of the spec's solvers, not yet bound.
    using Factory = std::function<std::unique_ptr<Solver>()>;

    /// `starts` is the user's number of them.
    ModalSolver(std::unique_ptr<Solver> first, Factory make, std::optional<std::size_t> starts);

    void bind(const Problem& problem);
    [[nodiscard]] Footprint footprint(std::size_t forwards) const { return at(0).footprint(forwards); }

    /// Returns the normal approximation at the densest mode.
    Laplace prepare(const Context& context, const Critic& critic = {});

    void prepare_at(std::span<const double> theta, const Context& context) { at(0).prepare_at(theta, context); }
    bool review(const Positions& positions, const Context& context);

    /// Refines each mode's solver at the positions that are its own, and finds the modes again. `first` is where the
    /// densest was.
    std::optional<Laplace> refine(const Positions& positions, const Laplace& first, const Context& context);

    [[nodiscard]] std::unique_ptr<Forward> forward() const;
    [[nodiscard]] SolverReport report() const;
    [[nodiscard]] State save() const;
    void load(const State& state, const Context& context);

    /// Densest first. There is always one solver, but a run from before modes were sought has no component.
    [[nodiscard]] std::size_t count() const { return solvers_.size(); }
    [[nodiscard]] Solver& at(std::size_t k) const { return *solvers_.at(k); }
    [[nodiscard]] const std::vector<Component>& components() const { return components_; }

    /// The positions that belong to each mode.
    [[nodiscard]] std::vector<Positions> share_out(const Positions& positions) const;

    [[nodiscard]] const SearchRecord& search() const { return search_; }

private:
    friend class Preparation;

    /// Why a mode that may carry weight has no solver. A saved state holds the number.
    enum class Omission { none, unsolved, too_many, drifting };

    [[nodiscard]] std::unique_ptr<Solver> another() const;
    void weigh(const Context& context);
    [[nodiscard]] std::vector<Finding> findings() const;

    Factory make_;
    std::optional<std::size_t> starts_;
    const Problem* problem_ = nullptr;
    std::vector<std::unique_ptr<Solver>> solvers_;
    std::vector<Component> components_;
    std::optional<Population> population_;
    SearchRecord search_;
    Omission omission_ = Omission::none;
    std::vector<double> omitted_;  ///< The position of the first such mode
};

/// The context for one of several solvers, whose stages must not be taken for another's.
Context context_of_part(const Context& context, const std::string& prefix);

/// As in "ka = 1.15, ke = 0.154": the first few parameters at a position.
std::string describe_position(const Problem& problem, std::span<const double> position);

/// For summary.json.
std::string ending_name(SearchRecord::Ending ending);

}  // namespace bbilo
