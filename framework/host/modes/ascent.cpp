#include "modes/ascent.hpp"

#include <bbilo/comparison.hpp>

#include "posterior/quadratic.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// What Solver::rough promises.
constexpr double rough_error = 0.01;

/// Summits within this many sds of each other are one.
constexpr double same_place = 2;

/// A rough Forward serves this many prior sds from where it was made.
constexpr double rough_reach = 0.5;

// A stage only has to end in the next one's basin.
constexpr int stage_steps = 12;
constexpr double stage_tolerance = 1;

// The Forward is made again between legs.
constexpr int leg_steps = 20;
constexpr int most_legs = 8;
constexpr double leg_tolerance = 0.2;

/// In log density.
constexpr double far_below = 20;

/// The largest difference, in units of `scales`.
double separation(std::span<const double> a, std::span<const double> b, std::span<const double> scales) {
    double largest = 0;
    for (std::size_t i = 0; i < a.size(); ++i) largest = std::max(largest, std::abs(a[i] - b[i]) / scales[i]);
    return largest;
}

}  // namespace

double Summit::doubt() const {
    return rough_error * signal;
}

bool Summit::coincides(const Summit& other) const {
    const double apart = std::max(distance(other.laplace.mode), other.distance(laplace.mode));
    const bool near = separation(laplace.mode, other.laplace.mode, laplace.scales) <= rough_reach;
    return apart <= same_place + (near ? std::min(doubt(), other.doubt()) : 0);
}

/// A rough Forward that can be replaced. It counts the likelihood's work too, and turns errors into failed solves, so
/// that a climb which runs out of work still says how far it came.
class Ascent::Guarded final : public Forward {
public:
    Guarded(const Problem& problem, const Scout& scout, Budget budget)
        : budget(std::move(budget)), scout_(scout), probed_(probe_count(problem) > 0) {
        double rows = 0;
        for (const Term& term : problem.terms) rows += static_cast<double>(term.points.count);
        const auto size = static_cast<double>(problem.dimension());
        const bool many = is_high_dimensional(problem);
        step_work_ = 1e4 + rows * 100 + (many ? 0 : rows * size * (10 + size / 10) + 3 * size * size * size);
        tangent_work_ = many ? 20 * rows + 2 * size * std::min({rows, size, 500.0}) : 0;
    }

    /// Keeps the Forward that it has, if the scout can make none.
    bool centre_on(std::span<const double> theta) {
        return !probed_ || attempt([&] {
            auto made = scout_(theta, budget);
            if (rough_) past_ += rough_->effort();
            rough_ = std::move(made);
            return rough_ != nullptr;
        });
    }

    bool solve(std::span<const double> theta, std::span<double> values) override {
        return attempt([&] {
            budget.draw(step_work_);
            return rough_->solve(theta, values);
        });
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        if (!attempt([&] { return rough_->pullback(weights, gradient), true; })) std::ranges::fill(gradient, NAN);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        if (!attempt([&] { return budget.draw(tangent_work_), rough_->tangent(direction, change), true; }))
            std::ranges::fill(change, 0);
    }
    Reader reader(const Probe& probe) override { return rough_->reader(probe); }
    [[nodiscard]] Effort effort() const override {
        Effort all = past_;
        return rough_ ? all += rough_->effort() : all;
    }

    [[nodiscard]] bool overspent() const { return budget.left() < 0; }

    const Budget budget;

private:
    template <typename Work>
    bool attempt(Work work) {
        try {
            return !overspent() && work();
        } catch (const SolverError&) {
            return false;
        } catch (const InputError&) {  // As where a period has shrunk to nothing
            return false;
        }
    }

    const Scout& scout_;
    bool probed_;
    double step_work_ = 0;
    double tangent_work_ = 0;
    std::unique_ptr<Forward> rough_;
    Effort past_;
};

Ascent::Ascent(const Problem& problem, const Scout& scout, const Budget& whole, double work)
    : problem_(problem),
      forward_(std::make_unique<Guarded>(problem, scout, whole.part(work))),
      budget_(forward_->budget),
      posterior_(problem, borrowed(*forward_)) {}

Ascent::~Ascent() = default;

void Ascent::follow(std::span<const double> position, std::span<const double> scales) {
    if (separation(position, centre_, scales) > rough_reach && forward_->centre_on(constrain(problem_, position)))
        centre_.assign(position.begin(), position.end());
}

void Ascent::fit_all(std::span<const double> position) {
    Mode mode = find_mode(posterior_, position, leg_steps, leg_tolerance);
    summit_.laplace = std::move(mode.laplace);
    summit_.log_density = mode.log_density;
    ending_ = mode.converged ? Ending::converged : Ending::unconverged;
    if (!std::isfinite(posterior_.log_density(summit_.laplace.mode, {}))) return;

    const Posterior::Readings readings = posterior_.readings();
    summit_.signal = signal_of(readings);
    summit_.rows = static_cast<double>(readings.values.size());
}

/// True if, at the pace of the last leg, as many legs again as a climb has would end far below a summit that is known.
bool Ascent::hopeless(double before, std::span<const Summit> known) const {
    const double reach = summit_.log_density + most_legs * (summit_.log_density - before) + far_below;
    return ending_ == Ending::unconverged &&
           std::ranges::any_of(known, [&](const Summit& other) { return other.log_density > reach; });
}

void Ascent::climb(std::vector<double> position, std::span<const Problem> stages, std::span<const Summit> known) {
    const auto is_known = [&](const Summit& other) { return summit_.coincides(other); };
    centre_ = position;
    try {
        const bool finite = std::ranges::all_of(position, [](double value) { return std::isfinite(value); });
        if (!finite || !forward_->centre_on(constrain(problem_, position))) throw SolverError("no solution");
        for (const Problem& stage : stages) {
            Posterior early(stage, borrowed(*forward_));
            const Laplace reached = find_mode(early, position, stage_steps, stage_tolerance).laplace;
            position = reached.mode;
            follow(position, reached.scales);
        }
        for (int leg = 0; leg < most_legs && !forward_->overspent(); ++leg) {
            if (leg > 0) follow(position, summit_.laplace.scales);
            const double before = summit_.log_density;
            fit_all(position);
            if (hopeless(before, known)) break;
            const bool served = separation(summit_.laplace.mode, centre_, summit_.laplace.scales) <= rough_reach;
            const bool stuck = summit_.distance(position) < leg_tolerance;
            if (std::ranges::any_of(known, is_known)) ending_ = Ending::converged;
            if (ending_ == Ending::converged ? served || std::ranges::any_of(known, is_known) : stuck && served) break;
            position = summit_.laplace.mode;
        }
    } catch (const SolverError&) {
        // No density where a fit was to begin. A summit that a fresh Forward has lost was the last one's error.
        ending_ = Ending::failed;
    }
    if (forward_->overspent()) ending_ = Ending::overspent;
}

bool Ascent::reached_from(const Summit& other, double margin) {
    if (!(posterior_.log_density(other.laplace.mode, {}) > other.log_density - margin)) return false;
    try {
        return summit_.distance(find_mode(posterior_, other.laplace.mode, 2 * leg_steps, leg_tolerance).laplace.mode) <=
               same_place;
    } catch (const SolverError&) {
        return false;
    }
}

Posterior& Ascent::at_summit() {
    if (!std::isfinite(posterior_.log_density(summit_.laplace.mode, {}))) throw SolverError("no solution");
    return posterior_;
}

Effort Ascent::effort() const {
    return forward_->effort();
}

}  // namespace bbilo
