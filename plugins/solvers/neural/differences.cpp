#include "neural/differences.hpp"

#include <cmath>
#include <numeric>

namespace bbilo {

std::vector<StencilPoint> central_stencil(std::span<const Coordinate> coordinates, const Order& order,
                                          double precision) {
    const double share = std::pow(precision, 1.0 / (2 + std::reduce(order.begin(), order.end())));
    std::vector<StencilPoint> stencil(1);
    for (const Coordinate& coordinate : coordinates) {
        const int k = order[coordinate.index];
        const double step = share * coordinate.length();
        std::vector<StencilPoint> longer;
        double weight = std::pow(step, -k);
        for (int j = 0; j <= k; ++j) {
            for (StencilPoint point : stencil) {
                point.offset[coordinate.index] = (k / 2.0 - j) * step;
                point.weight *= weight;
                longer.push_back(point);
            }
            weight *= -(k - j) / (j + 1.0);
        }
        stencil = std::move(longer);
    }
    return stencil;
}

Expr differenced(const Model& model, const Expr& e) {
    return substitute(e, [&](const Symbol& symbol) {
        if (symbol.kind != Symbol::Kind::field) return Expr(symbol);
        Expr sum;
        for (const StencilPoint& point : central_stencil(model.coordinates(), symbol.order, 1e-8)) {
            Symbol value{symbol.kind, symbol.index, {}, symbol.offset};
            for (std::size_t a = 0; a < max_coordinates; ++a) value.offset[a] += point.offset[a];
            sum = sum + point.weight * Expr(value);
        }
        return sum;
    });
}

}  // namespace bbilo
