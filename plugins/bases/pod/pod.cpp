#include "grid_features.hpp"
#include "lattice_features.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// The constant, then a proper orthogonal decomposition (POD) of numerical solutions, stored as numbers: on a grid, or
/// on the model's own lattice. The model must outlive it.
class PodBasis final : public Basis {
public:
    explicit PodBasis(const BasisSource& source)
        : model_(source.model),
          whole_{source.domain->bounds()},
          stored_(std::make_shared<const State>(source.state)),
          lattice_(model_.on_lattice() ? std::optional(LatticeFeatures(model_, stored_)) : std::nullopt),
          modes_(lattice_ ? lattice_->expressions() : grid_features(source)) {}

    [[nodiscard]] const std::vector<Box>& pieces() const override { return whole_; }
    [[nodiscard]] std::size_t width() const override { return modes_.size() + 1; }
    [[nodiscard]] State save() const override { return *stored_; }
    [[nodiscard]] std::vector<Expr> expressions() const override { return modes_; }

    [[nodiscard]] std::vector<FeatureBlock> features(std::size_t /*piece*/, const Points& points, const Offset& offset,
                                                     std::span<const Order> orders) const override {
        std::vector<FeatureBlock> blocks;
        for (const Order& order : orders) {
            std::vector<double> values(points.count, order == Order{} ? 1 : 0);
            values.reserve(points.count * width());
            lattice_ ? lattice_->append(points, offset, order, values) : append(points, offset, order, values);
            blocks.push_back({std::make_shared<const std::vector<double>>(std::move(values))});
        }
        return blocks;
    }

    [[nodiscard]] std::optional<Quadrature> collocation(const Region& region, double count,
                                                        bool anywhere) const override {
        if (!lattice_) return std::nullopt;
        return lattice_->collocation(region != Region{}, count, anywhere);
    }

private:
    void append(const Points& points, const Offset& offset, const Order& order, std::vector<double>& values) const {
        for (const Expr& mode : modes_) {
            Pointwise read(Problem{}, sampled(mode, order, offset), points);
            read.set_theta({});
            read.evaluate();
            std::ranges::copy(read.values(), std::back_inserter(values));
        }
    }

    [[nodiscard]] Expr sampled(Expr mode, const Order& order, const Offset& offset) const {
        for (const Coordinate& coordinate : model_.coordinates()) {
            for (int k = 0; k < order[coordinate.index]; ++k) mode = diff(mode, coordinate);
            if (offset[coordinate.index] != 0) mode = shift(mode, coordinate, offset[coordinate.index]);
        }
        return mode;
    }

    const Model& model_;
    std::vector<Box> whole_;
    Stored stored_;
    std::optional<LatticeFeatures> lattice_;
    std::vector<Expr> modes_;
};

kinds::basis::Product pod(Settings& /*settings*/) {
    return [](const BasisSource& source) { return std::make_unique<PodBasis>(source); };
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(basis, "pod", "Principal directions (POD) of the reference solver's solutions", bbilo::pod)
