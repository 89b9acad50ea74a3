#pragma once

#include <bbilo/domain.hpp>
#include <bbilo/sampler.hpp>

#include <optional>

namespace bbilo {

/// One derivative of a piece's features at some points: `scale` times `values`, which hold one feature after another.
/// Pieces of one shape may share their values.
struct FeatureBlock {
    std::shared_ptr<const std::vector<double>> values;
    double scale = 1;
};

/// Frozen features, which the head combines into each field. They come in pieces: a piece's features vanish outside it,
/// so the head's least-squares problem is sparse. It knows no equation and no theta. Threads may share it.
class Basis {
public:
    virtual ~Basis() = default;

    [[nodiscard]] virtual const std::vector<Box>& pieces() const = 0;

    /// The features of each piece.
    [[nodiscard]] virtual std::size_t width() const = 0;

    /// A block for each order, at the points plus an offset. The features go on smoothly just beyond the piece.
    [[nodiscard]] virtual std::vector<FeatureBlock> features(std::size_t piece, const Points& points,
                                                             const Offset& offset,
                                                             std::span<const Order> orders) const = 0;

    /// The features' derivatives of one order at one point. Points that move with theta are read so at every step.
    virtual void features_at(std::size_t piece, const Offset& point, const Order& order, std::span<double> out) const {
        Points one{1};
        for (const double x : point) one.coordinates.push_back({x});
        const FeatureBlock block = features(piece, one, {}, {&order, 1}).front();
        for (std::size_t k = 0; k < out.size(); ++k) out[k] = block.scale * (*block.values)[k];
    }

    /// What its plugin needs to make it again, less any pieces that `on` gave it.
    [[nodiscard]] virtual State save() const = 0;

    /// Only a basis that can be refined has the next five. Its features are orthonormal on each piece.
    /// The same kind of features on other pieces; null if there is no such thing.
    // NOLINTNEXTLINE(performance-unnecessary-value-param): an override keeps them
    [[nodiscard]] virtual std::unique_ptr<Basis> on(std::vector<Box> /*pieces*/) const { return nullptr; }

    /// More features on the same pieces, enough to cut the error several times.
    [[nodiscard]] virtual std::unique_ptr<Basis> enriched() const { return nullptr; }

    /// The smoothest few of its features, on the same pieces: the test functions that a residual must meet first.
    [[nodiscard]] virtual std::unique_ptr<Basis> smoothest() const { return nullptr; }

    /// Errors fall as this power of a piece's size. As many Gauss points along each axis integrate any two features.
    [[nodiscard]] virtual std::size_t order() const { return 0; }

    /// Given how much each feature adds to a field, the squared size of its finest detail along each coordinate.
    [[nodiscard]] virtual Offset finest_detail(std::span<const double> /*contributions*/) const { return {}; }

    /// Each feature but the constant as an expression in the coordinates, if they can be a network's inputs.
    [[nodiscard]] virtual std::vector<Expr> expressions() const { return {}; }

    /// About `count` points of a region at which the features are best told apart, if it knows any. With `anywhere`,
    /// the points are for other features too, and do not favour these so much.
    [[nodiscard]] virtual std::optional<Quadrature> collocation(const Region& /*region*/, double /*count*/,
                                                                bool /*anywhere*/) const {
        return std::nullopt;
    }
};

/// What a basis is made from.
struct BasisSource {
    const Model& model;
    std::shared_ptr<const Domain> domain;
    const State& state;        ///< What was trained or collected for it, or what `save` gave
    std::vector<Expr> inputs;  ///< The coordinates as a network or a grid sees them
};

namespace kinds {
struct basis {
    static constexpr const char* name = "basis";
    using Product = std::function<std::unique_ptr<Basis>(const BasisSource& source)>;
};
}  // namespace kinds

}  // namespace bbilo
