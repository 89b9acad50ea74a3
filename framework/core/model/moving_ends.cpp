#include "model/moving_ends.hpp"

#include <algorithm>

namespace bbilo {
namespace {

Expr user_position(const Coordinate& axis, const std::array<Expr, 2>& ends) {
    return ends[0] + (ends[1] - ends[0]) * axis;
}

/// Undefined once the ends have crossed, so that no solver follows a domain that is inside out.
Expr width(const std::array<Expr, 2>& ends) {
    const Expr plain = ends[1] - ends[0];
    return plain.constant() ? plain : sqrt(plain) * sqrt(plain);
}

}  // namespace

bool LandauMap::moves() const {
    return std::ranges::any_of(coordinates_, [](const Coordinate& axis) { return axis.moving.has_value(); });
}

Expr LandauMap::derivative(const Expr& e, std::size_t axis) const {
    const Coordinate& along = coordinates_[axis];
    Expr result = diff(e, along);
    if (along.moving) return result / width(*along.moving);
    for (const Coordinate& other : coordinates_) {
        if (axis != time_ || !other.moving) continue;
        const Expr speed = unmarked(diff(user_position(other, *other.moving), along));
        result = result - speed * diff(e, other) / width(*other.moving);
    }
    return result;
}

Expr LandauMap::sample(const Symbol& leaf) const {
    Symbol bare = leaf;
    bare.order = {};
    Expr value(bare);
    for (const Coordinate& axis : coordinates_) {
        for (int k = 0; k < leaf.order[axis.index]; ++k) value = unmarked(derivative(value, axis.index));
    }
    return value;
}

Expr LandauMap::operator()(const Expr& written) const {
    if (!moves()) return written;
    return rewrite(written, Listing::Form::written, [&](const Expr::Node& node, std::vector<Expr> arguments) {
        if (node.op == Op::derivative) return derivative(arguments[0], node.symbol.index);
        if (node.op == Op::symbol && node.symbol.kind == Symbol::Kind::field) return sample(node.symbol);
        if (node.op == Op::symbol && node.symbol.kind == Symbol::Kind::coordinate) {
            const Coordinate& axis = coordinates_[node.symbol.index];
            if (axis.moving) return user_position(axis, *axis.moving);
        }
        return rebuild(node, std::move(arguments));
    });
}

Expr LandauMap::read(const Read& read) const {
    if (!moves()) return read.expression();
    Places when;
    if (time_) when[*time_] = read.places[*time_];
    Places places = read.places;
    for (const Coordinate& axis : coordinates_) {
        if (!axis.moving) continue;
        const Expr position = places[axis.index].value_or(axis);
        const Expr lower = at((*axis.moving)[0], when);
        const Expr upper = at((*axis.moving)[1], when);
        places[axis.index] = identical(position, lower)   ? 0
                             : identical(position, upper) ? 1
                                                          : min(max((position - lower) / (upper - lower), 0), 1);
    }
    return at(sample(read.sample), places);
}

}  // namespace bbilo
