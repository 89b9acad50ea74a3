// The part of refinement that changes the form: where the cuts lie, and how wide the switches are.
#include "mesh.hpp"
#include "refiner.hpp"

#include <cmath>
#include <utility>

namespace bbilo::reference {
namespace {

/// Widening errs most right beside a switch, where a prediction depends on which side it falls anyway.
constexpr double fields_beside_a_switch = 0.1;

}  // namespace

void Refiner::reform(const Smoothing& smoothing) {
    const auto fresh = std::make_shared<const Form>(problem_, smoothing);
    plan_.grid = carried_over(plan_.grid, form(), *fresh);
    plan_.form = fresh;
    plan_.anchor = {};
}

bool Refiner::recentre(const std::vector<double>& theta) {
    if (!form().smoothing) return false;
    Smoothing smoothing = *form().smoothing;
    smoothing.centre = theta;
    if (form().holds(theta) && cut_alike(form(), Form(problem_, smoothing))) return false;
    reform(smoothing);
    return true;
}

/// A switch is widened by a share of its fields' ranges, which only a solution tells. False if they were about right.
bool Refiner::update_ranges(const Solutions& base) {
    if (!form().widened()) return false;
    Smoothing smoothing = form().smoothing.value();
    const std::vector<Range> before = std::exchange(smoothing.widening.fields, {});
    if (!base.solved() && !before.empty()) return false;
    bool changed = before.empty();
    for (std::size_t field = 0; field < form().orders.size(); ++field) {
        const std::vector<double> values = base.solved() ? base.evaluations[0].fields[field] : std::vector{-1.0, 1.0};
        const auto [least, most] = std::ranges::minmax(values);
        smoothing.widening.fields.push_back({least, most});
        changed = changed || std::abs(std::log2((most - least) / (before[field].most - before[field].least))) > 1;
    }
    if (changed) reform(smoothing);
    return changed;
}

/// A narrow spike in a long table can lie between the points of a grid and of its bisection. True if that matters.
bool Refiner::follow_kinks(const Solutions& base, const Thetas& thetas, const Error& goal) {
    const auto has_kinks = [](const Axis& axis) { return !axis.kinks.empty(); };
    if (!(freedom_.steps && has_kinks(form().timeline)) &&
        !(freedom_.elements && std::ranges::any_of(form().axes, has_kinks)))
        return false;
    Scheme followed = plan_;
    Smoothing smoothing = form().smoothing.value();
    smoothing.follows_kinks = true;
    followed.form = std::make_shared<const Form>(problem_, smoothing);
    followed.grid = carried_over(plan_.grid, form(), *followed.form);
    const std::size_t most_breaks = form().axes.size() == 1 ? 16 * most_elements : 256;
    if (std::ranges::any_of(followed.grid.breaks, [&](const auto& breaks) { return breaks.size() > most_breaks; }))
        return false;
    const Solutions exact(problem_, followed, {thetas.front()}, shape_.has_value(), context_.budget);
    plan_.effort += exact.map->effort();
    if (!exact.solved() || base.error_against(exact, 1, shape_).over(goal) <= 2) return false;
    reform(smoothing);
    return true;
}

// A narrower switch would need a finer grid, so the error is extrapolated from two wider ones. It falls with the
// square of the width at best, and with the width itself at worst.
Error Refiner::widening_error(const Solutions& base, const Thetas& thetas, Effort& effort) const {
    const Solutions twice(problem_, widened(problem_, plan_, 2), thetas, shape_.has_value(), context_.budget);
    const Solutions four_times(problem_, widened(problem_, plan_, 4), {thetas.front()}, shape_.has_value(),
                               context_.budget);
    effort += twice.map->effort();
    effort += four_times.map->effort();
    const Error all = twice.error_against(base, thetas.size(), shape_);
    const Error near = twice.error_against(base, 1, shape_);
    const Error far = four_times.error_against(twice, 1, shape_);
    const auto remainder = [](double ratio) { return 1 / (std::fmax(std::fmin(ratio, 4), 2) - 1); };
    return {all.data * remainder(far.data / near.data),
            fields_beside_a_switch * all.fields * remainder(far.fields / near.fields)};
}

// A spike, such as latent heat, vanishes once it is narrow enough to fall between the points, and then every finer
// scheme agrees. That shows only as a change far beyond the error that the last round had.
bool Refiner::lost_switch(const Solutions& base, const Error& goal) const {
    constexpr double surprise = 30;
    if (!wider_) return false;
    Evaluation now = base.evaluations.front();
    now.gradient.clear();
    return !(compare({&wider_->centre, 1}, {&now, 1}, {}).fields <= surprise * wider_->plan.error.fields + goal.fields);
}

/// Goes back to the wider switch, on a finer grid.
void Refiner::retreat() {
    const Effort effort = plan_.effort;
    plan_ = std::exchange(wider_, {}).value().plan;
    plan_.effort = effort;
    ++retreats_;
    if (retreats_ > most_retreats) return;
    for (auto& breaks : plan_.grid.breaks) breaks = divided(breaks, freedom_.elements ? 2 : 1);
    if (freedom_.steps) plan_.grid = with_shorter_steps(plan_).grid;
}

}  // namespace bbilo::reference
