#pragma once

#include <bbilo/lattice.hpp>

#include <cstdint>

// A model on a lattice is a system of ordinary differential equations, with one unknown for each field and cell.
// A "whole" array holds those field by field.
namespace bbilo::reference {

/// The most cells in a tile: what a compiled expression takes in one block.
inline constexpr std::size_t tile_size = 256;

/// Places in a whole array, as runs of neighbours.
class Runs {
public:
    void add(std::size_t place);

    void gather(const double* whole, double* packed) const;
    void scatter(const double* packed, double* whole) const;

    /// whole += a * b, and packed += a * whole.
    void scatter_product(const double* a, const double* b, double* whole) const;
    void gather_product(const double* a, const double* whole, double* packed) const;

private:
    struct Run {
        std::uint32_t first = 0;
        std::uint32_t length = 0;
    };

    template <typename Each>
    void visit(Each each) const;

    std::vector<Run> runs_;
};

/// A box of cells, whose rates are worked out together.
struct Tile {
    struct Unknowns {
        Runs own;
        std::vector<Runs> samples;  ///< Where each sample of the rate is read. Time, if it is one, comes last
    };

    std::size_t count = 0;
    std::vector<Unknowns> fields;
    std::vector<std::size_t> readers;  ///< The other tiles whose rates read this one
};

/// A model in the form u_t = rate(u), cut into tiles. Threads share it, and each copies the expressions.
struct Tiling {
    /// Throws InputError for a model that is not of that form.
    explicit Tiling(const Problem& problem);

    Lattice lattice;
    Coordinate time;
    std::size_t fields;

    std::vector<Tile> tiles;
    std::vector<Pointwise> rates;   ///< Tile by tile, and then field by field
    std::vector<Pointwise> starts;  ///< Of each field, over the whole lattice

    /// Each cell's tile, and its place there.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> homes;

    /// Whether a tile that is at rest stays so until a neighbour stirs it, whatever theta is.
    bool restful = true;

    /// The entries of theta that the solution depends on.
    std::vector<std::size_t> unknowns;
};

}  // namespace bbilo::reference
