#include "elements/rough_schemes.hpp"

namespace bbilo::elements {
namespace {

/// Before the mode is known, the data's noise says nothing of the accuracy needed.
constexpr Goal rough_goal{.signal = 0.02};

/// If each start refined its own mesh with more work than the first, the search could afford too few of them.
constexpr double dear_refinement = 7e8;
constexpr double most_refinement = 1.5e10;

/// For a search over a wide prior: it continues from its last solution, and starts afresh where features have moved.
class RoughForward final : public Forward {
public:
    RoughForward(const Problem& problem, const Choices& choices, const Scheme& scheme, const Effort& effort,
                 Budget budget)
        : problem_(problem),
          choices_(choices),
          context_{.budget = std::move(budget)},
          effort_(effort),
          scheme_(scheme),
          forward_(scheme.forward(context_.budget)) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        try {
            if (!scheme_.setting().serves(theta)) start_at({theta.begin(), theta.end()});
        } catch (const SolverError&) {
            context_.budget.draw(0);
            return false;
        }
        if (!forward_->solve(theta, values)) return false;
        forward_->follow(forward_->solution());
        return true;
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        forward_->pullback(weights, gradient);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        forward_->tangent(direction, change);
    }
    Reader reader(const Probe& probe) override {
        return [this, sample = probe.sample, points = *probe.points](std::span<double> values) {
            forward_->reader({sample, &points})(values);
        };
    }
    [[nodiscard]] Effort effort() const override {
        Effort all = forward_->effort();
        all += effort_;
        all.reference_solves = all.solves;
        return all;
    }

private:
    void start_at(const std::vector<double>& theta) {
        const Scheme next = Refiner(problem_, choices_, context_, effort_).first(theta, true);
        effort_ += forward_->effort();
        scheme_ = next;
        forward_ = scheme_.forward(context_.budget);
    }

    const Problem& problem_;
    Choices choices_;
    Context context_;
    Effort effort_;
    Scheme scheme_;
    std::unique_ptr<GalerkinForward> forward_;
};

}  // namespace

// No start is charged for this, so that none's work depends on which came first.
void RoughSchemes::refine_at_inits(const Budget& budget) {
    const std::scoped_lock lock(mutex_);
    if (tried_) return;
    const Context context{.budget = Budget([&] { budget.draw(0); }).part(most_refinement)};
    const std::vector<double> inits = initial_theta(problem_);
    Effort uncounted;
    Refiner refiner(problem_, choices_, context, uncounted);
    std::optional<Refined> refined;
    budget.doing("refining coarse elements for the search");
    try {
        refiner.refine(refined.emplace(Refined{refiner.first(inits, true)}), {inits}, rough_goal);
    } catch (const SolverError&) {
        budget.draw(0);  // Otherwise the inits have no solution, or the scheme is as fine as a search can afford
    }
    if (refined && refined->ending != Ending::no_finer_solution) at_inits_ = refined->scheme;
    dear_ = context.budget.spent() > dear_refinement;
    tried_ = true;
}

std::unique_ptr<Forward> RoughSchemes::forward(const std::vector<double>& theta, const Budget& budget) {
    refine_at_inits(budget);
    Effort effort;
    const auto on = [&](const Scheme& scheme) {
        return std::make_unique<RoughForward>(problem_, choices_, scheme, effort, budget);
    };
    if (at_inits_ && theta == at_inits_->setting().anchor()) return on(*at_inits_);
    const Context context{.budget = budget};
    Choices choices = choices_;
    choices.trusts_mesh = dear_ && at_inits_ && at_inits_->setting().serves(theta);
    Refiner refiner(problem_, choices, context, effort);
    Refined refined{at_inits_ && choices.trusts_mesh ? *at_inits_ : refiner.first(theta, true)};
    refiner.refine(refined, {theta}, rough_goal);
    return on(refined.scheme);
}

}  // namespace bbilo::elements
