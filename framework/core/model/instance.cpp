#include "model/instance.hpp"

#include "expression/nonlocal.hpp"
#include "model/access.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {

Instance::Instance(const Model& stated, std::string experiment, std::vector<double> constants)
    : stated_(stated), experiment_(std::move(experiment)), constants_(std::move(constants)) {
    for (const auto& [name, split] : ModelAccess::split_tables(stated)) {
        const auto own = split.by_experiment.find(experiment_);
        if (own == split.by_experiment.end()) {
            throw InputError(split.place, fmt::format("the table {} has no rows for the experiment {}; add them",
                                                      quote(name), quote(experiment_)));
        }
        tables_[stated.scope().tables.at(name).get()] = own->second;
    }
}

Expr Instance::operator()(const Expr& e) const {
    if (constants_.empty() && tables_.empty()) return e;
    return rewrite(e, Listing::Form::written, [&](const Expr::Node& node, std::vector<Expr> arguments) -> Expr {
        if (node.op == Op::symbol && node.symbol.kind == Symbol::Kind::constant)
            return constants_.at(node.symbol.index);
        const auto own = tables_.find(node.primitive.get());
        return own == tables_.end() ? rebuild(node, std::move(arguments)) : call(own->second, std::move(arguments));
    });
}

Model Instance::model() const {
    Model model = stated_;
    const ModelAccess parts(model);
    std::erase_if(parts.events, [&](const Event& e) { return !e.experiment.empty() && e.experiment != experiment_; });
    parts.replace(std::cref(*this));
    for (auto& [name, table] : parts.scope.tables) {
        if (tables_.contains(table.get())) table = tables_.at(table.get());
    }
    return model;
}

bool differs_by_experiment(const Model& stated, const Expr& e) {
    return std::ranges::any_of(Listing(e).steps, [&](const Listing::Step& step) {
        const Expr::Node& node = step.expression.node();
        const auto is_called = [&](const auto& split) {
            return stated.scope().tables.at(split.first) == node.primitive;
        };
        return (node.op == Op::symbol && node.symbol.kind == Symbol::Kind::constant) ||
               std::ranges::any_of(ModelAccess::split_tables(stated), is_called);
    });
}

}  // namespace bbilo
