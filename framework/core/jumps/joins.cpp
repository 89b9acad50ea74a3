// Integrated across a plane, an equation leaves the jumps of its highest terms: c1 [F1] + c2 [F2] + ... = 0 for the
// terms c diff(F, x), where a bare u_xx counts as diff(u_x, x). That sum is its flux. A flux may hold derivatives in
// turn, as a beam's shear holds its moment, and is then integrated again.
#include "jumps/joins.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::jumps {
namespace {

/// A sum of steps and of bare samples, each with its factor.
struct Sum {
    std::map<std::size_t, Expr> steps;
    std::map<Symbol, Expr> samples;
};

/// Hands a step's factor down to the arguments in which the step is linear.
void pass_down(const Treated& equation, std::size_t step, const Expr& factor, std::map<std::size_t, Expr>& factors) {
    const auto& in = equation.written->arguments(step);
    const auto add = [&](std::size_t k, const Expr& more) {
        // What holds neither a field nor a derivative can hold no term.
        const Dependence& dependence = equation.written->dependences[in[k]];
        if (dependence.fields || dependence.differentiates) factors[in[k]] = factors[in[k]] + more;
    };
    const auto value = [&](std::size_t k) { return equation.values[in[k]]; };
    // clang-format off
    switch (equation.written->node(step).op) {
        case Op::add: add(0, factor); add(1, factor); break;
        case Op::subtract: add(0, factor); add(1, -factor); break;
        case Op::negate: add(0, -factor); break;
        case Op::multiply: add(0, factor * value(1)); add(1, factor * value(0)); break;
        case Op::divide: add(0, factor / value(1)); break;
        case Op::choose: add(1, choose(value(0), factor, 0)); add(2, choose(value(0), 0, factor)); break;
        default: break;
    }
    // clang-format on
}

class Integrator {
public:
    Integrator(std::size_t axis, const Model& model) : axis_(axis), model_(model), highest_(model.fields().size()) {
        for (const Constraint& equation : model.equations()) {
            for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field)) {
                highest_[sample.index] = std::max(highest_[sample.index], sample.order[axis]);
            }
        }
        for (std::size_t field = 0; field < highest_.size(); ++field) {
            auto& own = joins_.emplace_back();
            for (Symbol sample{Symbol::Kind::field, field}; sample.order[axis] < highest_[field]; ++sample.order[axis])
                own.emplace_back(sample);
        }
    }

    /// `coupled` says that another equation's flux jumps, so that a sum of several fields' slopes is a flux too.
    void add_fluxes(const Treated& equation, std::size_t index, bool coupled) {
        Sum sum{{{equation.written->listing.roots[0], 1}}};
        for (int times = 1; times <= std::ranges::max(highest_); ++times) {
            sum = integrated(equation, sum, times);
            Expr flux;
            for (const auto& [step, factor] : sum.steps) flux = flux + factor * equation.values[step];
            for (const auto& [sample, factor] : sum.samples) flux = flux + factor * Expr(sample);
            const std::vector<std::size_t> fields = leading_fields(flux, times);
            const bool sharp =
                std::ranges::any_of(sum.steps, [&](const auto& term) { return equation.sharp[term.first][axis_]; });
            if (!sharp && !(coupled && fields.size() > 1)) return;
            stand_in(flux, fields, index, times);
        }
    }

    [[nodiscard]] const std::vector<std::vector<Expr>>& joins() const { return joins_; }

