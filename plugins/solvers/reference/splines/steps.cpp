#include "steps.hpp"

#include "restart.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace bbilo::reference {
namespace {

/// Takes each step whole and in two halves, and compares them at its middle and its end.
class Planner {
public:
    Planner(const Problem& problem, const Form& form, const Grid& grid, std::span<const double> theta)
        : form_(form),
          time_(form.time.value_or(Coordinate{})),
          space_(field_space(form, grid)),
          stepper_(problem, space_, collocation(problem, form, grid), form.time, grid.stages,
                   form.highest_time_order()),
          band_(stepper_.equations().extents()),
          first_(stepper_.state_size()),
          stages_(stepper_.size()),
          sizes_(form.orders.size()),
          with_start_(stepper_.radau().weights(0.5, 0, true)),
          without_start_(stepper_.radau().weights(0.5, 0, false)) {
        stepper_.equations().set_theta(theta);
        if (Restart::is_needed(form)) restart_.emplace(problem, form, grid).set_theta(theta);
        started_ = Start(problem, form, grid, 0).solve(theta, first_);
    }

    /// Steps shorter than `finest` are split only where Newton's method fails.
    std::optional<std::vector<double>> plan(const std::vector<double>& times, double tolerance, double finest,
                                            const Budget& budget) {
        std::vector<double> done{0};
        std::vector<double> pending(times.rbegin(), times.rend() - 1);
        std::vector<double> state = first_;
        std::vector<double> next(state.size());
        while (started_ && !pending.empty()) {
            budget.draw(stepper_.work() - std::exchange(drawn_, stepper_.work()));
            const double start = done.back();
            const double length = pending.back() - start;
            const double error = try_step(start, length, state, next);
            if (error <= tolerance || (length <= finest && std::isfinite(error))) {
                state = next;
                for (std::size_t c = 0; c < space_.size(); ++c) {
                    sizes_[space_.component_of(c)] = std::max(sizes_[space_.component_of(c)], std::abs(state[c]));
                }
                done.push_back(pending.back());
                pending.pop_back();
                if (restart_ && form_.starts_afresh(done.back()) && !restart_->solve(done.back(), state))
                    return std::nullopt;
            } else {
                pending.push_back(start + length / 2);
            }
            if (length < shortest_step || done.size() > most_steps) return std::nullopt;
        }
        return started_ ? std::optional(done) : std::nullopt;
    }

private:
    bool advance(double start, double length, std::span<const double> before, std::span<double> after) {
        const Slab slab = stepper_.equations().slab(time_.lower + time_.length() * start, time_.length() * length);
        stepper_.enter(slab, before);
        stepper_.hold(stages_);
        const Equations::Traits& traits = stepper_.equations().traits();
        if (traits.linear) {
            stepper_.evaluate(stages_);
            if (traits.timed_slopes || !(std::abs(factorised_length_ - length) <= 1e-10 * length)) {
                factorised_length_ = stepper_.factorise(band_) ? length : 0;
            }
            if (factorised_length_ == 0 || !stepper_.correct(band_, stages_)) return false;
        } else if (!stepper_.newton(
                       band_, stages_,
                       form_.starts_afresh(start) ? Stepper::Search::free : Stepper::Search::contracting)) {
            return false;
        }
        stepper_.leave(stages_, after);
        return true;
    }

    /// Infinite if a solve failed. `next` is the state after the whole step, as the frozen steps will have it.
    double try_step(double start, double length, const std::vector<double>& state, std::vector<double>& next) {
        constexpr double failed = std::numeric_limits<double>::infinity();
        std::vector<double> middle(state.size());
        std::vector<double> end(state.size());
        if (!advance(start, length / 2, state, middle) || !advance(start + length / 2, length / 2, middle, end) ||
            !advance(start, length, state, next)) {
            return failed;
        }
        const std::size_t s = stepper_.radau().nodes.size();
        std::vector<double> squares(sizes_.size());
        std::vector<double> sizes = sizes_;
        for (std::size_t c = 0; c < space_.size(); ++c) {
            const std::size_t field = space_.component_of(c);
            const auto miss = [&](const std::vector<double>& weights) {
                return std::abs(std::inner_product(weights.begin() + 1, weights.end(), &stages_[c * s],
                                                   weights[0] * state[c] - middle[c]));
            };
            // A start that breaks a boundary condition jumps at once, and no shorter step would smooth that.
            double between = miss(with_start_);
            if (form_.starts_afresh(start))
                between = form_.time_order(field) > 0 ? std::min(between, miss(without_start_)) : miss(without_start_);
            squares[field] += between * between + std::pow(next[c] - end[c], 2);
            sizes[field] = std::max({sizes[field], std::abs(middle[c]), std::abs(end[c])});
        }
        const double floor = 1e-9 * std::ranges::max(sizes) + std::numeric_limits<double>::min();
        double error = 0;
        for (std::size_t field = 0; field < sizes.size(); ++field) {
            const auto count = static_cast<double>(space_.columns(field).size());
            error = std::max(error, std::sqrt(squares[field] / count) / (sizes[field] + floor));
        }
        if (form_.axes.empty()) return error;
        // A state that disagrees with the boundary has errors at every scale of time, which die out before the next
        // cut.
        const auto& cuts = form_.timeline.cuts;
        const auto cut = std::ranges::upper_bound(cuts, start);
        return error * std::sqrt(length / ((cut == cuts.end() ? 1 : *cut) - (cut == cuts.begin() ? 0 : *(cut - 1))));
    }

    const Form& form_;
    Coordinate time_;
    Space space_;
    Stepper stepper_;
    Band band_;
    std::optional<Restart> restart_;
    double drawn_ = 0;
    double factorised_length_ = 0;
    bool started_ = false;
    std::vector<double> first_;
    std::vector<double> stages_;
    std::vector<double> sizes_;  ///< The largest coefficient of each field so far

    // The weights that read the middle of a step.
    std::vector<double> with_start_;
    std::vector<double> without_start_;
};

}  // namespace

std::optional<std::vector<double>> choose_steps(const Problem& problem, const Form& form, const Grid& grid,
                                                std::span<const double> theta, double tolerance, const Budget& budget) {
    Planner planner(problem, form, grid, theta);
    // A field that starts from zero has no size yet to measure errors by, so a rough pass goes ahead to find it.
    planner.plan(grid.times, 0.01, 1.0 / 64, budget);
    return planner.plan(grid.times, tolerance, 2 * shortest_step, budget);
}

bool has_fast_moments(const Form& form, std::span<const double> times) {
    constexpr double shortening = 12;
    double longest = 0;
    for (std::size_t n = 0; n + 1 < times.size(); ++n) {
        const double length = times[n + 1] - times[n];
        longest =
            n == 0 || std::ranges::binary_search(form.timeline.stops, times[n]) ? length : std::max(longest, length);
        if (longest > shortening * length) return true;
    }
    return false;
}

}  // namespace bbilo::reference
