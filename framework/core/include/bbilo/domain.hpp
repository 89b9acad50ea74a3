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
};

namespace kinds {
struct domain {
    static constexpr const char* name = "domain";

    /// Makes a model's domain, with an interface on each of the planes that `cuts` gives.
    using Product = std::function<std::unique_ptr<Domain>(const Model& model, const Breaks& cuts)>;
};
}  // namespace kinds

}  // namespace bbilo
