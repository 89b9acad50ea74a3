#pragma once

#include <bbilo/model.hpp>

#include "expression/listing.hpp"

namespace bbilo::jumps {

/// Positions along a coordinate that are closer than this are one: a few roundings of its ends.
double resolution(const Coordinate& coordinate);

/// A function of one coordinate, split into stretches on which it only rises or only falls. Interval arithmetic on its
/// slope finds every turn, however narrow.
class Line {
public:
    struct End {
        double x = 0;
        double value = 0;    ///< From inside the stretch
        bool turns = false;  ///< The function is smooth there, and its slope changes sign
    };
    using Stretch = std::array<End, 2>;

    /// `function` has no leaf but the coordinate. It is smooth between the `breaks`.
    Line(const Expr& function, const Coordinate& coordinate, std::vector<double> breaks);

    [[nodiscard]] const std::vector<Stretch>& stretches() const { return stretches_; }
    [[nodiscard]] double value(double x) const { return at(function_, x); }
    [[nodiscard]] double slope(double x) const { return at(slope_, x); }

    /// Where the function has a value on a stretch, to the last bit; nothing if it does not reach it.
    [[nodiscard]] std::optional<double> crossing(const Stretch& stretch, double level) const;

private:
    [[nodiscard]] double at(const Listing& listing, double x) const;
    [[nodiscard]] std::vector<double> turns(double from, double to, std::size_t most_pieces) const;
    [[nodiscard]] double end_or_inside(double end, double inward) const;
    void add_stretch(const End& from, const End& to);

    Listing function_;
    Listing slope_;
    double resolution_;
    std::vector<Stretch> stretches_;
    mutable std::vector<double> values_;
};

}  // namespace bbilo::jumps
