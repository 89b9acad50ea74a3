#include "expression/listing.hpp"
#include "expression/tape.hpp"

#include <algorithm>
#include <stdexcept>

namespace bbilo {

/// Decides when each step of a listing runs and where its value lives, and writes the tape's instructions.
class Assembler {
public:
    Assembler(Tape& tape, const Listing& listing, std::size_t always, const Points& points)
        : tape_(tape), code_(*tape.code_), listing_(listing), points_(points), plans_(listing.steps.size()) {
        assign_stages(always);
        find_uses();
        for (std::size_t i = 0; i < plans_.size(); ++i) emit(i);
        for (const std::size_t root : listing.roots) code_.outputs.push_back(plans_[root].slot);
        for (const auto& [symbol, offset] : inputs_) {
            code_.inputs.push_back(symbol);
            code_.input_offsets.push_back(offset);
        }
        code_.shared.resize(shared_size_);
        tape_.own_.resize(own_size_);
        for (std::size_t i = 0; i < plans_.size(); ++i) fill_fixed_leaf(i);
    }

private:
    struct Plan {
        Tape::Stage stage = Tape::fixed;
        bool scalar = true;
        bool output = false;
        bool kept = false;  ///< An array that a later pass reads
        bool read_by_array = false;
        std::size_t last_use = 0;
        std::size_t length = 1;
        Tape::Slot slot;
    };

    void assign_stages(std::size_t always) {
        std::vector<bool> wanted(plans_.size());
        for (std::size_t i = 0; i < always; ++i) wanted[listing_.roots[i]] = true;
        for (std::size_t i = plans_.size(); i-- > 0;) {
            if (!wanted[i]) continue;
            for (const std::size_t argument : listing_.steps[i].arguments) wanted[argument] = true;
        }
        for (std::size_t i = 0; i < plans_.size(); ++i) {
            Plan& plan = plans_[i];
            if (const auto leaf = listing_.steps[i].expression.symbol()) {
                using enum Symbol::Kind;
                plan.scalar = leaf->kind == parameter;
                if (leaf->kind == parameter || leaf->kind == function) plan.stage = Tape::of_theta;
                if (leaf->kind == field) plan.stage = Tape::of_fields;
                continue;
            }
            for (const std::size_t argument : listing_.steps[i].arguments) {
                plan.stage = std::max(plan.stage, plans_[argument].stage);
                plan.scalar = plan.scalar && plans_[argument].scalar;
            }
        }
        for (std::size_t i = 0; i < plans_.size(); ++i) {
            Plan& plan = plans_[i];
            if (wanted[i] || plan.stage == Tape::fixed || listing_.steps[i].arguments.empty()) continue;
            plan.stage = plan.stage == Tape::of_theta ? Tape::demanded_of_theta : Tape::demanded;
        }
    }

    void find_uses() {
        for (const std::size_t root : listing_.roots) plans_[root].output = true;
        for (std::size_t i = 0; i < plans_.size(); ++i) {
            for (const std::size_t argument : listing_.steps[i].arguments) {
                Plan& used = plans_[argument];
                used.kept = used.kept || used.stage != plans_[i].stage;
                used.read_by_array = used.read_by_array || !plans_[i].scalar;
                used.last_use = i;
            }
        }
    }

    /// Arrays start on a cache line.
    static std::size_t reserve(std::size_t& size, std::size_t length) {
        constexpr std::size_t line = 8;
        const std::size_t offset = length > 1 ? (size + line - 1) / line * line : size;
        size = offset + length;
        return offset;
    }

    void place(Plan& plan, bool is_leaf) {
        const std::size_t all = std::max<std::size_t>(code_.count, 1);
        const std::size_t block = std::min(all, Tape::block);
        plan.slot.whole = !plan.scalar && (is_leaf || plan.kept || plan.output);
        plan.length = plan.slot.whole || plan.output ? all : !plan.scalar || plan.read_by_array ? block : 1;
        const bool temporary = !plan.scalar && !plan.slot.whole;
        plan.slot.shared = plan.stage == Tape::fixed && !temporary;
        if (auto& spare = spare_[plan.stage]; temporary && !spare.empty()) {
            plan.slot.offset = spare.back();
            spare.pop_back();
        } else {
            plan.slot.offset = reserve(plan.slot.shared ? shared_size_ : own_size_, plan.length);
        }
    }

