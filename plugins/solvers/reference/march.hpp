#pragma once

#include "readout.hpp"
#include "start.hpp"

namespace bbilo::reference {

/// A solution of a nonlinear steady problem. Every solve is continued from it, not from the solve before, so that the
/// branch and every bit of the result depend on theta alone.
struct Anchor {
    std::vector<double> theta;
    std::vector<double> solution;
};

/// The forward map on a fixed grid: slab after slab, and the discrete adjoint back through them.
class March final : public Forward {
public:
    /// The problem and the form must outlive it.
    March(const Problem& problem, const Form& form, Grid grid, Anchor anchor);

    /// Finds the anchor, if the problem needs one: from the guess at `first`, continued to `theta`.
    bool settle(std::span<const double> first, std::span<const double> theta);
    [[nodiscard]] const Anchor& anchor() const { return anchor_; }

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override;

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
    bool solve_from_guess(std::span<const double> theta);
    bool continue_to(std::span<const double> theta);
    bool advance(std::size_t slab);
    bool advance_nonlinear(std::size_t slab);
    bool run(std::span<const double> theta);
    void read(std::span<const double> trajectory, std::span<double> values) const;

    const Problem& problem_;
    const Form& form_;
    Grid grid_;
    Anchor anchor_;
    Space space_;
    Stepper stepper_;
    Layout layout_;
    std::optional<Start> start_;
    std::vector<Slab> slabs_;
    std::vector<std::vector<double>> extrapolations_;  ///< From each slab to the stages of the next
    std::vector<std::size_t> kinds_;                   ///< Slabs of one kind have the same Jacobian
    std::vector<Factor> factors_;
    std::vector<Readout> readouts_;

    std::vector<double> theta_;
    std::vector<double> trajectory_;
    std::vector<double> work_;
    std::optional<std::size_t> evaluated_;  ///< The slab whose equations stand evaluated at the solution
    Effort effort_;
};

}  // namespace bbilo::reference
