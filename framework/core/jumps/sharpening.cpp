// Widening a conductivity k(u) errs as the square of the width, except inside the layer, where it errs as the width.
// But the flux hardly changes across the layer, so Kirchhoff's transform, the integral of k du, is right there too.
// With s the switch's scaled argument, and k going from k0 to k1 as sigmoid(s), that is k0 s + (k1 - k0) softplus(s).
// The true s is this over k0 or k1, whichever side it falls on.
#include "jumps/sharpening.hpp"

#include "jumps/evaluation.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::jumps {
namespace {

/// The factor of a field's slope in its flux, before any widening.
std::optional<Expr> conductivity(const Symbol& field, std::span<const Treated> equations, const Model& model) {
    std::vector<Treated> unwidened(equations.begin(), equations.end());
    for (Treated& equation : unwidened) {
        for (std::size_t i = 0; i < equation.values.size(); ++i) equation.values[i] = equation.written->expression(i);
    }
    for (const Coordinate& axis : model.coordinates()) {
        if (model.time() == axis.index) continue;
        const std::vector<Expr> joins = joins_along(axis.index, unwidened, model)[field.index];
        if (joins.size() != 2) continue;
        Symbol slope = field;
        slope.order[axis.index] = 1;
        Expr k = partial(unmarked(joins[1]), slope);
        if (symbols(k, Symbol::Kind::field) == std::vector{field}) return k;
    }
    return std::nullopt;
}

Expr middle_of(const Layer& layer) {
    return -with(layer.argument, layer.field, 0) / partial(layer.argument, layer.field);
}

/// Switches that overlap make one kink, as those of a conductivity and a capacity do.
bool overlap(const Layer& a, const Layer& b, const Point& near) {
    return a.field == b.field && std::abs(value_of(with(a.argument, a.field, middle_of(b)), near)) < 2;
}

/// Something in the field, where the layer's argument is s.
Expr at(const Layer& layer, const Expr& e, double s) {
    return with(e, layer.field, middle_of(layer) + s / partial(layer.argument, layer.field));
}

/// A conductivity on the two sides of a layer.
struct Sides {
    Sides(const Layer& layer, const Expr& k)
        : below(at(layer, k, -std::clamp(8 * layer.lambda, 1e-6, 2.0))),
          above(at(layer, k, std::clamp(8 * layer.lambda, 1e-6, 2.0))) {}

    /// Zero where one side hardly conducts, since the flux then says nothing of it.
    [[nodiscard]] Expr if_comparable(const Expr& e) const {
        constexpr double greatest_contrast = 100;
        return choose(greatest_contrast * above * below - above * above - below * below, e, 0);
    }

    Expr below;
    Expr above;
};

Expr lost_in(const Layer& layer, const Sides& k) {
    const Expr& s = layer.argument;
    // On either side this is the true s less the present one, in a form that vanishes far from the layer.
    const Expr rising = (k.above - k.below) / k.above * softplus(-s);
    const Expr falling = (k.above - k.below) / k.below * softplus(s);
    const Expr change = choose(k.below * s + (k.above - k.below) * softplus(s), rising, falling);
    return k.if_comparable((1 - layer.lambda) * change / partial(s, layer.field));
}

// A spike in the capacity takes its heat at the mean of Kirchhoff's transform over it, which should be zero. For a
// sigmoid's slope about s = d, that mean is k0 d + (k1 - k0) d / (1 - exp(-d)), so d = log(k0 / k1). The whole capacity
// is moved by that, and its jump moved back.
std::optional<Expr> recentring(const Layer& layer, const Sides& k, const Treated& equation, std::size_t time,
                               const Point& near) {
    constexpr double outside = 10;
    Symbol rate = layer.field;
    rate.order[time] = 1;
    const std::size_t root = equation.written->listing.roots[0];
    const Expr capacity = partial(unmarked(equation.values[root]), rate);
    if (symbols(capacity, Symbol::Kind::field) != std::vector{layer.field}) return std::nullopt;
    const auto on_both_sides = [&](const Expr& e, double s) {
        return value_of(at(layer, e, s) + at(layer, e, -s), near);
    };
    const auto peak = [&](const Expr& e) { return on_both_sides(e, 1e-6) - on_both_sides(e, outside); };
    if (!(std::abs(peak(capacity)) > 0.01 * std::abs(on_both_sides(capacity, 1e-6)))) return std::nullopt;
    // A spike that widening has not lowered is the model's own. The slope of a jump has no peak as it is written.
    const double lowering = peak(partial(unmarked(equation.written->expression(root)), rate)) / peak(capacity);
    const double lambda = std::max(layer.lambda, lowering < 0.5 ? 0 : 1 / lowering);
    if (!(lambda < 0.9)) return std::nullopt;

    const Expr& s = layer.argument;
    const Expr d = k.if_comparable((1 - lambda) * log(k.below / k.above));
    const Expr moved = with(capacity, layer.field, Expr(layer.field) - d / partial(s, layer.field));
    const Expr jump = at(layer, capacity, outside) - at(layer, capacity, -outside);
    return (moved - capacity + jump * (sigmoid(s) - sigmoid(s - d))) * Expr(rate);
}

}  // namespace

Sharpening sharpen(std::span<const Layer> layers, std::span<const Treated> equations, const Model& model,
                   const Point& near) {
    Sharpening result;
    std::vector<const Layer*> taken;
    std::vector<Layer> sharpest_first(layers.begin(), layers.end());
    std::ranges::stable_sort(sharpest_first, {}, &Layer::lambda);
    for (const Layer& layer : sharpest_first) {
        if (std::ranges::any_of(taken, [&](const Layer* other) { return overlap(layer, *other, near); })) continue;
        const auto k = conductivity(layer.field, equations, model);
        if (!k) continue;
        taken.push_back(&layer);
        const Sides sides(layer, *k);
        Expr& lost = result.kinks_lost[layer.field.index];
        lost = lost + lost_in(layer, sides);

        const auto time = model.time();
        for (std::size_t i = 0; time && i < equations.size(); ++i) {
            if (const auto term = recentring(layer, sides, equations[i], *time, near))
                result.recentrings[i] = result.recentrings[i] + *term;
        }
    }
    return result;
}

}  // namespace bbilo::jumps