    void emit(std::size_t i) {
        const auto& [expression, arguments] = listing_.steps[i];
        const Expr::Node& node = expression.node();
        Plan& plan = plans_[i];
        Tape::Pass& pass = code_.passes[plan.stage];
        place(plan, arguments.empty());
        if (plan.scalar && plan.stage != Tape::fixed && plan.length > 1) {
            pass.spreads.push_back({plan.slot.offset, plan.length});
        }
        if (arguments.empty()) {
            if (plan.stage == Tape::fixed) return;
            if (plan.scalar) {
                code_.parameters.emplace_back(node.symbol.index, std::size_t{plan.slot.offset});
            } else {
                inputs_.emplace(node.symbol, std::size_t{plan.slot.offset});
            }
            return;
        }
        Tape::Instruction instruction{.op = node.op, .out = plan.slot};
        std::vector<Tape::Call>& calls = tape_.code_->calls;
        if (node.primitive) {
            calls.push_back({node.primitive});
            instruction.call = static_cast<std::uint32_t>(calls.size());
        }
        for (std::size_t k = 0; k < instruction.in.size(); ++k) {
            instruction.in[k] = plans_[arguments[std::min(k, arguments.size() - 1)]].slot;
        }
        for (const std::size_t argument : arguments) {
            Plan& used = plans_[argument];
            if (node.primitive) calls.back().arguments.push_back(used.slot);
            if (used.last_use == i && !used.scalar && !used.slot.whole) {
                spare_[used.stage].push_back(used.slot.offset);
                used.last_use = 0;  // It may be an argument twice
            }
        }
        tape_.arguments_.resize(std::max(tape_.arguments_.size(), arguments.size()));
        (plan.scalar ? pass.scalars : pass.arrays).push_back(instruction);
    }

    void fill_fixed_leaf(std::size_t i) {
        const Expr::Node& node = listing_.steps[i].expression.node();
        if (plans_[i].stage != Tape::fixed || !node.arguments.empty()) return;
        double* values = code_.shared.data() + plans_[i].slot.offset;
        if (node.op == Op::constant) {
            std::fill_n(values, plans_[i].length, node.value);
            return;
        }
        if (code_.count == 0) return;
        const auto& arrays = node.symbol.kind == Symbol::Kind::coordinate ? points_.coordinates : points_.columns;
        if (node.symbol.index >= arrays.size() || arrays[node.symbol.index].size() < code_.count) {
            throw std::invalid_argument("an expression uses a coordinate or a column that its points lack");
        }
        std::copy_n(arrays[node.symbol.index].begin(), code_.count, values);
    }

    Tape& tape_;
    Tape::Code& code_;
    const Listing& listing_;
    const Points& points_;
    std::vector<Plan> plans_;
    std::map<Symbol, std::size_t> inputs_;
    std::array<std::vector<std::size_t>, Tape::stages> spare_;  ///< Blocks that each pass has finished with
    std::size_t shared_size_ = 0;
    std::size_t own_size_ = 0;
};

namespace {

Listing joined(std::span<const Expr> always, std::span<const Expr> on_demand) {
    std::vector<Expr> outputs(always.begin(), always.end());
    outputs.insert(outputs.end(), on_demand.begin(), on_demand.end());
    return Listing(outputs);
}

}  // namespace

Tape::Tape(std::span<const Expr> always, std::span<const Expr> on_demand, const Points& points)
    : Tape(joined(always, on_demand), always.size(), points) {}

Tape::Tape(const Listing& listing, std::size_t always, const Points& points) : code_(std::make_shared<Code>()) {
    code_->count = points.count;
    const Assembler assembler(*this, listing, always, points);
    run(fixed);
}

}  // namespace bbilo
