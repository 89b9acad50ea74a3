#pragma once

#include <bbilo/problem.hpp>

#include <memory>
#include <span>
#include <vector>

namespace bbilo {

/// How far to widen a switch that no fixed plane can follow: one in a field, such as `if(T < 0, a, b)` or
/// `sigmoid(T/0.001)`, or along a curve. A solver lowers `share` until the data no longer show it.
///
/// Widening keeps a coefficient's values on both sides and its integral across the switch, a spike's included.
struct Widening {
    /// The least width of a switch, as a share of the range of its argument. A wider switch is left as it is.
    double share = 0;

    /// The values that each field takes. While they are unknown (empty), every switch in a field stands half-way.
    std::vector<Range> fields;
};

/// A problem's model made smooth between fixed planes, so that a solver of high order can take it.
///
/// Where a parameter says where a jump or a narrow feature is, its coordinate is mapped, linearly between such places,
/// so that each stands still. The map is the identity at the `anchor` theta, and keeps the ends of the domain. The
/// density is then smooth in theta. "Mapped" below means in those coordinates: the fields' samples are then derivatives
/// in them. Copies are cheap, and threads may share them. The problem must outlive it.
class Piecewise {
public:
    Piecewise(const Problem& problem, std::span<const double> anchor, const Widening& widening = {});

    /// The mapped equations, conditions and guesses, in the model's order, with switches widened.
    [[nodiscard]] const std::vector<Constraint>& equations() const;
    [[nodiscard]] const std::vector<Constraint>& conditions() const;
    [[nodiscard]] const std::vector<Field>& fields() const;

    /// Where cells or steps must end along a coordinate, rising and strictly inside the domain: at each jump and
    /// declared interface, and around each steep place or narrow pulse, so closely that a few Gauss points between two
    /// neighbours see all of it.
    [[nodiscard]] const std::vector<double>& cuts(std::size_t coordinate) const;

    /// Further places where the equations, or the conditions away from the start, are only continuous, such as a
    /// table's rows. A quadrature that breaks there misses nothing. They may be many.
    [[nodiscard]] const std::vector<double>& kinks(std::size_t coordinate) const;

    /// The same for all that is not smooth, or is narrow, in the conditions at the start of time. These are no cuts.
    [[nodiscard]] const std::vector<double>& initial_kinks(std::size_t coordinate) const;

    /// Mapped expressions that are continuous across every plane along a coordinate, a cut included: for each field
    /// its derivatives below the highest, with an equation's flux standing in for one that jumps. Those that hold a
    /// jump have a value on either side of it, and are read just off the plane. At a declared interface the model's own
    /// conditions replace those with a derivative of a field that they name. Just before an event, they have the
    /// values that it sets.
    [[nodiscard]] const std::vector<Expr>& joins(std::size_t coordinate) const;

    /// True if a switch has been widened, so that the solution depends on the Widening.
    [[nodiscard]] bool widened() const;

    /// Where a widened switch rounds off a kink in a field, the flux through it still tells where the field would be.
    /// Given an expression for a sample of the widened solution, this is the better value. It is in the user's
    /// coordinates, and empty where there is none.
    [[nodiscard]] std::optional<Expr> sharpened(const Symbol& sample, const Expr& widened) const;

    /// True if the map along a coordinate depends on theta; and along any.
    [[nodiscard]] bool moves(std::size_t coordinate) const;
    [[nodiscard]] bool moves() const;

    /// False at a theta where cuts have met, passed each other or left the domain: another anchor is needed there.
    [[nodiscard]] bool holds(std::span<const double> theta) const;

    /// The mapped position of a point, as an expression in the user's coordinates and the parameters. It is linear
    /// between cuts, so a sample of order k along it is the mapped one times the k-th power of its `diff`.
    [[nodiscard]] Expr position(std::size_t coordinate) const;

    struct Parts;

private:
    std::shared_ptr<const Parts> parts_;
};

}  // namespace bbilo
