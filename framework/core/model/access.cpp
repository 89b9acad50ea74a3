#include "model/access.hpp"

#include "expression/node.hpp"

#include <algorithm>

namespace bbilo {

void ModelAccess::replace(const std::function<Expr(const Expr&)>& by) const {
    const auto fill = [&](Expr& e) { e = by(e); };
    for (auto* constraints : {&equations, &conditions}) {
        for (Constraint& constraint : *constraints) {
            if (constraint.written) fill(*constraint.written);
            constraint.residual = unmarked(constraint.written ? *constraint.written : by(constraint.residual));
        }
    }
    for (Coordinate& coordinate : coordinates) {
        if (coordinate.moving) std::ranges::for_each(*coordinate.moving, fill);
    }
    for (Field& field : fields) {
        if (field.guess) fill(*field.guess);
    }
    for (Event& event : events) {
        fill(event.time);
        for (auto& assignment : event.set) fill(assignment.value);
    }
    for (Derived& number : derived) fill(number.value);
    for (auto& [name, entry] : scope.names) fill(entry.value);
    for (auto& [axis, ends] : scope.ends) std::ranges::for_each(ends, fill);
}

}  // namespace bbilo
