#pragma once

#include <bbilo/problem.hpp>

#include <span>
#include <vector>

namespace bbilo {

/// The cells of a model that is discrete in space, numbered with its first lattice coordinate changing fastest.
///
/// A field has one value a cell, at the centre. Between centres it is linear along each axis, and beyond the outermost
/// it keeps their value, so a stencil that reaches over the edge sees no slope there.
class Lattice {
public:
    explicit Lattice(const Model& model);

    [[nodiscard]] const std::vector<Coordinate>& axes() const { return axes_; }
    [[nodiscard]] std::size_t size() const { return size_; }

    /// How much a cell's number rises with each step along one of `axes()`, and a cell's place along that axis.
    [[nodiscard]] std::size_t stride(std::size_t axis) const { return strides_[axis]; }
    [[nodiscard]] std::size_t place(std::size_t cell, std::size_t axis) const {
        return cell / strides_[axis] % axes_[axis].cells;
    }

    /// The centres of some cells, or of all, with any other coordinate at `time`.
    [[nodiscard]] Points centres(std::span<const std::size_t> cells, double time) const;
    [[nodiscard]] Points centres(double time) const;

    /// A coefficient with one value a cell, such as an image. It is constant within each cell.
    [[nodiscard]] Expr image(std::vector<double> values) const;

    struct Share {
        std::size_t cell = 0;
        double weight = 0;
    };

    /// The weighted sum of `e` over the centres of some cells, for a likelihood or a derived number.
    [[nodiscard]] Expr sum(const Expr& e, std::span<const Share> shares) const;

    /// Replaces `shares` by the weighted cells that give a field at a point. A derivative along the lattice is a
    /// central difference; one along any other coordinate is the caller's to take.
    void read(const Offset& point, const Order& order, std::vector<Share>& shares) const;

private:
    std::vector<Coordinate> axes_;
    std::vector<std::size_t> strides_;
    std::size_t size_ = 1;
    std::size_t coordinates_;
};

}  // namespace bbilo
