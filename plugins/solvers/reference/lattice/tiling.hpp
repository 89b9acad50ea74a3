#pragma once

#include <bbilo/lattice.hpp>
#include <bbilo/solver.hpp>

#include "stencil.hpp"
#include "tile_rate.hpp"

#include <deque>
#include <map>

// A model on a lattice is a system of ordinary differential equations, with one unknown for each field and cell.
// A "whole" array holds those field by field.
namespace bbilo::reference {

/// A box of cells, whose rates are worked out together.
struct Tile {
    struct Unknowns {
        Runs own;
        std::vector<Stencil> sums;                ///< Each that the rate uses
        std::vector<const double*> coefficients;  ///< A value for each cell, of each of the rate's coefficients
        std::vector<Pointwise> functions;         ///< Each sample of an unknown function that the rate uses
    };

    std::size_t count = 0;
    std::vector<Unknowns> fields;
    std::vector<std::size_t> readers;  ///< The other tiles whose rates read this one
};

/// A share of a probe's value.
struct Tap {
    std::uint32_t value = 0;
    std::uint32_t place = 0;
    double weight = 0;
};

/// A model in the form u_t = rate(u), cut into tiles. Threads share it.
class Tiling {
public:
    /// Throws InputError for a model that is not of that form, or if the likelihood reads a derivative in time.
    explicit Tiling(const Problem& problem);
    Tiling(const Tiling&) = delete;
    Tiling& operator=(const Tiling&) = delete;

    /// A cell's tile, and its place there.
    [[nodiscard]] std::pair<std::size_t, std::size_t> home(std::size_t cell) const;

    Lattice lattice;
    Coordinate time;
    std::size_t fields;

    std::vector<Tile> tiles;
    std::vector<TileRate> rates;  ///< Of each field

    /// Each field at the start, over the whole lattice: as expressions if any depends on theta, and else as numbers.
    std::vector<Pointwise> starts;
    std::vector<double> initial;

    /// By the time at which they are read. The end is always one.
    std::map<double, std::vector<Tap>> taps;

    /// Whether a tile that is at rest stays so until a neighbour stirs it, whatever theta is.
    bool restful = true;

    /// The entries of theta that the solution depends on.
    std::vector<std::size_t> unknowns;

private:
    struct alignas(64) Block {
        std::array<double, tile_size> values{};
    };

    [[nodiscard]] std::vector<std::size_t> cells_of(std::size_t tile) const;
    const Runs::Pattern& pattern(std::span<const std::size_t> cells, const Offset& offset);
    const double* stored(std::span<const double> values);
    void add_tile(const Problem& problem, std::size_t index, std::span<const Formula> fixed_starts);
    void add_reader(std::size_t index, std::span<const std::size_t> cells, const Offset& offset);
    void add_taps(const Problem& problem);

    std::vector<std::size_t> sides_;  ///< Of a tile, along each axis

    // Most tiles have one shape, and many have coefficients that do not vary. Those share what is stored here.
    std::map<std::vector<long>, Runs::Pattern> patterns_;
    std::map<double, Block> uniform_;
    std::deque<Block> varying_;
};

/// Where a probe reads its point `i`.
Offset place_of(const Probe& probe, std::size_t i);

}  // namespace bbilo::reference
