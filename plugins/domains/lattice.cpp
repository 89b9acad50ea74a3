#include "tensor_rule.hpp"

namespace bbilo::domains {
namespace {

/// The centres of a model's own cells. Its coefficients may change from each to the next, so it is all one region.
class LatticeDomain final : public Domain {
public:
    explicit LatticeDomain(const Model& model) : coordinates_(model.coordinates()), bounds_(bounds_of(model)) {}

    [[nodiscard]] std::size_t dimension() const override { return coordinates_.size(); }
    [[nodiscard]] Box bounds() const override { return bounds_; }
    [[nodiscard]] std::vector<Box> regions() const override { return {bounds_}; }
    [[nodiscard]] std::size_t region(const Offset& /*point*/) const override { return 0; }

    [[nodiscard]] Quadrature quadrature(const Box& box, std::size_t order, const Breaks& kinks) const override {
        std::vector<Line> lines;
        for (const Coordinate& axis : coordinates_) {
            const std::size_t a = axis.index;
            lines.push_back(axis.cells == 0 || box.flat(a) ? rules_.along(box.lower[a], box.upper[a], order, kinks[a])
                                                           : centres(axis, box.lower[a], box.upper[a]));
        }
        return tensor_rule(lines, box, bounds_);
    }

private:
    static Line centres(const Coordinate& axis, double lower, double upper) {
        Line line;
        for (std::size_t cell = 0; cell < axis.cells; ++cell) {
            if (const double x = axis.centre(cell); x >= lower && x < upper) line.push_back({x});
        }
        for (Node& node : line) node.weight = 1.0 / static_cast<double>(line.size());
        return line;
    }

    std::vector<Coordinate> coordinates_;
    Box bounds_;
    GaussRules rules_;
};

kinds::domain::Product lattice(Settings& /*settings*/) {
    return [](const Model& model, const Breaks& /*cuts*/) { return std::make_unique<LatticeDomain>(model); };
}

}  // namespace
}  // namespace bbilo::domains

BBILO_PLUGIN(domain, "lattice", "The centres of a model's own cells, such as a scan's voxels", bbilo::domains::lattice)
