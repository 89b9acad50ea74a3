#pragma once

#include "anatomy.hpp"

#include <bbilo/figure.hpp>

#include <functional>

namespace glioblastoma {

/// Of a voxel of the anatomy, by its number.
using Test = std::function<bool(std::size_t)>;

/// Draws a rectangle in one plane of the anatomy, which must outlive it.
class Painter {
public:
    /// The plane across one axis, at a place along it. The rectangle holds the voxels that are `wanted`, or else the
    /// whole plane.
    Painter(const Anatomy& anatomy, std::size_t across, std::int64_t place, const Test& wanted);

    /// "axial", "coronal" or "sagittal".
    [[nodiscard]] std::string plane() const;

    /// With equal scales, and about `side` pixels each way.
    [[nodiscard]] bbilo::report::Plot frame(const std::string& title, double side) const;

    [[nodiscard]] bbilo::report::Layer region(const char* label, const char* colour, const Test& holds) const;
    [[nodiscard]] bbilo::report::Layer shaded(const std::function<double(std::size_t)>& value) const;

    /// Where a map crosses a level.
    [[nodiscard]] bbilo::report::Layer outline(const char* label, const char* colour, const Image& values,
                                               double level) const;

private:
    using Corner = std::array<std::int64_t, 2>;

    [[nodiscard]] std::size_t voxel(std::int64_t i, std::int64_t j) const;
    [[nodiscard]] double edge(std::size_t side, double place) const;
    void add_box(bbilo::report::Layer& layer, const Corner& first, const Corner& end) const;

    const Anatomy& anatomy_;
    std::size_t across_;
    std::int64_t place_;
    std::array<std::size_t, 2> axes_;
    Corner first_{};
    Corner end_{};
};

}  // namespace glioblastoma
