#include "solver.hpp"

#include <bbilo/comparison.hpp>

#include "chebyshev.hpp"
#include "lines.hpp"
#include "posterior/delegation.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

#include <cmath>

namespace bbilo::reference {
namespace {

constexpr std::size_t most_steps = 1 << 14;
constexpr double harmful_error = 0.2;

/// The rough scheme holds five arrays of the lattice's size for each unknown, where the adjoint needs none.
constexpr std::size_t most_tangents = 16;

class LatticeSolver final : public Solver {
public:
    LatticeSolver(double tolerance, std::optional<std::size_t> steps)
        : tolerance_(tolerance), fixed_(steps.has_value()), pace_{steps.value_or(Pace().steps)} {}

    void bind(const Problem& problem) override {
        problem_ = &problem;
        tiling_ = std::make_shared<const Tiling>(problem);
        const Lines trial(problem, tiling_, pace_);  // It refuses what it cannot read
    }

    [[nodiscard]] Footprint footprint(std::size_t forwards) const override {
        // Each step is kept for the adjoint, but only where tiles are awake, which is not known yet.
        const double numbers = 40.0 * static_cast<double>(tiling_->fields * tiling_->lattice.size());
        return {sizeof(double) * numbers * static_cast<double>(forwards + 1), {}, "use larger cells, or fewer chains"};
    }

    /// Steps of the classical scheme that are stable are also accurate to about a hundredth, but cost far more.
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> /*theta*/,
                                                 const Budget& budget) const override {
        budget.draw(0);
        if (tiling_->unknowns.size() <= most_tangents) return chebyshev_forward(*problem_, tiling_, budget);
        return std::make_unique<Lines>(*problem_, tiling_, fixed_ ? pace_ : Pace(), budget);
    }

    Laplace prepare(const Context& context) override {
        const std::vector<double> start = starting_theta(*problem_, context);
        std::vector<double> position = unconstrain(*problem_, start);
        prepare_at(start, context);
        context.say("seeking the mode");
        context.budget.doing("seeking the mode with the reference solver");
        Posterior posterior(*problem_, std::make_unique<Lines>(*problem_, tiling_, pace_, context.budget));
        Laplace laplace = find_mode(posterior, position, 80, 0.1).laplace;
        solves_ += posterior.forward().effort().solves;
        prepare_at(constrain(*problem_, laplace.mode), context);
        context.say(fmt::format("{} time steps: error {:.2g} noise sd", taken_, error_));
        return laplace;
    }

    void prepare_at(std::span<const double> theta, const Context& context) override {
        while (true) {
            context.budget.doing("refining the reference solver's time steps");
            Lines own(*problem_, tiling_, pace_, context.budget);
            Lines finer(*problem_, tiling_, {pace_.steps, 2}, context.budget);
            const Evaluation coarse = Evaluator(*problem_, own).at_theta(theta);
            const Evaluation fine = Evaluator(*problem_, finer).at_theta(theta);
            solves_ += 2;
            if (!coarse.solved || !fine.solved) {
                throw SolverError(
                    "the equations could not be solved on the lattice: the solution blows up, or stable steps are so "
                    "short that it would fill a gigabyte. Check the parameters' `init`, or use larger cells");
            }
            const Distance gap = compare({&coarse, 1}, {&fine, 1}, {});
            error_ = gap.data;
            taken_ = own.history().steps.size() - 1;
            if ((gap.data <= tolerance_ && gap.fields <= tolerance_ / 100) || !shorten()) return;
        }
    }

    bool review(const std::vector<std::vector<double>>& positions, const Context& context) override {
        if (positions.empty()) return false;
        const std::size_t before = taken_ == 0 ? 0 : pace_.steps;
        prepare_at(constrain(*problem_, positions.back()), context);
        return pace_.steps != before;
    }

    bool refine(const std::vector<std::vector<double>>& /*positions*/, const Context& /*context*/) override {
        return shorten();
    }

    [[nodiscard]] std::unique_ptr<Forward> forward() const override {
        return std::make_unique<Lines>(*problem_, tiling_, pace_);
    }

    std::unique_ptr<Forward> auditor(const std::vector<std::vector<double>>& /*positions*/,
                                     const Context& /*context*/) override {
        return std::make_unique<Lines>(*problem_, tiling_, Pace{pace_.steps, 2});
    }

    [[nodiscard]] SolverReport report() const override {
        SolverReport result{.chosen = {{"time_steps", taken_}, {"error", error_}},
                            .effort = {.solves = solves_, .reference_solves = solves_}};
        if (!(error_ <= std::max(harmful_error, tolerance_))) {
            result.findings.push_back(
                {Finding::Severity::warning, "coarse_grid",
                 fmt::format("with {} time steps, the solver's error may move the posterior by {}. "
                             "Raise solver.time_steps, or leave it unset",
                             taken_, shift_in_words(error_, "up to"))});
        }
        return result;
    }

    [[nodiscard]] State save() const override {
        return {{"lattice", {1.0 * pace_.steps, 1.0 * taken_, error_, 1.0 * solves_}}};
    }

    void load(const State& state, const Context& /*context*/) override {
        const auto& figures = state.at("lattice");
        if (!(figures.at(0) >= 1)) throw SolverError("the reference solver's saved steps are damaged; run it again");
        pace_.steps = static_cast<std::size_t>(figures.at(0));
        taken_ = static_cast<std::size_t>(figures.at(1));
        error_ = figures.at(2);
        solves_ = static_cast<std::uint64_t>(figures.at(3));
    }

private:
    bool shorten() {
        if (fixed_ || taken_ >= most_steps) return false;
        pace_.steps = std::max(2 * pace_.steps, taken_);
        return true;
    }

    double tolerance_;
    bool fixed_;
    Pace pace_;
    const Problem* problem_ = nullptr;
    std::shared_ptr<const Tiling> tiling_;
    std::size_t taken_ = 0;  ///< Steps, when last measured
    double error_ = 0;
    std::uint64_t solves_ = 0;
};

}  // namespace

std::unique_ptr<Solver> lattice_solver(double tolerance, std::optional<std::size_t> steps) {
    return std::make_unique<LatticeSolver>(tolerance, steps);
}

}  // namespace bbilo::reference
