#pragma once

#include <bbilo/model.hpp>

namespace bbilo::jumps {

/// A map of one coordinate, linear between pins, that carries each pin to where the parameters put it.
class CoordinateMap {
public:
    CoordinateMap(const Coordinate& coordinate, std::span<const double> anchor);

    /// Asks that the mapped position `at` be the user's `motion`. False if a pin there already moves in another way.
    bool pin(double at, const Expr& motion);

    [[nodiscard]] bool moves() const;

    /// The user's coordinate, and its slope, in the mapped one; and the mapped one in the user's.
    [[nodiscard]] Expr user() const;
    [[nodiscard]] Expr stretch() const;
    [[nodiscard]] Expr mapped() const;

    /// Expressions in the parameters, of which one turns negative when two pins meet.
    [[nodiscard]] std::vector<Expr> guards() const;

private:
    /// From one pin to the next, or over a row of pins that stand still.
    struct Segment {
        double at = 0;
        Expr motion;
        Expr stretch;
    };

    [[nodiscard]] std::vector<Segment> segments() const;

    Coordinate coordinate_;
    std::vector<double> elsewhere_;  ///< Parameters near the anchor, at which different motions differ
    std::map<double, Expr> pins_;
};

/// A written expression in the mapped coordinates, in which its samples are then derivatives.
class Mapping {
public:
    explicit Mapping(std::span<const CoordinateMap> maps);

    Expr operator()(const Expr& written) const;

private:
    [[nodiscard]] Expr leaf(const Symbol& symbol) const;

    std::array<std::optional<Expr>, max_coordinates> users_;  ///< Empty along a coordinate that does not move
    std::array<Expr, max_coordinates> stretches_;
};

}  // namespace bbilo::jumps
