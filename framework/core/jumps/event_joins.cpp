#include "jumps/event_joins.hpp"

#include "expression/nonlocal.hpp"

#include <algorithm>

namespace bbilo::jumps {

std::vector<Constraint> EventJoins::profiles() const {
    std::vector<Constraint> all;
    for (const Jump& jump : jumps_) {
        for (const auto& entry : jump.after) {
            const auto in_space = [&](const Symbol& leaf) { return leaf.index != time().index; };
            const auto is_known = [&](const Constraint& other) { return identical(other.residual, entry.second); };
            if (acts(jump) && std::ranges::any_of(symbols(entry.second, Symbol::Kind::coordinate), in_space) &&
                std::ranges::none_of(all, is_known))
                all.push_back({entry.second, time().at(jump.position).front(), "an event", jump.first->place});
        }
    }
    return all;
}

void EventJoins::pin(CoordinateMap& map, Cuts& cuts, std::vector<Expr>& guards) const {
    for (const Jump& jump : jumps_) {
        if (acts(jump)) {
            map.pin(jump.position, jump.first->time);
            cuts.add(jump.position);
        } else if (!jump.first->time.constant()) {
            guards.push_back(jump.first->time - time().upper);
        }
    }
}

// Events that do the same share one branch, so a long course of equal doses costs no more than one.
Expr EventJoins::across(const Expr& join, const Mapping& mapping) const {
    struct Branch {
        Expr value;
        Expr when;
    };
    std::vector<Branch> branches;
    for (const Jump& jump : jumps_) {
        const Expr value = with_values(join, jump.after, time().index);
        if (!acts(jump) || identical(value, join)) continue;
        auto branch = std::ranges::find_if(branches, [&](const Branch& b) { return identical(b.value, value); });
        if (branch == branches.end()) branch = branches.insert(branch, {value});
        const Expr t = time();
        branch->when = branch->when + less(jump.position - event_resolution(time()), t) * less(t, jump.position);
    }
    Expr result = mapping(join);
    for (const auto& [value, when] : branches) result = choose(when, mapping(value), result);
    return result;
}

}  // namespace bbilo::jumps
