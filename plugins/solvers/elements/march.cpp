#include "elements/march.hpp"

#include <algorithm>

namespace bbilo::elements {
namespace {

/// A Newton step that stalls below this, beside the fields, is at rounding error.
constexpr double stalled_step = 1e-6;
constexpr int most_iterations = 60;
constexpr double least_damping = 1.0 / 256;

/// An old factorisation serves for as long as each step is this much shorter than the last.
constexpr double contraction = 0.2;

constexpr double shortest_stage = 1.0 / 128;
constexpr double most_factor_bytes = 4e8;

}  // namespace

March::March(const Space& space, const Schedule& schedule, Budget budget, double last_step)
    : space_(space),
      schedule_(schedule),
      budget_(std::move(budget)),
      last_step_(last_step),
      norm_(space),
      constant_(space.form().linear && space.form().autonomous),
      evolving_(space, evolving),
      starting_(space, starting),
      states_(schedule.nodes().size(), Vector::Zero(space.size())) {}

void March::draw() {
    const double before = std::exchange(drawn_, work());
    budget_.draw(drawn_ - before);
}

void March::history(std::size_t node, const States& states, Vector& sum) const {
    sum.setZero(space_.size());
    for (const auto& [earlier, weight] : schedule_.nodes()[node].history) sum += weight * states[earlier];
}

Vector March::rate(std::size_t node, const States& states) const {
    Vector sum;
    history(node, states, sum);
    return sum + schedule_.nodes()[node].alpha * states[node];
}

void March::set_theta(std::span<const double> theta) {
    norm_.set_theta(theta);
    evolving_.set_theta(theta, schedule_.nodes().front().time);
    for (Factors& own : factors_) own.alpha = NAN;
}

/// `history_` must be the node's.
void March::evaluate(std::size_t node, const Vector& state) {
    rate_ = history_ + schedule_.nodes()[node].alpha * state;
    residual(node).set_time(schedule_.nodes()[node].time);
    residual(node).evaluate(&state, &rate_);
    evaluated_.reset();
}

/// Where there are none for the node, those that it gets have no `alpha`.
March::Factors& March::factors_for(std::size_t node) {
    const double alpha = node == 0 ? -1 : schedule_.nodes()[node].alpha;
    auto found = std::ranges::find(factors_, alpha, &Factors::alpha);
    if (found == factors_.end()) {
        found = std::ranges::find_if(factors_, [](const Factors& own) { return std::isnan(own.alpha); });
        const bool room = factors_.empty() || factors_[0].jacobian->bytes() * std::ssize(factors_) < most_factor_bytes;
        if (found == factors_.end())
            found = room ? factors_.insert(found, {space_.jacobian()})
                         : std::ranges::min_element(factors_, {}, &Factors::used);
        found->alpha = NAN;
    }
    found->used = ++uses_;
    return *found;
}

bool March::refactorise(std::size_t node, Factors& factors) {
    if (mass_ && node > 0) {
        factors.jacobian->clear();
        factors.jacobian->add(1, *stiffness_);
        factors.jacobian->add(schedule_.nodes()[node].alpha, *mass_);
    } else {
        residual(node).assemble(1, schedule_.nodes()[node].alpha, *factors.jacobian);
    }
    const bool regular = factors.jacobian->factorise();
    solve_work_ += factors.jacobian->assembly_work() + factors.jacobian->factor_work();
    factors.alpha = !regular ? NAN : node == 0 ? -1 : schedule_.nodes()[node].alpha;
    factors.exact_at = evaluated_;
    draw();
    return regular;
}

void March::add_mass(const Vector& in, bool transposed, Vector& out) {
    mass_->multiply(1, in, transposed, out);
    solve_work_ += mass_->work();
}

void March::divide(Factors& factors, Vector& right, bool transposed) {
    factors.jacobian->solve(right, transposed);
    solve_work_ += factors.jacobian->solve_work();
}

// Deuflhard's damping: a step must shorten the next one, which does not depend on how the equations are scaled.
bool March::newton(std::size_t node, Factors& factors) {
    Vector& state = states_[node];
    Vector step;
    const auto aim = [&](const Vector& from, bool fresh, Vector& out) {
        evaluate(node, from);
        residual(node).values(out);
        if (fresh && !refactorise(node, factors)) return false;
        divide(factors, out, false);
        return true;
    };
    bool fresh = std::isnan(factors.alpha);
    if (!aim(state, fresh, step)) return false;
    Vector trial;
    double damping = 1;
    for (int iteration = 0; iteration < most_iterations; ++iteration, ++iterations_) {
        trial = state - damping * step;
        const double size = norm_(step, state, trial);
        if (size <= last_step_) return state = trial, true;
        aim(trial, false, values_);
        const double ratio = norm_(values_, state, trial) / size;
        const bool shorter = ratio <= 1 - damping / 4;
        if (!shorter && fresh) {
            if (size <= stalled_step) return true;
            if (norm_.finds_vanishing_fields(state)) continue;
            damping /= 2;
            if (damping < least_damping) return false;
            continue;
        }
        if (shorter) state = trial;
        if (shorter && damping == 1 && ratio * ratio * size <= last_step_ / 10) return state -= values_, true;
        fresh = !(ratio <= contraction);
        damping = std::min(1.0, 4 * damping);
        step = values_;
        if (fresh && !aim(state, true, step)) return false;
    }
    return false;
}

/// A first guess, from the last state and its rate.
void March::predict(std::size_t node) {
    states_[node] = states_[node - 1];
    if (node == 1) return;
    const Vector last = rate(node - 1, states_);
    const double interval = schedule_.nodes()[node].time - schedule_.nodes()[node - 1].time;
    for (std::size_t field = 0; field < space_.form().unknowns.size(); ++field) {
        const Index first = space_.first(field);
        const Index count = space_.first(field + 1) - first;
        if (space_.form().unknowns[field].differential)
            states_[node].segment(first, count) += interval * last.segment(first, count);
    }
}

bool March::solve_node(std::size_t node) {
    history(node, states_, history_);
    Factors& factors = factors_for(node);
    if (node == 0 || !constant_) return newton(node, factors);
    ++iterations_;
    evaluated_.reset();
    if (node == 1 || space_.form().timed) {
        evolving_.set_time(schedule_.nodes()[node].time);
        evolving_.evaluate(nullptr, nullptr);
        evolving_.values(load_);
    }
    if (node == 1 && !steady()) {
        evolving_.assemble(0, 1, *factors.jacobian);
        mass_ = factors.jacobian->copy();
        evolving_.assemble(1, 0, *factors.jacobian);
        stiffness_ = factors.jacobian->copy();
        solve_work_ += factors.jacobian->assembly_work();
    }
    if (std::isnan(factors.alpha) && !refactorise(node, factors)) return false;
    states_[node] = load_;
    if (mass_) add_mass(history_, false, states_[node]);
    divide(factors, states_[node] *= -1, false);
    return states_[node].allFinite();
}

bool March::start(std::span<const double> theta) {
    if (started_ && space_.form().fixed_start) return true;
    starting_.set_theta(theta, schedule_.nodes().front().time);
    states_[0].setZero();
    return started_ = solve_node(0);
}

bool March::follow_branch(std::span<const double> theta, const Anchor& anchor) {
    Vector reached = anchor.state;
    std::vector<double> between(theta.size());
    for (double done = 0, stage = 1; stage >= shortest_stage;) {
        const double next = std::min(1.0, done + stage);
        for (std::size_t i = 0; i < between.size(); ++i) between[i] = std::lerp(anchor.theta[i], theta[i], next);
        set_theta(between);
        states_[1] = reached;
        if (!solve_node(1)) {
            stage = (next - done) / 2;
            continue;
        }
        if (next == 1) return true;
        reached = states_[1];
        done = next;
        stage *= 1.5;
    }
    return false;
}

bool March::solve(std::span<const double> theta, const Anchor& anchor) {
    bool solved = true;
    if (steady() && !constant_ && !anchor.theta.empty()) {
        solved = follow_branch(theta, anchor);
    } else {
        set_theta(theta);
        if (!steady() || !constant_) solved = start(theta);
        for (std::size_t node = 1; node < states_.size() && solved; ++node) {
            if (!constant_) predict(node);
            solved = solve_node(node);
            if (!solved && !constant_ && node > 1) {
                states_[node] = states_[node - 1];
                solved = solve_node(node);
            }
            if (node % 8 == 0) draw();
        }
        // The equations may be singular where a field is zero.
        if (!solved && steady() && !constant_ && states_[0].isZero(0)) {
            set_theta(theta);
            states_[1].setOnes();
            solved = solve_node(1);
        }
    }
    draw();
    return solved;
}

void March::linearise(std::size_t node) {
    if (evaluated_ == node) return;
    history(node, states_, history_);
    evaluate(node, states_[node]);
    evaluated_ = node;
}

/// By the Jacobian where it is linearised. An old factorisation is kept if a few corrections make it exact.
void March::divide_exactly(std::size_t node, Vector& right, bool transposed) {
    Factors& factors = factors_for(node);
    const bool known = !std::isnan(factors.alpha);
    if (known && ((constant_ && node > 0) || factors.exact_at == node)) return divide(factors, right, transposed);
    if (known && !steady()) {
        const double alpha = schedule_.nodes()[node].alpha;
        Vector solution = Vector::Zero(right.size());
        values_ = right;
        for (double last = INFINITY;;) {
            divide(factors, values_, transposed);
            solution += values_;
            const double size = FieldNorm(space_)(values_, solution, solution);
            if (size <= 10 * last_step_) return right.swap(solution);
            if (!(size <= contraction / 2 * std::exchange(last, size))) break;
            rate_ = transposed ? Vector::Zero(right.size()) : Vector(alpha * solution);
            values_.setZero();
            transposed ? residual(node).pullback(solution, &values_, &rate_, {})
                       : residual(node).change(&solution, &rate_, {}, values_);
            values_ = right - values_ - (transposed ? alpha : 0) * rate_;
        }
    }
    if (refactorise(node, factors)) return divide(factors, right, transposed);
    right.setConstant(NAN);
}

void March::tangent(std::span<const double> direction, States& changes) {
    changes.resize(states_.size());
    changes[0].setZero(space_.size());
    Vector earlier;
    for (std::size_t node = steady() || space_.form().fixed_start ? 1 : 0; node < states_.size(); ++node) {
        linearise(node);
        history(node, changes, earlier);
        residual(node).change(nullptr, steady() || mass_ ? nullptr : &earlier, direction, changes[node]);
        if (mass_) add_mass(earlier, false, changes[node]);
        divide_exactly(node, changes[node] *= -1, false);
        if (node % 8 == 1) draw();
    }
}

void March::pullback(States& by_states, std::span<double> gradient) {
    Vector by_rate(space_.size());
    for (std::size_t node = states_.size(); node-- > (steady() || space_.form().fixed_start ? 1 : 0);) {
        if (by_states[node].isZero(0)) continue;
        linearise(node);
        divide_exactly(node, by_states[node] *= -1, true);
        by_rate.setZero();
        residual(node).pullback(by_states[node], nullptr, mass_ ? nullptr : &by_rate, gradient);
        if (mass_) add_mass(by_states[node], true, by_rate);
        for (const auto& [earlier, weight] : schedule_.nodes()[node].history) by_states[earlier] += weight * by_rate;
        if (node % 8 == 1) draw();
    }
}

}  // namespace bbilo::elements
