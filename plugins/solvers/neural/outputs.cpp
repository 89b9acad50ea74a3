#include "neural/outputs.hpp"

#include "neural/network.hpp"

#include <algorithm>

namespace bbilo {

Outputs::Outputs(const Model& model, const std::vector<std::pair<Text, Text>>& transforms) {
    std::vector<std::string> names;
    for (const Field& field : model.fields()) names.push_back(field.name);
    for (const auto& [name, text] : transforms) {
        const auto field = static_cast<std::size_t>(std::ranges::find(names, name.value) - names.begin());
        if (field == names.size()) {
            throw InputError(name.place, "a transform for '" + name.value + "', which is not a field" +
                                             suggestion(name.value, names));
        }
        Scope scope = model.scope();
        for (const std::string& other : names) scope.names.erase(other);
        scope.names.insert_or_assign("m", Scope::Entry{field_sample(field), "network output"});
        const Expr transform = parse(text, scope, "the transform of " + name.value);
        if (symbols(transform, Symbol::Kind::field) != std::vector{*field_sample(field).symbol()}) {
            throw InputError(text, 0, text.value.size(),
                             "a transform must use the network's output m, and no derivative or other field; "
                             "write one such as \"m*x*(1 - x)\"");
        }
        transforms_.emplace(field, transform);
    }
}

Expr Outputs::express(const Expr& e) const {
    if (plain()) return e;
    return substitute(e, [&](const Symbol& symbol) {
        const auto transform = transforms_.find(symbol.index);
        if (symbol.kind != Symbol::Kind::field || transform == transforms_.end()) return Expr(symbol);
        return stream_of(transform->second, {symbol.order}, symbol.offset);
    });
}

Outputs Outputs::scaled(std::span<const double> scaling) const {
    const auto offsets = scaling.first(scaling.size() / 2);
    const auto scales = scaling.last(offsets.size());
    Outputs outputs;
    for (std::size_t field = 0; field < scales.size(); ++field) {
        outputs.transforms_.emplace(field, substitute(express(field_sample(field)), [&](const Symbol& symbol) {
                                        if (symbol.kind != Symbol::Kind::field) return Expr(symbol);
                                        return offsets[field] + scales[field] * Expr(symbol);
                                    }));
    }
    return outputs;
}

std::vector<Constraint> constraints_of(const Model& model) {
    std::vector<Constraint> constraints = model.equations();
    constraints.insert(constraints.end(), model.conditions().begin(), model.conditions().end());
    return constraints;
}

Expr field_sample(std::size_t field, const Order& order) {
    return Expr(Symbol{Symbol::Kind::field, field, order});
}

}  // namespace bbilo
