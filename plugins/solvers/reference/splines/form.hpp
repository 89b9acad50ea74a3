#pragma once

#include <bbilo/piecewise.hpp>

#include "../refusal/refusal.hpp"

namespace bbilo::reference {

inline constexpr std::size_t most_axes = 2;
inline constexpr int most_order = 16;

/// A coordinate that is cut into elements or steps.
struct Axis {
    Coordinate coordinate;
    bool periodic = false;  ///< Its splines are
    bool wraps = false;     ///< Its ends are joined: by the splines, or by conditions where a flux jumps there
    std::vector<double> interfaces;

    std::vector<double> cuts;           ///< Where the model may jump. The interfaces are among them
    std::vector<double> stops;          ///< Where elements must end: the cuts, and the kinks if those are followed
    std::vector<double> kinks;          ///< Those that are not followed
    std::vector<double> initial_kinks;  ///< Of the initial conditions

    /// For each field, by order, what is continuous across a cut. The last `released` of each are equations, because
    /// some are not the splines' own derivatives.
    std::vector<std::vector<Expr>> joins;
    int released = 0;
};

/// How a model is made smooth between cuts.
struct Smoothing {
    std::vector<double> centre;  ///< The theta at which the cuts are placed
    Widening widening;
    bool follows_kinks = false;  ///< Elements and steps end at every row of a table, however many there are
};

/// What kind of problem a model is, and what each of its constraints is for.
struct Form {
    /// Throws InputError for what this solver cannot do. Without `smoothing` the model is taken as it stands, as it
    /// was by the grids that the first release saved.
    Form(const Problem& problem, std::optional<Smoothing> smoothing);

    [[nodiscard]] bool holds(std::span<const double> theta) const { return !piecewise || piecewise->holds(theta); }
    [[nodiscard]] bool moves() const { return piecewise && piecewise->moves(); }
    [[nodiscard]] bool widened() const { return piecewise && piecewise->widened(); }

    /// How many of a field's derivatives along an axis the splines leave free to jump at a position.
    [[nodiscard]] int released(std::size_t field, std::size_t axis, double position) const;

    /// True if the solution may jump at this share of the time, as it may at the start.
    [[nodiscard]] bool starts_afresh(double share) const;

    [[nodiscard]] int order(std::size_t field, std::size_t axis) const {
        return orders[field][axes[axis].coordinate.index];
    }
    [[nodiscard]] int time_order(std::size_t field) const { return time ? orders[field][time->index] : 0; }
    [[nodiscard]] int highest_time_order() const;

    std::optional<Smoothing> smoothing;
    std::optional<Piecewise> piecewise;

    /// The coordinate to march along. With a condition after its start, t is an axis like any other.
    std::optional<Coordinate> time;
    Axis timeline;  ///< Its positions are shares of the whole time
    std::vector<Axis> axes;

    std::vector<Order> orders;  ///< Of each field: its highest derivatives
    std::vector<Order> kinked;  ///< Of each field: 1 along the coordinates in which its slope may jump

    std::vector<Field> fields;
    std::vector<Constraint> equations;
    std::vector<Constraint> sides;    ///< Each holds at one position of one axis
    std::vector<Constraint> initial;  ///< Each holds everywhere at the start
    /// By field: a condition at one point that fixes a constant which the others leave free.
    std::map<std::size_t, Constraint> pins;
};

/// An axis with the cuts, kinks and joins of a form's `piecewise`.
Axis axis_along(const Coordinate& coordinate, const Form& form, const Model& model);

/// The same with its positions as shares of its length.
Axis in_shares(Axis axis);

/// The axis that a side condition fixes.
std::size_t fixed_axis(const Form& form, const Constraint& side);

}  // namespace bbilo::reference
