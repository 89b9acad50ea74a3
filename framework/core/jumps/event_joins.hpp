#pragma once

#include "jumps/coordinate_map.hpp"
#include "jumps/cuts.hpp"
#include "model/events.hpp"

namespace bbilo::jumps {

/// A model's events, as solvers take them: each is a cut in time, across which a join is no longer the state itself.
/// Just before the cut it is the state that the event sets.
class EventJoins {
public:
    EventJoins(const Model& model, std::span<const double> anchor) : model_(model), jumps_(jumps_at(model, anchor)) {}

    /// The values set that vary in space, whose sharp places need cuts too.
    [[nodiscard]] std::vector<Constraint> profiles() const;

    void pin(CoordinateMap& map, Cuts& cuts, std::vector<Expr>& guards) const;

    /// From what is otherwise continuous in time. The result is mapped.
    [[nodiscard]] Expr across(const Expr& join, const Mapping& mapping) const;

private:
    [[nodiscard]] const Coordinate& time() const { return model_.coordinates()[model_.time().value()]; }
    [[nodiscard]] bool acts(const Jump& jump) const { return jump.position < time().upper - event_resolution(time()); }

    const Model& model_;
    std::vector<Jump> jumps_;
};

}  // namespace bbilo::jumps
