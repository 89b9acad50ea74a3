#pragma once

#include "bilo/collocation/formulation.hpp"

namespace bbilo {

/// The cells that a slab's rows can read: those of the slab before it, then its own.
struct Window {
    Window(const Basis* earlier, const Basis& own) : earlier(earlier), own(own) {}

    [[nodiscard]] std::size_t first_own() const { return earlier ? earlier->pieces().size() : 0; }
    [[nodiscard]] const Box& box(std::size_t cell) const {
        return cell < first_own() ? earlier->pieces()[cell] : own.pieces()[cell - first_own()];
    }

    const Basis* earlier;
    const Basis& own;
};

/// A part of a residual's region in which each of its samples stays within one cell. Cells are numbered in a Window.
struct Patch {
    Box box;
    std::size_t cell = 0;                    ///< Where the rows stand; for a join, above the face
    std::size_t below = 0;                   ///< For a join, the cell below the face; otherwise the same
    std::shared_ptr<const Quadrature> rule;  ///< Where the domain cuts boxes. A curved patch's box is flat across it
};

/// The piece of a region that holds a point, or else the nearest.
std::size_t piece_at(const Basis& basis, const Offset& point, std::size_t region = 0);

/// The same in a domain.
std::size_t piece_at(const Basis& basis, const Offset& point, const Domain& domain);

std::vector<Patch> patches_of(const Formulation& formulation, const Residual& residual, const Window& window);

/// The patches where the domain cuts boxes, each with its rule.
std::vector<Patch> cut_patches_of(const Formulation& formulation, const Residual& residual, const Window& window,
                                  std::size_t order, const Breaks& kinks);

}  // namespace bbilo
