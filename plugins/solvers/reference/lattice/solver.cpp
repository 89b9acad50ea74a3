#include "solver.hpp"

#include <bbilo/comparison.hpp>

#include "lines.hpp"
#include "posterior/delegation.hpp"
#include "sensitivities.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

#include <cmath>

namespace bbilo::reference {
namespace {

constexpr std::size_t most_steps = 1 << 14;
constexpr double harmful_error = 0.2;

/// Carrying the derivative in each unknown costs about a solve, and five arrays of the lattice's size. The adjoint
/// costs three solves in all. The rough scheme, which has no adjoint, is worth more.
constexpr std::size_t most_sensitivities = 4;
constexpr std::size_t most_rough_sensitivities = 16;

/// With fewer stable steps than this, the classical scheme is the cheaper one at any usual tolerance.
constexpr double stiff_steps = 48;

using Scheme = Pace::Scheme;

class LatticeSolver final : public Solver {
public:
    LatticeSolver(double tolerance, std::optional<std::size_t> steps)
        : tolerance_(tolerance), fixed_(steps.has_value()), pace_{steps.value_or(Pace().steps)} {}

    void bind(const Problem& problem) override {
        problem_ = &problem;
        tiling_ = std::make_shared<const Tiling>(problem);
    }

    [[nodiscard]] Footprint footprint(std::size_t forwards) const override {
        // Steps are kept only where tiles are awake, which is not known yet.
        const double numbers =
            (carries() ? 10.0 : 40.0) * static_cast<double>(tiling_->fields * tiling_->lattice.size());
        return {sizeof(double) * numbers * static_cast<double>(forwards + 1), {}, "use larger cells, or fewer chains"};
    }

    /// Steps of the classical scheme that are stable are also accurate to about a hundredth, but cost far more.
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> /*theta*/,
                                                 const Budget& budget) const override {
        budget.draw(0);
        if (tiling_->unknowns.size() > most_rough_sensitivities) return march(fixed_ ? pace_ : Pace(), budget);
        return march_with_sensitivities(*problem_, tiling_, {.scheme = Scheme::rough}, budget);
    }

    Laplace prepare(const Context& context) override {
        const std::vector<double> start = starting_theta(*problem_, context);
        std::vector<double> position = unconstrain(*problem_, start);
        // The search may have run out of work on the way up, and the rest of that way needs no accuracy either.
        if (Posterior scouted(*problem_, rough(start, context.budget));
            std::isfinite(scouted.log_density(position, {}))) {
            context.budget.doing("seeking the mode with the reference solver");
            position = find_mode(scouted, position, 80, 1).laplace.mode;
            solves_ += scouted.forward().effort().solves;
        }
        prepare_at(constrain(*problem_, position), context);
        context.say("seeking the mode");
        context.budget.doing("seeking the mode with the reference solver");
        Posterior posterior(*problem_, march(pace_, context.budget));
        Laplace laplace = find_mode(posterior, position, 80, 0.1).laplace;
        solves_ += posterior.forward().effort().solves;
        prepare_at(constrain(*problem_, laplace.mode), context);
        context.say(fmt::format("{} time steps: error {:.2g} noise sd", taken_, error_));
        return laplace;
    }

    void prepare_at(std::span<const double> theta, const Context& context) override {
        context.budget.doing("refining the reference solver's time steps");
        const double reach = carries() && !fixed_ ? stiffness_at(theta) * tiling_->time.length() : 0;
        if (taken_ == 0 && reach > Pace::stability * stiff_steps) pace_.scheme = Scheme::chebyshev;
        while (true) {
            const double excess = measure(theta, context.budget);
            if (excess <= 1) return;
            if (pace_.scheme == Scheme::chebyshev) {
                refine_chebyshev(excess, reach);
            } else if (!shorten()) {
                return;
            }
        }
    }

    bool review(const std::vector<std::vector<double>>& positions, const Context& context) override {
        if (positions.empty()) return false;
        const auto before = std::pair(taken_ == 0 ? 0 : pace_.steps, pace_.scheme);
        prepare_at(constrain(*problem_, positions.back()), context);
        return std::pair(pace_.steps, pace_.scheme) != before;
    }

    bool refine(const std::vector<std::vector<double>>& /*positions*/, const Context& /*context*/) override {
        return shorten();
    }

    [[nodiscard]] std::unique_ptr<Forward> forward() const override { return march(pace_); }

    std::unique_ptr<Forward> auditor(const std::vector<std::vector<double>>& /*positions*/,
                                     const Context& /*context*/) override {
        return march({pace_.steps, 2, pace_.scheme});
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
        return {
            {"lattice",
             {1.0 * pace_.steps, 1.0 * taken_, error_, 1.0 * solves_, pace_.scheme == Scheme::chebyshev ? 1.0 : 0.0}}};
    }

    void load(const State& state, const Context& /*context*/) override {
        const auto& figures = state.at("lattice");
        if (!(figures.at(0) >= 1)) throw SolverError("the reference solver's saved steps are damaged; run it again");
        pace_.steps = static_cast<std::size_t>(figures.at(0));
        taken_ = static_cast<std::size_t>(figures.at(1));
        error_ = figures.at(2);
        solves_ = static_cast<std::uint64_t>(figures.at(3));
        pace_.scheme = figures.size() > 4 && figures[4] != 0 ? Scheme::chebyshev : Scheme::classical;
    }

private:
    [[nodiscard]] bool carries() const { return tiling_->unknowns.size() <= most_sensitivities; }

    [[nodiscard]] std::unique_ptr<LatticeMarch> march(Pace pace, const Budget& budget = {}) const {
        if (carries()) return march_with_sensitivities(*problem_, tiling_, pace, budget);
        return std::make_unique<Lines>(tiling_, pace, budget);
    }

    /// A bound on the Jacobian's eigenvalues at the start.
    [[nodiscard]] double stiffness_at(std::span<const double> theta) const {
        ActiveTiles tiles(tiling_, {});
        tiles.begin(theta);
        return tiles.first_stiffness();
    }

    /// Compares with steps of half the length, and returns the error over what is allowed.
    double measure(std::span<const double> theta, const Budget& budget) {
        const auto evaluate = [&](std::size_t split) {
            const auto own = march({pace_.steps, split, pace_.scheme}, budget);
            Evaluation evaluation = Evaluator(*problem_, *own).at_theta(theta);
            if (split == 1) taken_ = own->steps();
            ++solves_;
            return evaluation;
        };
        const Evaluation coarse = evaluate(1);
        const Evaluation fine = evaluate(2);
        if (!coarse.solved || !fine.solved) {
            if (pace_.scheme == Scheme::chebyshev) return INFINITY;
            throw SolverError(
                "the equations could not be solved on the lattice: the solution blows up, or stable steps are too "
                "short. Check the parameters' `init`, or use larger cells");
        }
        const Distance gap = compare({&coarse, 1}, {&fine, 1}, {});
        error_ = gap.data;
        return std::max(gap.data, 100 * gap.fields) / tolerance_;
    }

    /// Takes the steps that an error of second order asks for, unless the classical scheme then costs less. Its
    /// eigenvalues reach so far over the whole time. Each step costs its stages, and about one more.
    void refine_chebyshev(double excess, double reach) {
        const double steps = 16 * std::ceil(1.1 * std::sqrt(excess) * static_cast<double>(pace_.steps) / 16);
        const double cost = steps * (1.5 + std::sqrt(1 + 1.54 * reach / steps));
        if (steps <= most_steps && cost < 5 * reach / Pace::stability) {
            pace_.steps = static_cast<std::size_t>(steps);
        } else {
            pace_ = {};
        }
    }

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
