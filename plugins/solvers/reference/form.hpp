#pragma once

#include <bbilo/problem.hpp>

namespace bbilo::reference {

inline constexpr std::size_t most_axes = 2;

/// A coordinate that is cut into elements.
struct Axis {
    Coordinate coordinate;
    bool periodic = false;
    std::vector<double> interfaces;
};

/// What kind of problem a model is, and what each of its constraints is for.
struct Form {
    /// Throws InputError for what this solver cannot do.
    explicit Form(const Problem& problem);

    [[nodiscard]] int order(std::size_t field, std::size_t axis) const {
        return orders[field][axes[axis].coordinate.index];
    }
    [[nodiscard]] int time_order(std::size_t field) const { return time ? orders[field][time->index] : 0; }
    [[nodiscard]] int highest_time_order() const;

    /// The coordinate to march along. With a condition after its start, t is an axis like any other.
    std::optional<Coordinate> time;
    std::vector<Axis> axes;

    std::vector<Order> orders;  ///< Of each field: its highest derivatives
    std::vector<Order> kinked;  ///< Of each field: 1 along the coordinates in which its slope may jump

    std::vector<Constraint> equations;
    std::vector<Constraint> sides;    ///< Each holds at one position of one axis
    std::vector<Constraint> initial;  ///< Each holds everywhere at the start
    /// By field: a condition at one point that fixes a constant which the others leave free.
    std::map<std::size_t, Constraint> pins;
};

/// The axis that a side condition fixes.
std::size_t fixed_axis(const Form& form, const Constraint& side);

/// Throws InputError: "the reference solver `problem`; `advice`".
[[noreturn]] void refuse(const Place& place, const std::string& problem,
                         const std::string& advice = "use solver.type = \"bilo\"");

}  // namespace bbilo::reference
