#pragma once

#include <bbilo/model.hpp>

namespace bbilo::equation {

/// The entries of `define`, which may use one another in any order.
class Definitions {
public:
    explicit Definitions(Settings table);

    /// A scope with those added that need no more than it has, for the ends of the domain to use.
    [[nodiscard]] Scope within(Scope scope) const;

    void add_to(Model& model) const;

private:
    /// For each definition, the others that it names, alone or in a derivative such as D_x.
    [[nodiscard]] std::vector<std::vector<std::size_t>> uses(const Scope& declared) const;
    [[nodiscard]] std::string what(std::size_t i) const;

    Settings table_;
    std::vector<std::string> names_;
    std::vector<Text> texts_;
};

}  // namespace bbilo::equation
