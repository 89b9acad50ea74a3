#include "tensor/seams.hpp"

#include <algorithm>

namespace bbilo {
namespace {

class Seams final : public Primitive {
public:
    /// `smoothness` is the order of the derivative that jumps.
    Seams(const std::vector<double>& positions, int smoothness, double value) : value_(value) {
        for (const double position : positions) knots_.push_back({position, smoothness == 0});
        if (smoothness > 0) slope_ = std::make_shared<Seams>(positions, smoothness - 1, 0);
    }

    void evaluate(std::span<const double* const> /*arguments*/, std::span<double> values) const override {
        std::ranges::fill(values, value_);
    }
    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> arguments) const override {
        return slope_ ? call(slope_, {arguments[0]}) : 0;
    }
    [[nodiscard]] std::vector<Knot> knots() const override { return knots_; }

private:
    double value_;
    std::vector<Knot> knots_;
    std::shared_ptr<const Seams> slope_;
};

}  // namespace

Expr seams_of(const TensorSpline& spline, const std::vector<Coordinate>& coordinates) {
    Expr product = 1;
    for (const SplineAxis& axis : spline.axes) {
        const Coordinate& coordinate = coordinates.at(axis.coordinate);
        std::vector<double> inner;
        std::vector<double> ends;  // Where the spline starts to hold its value
        for (Index k = 0; k <= axis.cells; ++k) {
            if (axis.edge(k) > coordinate.lower && axis.edge(k) < coordinate.upper)
                (k == 0 || k == axis.cells ? ends : inner).push_back(axis.edge(k));
        }
        if (!inner.empty()) product = product * call(std::make_shared<Seams>(inner, axis.degree, 1), {coordinate});
        if (!ends.empty()) product = product * call(std::make_shared<Seams>(ends, 1, 1), {coordinate});
    }
    return product;
}

}  // namespace bbilo
