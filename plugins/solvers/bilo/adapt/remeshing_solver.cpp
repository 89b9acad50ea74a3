#include "bilo/adapt/remeshing_solver.hpp"

#include "bilo/options/thresholds.hpp"

namespace bbilo {
namespace {

class WithFallback final : public Forward {
public:
    WithFallback(std::unique_ptr<Forward> first, std::unique_ptr<Forward> second)
        : first_(std::move(first)), second_(std::move(second)) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        fell_back_ = !first_->solve(theta, values);
        return !fell_back_ || second_->solve(theta, values);
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        last().pullback(weights, gradient);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        last().tangent(direction, change);
    }
    Reader reader(const Probe& probe) override {
        return [this, first = first_->reader(probe), second = second_->reader(probe)](std::span<double> values) {
            (fell_back_ ? second : first)(values);
        };
    }
    [[nodiscard]] Effort effort() const override {
        Effort all = first_->effort();
        const Effort more = second_->effort();
        all.escalations += more.solves;
        all.failures = more.failures;
        all.work += more.work;
        if (fell_back_) all.loss = more.loss;
        return all;
    }

private:
    Forward& last() { return fell_back_ ? *second_ : *first_; }

    std::unique_ptr<Forward> first_;
    std::unique_ptr<Forward> second_;
    bool fell_back_ = false;
};

}  // namespace

RemeshingSolver::RemeshingSolver(Mesher mesher, std::shared_ptr<const Formulation> formulation, double most_work)
    : mesher_(std::move(mesher)), formulation_(std::move(formulation)), most_work_(most_work) {}

Head RemeshingSolver::adapt_at(const std::vector<double>& theta, const Budget& budget) const {
    Request request{formulation_,  mesher_.basis, {theta}, mesher_.tolerance / thresholds::lone_theta, 0,
                    mesher_.sizes, mesher_.branch};
    if (!formulation_->piecewise.value().holds(theta)) {
        auto anchored = std::make_shared<Formulation>(mesher_.method, theta, formulation_->widening);
        anchored->correction = formulation_->correction;
        request.formulation = std::move(anchored);
    }
    request.keeps_factors = true;
    Head head = adapt(request, budget).head;
    if (!head.solved) throw SolverError("the equations are singular");
    return head;
}

bool RemeshingSolver::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    const Budget budget = Budget().part(most_work_);
    solver_.reset();
    try {
        solver_.emplace(adapt_at({theta.begin(), theta.end()}, budget));
        solver_->read(values);
        effort_.loss = solver_->effort().loss;
    } catch (const SolverError&) {
        ++effort_.failures;
    } catch (const InputError&) {  // As where an event has moved to before the start
        ++effort_.failures;
    }
    effort_.work += budget.spent();
    return solver_.has_value();
}

void RemeshingSolver::pullback(std::span<const double> weights, std::span<double> gradient) {
    solver_.value().pullback(weights, gradient);
}

void RemeshingSolver::tangent(std::span<const double> direction, std::span<double> change) {
    solver_.value().tangent(direction, change);
}

Forward::Reader RemeshingSolver::reader(const Probe& probe) {
    return [this, sample = probe.sample, points = *probe.points](std::span<double> values) {
        solver_.value().reader({sample, &points})(values);
    };
}

std::unique_ptr<Forward> with_fallback(std::unique_ptr<Forward> first, std::unique_ptr<Forward> second) {
    return std::make_unique<WithFallback>(std::move(first), std::move(second));
}

}  // namespace bbilo
