#include "expression/listing.hpp"

#include <algorithm>
#include <unordered_map>

namespace bbilo {
namespace {

template <typename T>
void append(std::string& key, const T& value) {
    key.append(reinterpret_cast<const char*>(&value), sizeof value);
}

/// Equal for nodes that compute the same thing from the same steps.
std::string signature(const Expr::Node& node, std::vector<std::size_t> arguments) {
    std::string key;
    append(key, node.op);
    if (node.op == Op::constant) append(key, node.value);
    if (node.op == Op::call) append(key, reinterpret_cast<std::uintptr_t>(node.primitive.get()));
    if (node.op == Op::symbol || node.op == Op::derivative) {
        append(key, node.symbol.kind);
        append(key, node.symbol.index);
        append(key, node.symbol.order);
        for (const double offset : node.symbol.offset) append(key, offset == 0 ? 0.0 : offset);
    }
    if (node.op == Op::add || node.op == Op::multiply) std::ranges::sort(arguments);
    for (const std::size_t argument : arguments) append(key, static_cast<std::uint32_t>(argument));
    return key;
}

bool is_mark(const Expr::Node& node) {
    return node.op == Op::derivative || node.op == Op::simplified;
}

std::span<const Expr> arguments_of(const Expr::Node& node, Listing::Form form) {
    const std::span<const Expr> all = node.arguments;
    return is_mark(node) ? all.subspan(form == Listing::Form::written ? 1 : 0, 1) : all;
}

}  // namespace

Listing::Listing(std::span<const Expr> expressions, Form form) {
    std::unordered_map<const Expr::Node*, std::size_t> by_node;
    std::unordered_map<std::string, std::size_t> by_signature;
    std::vector<const Expr*> pending;
    for (const Expr& root : expressions) {
        pending.push_back(&root);
        while (!pending.empty()) {
            const Expr& top = *pending.back();
            const Expr::Node& node = top.node();
            if (by_node.contains(&node)) {
                pending.pop_back();
                continue;
            }
            std::vector<std::size_t> arguments;
            const auto wanted = arguments_of(node, form);
            for (const Expr& argument : wanted) {
                const auto found = by_node.find(&argument.node());
                if (found == by_node.end()) {
                    pending.push_back(&argument);
                    break;
                }
                arguments.push_back(found->second);
            }
            if (arguments.size() < wanted.size()) continue;
            has_marks = has_marks || is_mark(node);
            if (node.op == Op::simplified || (node.op == Op::derivative && form == Form::expanded)) {
                by_node.emplace(&node, arguments[0]);
                continue;
            }
            const auto [entry, fresh] = by_signature.try_emplace(signature(node, arguments), steps.size());
            if (fresh) steps.push_back({top, std::move(arguments)});
            by_node.emplace(&node, entry->second);
        }
        roots.push_back(by_node.at(&root.node()));
    }
}

}  // namespace bbilo
