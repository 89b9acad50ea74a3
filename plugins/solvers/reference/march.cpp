#include "march.hpp"

#include <cmath>
#include <limits>

namespace bbilo::reference {
namespace {

constexpr std::size_t most_factor_bytes = std::size_t{128} << 20;
constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// For each stage of a step `ratio` times as long as the last, the weights of the last step's start and stages. A
/// polynomial of high degree runs wild beyond its nodes, so only the last three stages count.
std::vector<double> extrapolation(const Radau& radau, double ratio, bool with_start) {
    const std::size_t used = std::min<std::size_t>(radau.nodes.size(), 3);
    std::vector<double> through(radau.nodes.end() - static_cast<std::ptrdiff_t>(used), radau.nodes.end());
    if (with_start) through.push_back(0);
    std::vector<double> result;
    for (const double node : radau.nodes) {
        const auto weights = lagrange_weights(through, 1 + node * ratio, 0);
        result.push_back(with_start ? weights.back() : 0);
        result.insert(result.end(), radau.nodes.size() - used, 0);
        std::copy_n(weights.begin(), used, std::back_inserter(result));
    }
    return result;
}

}  // namespace

March::March(const Problem& problem, const Form& form, Grid grid, Anchor anchor)
    : problem_(problem),
      form_(form),
      grid_(std::move(grid)),
      anchor_(std::move(anchor)),
      space_(field_space(form, grid_)),
      stepper_(problem, space_, collocation(form, grid_), form.time, grid_.stages, form.highest_time_order()),
      layout_{stepper_.state_size(), stepper_.size()},
      theta_(problem.dimension()) {
    const auto& times = grid_.times;
    const Coordinate time = form.time.value_or(Coordinate{});
    if (form.time) start_.emplace(problem, form, grid_, 0);
    for (std::size_t n = 0; n + 1 < times.size(); ++n) {
        const double length = times[n + 1] - times[n];
        slabs_.push_back(stepper_.equations().slab(time.lower + time.length() * times[n], time.length() * length));
        if (n == 0) continue;
        extrapolations_.push_back(extrapolation(stepper_.radau(), length / (times[n] - times[n - 1]), n > 1));
    }
    share_factors();
    for (const Probe& probe : probes(problem)) {
        readouts_.emplace_back(form, grid_, space_, stepper_.radau(), layout_, probe);
    }
    trajectory_.resize(layout_.stages(slabs_.size()));
    work_.resize(trajectory_.size());
}

void March::share_factors() {
    const Equations::Traits& traits = stepper_.equations().traits();
    std::vector<double> lengths;
    for (const Slab& slab : slabs_) {
        const auto same = [&](double length) { return length == slab.length; };
        const auto found = traits.linear && !traits.timed_slopes ? std::ranges::find_if(lengths, same) : lengths.end();
        kinds_.push_back(found - lengths.begin());
        if (found == lengths.end()) lengths.push_back(slab.length);
    }
    const Factor blank{Band(stepper_.equations().extents())};
    factors_.assign(std::clamp<std::size_t>(most_factor_bytes / blank.band.bytes(), 1, lengths.size()), blank);
}

std::span<double> March::state(std::vector<double>& trajectory, std::size_t slab) const {
    return std::span(trajectory).subspan(layout_.before(slab), layout_.state_size);
}

std::span<double> March::stages(std::vector<double>& trajectory, std::size_t slab) const {
    return std::span(trajectory).subspan(layout_.stages(slab), layout_.slab_size);
}

/// The slab's equations must stand evaluated: anywhere if they are linear, else at the solution.
bool March::make_exact(std::size_t slab) {
    Factor& factor = factor_of(slab);
    if (factor.exact_for == kinds_[slab]) return true;
    factor.exact_for = stepper_.factorise(factor.band) ? std::optional(kinds_[slab]) : std::nullopt;
    return factor.exact_for.has_value();
}

const Band* March::linearise(std::size_t slab) {
    if (evaluated_ != slab) {
        stepper_.enter(slabs_[slab], state(trajectory_, slab));
        stepper_.evaluate(stages(trajectory_, slab));
        evaluated_ = slab;
    }
    return make_exact(slab) ? &factor_of(slab).band : nullptr;
}

void March::set_theta(std::span<const double> theta) {
    if (theta.data() != theta_.data()) std::copy_n(theta.begin(), theta_.size(), theta_.begin());
    stepper_.equations().set_theta(theta_);
    evaluated_.reset();
    const Equations::Traits& traits = stepper_.equations().traits();
    if (traits.linear && !traits.uncertain_slopes) return;
    for (Factor& factor : factors_) factor.exact_for.reset();
}

// The guess solves F(u) = F(guess), and that right side is then led to zero.
bool March::solve_from_guess(std::span<const double> theta) {
    set_theta(theta);
    stepper_.enter(slabs_[0], {});
    Band& band = factors_[0].band;
    for (const double unguessed : {0.0, 1.0}) {
        if (!Start(problem_, form_, grid_, unguessed).solve(theta, trajectory_)) return false;
        const std::vector<double> guess = trajectory_;
        const auto residual = stepper_.evaluate(guess);
        const std::vector<double> first(residual.begin(), residual.end());
        std::vector<double> target(first.size());
        const bool followed = follow(trajectory_, work_, [&](double share, std::span<double> u) {
            std::ranges::transform(first, target.begin(), [share](double r) { return (1 - share) * r; });
            return stepper_.newton(band, u, Stepper::Search::contracting, target);
        });
        if (followed) return true;
        trajectory_ = guess;
        if (stepper_.newton(band, trajectory_, Stepper::Search::free)) return true;
    }
    return false;
}

bool March::continue_to(std::span<const double> theta) {
    std::ranges::copy(anchor_.solution, trajectory_.begin());
    return follow(trajectory_, work_, [&](double share, std::span<double> u) {
        for (std::size_t i = 0; i < theta_.size(); ++i) theta_[i] = std::lerp(anchor_.theta[i], theta[i], share);
        set_theta(theta_);
        stepper_.enter(slabs_[0], {});
        return stepper_.newton(factors_[0].band, u, Stepper::Search::contracting);
    });
}

bool March::settle(std::span<const double> first, std::span<const double> theta) {
    if (form_.time || stepper_.equations().traits().linear) return true;
    ++effort_.solves;
    bool found = solve_from_guess(first);
    if (found) {
        anchor_ = {theta_, trajectory_};
        found = continue_to(theta);
    }
    found = found || solve_from_guess(theta);
    anchor_ = found ? Anchor{theta_, trajectory_} : Anchor{};
    return found;
}

bool March::advance_nonlinear(std::size_t slab) {
    const auto u = stages(trajectory_, slab);
    Band& band = factor_of(slab).band;
    if (slab > 0) {
        const std::size_t s = grid_.stages;
        const auto before = state(trajectory_, slab - 1);
        const auto last = stages(trajectory_, slab - 1);
        for (std::size_t c = 0; c < space_.size(); ++c) {
            for (std::size_t i = 0; i < s; ++i) {
                const double* weights = &extrapolations_[slab - 1][i * (s + 1)];
                double sum = weights[0] * before[c];
                for (std::size_t k = 0; k < s; ++k) sum += weights[1 + k] * last[c * s + k];
                u[c * s + i] = sum;
            }
        }
        if (stepper_.newton(band, u, Stepper::Search::nearby)) return true;
    }
    stepper_.hold(u);
    if (stepper_.grow(slabs_[slab], band, u, stages(work_, slab))) return true;
    // The first state need not meet the algebraic equations, and then no step is short enough to contract.
    stepper_.hold(u);
    return slab == 0 && stepper_.newton(band, u, Stepper::Search::free);
}

bool March::advance(std::size_t slab) {
    const auto u = stages(trajectory_, slab);
    stepper_.enter(slabs_[slab], state(trajectory_, slab));
    if (stepper_.equations().traits().linear) {
        if (form_.time) {
            stepper_.hold(u);
        } else {
            std::ranges::fill(u, 0);
        }
        stepper_.evaluate(u);
        if (!make_exact(slab) || !stepper_.correct(factor_of(slab).band, u)) return false;
    } else if (!advance_nonlinear(slab)) {
        return false;
    }
    stepper_.leave(u, state(trajectory_, slab + 1));
    return true;
}

bool March::run(std::span<const double> theta) {
    if (!form_.time && !stepper_.equations().traits().linear) return !anchor_.solution.empty() && continue_to(theta);
    set_theta(theta);
    if (start_ && !start_->solve(theta_, state(trajectory_, 0))) return false;
    for (std::size_t slab = 0; slab < slabs_.size(); ++slab) {
        if (!advance(slab)) return false;
    }
    return true;
}

void March::read(std::span<const double> trajectory, std::span<double> values) const {
    for (const Readout& readout : readouts_) {
        readout.apply(trajectory, values);
        values = values.subspan(readout.size());
    }
}

bool March::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    if (!run(theta)) {
        ++effort_.failures;
        return false;
    }
    if (!values.empty()) read(trajectory_, values);
    return true;
}

