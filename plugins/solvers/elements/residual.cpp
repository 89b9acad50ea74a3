#include "elements/residual.hpp"

#include <algorithm>
#include <ranges>

namespace bbilo::elements {
namespace {

bool reads(const Integrands& integrands, bool rate) {
    return std::ranges::any_of(integrands | std::views::join, [&](const Integrand& integrand) {
        return std::ranges::count(integrand.inputs, rate, &Integrand::Input::rate) > 0;
    });
}

}  // namespace

Operators assemble_terms(const Space& space, std::shared_ptr<const Separation> separation) {
    Operators all{std::move(separation)};
    const std::vector<double> theta(space.form().problem().dimension());
    const auto jacobian = space.jacobian();
    for (const Separation::Term& term : all.separation->terms) {
        Integrator integrator(space, term.integrands);
        integrator.set_theta(theta, 0);
        integrator.evaluate(nullptr, nullptr);
        Operators::Term& own = all.terms.emplace_back();
        integrator.values(own.load);
        for (const bool rate : {false, true}) {
            if (!reads(term.integrands, rate)) continue;
            integrator.assemble(rate ? 0 : 1, rate ? 1 : 0, *jacobian);
            (rate ? own.by_rate : own.by_state) = jacobian->copy();
        }
    }
    return all;
}

Residual::Residual(const Space& space, Stage stage)
    : rest_(space,
            space.operators(stage) ? space.operators(stage)->separation->rest : space.form().integrands.at(stage)),
      theta_(space.form().problem().dimension() + 1),
      spare_(theta_.size()) {
    const Operators* operators = space.operators(stage);
    for (std::size_t k = 0; operators != nullptr && k < operators->terms.size(); ++k) {
        const Separation::Term& stated = operators->separation->terms[k];
        terms_.push_back({&stated, &operators->terms[k], {space.form().problem(), stated.factor, Points{1}}});
    }
}

void Residual::set_theta(std::span<const double> theta, double time) {
    rest_.set_theta(theta, time);
    std::copy_n(theta.begin(), theta_.size() - 1, theta_.begin());
    theta_.back() = time;
    for (Term& term : terms_) {
        term.factor.set_theta(theta_);
        term.factor.evaluate();
    }
}

void Residual::set_time(double time) {
    rest_.set_time(time);
    theta_.back() = time;
    for (Term& term : terms_) {
        if (!term.stated->timed) continue;
        term.factor.set_theta(theta_);
        term.factor.evaluate();
    }
}

void Residual::apply(const std::unique_ptr<const Operator>& matrix, double factor, const Vector* in, bool transposed,
                     Vector* out) {
    if (!matrix || in == nullptr || out == nullptr || factor == 0) return;
    matrix->multiply(factor, *in, transposed, *out);
    work_ += matrix->work();
}

void Residual::evaluate(const Vector* state, const Vector* rate) {
    rest_.evaluate(state, rate);
    has_state_ = state != nullptr && !terms_.empty();
    has_rate_ = rate != nullptr && !terms_.empty();
    if (has_state_) state_ = *state;
    if (has_rate_) rate_ = *rate;
    for (Term& term : terms_) term.current = false;
}

const Vector& Residual::product(Term& term) {
    if (std::exchange(term.current, true)) return term.product;
    term.product = term.assembled->load;
    apply(term.assembled->by_state, 1, has_state_ ? &state_ : nullptr, false, &term.product);
    apply(term.assembled->by_rate, 1, has_rate_ ? &rate_ : nullptr, false, &term.product);
    work_ += 50 + static_cast<double>(term.product.size());
    return term.product;
}

void Residual::values(Vector& out) {
    rest_.values(out);
    for (Term& term : terms_) out += term.factor.values()[0] * product(term);
}

void Residual::change(const Vector* state, const Vector* rate, std::span<const double> theta, Vector& out) {
    rest_.change(state, rate, theta, out);
    std::ranges::fill(spare_, 0);
    std::ranges::copy(theta, spare_.begin());
    for (Term& term : terms_) {
        apply(term.assembled->by_state, term.factor.values()[0], state, false, &out);
        apply(term.assembled->by_rate, term.factor.values()[0], rate, false, &out);
        double change = 0;
        if (term.stated->varies && !theta.empty()) term.factor.tangent(spare_, {&change, 1});
        if (change != 0) out += change * product(term);
    }
}

void Residual::pullback(const Vector& weights, Vector* by_state, Vector* by_rate, std::span<double> by_theta) {
    rest_.pullback(weights, by_state, by_rate, by_theta);
    std::ranges::fill(spare_, 0);
    for (Term& term : terms_) {
        apply(term.assembled->by_state, term.factor.values()[0], &weights, true, by_state);
        apply(term.assembled->by_rate, term.factor.values()[0], &weights, true, by_rate);
        if (!term.stated->varies || by_theta.empty()) continue;
        const double weight = weights.dot(product(term));
        term.factor.pullback({&weight, 1}, spare_);
    }
    for (std::size_t i = 0; i < std::min(by_theta.size(), spare_.size() - 1); ++i) by_theta[i] += spare_[i];
}

void Residual::assemble(double of_state, double of_rate, Jacobian& jacobian) const {
    rest_.assemble(of_state, of_rate, jacobian);
    for (const Term& term : terms_) {
        const auto& [by_state, by_rate, load] = *term.assembled;
        if (by_state && of_state != 0) jacobian.add(of_state * term.factor.values()[0], *by_state);
        if (by_rate && of_rate != 0) jacobian.add(of_rate * term.factor.values()[0], *by_rate);
    }
}

}  // namespace bbilo::elements
