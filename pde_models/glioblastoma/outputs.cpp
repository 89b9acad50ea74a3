#include "scores.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

using Severity = bbilo::Finding::Severity;

constexpr std::size_t most_draws = 400;

/// Voxels of the scan by their rising offsets in its file, each with the anatomy's voxel there.
using ScanVoxels = std::vector<std::pair<std::size_t, std::size_t>>;

/// Where the scan's voxels are thicker than the slice, it takes the one that the slice passes through.
ScanVoxels voxels_in_slice(const Anatomy& anatomy) {
    const auto& [tissue, scan] = std::tie(anatomy.tissue, anatomy.scan);
    const auto height = [&tissue = tissue, &scan = scan](const Voxel& voxel) {
        return tissue.to_indices(scan.to_world(point_of(voxel)))[2];
    };
    const auto level = static_cast<double>(anatomy.slice);
    const double rise = height({0, 0, 1}) - height({0, 0, 0});
    ScanVoxels found;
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
            found.emplace_back(scan.offset(voxel), anatomy.index(*below));
        }
    }
    std::ranges::sort(found);
    return found;
}

ScanVoxels voxels_in_tissue(const Anatomy& anatomy) {
    ScanVoxels found;
    for (std::size_t offset = 0; offset < anatomy.scan.count(); ++offset) {
        const auto voxel = anatomy.tissue.nearest(anatomy.scan.to_world(point_of(anatomy.scan.voxel_at(offset))));
        if (voxel && anatomy.inside[anatomy.index(*voxel)]) found.emplace_back(offset, anatomy.index(*voxel));
    }
    return found;
}

bbilo::Finding independent_voxels() {
    return {Severity::warning, "independent_voxels",
            "This likelihood takes each voxel of the segmentation as independent, but an outline errs as a whole. So "
            "these intervals are too narrow, often several times over. For intervals that allow for that, use "
            "table = \"outline\", as configs/glioblastoma.toml does."};
}

void score_margins(const Margins& margins, const Anatomy& anatomy, bbilo::Deliverables& made) {
    if (margins.recurred > 0) {
        made.scores["recurrence_in_margin"] = margins.in_standard;
        made.scores["recurrence_in_model"] = margins.in_model;
        if (anatomy.grid.dimensions == 3) return;
    }
    made.findings.push_back(
        {Severity::note, "recurrence_in_slice",
         fmt::format("{}. For the whole of it, set dimensions = 3.",
                     margins.recurred > 0
                         ? "The recurrence's scores are of the part of its core that lies in this slice"
                         : "The recurrence has no core in this slice, so it has no scores")});
}

}  // namespace

void deliver(const Tumour& tumour, bbilo::Results& results, bbilo::Deliverables& made) {
    const Anatomy& anatomy = tumour.anatomy;
    made.findings = tumour.findings;
    if (results.observes("wt") || results.observes("tc")) made.findings.push_back(independent_voxels());
    const Maps maps(tumour, results, most_draws);
    if (maps.draws == 0) return;
    const Overlap overlap(anatomy, maps);
    made.scores = {{"dice_wt", overlap.model[0]},
                   {"dice_tc", overlap.model[1]},
                   {"dice_wt_ball", overlap.balls[0]},
                   {"dice_tc_ball", overlap.balls[1]}};
    made.findings.push_back(overlap.finding());

    const ScanVoxels voxels = anatomy.grid.dimensions == 2 ? voxels_in_slice(anatomy) : voxels_in_tissue(anatomy);
    const auto add = [&](const std::string& name, const Image& values, bool region, const char* meaning) {
        std::vector<Geometry::Entry> entries;
        for (const auto& [offset, index] : voxels) {
            if (values[index] > (region ? 0.5F : 0)) entries.push_back({offset, region ? 1 : values[index]});
        }
        made.files[name + ".nii.gz"] =
            anatomy.scan.encode(entries, region, std::string(meaning) + "; for research only");
    };
    add("density_mean", maps.mean, false, "Posterior mean of the cell density");
    add("density_sd", maps.sd, false, "Posterior sd of the cell density");
    add("infiltration", maps.infiltration, false, "Probability that the cell density exceeds 1%");
    add("map_wt", maps.whole, true, "Whole tumour at the MAP");
    add("map_tc", maps.core, true, "Tumour core at the MAP");
    if (anatomy.recurred.empty()) return;
    const Margins margins(anatomy, maps);
    add("margin_standard", margins.standard, true, "Tissue within 15 mm of the core");
    add("margin_model", margins.model, true, "The model's region of equal volume");
    score_margins(margins, anatomy, made);
}

}  // namespace glioblastoma
