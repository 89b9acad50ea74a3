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
        const Expr k = partial(unmarked(joins[1]), slope);
        if (symbols(k, Symbol::Kind::field) == std::vector{field}) return k;
    }
    return std::nullopt;
}

Expr lost_in(const Layer& layer, const Expr& k) {
    const Expr& s = layer.argument;
    const Expr rate = partial(s, layer.field);
    const Expr middle = -with(s, layer.field, 0) / rate;
    const Expr aside = std::clamp(8 * layer.lambda, 1e-6, 2.0) / rate;
    const Expr below = with(k, layer.field, middle - aside);
    const Expr above = with(k, layer.field, middle + aside);
    // On either side this is the true s less the present one, in a form that vanishes far from the layer.
    const Expr rising = (above - below) / above * softplus(-s);
    const Expr falling = (above - below) / below * softplus(s);
    const Expr change = choose(below * s + (above - below) * softplus(s), rising, falling);
    // Where one side hardly conducts, the flux says nothing of it.
    constexpr double greatest_contrast = 100;
    return choose(greatest_contrast * above * below - above * above - below * below, (1 - layer.lambda) * change / rate,
                  0);
}

}  // namespace

std::map<std::size_t, Expr> kinks_lost(std::span<const Layer> layers, std::span<const Treated> equations,
                                       const Model& model, const Point& near) {
    std::map<std::size_t, Expr> lost;
    std::vector<const Layer*> taken;
    std::vector<Layer> sharpest_first(layers.begin(), layers.end());
    std::ranges::stable_sort(sharpest_first, {}, &Layer::lambda);
    for (const Layer& layer : sharpest_first) {
        // Switches that overlap make one kink, as those of a conductivity and a capacity do.
        const auto overlaps = [&](const Layer* other) {
            const Expr middle = -with(other->argument, other->field, 0) / partial(other->argument, other->field);
            return other->field == layer.field &&
                   std::abs(value_of(with(layer.argument, layer.field, middle), near)) < 2;
        };
        if (std::ranges::any_of(taken, overlaps)) continue;
        const auto k = conductivity(layer.field, equations, model);
        if (!k) continue;
        taken.push_back(&layer);
        lost[layer.field.index] = lost[layer.field.index] + lost_in(layer, *k);
    }
    return lost;
}

}  // namespace bbilo::jumps
