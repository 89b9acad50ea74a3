#include "definitions.hpp"

#include "expression/lexer.hpp"
#include "expression/listing.hpp"
#include "expression/ordering.hpp"

#include <fmt/core.h>

namespace bbilo::equation {
namespace {

/// Each definition is expanded in full where it is used, so a long chain costs the square of its length.
constexpr std::size_t most_operations = 2'000'000;

}  // namespace

Definitions::Definitions(Settings table) : table_(std::move(table)), names_(table_.keys()) {
    for (const std::string& name : names_) texts_.push_back(table_.text(name, "A number or an expression"));
}

std::string Definitions::what(std::size_t i) const {
    return fmt::format("the definition of '{}'", names_[i]);
}

std::vector<std::vector<std::size_t>> Definitions::uses(const Scope& declared) const {
    std::map<std::string, std::size_t, std::less<>> index;
    for (std::size_t i = 0; i < names_.size(); ++i) index.emplace(names_[i], i);
    std::vector<std::vector<std::size_t>> result(names_.size());
    for (std::size_t i = 0; i < names_.size(); ++i) {
        const std::vector<Token> all = tokens(texts_[i], what(i));
        for (const Token& token : all) {
            const auto k = &token - all.data();
            if (token.kind != Token::Kind::name || (k > 1 && all[k - 2].spelling == "inside")) continue;
            if (declared.names.contains(token.spelling) || declared.tables.contains(token.spelling)) continue;
            std::string_view word = token.spelling;
            while (!index.contains(word) && word.rfind('_') != std::string_view::npos) {
                word = word.substr(0, word.rfind('_'));
            }
            if (const auto found = index.find(word); found != index.end()) result[i].push_back(found->second);
        }
    }
    return result;
}

Scope Definitions::within(Scope scope) const {
    for (const std::size_t i : Ordering(uses(scope)).order) {
        try {
            scope.names.emplace(names_[i], Scope::Entry{parse(texts_[i], scope, what(i)), "definition"});
        } catch (const InputError&) {
            // It needs more, or is wrong, which `add_to` reports.
        }
    }
    return scope;
}

void Definitions::add_to(Model& model) const {
    for (const std::string& name : names_) model.check_name(name, "definition", table_.place(name));
    const Ordering ordering(uses(model.scope()));
    if (!ordering.cycle.empty()) {
        throw InputError(texts_[ordering.cycle.front()].place,
                         fmt::format("the definitions are circular: {}; to solve for one of them, make it a field",
                                     ordering.describe_cycle(names_)));
    }
    // Those still to come are in the scope too, so that a misspelling of one gets its suggestion.
    Scope scope = model.scope();
    scope.normals = true;
    for (const std::string& name : names_) scope.names.emplace(name, Scope::Entry{0, "definition"});
    std::size_t operations = 0;
    for (const std::size_t i : ordering.order) {
        const Expr value = model.define(names_[i], parse(texts_[i], scope, what(i)));
        scope.names.at(names_[i]).value = value;
        operations += Listing(value).steps.size();
        if (operations > most_operations) {
            throw InputError(texts_[i].place, fmt::format("the definitions together expand to over {} operations; nest "
                                                          "them less deeply",
                                                          most_operations));
        }
    }
}

}  // namespace bbilo::equation
