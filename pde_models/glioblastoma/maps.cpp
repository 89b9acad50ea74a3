#include "maps.hpp"

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

/// A cell that stays below this density in the first draws is left at zero. Most of a brain does.
constexpr double faint = 1e-4;
constexpr std::size_t first_draws = 24;

/// A cell with less tissue than this has no say in the maps.
constexpr float least_tissue = 0.01F;

/// The cells of tissue that the tumour reaches; none if no draw could be solved.
std::vector<std::size_t> reached_cells(const Tumour& tumour, bbilo::Results& results) {
    std::vector<std::size_t> cells;
    for (std::size_t cell = 0; cell < tumour.lattice.size(); ++cell) {
        if (tumour.fraction[cell] > least_tissue) cells.push_back(cell);
    }
    std::vector<bool> reached(tumour.lattice.size());
    results.at_draws(tumour.density, tumour.lattice.centres(cells, 1), first_draws, [&](std::span<const double> u) {
        const double least = std::min(faint, std::ranges::max(u) / 2);
        for (std::size_t i = 0; i < cells.size(); ++i) reached[cells[i]] = reached[cells[i]] || u[i] >= least;
    });
    std::erase_if(cells, [&](std::size_t cell) { return !reached[cell]; });
    return cells;
}

/// Takes values at some cells, with zero at the rest, to the anatomy's voxels of tissue. It is linear between the
/// cells' centres, and weighs each cell by the tissue in it.
class Interpolation {
public:
    Interpolation(const Tumour& tumour, std::span<const std::size_t> cells) : size_(tumour.anatomy.grid.count()) {
        std::vector<std::uint32_t> slots(tumour.lattice.size(), ~0U);
        for (std::uint32_t slot = 0; slot < cells.size(); ++slot) slots[cells[slot]] = slot;
        std::vector<bbilo::Lattice::Share> shares;
        for (std::uint32_t voxel = 0; voxel < size_; ++voxel) {
            if (!tumour.anatomy.inside[voxel]) continue;
            const Point place = tumour.anatomy.grid.centre(voxel);
            tumour.lattice.read({place[0], place[1], place[2]}, {}, shares);
            double total = 0;
            for (auto& [cell, weight] : shares)
                total += weight *= tumour.fraction[cell] > least_tissue ? tumour.fraction[cell] : 0;
            for (const auto& [cell, weight] : shares) {
                if (slots[cell] != ~0U) taps_.push_back({voxel, slots[cell], static_cast<float>(weight / total)});
            }
        }
    }

    Image operator()(std::span<const double> values) const {
        Image map(size_);
        if (values.empty()) return map;
        for (const Tap& tap : taps_) map[tap.voxel] += tap.weight * static_cast<float>(values[tap.slot]);
        return map;
    }

private:
    struct Tap {
        std::uint32_t voxel = 0;
        std::uint32_t slot = 0;
        float weight = 0;
    };

    std::size_t size_;
    std::vector<Tap> taps_;
};

}  // namespace

Maps::Maps(const Tumour& tumour, bbilo::Results& results, std::size_t most) {
    const std::vector<std::size_t> cells = reached_cells(tumour, results);
    if (cells.empty()) return;
    const bbilo::Points points = tumour.lattice.centres(cells, 1);
    const Interpolation onto_voxels(tumour, cells);
    const auto region = [&](const char* column, const bbilo::Expr& threshold) {
        return onto_voxels(
            results.at_mode(results.expected(column).value_or(tumour.density + 0.5 - threshold), points));
    };
    mode = onto_voxels(results.at_mode(tumour.density, points));
    whole = region("wt", tumour.thresholds[0]);
    core = region("tc", tumour.thresholds[1]);

    std::vector<double> sums(cells.size());
    std::vector<double> squares(cells.size());
    std::vector<double> passes(cells.size());
    draws = results.at_draws(tumour.density, points, most, [&](std::span<const double> u) {
        for (std::size_t i = 0; i < cells.size(); ++i) {
            sums[i] += u[i];
            squares[i] += u[i] * u[i];
            passes[i] += u[i] > margin_density ? 1 : 0;
        }
    });
    const auto count = static_cast<double>(draws);
    for (std::size_t i = 0; i < cells.size(); ++i) {
        squares[i] = std::sqrt(std::max(squares[i] - sums[i] * sums[i] / count, 0.0) / std::max(count - 1, 1.0));
        sums[i] = std::max(sums[i] / count, 0.0);
        passes[i] /= count;
    }
    mean = onto_voxels(sums);
    sd = onto_voxels(squares);
    infiltration = onto_voxels(passes);
    // The weights add up to one only within rounding.
    for (Image* share : {&mean, &infiltration}) {
        for (float& value : *share) value = value > 1 - 1e-6F ? 1 : value;
    }
}

}  // namespace glioblastoma
