#include "maps.hpp"

#include "scales.hpp"

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

constexpr std::size_t most_draws = 400;

/// A cell that stays below this density in the first draws is left at zero. Most of a brain does.
constexpr double faint = 1e-6;
constexpr std::size_t first_draws = 24;

double dice(const std::vector<double>& expected, const std::vector<double>& seen, const std::vector<bool>& inside) {
    double both = 0;
    double sizes = 0;
    for (std::size_t cell = 0; cell < seen.size(); ++cell) {
        const double predicted = inside[cell] && expected[cell] > 0.5 ? 1 : 0;
        both += predicted * seen[cell];
        sizes += predicted + seen[cell];
    }
    return 2 * both / sizes;
}

/// Each voxel of the scan that the slice covers, by its offset in the file, with its cell. Where the scan's voxels are
/// the thicker, that is the one which the slice passes through.
std::vector<std::pair<std::size_t, std::size_t>> voxels_in_slice(const Anatomy& anatomy) {
    const auto& [tissue, scan] = std::tie(anatomy.tissue, anatomy.scan);
    const auto height = [&tissue = tissue, &scan = scan](const Voxel& voxel) {
        return tissue.to_indices(scan.to_world(point_of(voxel)))[2];
    };
    const auto level = static_cast<double>(anatomy.origin[2]);
    const double rise = height({0, 0, 1}) - height({0, 0, 0});
    std::vector<std::pair<std::size_t, std::size_t>> found;
    for (std::int64_t column = 0; column < scan.size()[0] * scan.size()[1]; ++column) {
        Voxel voxel{column % scan.size()[0], column / scan.size()[0], 0};
        const double base = height(voxel);
        for (; voxel[2] < scan.size()[2]; ++voxel[2]) {
            if (std::abs(base + rise * static_cast<double>(voxel[2]) - level) > 1 + 2 * std::abs(rise)) continue;
            const Point world = scan.to_world(point_of(voxel));
            Point foot = tissue.to_indices(world);
            foot[2] = level;
            const auto below = tissue.nearest(tissue.to_world(foot));
            if (!below || (tissue.nearest(world) != below && scan.nearest(tissue.to_world(foot)) != voxel)) continue;
            found.emplace_back(scan.offset(voxel), anatomy.cell(*below));
        }
    }
    std::ranges::sort(found);
    return found;
}

}  // namespace

Maps::Maps(const Tumour& tumour, bbilo::Results& results, std::size_t most) {
    const std::size_t size = tumour.lattice.size();
    std::vector<bool> reached(size);
    const auto mark = [&](std::span<const double> u) {
        for (std::size_t cell = 0; cell < size; ++cell) reached[cell] = reached[cell] || u[cell] > faint;
    };
    if (results.at_draws(tumour.density, tumour.lattice.centres(1), first_draws, mark) == 0) return;
    std::vector<std::size_t> cells;
    for (std::size_t cell = 0; cell < size; ++cell) {
        if (reached[cell]) cells.push_back(cell);
    }
    const bbilo::Points points = tumour.lattice.centres(cells, 1);

    const auto at_mode = [&](const bbilo::Expr& expression) {
        const std::vector<double> values = results.at_mode(expression, points);
        std::vector<double> map(size);
        for (std::size_t i = 0; i < values.size(); ++i) map[cells[i]] = values[i];
        return map;
    };
    mode = at_mode(tumour.density);
    whole = at_mode(results.expected("wt").value_or(tumour.density + 0.5 - whole_density));
    core = at_mode(results.expected("tc").value_or(tumour.density + 0.5 - core_density));

    mean = sd = infiltration = std::vector<double>(size);
    draws = results.at_draws(tumour.density, points, most, [&](std::span<const double> u) {
        for (std::size_t i = 0; i < cells.size(); ++i) {
            mean[cells[i]] += u[i];
            sd[cells[i]] += u[i] * u[i];
            infiltration[cells[i]] += u[i] > margin_density ? 1 : 0;
        }
    });
    const auto count = static_cast<double>(draws);
    for (const std::size_t cell : cells) {
        sd[cell] = std::sqrt(std::max(sd[cell] - mean[cell] * mean[cell] / count, 0.0) / std::max(count - 1, 1.0));
        mean[cell] = std::max(mean[cell] / count, 0.0);
        infiltration[cell] /= count;
    }
}

void deliver(const Tumour& tumour, bbilo::Results& results, bbilo::Deliverables& made) {
    const Anatomy& anatomy = tumour.anatomy;
    const Maps maps(tumour, results, most_draws);
    if (maps.draws == 0) return;
    made.scores = {{"dice_wt", dice(maps.whole, anatomy.whole, anatomy.inside)},
                   {"dice_tc", dice(maps.core, anatomy.core, anatomy.inside)}};

    const auto voxels = voxels_in_slice(anatomy);
    const auto add = [&](const std::string& name, const std::vector<double>& values, bool region, const char* meaning) {
        std::vector<Geometry::Entry> entries;
        for (const auto& [offset, cell] : voxels) {
            const double value = region ? std::floor(std::min(2 * values[cell], 1.0)) : values[cell];
            if (anatomy.inside[cell] && value > 0) entries.push_back({offset, static_cast<float>(value)});
        }
        made.files[name + ".nii.gz"] =
            anatomy.scan.encode(entries, region, std::string(meaning) + "; for research only");
    };
    add("density_mean", maps.mean, false, "Posterior mean of the cell density");
    add("density_sd", maps.sd, false, "Posterior sd of the cell density");
    add("infiltration", maps.infiltration, false, "Probability that the cell density exceeds 1%");
    add("map_wt", maps.whole, true, "Whole tumour at the MAP");
    add("map_tc", maps.core, true, "Tumour core at the MAP");
}

}  // namespace glioblastoma