private:
    /// The fields of which an expression holds the derivative that lies `below` the highest.
    [[nodiscard]] std::vector<std::size_t> leading_fields(const Expr& e, int below) const {
        std::vector<std::size_t> fields;
        for (const Symbol& sample : symbols(e, Symbol::Kind::field)) {
            if (sample.order[axis_] == highest_[sample.index] - below &&
                !std::ranges::binary_search(fields, sample.index))
                fields.push_back(sample.index);
        }
        return fields;
    }

    /// The terms of a sum that may hold a delta, each integrated once.
    [[nodiscard]] Sum integrated(const Treated& equation, Sum sum, int times) const {
        Sum result;
        while (!sum.steps.empty()) {
            const auto last = sum.steps.extract(std::prev(sum.steps.end()));
            const Expr::Node& node = equation.written->node(last.key());
            if (node.op == Op::symbol) {
                sum.samples[node.symbol] = sum.samples[node.symbol] + last.mapped();
            } else if (node.op != Op::derivative) {
                pass_down(equation, last.key(), last.mapped(), sum.steps);
            } else if (const std::size_t inner = equation.written->arguments(last.key())[0];
                       node.symbol.index == axis_) {
                if (equation.sharp[inner][axis_] || !leading_fields(equation.values[inner], times).empty())
                    result.steps[inner] = last.mapped();
            }
        }
        for (const auto& [sample, factor] : sum.samples) {
            if (sample.order[axis_] == 0 || sample.order[axis_] != highest_[sample.index] - times + 1) continue;
            Symbol lower = sample;
            --lower.order[axis_];
            result.samples[lower] = factor;
        }
        normalise(equation, result, times);
        return result;
    }

    /// A factor that all terms share may itself jump, as a heat capacity does, so it is divided out.
    void normalise(const Treated& equation, Sum& sum, int times) const {
        if (sum.steps.empty()) return;
        const bool alone = sum.steps.size() + sum.samples.size() == 1;
        for (const auto& [step, factor] : sum.steps) {
            if (!equation.jumps[step][axis_]) continue;
            if (alone ? !equation.written->dependences[step].fields : !leading_fields(factor, times).empty()) {
                if (!symbols(factor, Symbol::Kind::field).empty()) refuse(*equation.constraint);
            }
        }
        const auto first = std::ranges::max_element(
            sum.steps, {}, [&](const auto& term) { return equation.written->dependences[term.first].fields; });
        const bool by_sample = !sum.samples.empty() && !equation.written->dependences[first->first].fields;
        Expr& leading = by_sample ? sum.samples.begin()->second : first->second;
        const Expr shared = leading;
        for (auto& [step, factor] : sum.steps) factor = factor / shared;
        for (auto& [sample, factor] : sum.samples) factor = factor / shared;
        leading = 1;
    }

    /// Each flux replaces one derivative: that of the equation's own field if it can, or else the first that is free.
    void stand_in(const Expr& flux, std::vector<std::size_t> fields, std::size_t own, int below) {
        std::stable_partition(fields.begin(), fields.end(), [own](std::size_t field) { return field == own; });
        for (const std::size_t field : fields) {
            Expr& join = joins_[field][highest_[field] - below];
            if (!join.symbol()) continue;
            join = flux;
            return;
        }
    }

    [[noreturn]] void refuse(const Constraint& equation) const {
        throw InputError(
            equation.place.file.empty() ? Place{"the model"} : equation.place,
            fmt::format("{0} multiplies a field by the derivative of a jump along {1}, which has no meaning; "
                        "write the whole flux inside the derivative, as in diff(k*u_{1}, {1})",
                        equation.label, model_.coordinates()[axis_].name));
    }

    std::size_t axis_;
    const Model& model_;
    std::vector<int> highest_;
    std::vector<std::vector<Expr>> joins_;  ///< For each field, by order
};

}  // namespace

std::vector<std::vector<Expr>> joins_along(std::size_t axis, std::span<const Treated> equations, const Model& model) {
    const auto has_flux = [axis](const Treated& equation) {
        for (std::size_t i = 0; i < equation.sharp.size(); ++i) {
            const Expr::Node& node = equation.written->node(i);
            if (node.op == Op::derivative && node.symbol.index == axis && equation.sharp[i][axis]) return true;
        }
        return false;
    };
    Integrator integrator(axis, model);
    if (std::ranges::none_of(equations, has_flux)) return integrator.joins();
    for (const bool first : {true, false}) {
        for (std::size_t i = 0; i < equations.size(); ++i) {
            if (has_flux(equations[i]) == first) integrator.add_fluxes(equations[i], i, !first);
        }
    }
    return integrator.joins();
}

}  // namespace bbilo::jumps
