#include "elements/integrator.hpp"

#include <algorithm>

namespace bbilo::elements {

Integrator::Integrator(const Space& space, const Integrands& integrands)
    : space_(space), theta_(space.form().problem().dimension() + 1), spare_(theta_.size()) {
    const WeakForm& form = space.form();
    const Index components = 1 + form.setting->geometry().dimension();
    for (std::size_t integral = 0; integral < form.integrals.size(); ++integral) {
        const Points& points = space.rule(integral).points;
        const auto count = static_cast<Index>(points.count);
        const auto slot_for = [&](std::vector<Slot>& slots, std::size_t field, bool rate, int component) {
            auto found = std::ranges::find_if(slots, [&](const Slot& s) { return s.field == field && s.rate == rate; });
            if (found == slots.end()) found = slots.insert(found, {field, rate, Matrix(count, 1)});
            if (component > 0) found->jet.resize(count, components);
            return static_cast<std::size_t>(found - slots.begin());
        };
        if (count == 0 || integrands[integral].empty()) continue;
        Block& block = blocks_.emplace_back(Block{.integral = integral, .scratch = Vector(count)});
        for (const Integrand& integrand : integrands[integral]) {
            Part& part = block.parts.emplace_back(Part{&integrand, {form.problem(), integrand.formula, points}});
            part.test = slot_for(block.tests, integrand.field, false, integrand.component);
            for (const auto& [field, component, rate] : integrand.inputs)
                part.trials.push_back(slot_for(block.trials, field, rate, component));
        }
    }
}

void Integrator::set_theta(std::span<const double> theta, double time) {
    std::copy_n(theta.begin(), theta_.size() - 1, theta_.begin());
    theta_.back() = time;
    for (Block& block : blocks_) {
        for (Part& part : block.parts) part.pointwise.set_theta(theta_);
    }
}

void Integrator::set_time(double time) {
    if (std::exchange(theta_.back(), time) == time) return;
    for (Block& block : blocks_) {
        for (Part& part : block.parts) {
            if (part.integrand->timed) part.pointwise.set_theta(theta_);
        }
    }
}

void Integrator::sample(Block& block, const Vector* state, const Vector* rate) {
    for (Slot& slot : block.trials) {
        if (const Vector* own = slot.rate ? rate : state) {
            space_.sample(Role::trial, block.integral, slot.field, *own, slot.jet);
            count(slot.jet);
        } else {
            slot.jet.setZero();
        }
    }
}

void Integrator::test(Block& block, Vector& out) {
    for (Slot& slot : block.tests) {
        space_.gather(Role::test, block.integral, slot.field, slot.jet, out);
        count(slot.jet);
    }
}

void Integrator::evaluate(const Vector* state, const Vector* rate) {
    for (Block& block : blocks_) {
        sample(block, state, rate);
        for (Part& part : block.parts) {
            for (std::size_t s = 0; s < part.trials.size(); ++s)
                view(part.pointwise.sample(s)) =
                    block.trials[part.trials[s]].jet.col(part.integrand->inputs[s].component);
            part.pointwise.evaluate();
            work += 2.0 * static_cast<double>(block.scratch.size() * (1 + std::ssize(part.trials)));
        }
    }
}

void Integrator::values(Vector& out) {
    out.setZero(space_.size());
    for (Block& block : blocks_) {
        for (Slot& slot : block.tests) slot.jet.setZero();
        const Vector& weights = space_.rule(block.integral).weights;
        for (const Part& part : block.parts)
            block.tests[part.test].jet.col(part.integrand->component) +=
                weights.cwiseProduct(const_view(part.pointwise.values()));
        test(block, out);
    }
}

Matrix Integrator::integrands(std::size_t integral, std::size_t field) const {
    Matrix jet = Matrix::Zero(space_.rule(integral).weights.size(), 1 + space_.form().setting->geometry().dimension());
    for (const Block& block : blocks_) {
        for (const Part& part : block.parts) {
            if (block.integral == integral && part.integrand->field == field)
                jet.col(part.integrand->component) += const_view(part.pointwise.values());
        }
    }
    return jet;
}

void Integrator::change(const Vector* state, const Vector* rate, std::span<const double> theta, Vector& out) {
    out.setZero(space_.size());
    std::ranges::fill(spare_, 0);
    std::ranges::copy(theta, spare_.begin());
    for (Block& block : blocks_) {
        sample(block, state, rate);
        for (Slot& slot : block.tests) slot.jet.setZero();
        for (Part& part : block.parts) {
            block.scratch.setZero();
            if (!theta.empty()) part.pointwise.tangent(spare_, span_of(block.scratch));
            for (std::size_t s = 0; s < part.trials.size(); ++s) {
                const Integrand::Input& input = part.integrand->inputs[s];
                if ((input.rate ? rate : state) == nullptr) continue;
                block.scratch += const_view(part.pointwise.slope(s))
                                     .cwiseProduct(block.trials[part.trials[s]].jet.col(input.component));
            }
            block.tests[part.test].jet.col(part.integrand->component) +=
                space_.rule(block.integral).weights.cwiseProduct(block.scratch);
        }
        test(block, out);
    }
}

void Integrator::pullback(const Vector& weights, Vector* by_state, Vector* by_rate, std::span<double> by_theta) {
    std::ranges::fill(spare_, 0);
    for (Block& block : blocks_) {
        for (Slot& slot : block.tests) {
            space_.sample(Role::test, block.integral, slot.field, weights, slot.jet);
            count(slot.jet);
        }
        for (Slot& slot : block.trials) {
            if (slot.rate ? by_rate : by_state) slot.jet.setZero();
        }
        for (Part& part : block.parts) {
            block.scratch = space_.rule(block.integral)
                                .weights.cwiseProduct(block.tests[part.test].jet.col(part.integrand->component));
            if (!by_theta.empty()) part.pointwise.pullback(span_of(block.scratch), spare_);
            for (std::size_t s = 0; s < part.trials.size(); ++s) {
                const Integrand::Input& input = part.integrand->inputs[s];
                if ((input.rate ? by_rate : by_state) == nullptr) continue;
                block.trials[part.trials[s]].jet.col(input.component) +=
                    block.scratch.cwiseProduct(const_view(part.pointwise.slope(s)));
            }
        }
        for (Slot& slot : block.trials) {
            Vector* out = slot.rate ? by_rate : by_state;
            if (out == nullptr) continue;
            space_.gather(Role::trial, block.integral, slot.field, slot.jet, *out);
            count(slot.jet);
        }
    }
    for (std::size_t i = 0; i < std::min(by_theta.size(), spare_.size() - 1); ++i) by_theta[i] += spare_[i];
}

void Integrator::assemble(double of_state, double of_rate, Jacobian& jacobian) const {
    jacobian.clear();
    for (const Block& block : blocks_) {
        std::map<std::pair<std::size_t, std::size_t>, Couplings> all;
        const Vector& weights = space_.rule(block.integral).weights;
        for (const Part& part : block.parts) {
            for (std::size_t s = 0; s < part.trials.size(); ++s) {
                const auto& [field, component, rate] = part.integrand->inputs[s];
                const double factor = rate ? of_rate : of_state;
                if (factor == 0) continue;
                Vector& sum = all[{part.integrand->field, field}][part.integrand->component][component];
                if (sum.size() == 0) sum.setZero(weights.size());
                sum += factor * weights.cwiseProduct(const_view(part.pointwise.slope(s)));
            }
        }
        for (const auto& [fields, couplings] : all)
            jacobian.add(block.integral, fields.first, fields.second, couplings);
    }
}

}  // namespace bbilo::elements
