#include "expression/tape.hpp"

#include "expression/arithmetic.hpp"

#include <algorithm>

namespace bbilo {

inline double* Tape::address(const Slot& slot, std::size_t first) {
    return (slot.shared ? code_->shared.data() : own_.data()) + slot.offset + (slot.whole ? first : 0);
}

inline void Tape::execute(const Instruction& instruction, std::size_t first, std::size_t count) {
    double* out = address(instruction.out, first);
    if (instruction.call > 0) {
        const auto& [primitive, arguments] = code_->calls[instruction.call - 1];
        const std::size_t arity = arguments.size();
        for (std::size_t i = 0; i < arity; ++i) arguments_[i] = address(arguments[i], first);
        primitive->evaluate({arguments_.data(), arity}, {out, count});
        return;
    }
    const auto& [a, b, c] = instruction.in;
    if (count == 1) {
        *out = compute(instruction.op, *address(a, first), *address(b, first), *address(c, first));
    } else {
        compute(instruction.op, address(a, first), address(b, first), address(c, first), out, count);
    }
}

void Tape::run(Stage stage) {
    const Pass& pass = code_->passes[stage];
    for (const Instruction& instruction : pass.scalars) execute(instruction, 0, 1);
    for (const auto& [offset, length] : pass.spreads) {
        double* values = own_.data() + offset;
        const double value = *values;
        const std::size_t count = length;
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) values[i] = value;
    }
    if (pass.arrays.empty()) return;
    for (std::size_t first = 0; first < code_->count; first += block) {
        const std::size_t count = std::min(block, code_->count - first);
        for (const Instruction& instruction : pass.arrays) execute(instruction, first, count);
    }
}

void Tape::set_theta(std::span<const double> theta) {
    for (const auto& [index, offset] : code_->parameters) own_[offset] = theta[index];
    run(of_theta);
    theta_demand_met_ = false;
    demand_met_ = false;
}

void Tape::evaluate() {
    run(of_fields);
    demand_met_ = false;
}

void Tape::demand() {
    if (!theta_demand_met_) run(demanded_of_theta);
    if (!demand_met_) run(demanded);
    demand_met_ = theta_demand_met_ = true;
}

std::span<const double> Tape::output(std::size_t i) const {
    const Slot& slot = code_->outputs[i];
    return {(slot.shared ? code_->shared.data() : own_.data()) + slot.offset, code_->count};
}

}  // namespace bbilo
