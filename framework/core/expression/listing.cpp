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
    if (node.op == Op::symbol) {
        append(key, node.symbol.kind);
        append(key, node.symbol.index);
        append(key, node.symbol.order);
        for (const double offset : node.symbol.offset) append(key, offset == 0 ? 0.0 : offset);
    }
    if (node.op == Op::add || node.op == Op::multiply) std::ranges::sort(arguments);
    for (const std::size_t argument : arguments) append(key, static_cast<std::uint32_t>(argument));
    return key;
}

}  // namespace

Listing::Listing(std::span<const Expr> expressions) {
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
            for (const Expr& argument : node.arguments) {
                const auto found = by_node.find(&argument.node());
                if (found == by_node.end()) {
                    pending.push_back(&argument);
                    break;
                }
                arguments.push_back(found->second);
            }
            if (arguments.size() < node.arguments.size()) continue;
            const auto [entry, fresh] = by_signature.try_emplace(signature(node, arguments), steps.size());
            if (fresh) steps.push_back({top, std::move(arguments)});
            by_node.emplace(&node, entry->second);
        }
        roots.push_back(by_node.at(&root.node()));
    }
}

}  // namespace bbilo
