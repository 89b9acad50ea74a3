// A march that chooses its steps as it goes. Its derivatives are those of the steps taken, as if they were frozen.
#include "march.hpp"
#include "steps.hpp"

#include <cmath>
#include <limits>

namespace bbilo::reference {
namespace {

/// The first step, as a share of the way to the next stop.
constexpr double first_step = 0x1p-10;

}  // namespace

// What is kept for each step only ever grows, so that a later solve seldom allocates.
void March::open_slab(std::size_t slab, double end) {
    const Coordinate time = form_.time.value_or(Coordinate{});
    const double start = grid_.times[slab];
    if (slab == slabs_.size()) {
        slabs_.emplace_back();
        afresh_.push_back(false);
        kinds_.push_back(slab);
        factors_.push_back(factors_.front());
        factors_.back().exact_for.reset();
        trajectory_.resize(layout_.stages(slab + 1));
        work_.resize(trajectory_.size());
    }
    afresh_[slab] = form_.starts_afresh(start);
    stepper_.equations().place(slabs_[slab], time.lower + time.length() * start, time.length() * (end - start));
}

/// The step's error as a multiple of the tolerance; infinite if Newton's method fails.
double March::try_slab(std::size_t slab, StepControl& control) {
    const auto u = stages(trajectory_, slab);
    const auto before = state(trajectory_, slab);
    stepper_.enter(slabs_[slab], before);
    const bool predicted = !afresh_[slab] && !afresh_[slab - 1];
    if (predicted) {
        control.predict(state(trajectory_, slab - 1), stages(trajectory_, slab - 1),
                        slabs_[slab].length / slabs_[slab - 1].length, u);
    } else {
        stepper_.hold(u);
    }
    const auto search = afresh_[slab] ? Stepper::Search::free : Stepper::Search::contracting;
    if (!stepper_.newton(factor_of(slab).band, u, search)) return std::numeric_limits<double>::infinity();
    // A field without a time derivative may jump here, however short the step.
    for (std::size_t c = 0; afresh_[slab] && c < space_.size(); ++c) {
        if (form_.time_order(space_.component_of(c)) > 0) continue;
        std::array<double, most_stages + 1> weights{};
        stepper_.radau().weights(0, 0, false, weights);
        before[c] = 0;
        for (std::size_t i = 0; i < grid_.stages; ++i) before[c] += weights.at(1 + i) * u[c * grid_.stages + i];
    }
    return control.judge(before, u, predicted);
}

bool March::run_adaptively(StepControl& control) {
    control.reset();
    grid_.times.assign(1, 0);
    double length = 0;
    for (const double stop : std::span(stops_).subspan(1)) {
        if (form_.starts_afresh(grid_.times.back())) length = first_step * (stop - grid_.times.back());
        const bool crosses = restart_ && grid_.times.size() > 1 && form_.starts_afresh(grid_.times.back());
        if (crosses && !restart_->solve(grid_.times.back(), state(trajectory_, steps()))) return false;
        while (grid_.times.back() < stop) {
            draw();
            const std::size_t slab = steps();
            const double start = grid_.times.back();
            if (length < shortest_step || slab >= most_steps) return false;
            const double end = stop - start < 1.1 * length ? stop : start + length;
            open_slab(slab, end);
            const double error = try_slab(slab, control);
            length = (end - start) * control.growth(error);
            if (!(error <= 1)) continue;
            stepper_.leave(stages(trajectory_, slab), state(trajectory_, slab + 1));
            grid_.times.push_back(end);
        }
    }
    return true;
}

}  // namespace bbilo::reference