void March::pullback(std::span<const double> weights, std::span<double> gradient) {
    std::ranges::fill(work_, 0);
    for (const Readout& readout : readouts_) {
        readout.add_transposed(weights, work_);
        weights = weights.subspan(readout.size());
    }
    for (std::size_t slab = slabs_.size(); slab-- > 0;) {
        const Band* jacobian = linearise(slab);
        if (!jacobian) {
            std::ranges::fill(gradient, undefined);
            return;
        }
        stepper_.pullback(*jacobian, stages(work_, slab), state(work_, slab + 1), state(work_, slab), gradient);
    }
    if (start_) start_->pullback(state(work_, 0), gradient);
}

void March::tangent(std::span<const double> direction, std::span<double> change) {
    if (start_) start_->tangent(direction, state(work_, 0));
    for (std::size_t slab = 0; slab < slabs_.size(); ++slab) {
        const Band* jacobian = linearise(slab);
        if (!jacobian) {
            std::ranges::fill(change, undefined);
            return;
        }
        stepper_.tangent(*jacobian, direction, state(work_, slab), stages(work_, slab), state(work_, slab + 1));
    }
    read(work_, change);
}

Forward::Reader March::reader(const Probe& probe) {
    return [this, readout = Readout(form_, grid_, space_, stepper_.radau(), layout_, probe)](std::span<double> values) {
        readout.apply(trajectory_, values);
    };
}

Effort March::effort() const {
    Effort result = effort_;
    result.iterations = stepper_.iterations();
    result.reference_solves = effort_.solves;
    return result;
}

}  // namespace bbilo::reference
