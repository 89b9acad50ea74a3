#include "expression/listing.hpp"

#include <algorithm>
#include <bit>

namespace bbilo {
namespace {

/// Indices by their hashes, with open addressing. Solvers list thousands of small expressions as they set up, and a
/// standard map's allocations were a third of that time.
class IndexTable {
public:
    template <typename Matches>
    [[nodiscard]] std::optional<std::size_t> find(std::uint64_t hash, Matches matches) const {
        for (std::size_t slot = first_slot(hash); slots_[slot].used; slot = next_slot(slot)) {
            if (slots_[slot].hash == hash && matches(slots_[slot].index)) return slots_[slot].index;
        }
        return std::nullopt;
    }

    void add(std::uint64_t hash, std::size_t index) {
        if (2 * ++count_ > slots_.size()) {
            std::vector<Slot> old(4 * slots_.size());
            old.swap(slots_);
            for (const Slot& entry : old) {
                if (entry.used) place(entry);
            }
        }
        place({hash, static_cast<std::uint32_t>(index), true});
    }

private:
    struct Slot {
        std::uint64_t hash = 0;
        std::uint32_t index = 0;
        bool used = false;
    };

    [[nodiscard]] std::size_t first_slot(std::uint64_t hash) const {
        return (hash * 0x9e3779b97f4a7c15) >> (64 - std::countr_zero(slots_.size()));
    }
    [[nodiscard]] std::size_t next_slot(std::size_t slot) const { return (slot + 1) & (slots_.size() - 1); }

    void place(const Slot& entry) {
        std::size_t slot = first_slot(entry.hash);
        while (slots_[slot].used) slot = next_slot(slot);
        slots_[slot] = entry;
    }

    std::vector<Slot> slots_ = std::vector<Slot>(64);
    std::size_t count_ = 0;
};

bool commutes(Op op) {
    return op == Op::add || op == Op::multiply;
}

bool has_symbol(Op op) {
    return op == Op::symbol || op == Op::derivative || op == Op::read || op == Op::integral;
}

std::uint64_t hash_of(const Expr::Node& node, std::span<const std::size_t> arguments) {
    auto hash = static_cast<std::uint64_t>(node.op);
    const auto mix = [&](std::uint64_t value) { hash = std::rotl(hash * 0xff51afd7ed558ccd, 29) ^ value; };
    if (node.op == Op::constant) mix(std::bit_cast<std::uint64_t>(node.value));
    if (node.op == Op::call) mix(reinterpret_cast<std::uintptr_t>(node.primitive.get()));
    if (has_symbol(node.op)) {
        mix(static_cast<std::uint64_t>(node.symbol.kind));
        mix(node.symbol.index);
        for (const int order : node.symbol.order) mix(order);
        for (const double offset : node.symbol.offset) mix(offset == 0 ? 0 : std::bit_cast<std::uint64_t>(offset));
    }
    const bool swapped = commutes(node.op) && arguments[0] > arguments[1];
    for (std::size_t i = 0; i < arguments.size(); ++i) mix(arguments[swapped ? 1 - i : i]);
    return hash;
}

/// True if the node computes what the step does, from the same steps.
bool repeats(const Expr::Node& node, std::span<const std::size_t> arguments, const Listing::Step& step) {
    const Expr::Node& other = step.expression.node();
    if (node.op != other.op || node.moved != other.moved) return false;
    if (node.op == Op::constant)
        return std::bit_cast<std::uint64_t>(node.value) == std::bit_cast<std::uint64_t>(other.value);
    if (node.op == Op::call && node.primitive != other.primitive) return false;
    if (has_symbol(node.op) && node.symbol != other.symbol) return false;
    return commutes(node.op) ? std::ranges::is_permutation(arguments, step.arguments)
                             : std::ranges::equal(arguments, step.arguments);
}

bool is_mark(const Expr::Node& node) {
    return node.op == Op::derivative || node.op == Op::simplified;
}

std::span<const Expr> arguments_of(const Expr::Node& node, Listing::Form form) {
    const std::span<const Expr> all = node.arguments;
    return is_mark(node) ? all.subspan(form == Listing::Form::written ? 1 : 0, 1) : all;
}

std::uint64_t address(const Expr& e) {
    return reinterpret_cast<std::uintptr_t>(&e.node());
}

}  // namespace

Listing::Listing(std::span<const Expr> expressions, Form form) {
    IndexTable by_address;
    IndexTable by_content;
    const auto step_of = [&](const Expr& e) { return by_address.find(address(e), [](std::size_t) { return true; }); };
    std::vector<const Expr*> pending;
    std::vector<std::size_t> arguments;
    for (const Expr& root : expressions) {
        if (!step_of(root)) pending.push_back(&root);
        while (!pending.empty()) {
            const Expr& top = *pending.back();
            const Expr::Node& node = top.node();
            const auto wanted = arguments_of(node, form);
            arguments.clear();
            for (const Expr& argument : wanted) {
                const auto found = step_of(argument);
                if (!found) break;
                arguments.push_back(*found);
            }
            if (arguments.size() < wanted.size()) {
                pending.push_back(&wanted[arguments.size()]);
                continue;
            }
            pending.pop_back();
            has_marks = has_marks || is_mark(node);
            if (node.op == Op::simplified || (node.op == Op::derivative && form == Form::expanded)) {
                by_address.add(address(top), arguments[0]);
                continue;
            }
            const std::uint64_t hash = hash_of(node, arguments);
            const auto same = by_content.find(hash, [&](std::size_t i) { return repeats(node, arguments, steps[i]); });
            by_address.add(address(top), same.value_or(steps.size()));
            if (same) continue;
            by_content.add(hash, steps.size());
            steps.push_back({top, arguments});
        }
        roots.push_back(step_of(root).value());
    }
}

}  // namespace bbilo
