#pragma once

#include <bbilo/model.hpp>

#include "expression/nonlocal.hpp"

namespace bbilo {

/// Landau's transform: each coordinate whose ends move is mapped onto [0, 1], by x = lower + (upper - lower) z.
class LandauMap {
public:
    explicit LandauMap(const Model& model) : coordinates_(model.coordinates()), time_(model.time()) {}

    [[nodiscard]] bool moves() const;

    /// An expression without reads or integrals, in the mapped coordinates. It keeps its written form.
    Expr operator()(const Expr& written) const;

    /// A field at a place in the user's coordinates, by reads of the mapped fields. Past an end it has the end's value.
    [[nodiscard]] Expr read(const Read& read) const;

private:
    [[nodiscard]] Expr derivative(const Expr& e, std::size_t axis) const;
    [[nodiscard]] Expr sample(const Symbol& leaf) const;

    std::vector<Coordinate> coordinates_;
    std::optional<std::size_t> time_;
};

}  // namespace bbilo
