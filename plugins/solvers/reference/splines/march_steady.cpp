// A nonlinear steady problem: finding its anchor, and continuing from there.
#include "march.hpp"

#include <cmath>

namespace bbilo::reference {

// The start solves F(u) = F(start), and that right side is then led to zero.
bool March::solve_from(std::span<const double> start) {
    Band& band = factors_[0].band;
    const auto residual = stepper_.evaluate(start);
    const std::vector<double> first(residual.begin(), residual.end());
    std::vector<double> target(first.size());
    std::ranges::copy(start, trajectory_.begin());
    const bool followed = follow(trajectory_, work_, [&](double share, std::span<double> u) {
        draw();
        std::ranges::transform(first, target.begin(), [share](double r) { return (1 - share) * r; });
        return stepper_.newton(band, u, Stepper::Search::contracting, target);
    });
    if (followed) return true;
    std::ranges::copy(start, trajectory_.begin());
    return stepper_.newton(band, trajectory_, Stepper::Search::free);
}

bool March::solve_from_guess(std::span<const double> theta) {
    set_theta(theta);
    stepper_.enter(slabs_[0], {});
    std::vector<double> guess(trajectory_.size());
    for (const double unguessed : {0.0, 1.0}) {
        if (!Start(problem_, form_, grid_, unguessed).solve(theta, guess)) return false;
        if (solve_from(guess)) return true;
    }
    return false;
}

bool March::settle_from(const Anchor& nearby) {
    set_theta(nearby.theta);
    stepper_.enter(slabs_[0], {});
    if (nearby.solution.size() != trajectory_.size() || !solve_from(nearby.solution)) return false;
    anchor_ = {theta_, trajectory_};
    return true;
}

bool March::continue_to(std::span<const double> theta) {
    std::ranges::copy(anchor_.solution, trajectory_.begin());
    return follow(trajectory_, work_, [&](double share, std::span<double> u) {
        for (std::size_t i = 0; i < theta_.size(); ++i) theta_[i] = std::lerp(anchor_.theta[i], theta[i], share);
        draw();
        set_theta(theta_);
        stepper_.enter(slabs_[0], {});
        // A step that carries the field past a narrow spike would find the solution without it.
        return stepper_.newton(factors_[0].band, u,
                               form_.widened() ? Stepper::Search::nearby : Stepper::Search::contracting);
    });
}

bool March::settle(std::span<const double> first, std::span<const double> theta) {
    if (form_.time || stepper_.equations().traits().linear) return true;
    ++effort_.solves;
    bool found = form_.holds(first) && solve_from_guess(first);
    if (found) {
        anchor_ = {theta_, trajectory_};
        found = continue_to(theta);
    }
    found = found || solve_from_guess(theta);
    anchor_ = found ? Anchor{theta_, trajectory_} : Anchor{};
    return found;
}

}  // namespace bbilo::reference
