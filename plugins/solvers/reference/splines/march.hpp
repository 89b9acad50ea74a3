#pragma once

#include "observation.hpp"
#include "restart.hpp"
#include "step_control.hpp"

namespace bbilo::reference {

/// A solution of a nonlinear steady problem. Every solve is continued from it, not from the solve before, so that the
/// branch and every bit of the result depend on theta alone.
struct Anchor {
    std::vector<double> theta;
    std::vector<double> solution;
};

/// The forward map on one grid: slab after slab, and the discrete adjoint back through them.
class March final : public Forward {
public:
    /// The problem must outlive it. It serves only a theta at which the form holds.
    March(const Problem& problem, std::shared_ptr<const Form> form, Grid grid, Anchor anchor, Budget budget = {});

    /// Finds the anchor, if the problem needs one: from the guess at `first`, continued to `theta`.
    bool settle(std::span<const double> first, std::span<const double> theta);

    /// The same from the anchor of a nearby problem on the same splines.
    bool settle_from(const Anchor& nearby);

    [[nodiscard]] bool linear() { return stepper_.equations().traits().linear; }
    [[nodiscard]] const Anchor& anchor() const { return anchor_; }

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override;

    /// The same in the mapped coordinates, which are the grid's.
    void read_on_grid(const Probe& probe, std::span<double> values) const;

    /// The memory of one factorised Jacobian.
    [[nodiscard]] std::size_t band_bytes() const { return factors_.front().band.bytes(); }

private:
    /// A Jacobian, which slabs share if theirs are the same or if there is no room for one each.
    struct Factor {
        Band band;
        std::optional<std::size_t> exact_for;  ///< The kind of slab
    };

    void share_factors();
    [[nodiscard]] std::span<double> state(std::vector<double>& trajectory, std::size_t slab) const;
    [[nodiscard]] std::span<double> stages(std::vector<double>& trajectory, std::size_t slab) const;
    Factor& factor_of(std::size_t slab) { return factors_[kinds_[slab] % factors_.size()]; }
    bool make_exact(std::size_t slab);
    const Band* linearise(std::size_t slab);

    void set_theta(std::span<const double> theta);
    bool solve_from(std::span<const double> start);
    bool solve_from_guess(std::span<const double> theta);
    bool continue_to(std::span<const double> theta);
    bool advance(std::size_t slab);
    bool advance_nonlinear(std::size_t slab);
    void open_slab(std::size_t slab, double end);
    double try_slab(std::size_t slab, StepControl& control);
    bool run_adaptively(StepControl& control);
    [[nodiscard]] std::size_t steps() const { return grid_.times.size() - 1; }
    bool run(std::span<const double> theta);
    [[nodiscard]] bool restarts(std::size_t slab) const { return restart_ && slab > 0 && afresh_[slab]; }
    [[nodiscard]] Discretisation discretisation() const { return {form_, grid_, space_, stepper_.radau(), layout_}; }
    [[nodiscard]] double work() const;
    void draw();

    const Problem& problem_;
    std::shared_ptr<const Form> owned_form_;
    const Form& form_;
    Grid grid_;
    Anchor anchor_;
    Space space_;
    Stepper stepper_;
    Layout layout_;
    std::optional<Start> start_;
    std::optional<Restart> restart_;
    std::optional<StepControl> control_;
    std::vector<double> stops_;  ///< The times at which adaptive steps must end
    std::vector<Slab> slabs_;
    std::vector<bool> afresh_;                         ///< The solution may jump as the slab starts
    std::vector<std::vector<double>> extrapolations_;  ///< From each slab to the stages of the next
    std::vector<std::size_t> kinds_;                   ///< Slabs of one kind have the same Jacobian
    std::vector<Factor> factors_;
    std::vector<Observation> observations_;

    std::vector<double> theta_;
    std::vector<double> trajectory_;
    std::vector<double> work_;
    std::optional<std::size_t> evaluated_;  ///< The slab whose equations stand evaluated at the solution
    Effort effort_;
    Budget budget_;
    double drawn_ = 0;
};

}  // namespace bbilo::reference
