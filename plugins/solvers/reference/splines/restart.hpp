#pragma once

#include "start.hpp"

namespace bbilo::reference {

/// Carries a state across each cut in time, where what stays continuous is not the state itself: H u under
/// diff(H*u, t), or a rate in the user's time where time is mapped.
class Restart {
public:
    static bool is_needed(const Form& form) { return form.timeline.released > 0; }

    Restart(const Problem& problem, const Form& form, const Grid& grid);

    /// `theta` must live until the next is set.
    void set_theta(std::span<const double> theta) { stepper_.equations().set_theta(theta); }

    /// Each works in place, at the cut that lies at this share of the time; the last two at the last solution there.
    bool solve(double share, std::span<double> state);
    void pullback(double share, std::span<double> by_state, std::span<double> gradient);
    void tangent(double share, std::span<const double> direction, std::span<double> state_change);

    [[nodiscard]] double work() const { return stepper_.work(); }

private:
    struct Crossing {
        Slab slab;
        std::vector<double> before;
        std::vector<double> after;
    };

    void linearise(double share);

    double length_;
    Components components_;
    Stepper stepper_;
    Band jacobian_;
    std::map<double, Crossing> crossings_;
    std::array<std::vector<double>, 3> work_;
};

}  // namespace bbilo::reference
