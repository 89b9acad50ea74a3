#pragma once

#include <bbilo/problem.hpp>

#include <optional>
#include <vector>

namespace bbilo {

/// How the fields follow from a network's outputs. Each field is an expression in its own output m, which is the field
/// itself unless the spec gives a transform. In what `express` returns, the field symbols stand for the outputs.
class Outputs {
public:
    Outputs() = default;

    /// Reads `[network.transform]`, given as the text for each field's name.
    Outputs(const Model& model, const std::vector<std::pair<Text, Text>>& transforms);

    [[nodiscard]] Expr express(const Expr& e) const;
    [[nodiscard]] bool plain() const { return transforms_.empty(); }

    /// The same, with each output m standing for offset + scale * m. `scaling` holds the offsets, then the scales.
    [[nodiscard]] Outputs scaled(std::span<const double> scaling) const;

private:
    std::map<std::size_t, Expr> transforms_;
};

/// The equations, then the conditions.
std::vector<Constraint> constraints_of(const Model& model);

Expr field_sample(std::size_t field, const Order& order = {});

}  // namespace bbilo
