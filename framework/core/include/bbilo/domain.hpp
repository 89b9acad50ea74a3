#pragma once

#include <bbilo/problem.hpp>

#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace bbilo {

/// A part of space and time. One that is flat along a coordinate is a face, an edge or a point.
struct Box {
    Offset lower{};
    Offset upper{};
    std::size_t region = 0;  ///< Where curved interfaces cross a box, the one of its parts that is meant

    [[nodiscard]] double length(std::size_t axis) const { return upper[axis] - lower[axis]; }
    [[nodiscard]] bool flat(std::size_t axis) const { return upper[axis] == lower[axis]; }
    [[nodiscard]] Offset centre() const {
        Offset middle{};
        for (std::size_t a = 0; a < max_coordinates; ++a) middle[a] = lower[a] + length(a) / 2;
        return middle;
    }
};

/// Rising positions along each coordinate.
using Breaks = std::array<std::span<const double>, max_coordinates>;

/// Points with weights, which sum to one over the whole of the box that was asked for.
struct Quadrature {
    Points points;
    std::vector<double> weights;

    /// On a face, one a point: outward on the boundary, and toward the greater coordinate inside. Otherwise empty.
    std::vector<Offset> normals;

    /// The domain's part does not fill the box, so the weights sum to less.
    bool partial = false;
};

/// Where the equations hold. It knows no equation and no basis. Threads may share it.
class Domain {
public:
    virtual ~Domain() = default;

    [[nodiscard]] virtual std::size_t dimension() const = 0;
    [[nodiscard]] virtual Box bounds() const = 0;

    /// The bounds of each part that no interface crosses, and the part that a point lies in.
    [[nodiscard]] virtual std::vector<Box> regions() const = 0;
    [[nodiscard]] virtual std::size_t region(const Offset& point) const = 0;

    /// On the domain's part of a box, or of a face on its boundary or on an interface. The rule has `order` points
    /// along each axis, and more where it must break at `kinks`.
    [[nodiscard]] virtual Quadrature quadrature(const Box& box, std::size_t order, const Breaks& kinks = {}) const = 0;

    /// True where the boundary or an interface runs through boxes. Only then are the next three needed.
    [[nodiscard]] virtual bool cuts_boxes() const { return false; }

    /// The bounds of the box's own region within it; empty if that does not reach it.
    [[nodiscard]] virtual std::optional<Box> clip(const Box& box) const { return box; }

    /// On the boundary within a box, where one of the model's conditions holds; and on the interface with another
    /// region. The normals point out of the box's region, and the weights count against its longest side.
    [[nodiscard]] virtual Quadrature boundary(const Box& /*box*/, std::size_t /*condition*/,
                                              std::size_t /*order*/) const {
        return {};
    }
    [[nodiscard]] virtual Quadrature interface(const Box& /*box*/, std::size_t /*other*/, std::size_t /*order*/) const {
        return {};
    }
};

namespace kinds {
struct domain {
    static constexpr const char* name = "domain";

    /// Makes a model's domain, with an interface on each of the planes that `cuts` gives.
    using Product = std::function<std::unique_ptr<Domain>(const Model& model, const Breaks& cuts)>;
};
}  // namespace kinds

}  // namespace bbilo
