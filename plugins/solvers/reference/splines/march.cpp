#include "march.hpp"

#include <cmath>
#include <limits>
#include <utility>

namespace bbilo::reference {
namespace {

constexpr std::size_t most_factor_bytes = std::size_t{128} << 20;
constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
constexpr double same_length = 1e-10;

/// Steps within the usual tolerance resolve a switch that is this wide.
constexpr double wide_share = 0.01;

/// Less work than this is not worth a look at the clock.
constexpr double least_draw = 1e5;

/// With its share of the gradient. It decides the choice of solver where the rows are many and the grid is small.
constexpr double work_of_a_reading = 8;

/// For each stage of a step `ratio` times as long as the last, the weights of the last step's start and stages. A
/// polynomial of high degree runs wild beyond its nodes, so only the last three stages count.
std::vector<double> extrapolation(const Radau& radau, double ratio, bool with_start) {
    const std::size_t used = std::min<std::size_t>(radau.nodes.size(), 3);
    std::vector<double> through(radau.nodes.end() - static_cast<std::ptrdiff_t>(used), radau.nodes.end());
    if (with_start) through.push_back(0);
    std::vector<double> result;
    for (const double node : radau.nodes) {
        std::vector<double> weights(through.size());
        lagrange_weights(through, 1 + node * ratio, 0, weights);
        result.push_back(with_start ? weights.back() : 0);
        result.insert(result.end(), radau.nodes.size() - used, 0);
        std::copy_n(weights.begin(), used, std::back_inserter(result));
    }
    return result;
}

}  // namespace

March::March(const Problem& problem, std::shared_ptr<const Form> form, Grid grid, Anchor anchor, Budget budget)
    : problem_(problem),
      owned_form_(std::move(form)),
      form_(*owned_form_),
      grid_(std::move(grid)),
      anchor_(std::move(anchor)),
      space_(field_space(form_, grid_)),
      stepper_(problem, space_, collocation(problem, form_, grid_), form_.time, grid_.stages,
               form_.highest_time_order()),
      layout_{stepper_.state_size(), stepper_.size()},
      theta_(problem.dimension()),
      budget_(std::move(budget)) {
    const auto& times = grid_.times;
    const Coordinate time = form_.time.value_or(Coordinate{});
    if (form_.time) start_.emplace(problem, form_, grid_, 0);
    if (Restart::is_needed(form_)) restart_.emplace(problem, form_, grid_);
    for (std::size_t n = 0; n + 1 < times.size(); ++n) {
        const double length = times[n + 1] - times[n];
        slabs_.push_back(stepper_.equations().slab(time.lower + time.length() * times[n], time.length() * length));
        afresh_.push_back(form_.starts_afresh(times[n]));
        if (n == 0) continue;
        extrapolations_.push_back(extrapolation(stepper_.radau(), length / (times[n] - times[n - 1]), !afresh_[n - 1]));
    }
    share_factors();
    if (grid_.adaptive_tolerance > 0) {
        // Steps that pass over a switch unseen would get the values right, but not their derivatives.
        const double share = form_.smoothing && form_.widened() ? form_.smoothing->widening.share : 1;
        control_.emplace(stepper_.radau(), space_.size(), grid_.adaptive_tolerance * std::min(1.0, share / wide_share));
        stops_ = times;
    }
    for (const Probe& probe : probes(problem)) observations_.emplace_back(problem, discretisation(), probe);
    trajectory_.resize(layout_.stages(slabs_.size()));
    work_.resize(trajectory_.size());
    draw();
}

// Lengths that differ only by rounding are made equal.
void March::share_factors() {
    const Equations::Traits& traits = stepper_.equations().traits();
    std::map<double, std::size_t> lengths;
    std::size_t kinds = 0;
    for (Slab& slab : slabs_) {
        const auto found = lengths.lower_bound(slab.length * (1 - same_length));
        if (found != lengths.end() && found->first <= slab.length * (1 + same_length)) {
            slab.length = found->first;
            kinds_.push_back(found->second);
            continue;
        }
        if (traits.linear && !traits.timed_slopes) lengths.emplace(slab.length, kinds);
        kinds_.push_back(kinds++);
    }
    const Factor blank{Band(stepper_.equations().extents())};
    factors_.assign(std::clamp<std::size_t>(most_factor_bytes / blank.band.bytes(), 1, kinds), blank);
}

double March::work() const {
    return stepper_.work() + (start_ ? start_->work() : 0) + (restart_ ? restart_->work() : 0);
}

void March::draw() {
    const double done = work();
    if (done - drawn_ >= least_draw) budget_.draw(done - std::exchange(drawn_, done));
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
    draw();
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
    if (restart_) restart_->set_theta(theta_);
    evaluated_.reset();
    const Equations::Traits& traits = stepper_.equations().traits();
    if (traits.linear && !traits.uncertain_slopes) return;
    for (Factor& factor : factors_) factor.exact_for.reset();
}

bool March::advance_nonlinear(std::size_t slab) {
    const auto u = stages(trajectory_, slab);
    Band& band = factor_of(slab).band;
    if (!afresh_[slab]) {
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
    // A fresh state need not meet the algebraic equations, and then no step is short enough to contract.
    stepper_.hold(u);
    return afresh_[slab] && stepper_.newton(band, u, Stepper::Search::free);
}

bool March::advance(std::size_t slab) {
    draw();
    if (restarts(slab) && !restart_->solve(grid_.times[slab], state(trajectory_, slab))) return false;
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
    if (control_) return run_adaptively(*control_);
    for (std::size_t slab = 0; slab < steps(); ++slab) {
        if (!advance(slab)) return false;
    }
    return true;
}

bool March::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    if (!run(theta)) {
        ++effort_.failures;
        return false;
    }
    for (auto observation = observations_.begin(); observation != observations_.end() && !values.empty();
         ++observation) {
        observation->read(theta_, trajectory_, values);
        effort_.work += work_of_a_reading * static_cast<double>(observation->size());
        values = values.subspan(observation->size());
    }
    return true;
}

void March::pullback(std::span<const double> weights, std::span<double> gradient) {
    std::ranges::fill(work_, 0);
    for (Observation& observation : observations_) {
        observation.pullback(weights, work_, gradient);
        weights = weights.subspan(observation.size());
    }
    for (std::size_t slab = steps(); slab-- > 0;) {
        const Band* jacobian = linearise(slab);
        if (!jacobian) {
            std::ranges::fill(gradient, undefined);
            return;
        }
        stepper_.pullback(*jacobian, stages(work_, slab), state(work_, slab + 1), state(work_, slab), gradient);
        if (restarts(slab)) restart_->pullback(grid_.times[slab], state(work_, slab), gradient);
    }
    if (start_) start_->pullback(state(work_, 0), gradient);
}

void March::tangent(std::span<const double> direction, std::span<double> change) {
    if (start_) start_->tangent(direction, state(work_, 0));
    for (std::size_t slab = 0; slab < steps(); ++slab) {
        const Band* jacobian = linearise(slab);
        if (!jacobian) {
            std::ranges::fill(change, undefined);
            return;
        }
        if (restarts(slab)) restart_->tangent(grid_.times[slab], direction, state(work_, slab));
        stepper_.tangent(*jacobian, direction, state(work_, slab), stages(work_, slab), state(work_, slab + 1));
    }
    for (Observation& observation : observations_) {
        observation.tangent(direction, work_, change);
        change = change.subspan(observation.size());
    }
}

Forward::Reader March::reader(const Probe& probe) {
    return [this, observation = Observation(problem_, discretisation(), probe)](std::span<double> values) mutable {
        observation.read(theta_, trajectory_, values);
    };
}

void March::read_on_grid(const Probe& probe, std::span<double> values) const {
    Readout(discretisation(), probe).apply(trajectory_, values);
}

Effort March::effort() const {
    Effort result = effort_;
    result.iterations = stepper_.iterations();
    result.work += work();
    result.reference_solves = effort_.solves;
    return result;
}

}  // namespace bbilo::reference
