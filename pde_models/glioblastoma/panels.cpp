#include "painter.hpp"
#include "scores.hpp"

#include <fmt/core.h>

namespace glioblastoma {
namespace {

using namespace bbilo::report;

constexpr std::size_t most_draws = 200;
constexpr const char* notice = "This is research software, not a medical device.";

/// The slice, and in three dimensions the two other planes through the origin.
std::vector<Painter> planes(const Anatomy& anatomy, const Test& wanted) {
    std::vector<Painter> painters{{anatomy, 2, anatomy.slice, wanted}};
    if (anatomy.grid.dimensions == 2) return painters;
    for (const std::size_t across : {1, 0}) painters.emplace_back(anatomy, across, anatomy.origin.at(across), wanted);
    return painters;
}

Plot segmented(const Painter& painter, const Anatomy& anatomy, const std::string& title) {
    Plot plot = painter.frame(title, anatomy.grid.dimensions == 2 ? 380 : 300);
    const auto& parts = anatomy.parts;
    plot.layers = {painter.region("grey matter", "#c4c4c4", [&](std::size_t i) { return anatomy.inside[i]; }),
                   painter.region("white matter", "#ebebeb", [&](std::size_t i) { return anatomy.white[i] > 0.5; }),
                   painter.region("segmented WT", "#9fd0ee", [&](std::size_t i) { return is_tumour(parts[i]); }),
                   painter.region("segmented TC", "#f3c55e", [&](std::size_t i) { return parts[i] == Part::core; })};
    Layer ignored = painter.region("ignored", "#8f8f8f", [&](std::size_t i) { return parts[i] == Part::ignored; });
    if (!ignored.x.empty()) plot.layers.push_back(std::move(ignored));
    return plot;
}

Figure overlay(const Anatomy& anatomy, const Maps& maps, const std::vector<Painter>& near) {
    Figure figure{
        "overlay",
        fmt::format("The segmented whole tumour (WT) and tumour core (TC), with the outlines that the MAP gives "
                    "them, and the margin within which its density exceeds 1% ({}). {}",
                    anatomy.placement(), notice)};
    const auto add = [&](const Painter& painter, const std::string& title) {
        auto& layers = figure.plots.emplace_back(segmented(painter, anatomy, title)).layers;
        layers.push_back(painter.outline("MAP WT", colour::posterior, maps.whole, 0.5));
        layers.push_back(painter.outline("MAP TC", colour::truth, maps.core, 0.5));
        layers.emplace_back(painter.outline("MAP 1% margin", colour::data, maps.mode, margin_density)).thin = true;
    };
    add({anatomy, 2, anatomy.slice, [&](std::size_t i) { return anatomy.inside[i]; }}, "the slice");
    for (const Painter& painter : near)
        add(painter, near.size() == 1 ? "the tumour" : "the tumour, " + painter.plane());
    return figure;
}

Figure dice(const Overlap& overlap) {
    const std::string plain = overlap.flat ? "disc" : "ball";
    Layer bars{Mark::bars};
    bars.x = {overlap.model[0], overlap.balls[0], overlap.model[1], overlap.balls[1]};
    bars.names = {"WT, model", "WT, " + plain, "TC, model", "TC, " + plain};
    return {"dice",
            fmt::format("Overlap with the segmentation, where 1 is perfect. Each {} is the tissue nearest the origin, "
                        "as much as the segmented region has: it needs no model.",
                        plain),
            {{.x = {"Dice score", Extent{0, 1}}, .layers = {bars}, .width = 300, .height = 100}}};
}

Figure density(const Anatomy& anatomy, const Maps& maps, const std::vector<Painter>& near) {
    Figure figure{"density", fmt::format("The posterior of the tumour cell density u at the time of the scan, from {} "
                                         "draws, and the segmentation less the MAP's regions, summed over both. White "
                                         "lies outside the tissue.",
                                         maps.draws)};
    const auto add = [&](const std::string& title, const auto& value, const Scale& scale, Shades shades) {
        for (const Painter& painter : near) {
            Plot& plot = figure.plots.emplace_back(
                near.size() == 1 ? painter.frame(title, 300) : painter.frame(title + ", " + painter.plane(), 210));
            plot.layers = {painter.shaded(value)};
            plot.value = scale;
            plot.shades = shades;
        }
    };
    const auto residual = [&](std::size_t i) {
        const Part part = anatomy.parts[i];
        const int seen = part == Part::core ? 2 : part == Part::oedema ? 1 : 0;
        return part == Part::ignored ? 0 : seen - (maps.whole[i] > 0.5 ? 1 : 0) - (maps.core[i] > 0.5 ? 1 : 0);
    };
    add(
        "posterior mean", [&](std::size_t i) { return maps.mean[i]; }, {"u", Extent{0, 1}}, Shades::level);
    add(
        "posterior sd", [&](std::size_t i) { return maps.sd[i]; }, {"u"}, Shades::spread);
    add(
        "probability that u exceeds 1%", [&](std::size_t i) { return maps.infiltration[i]; }, {"", Extent{0, 1}},
        Shades::level);
    add("residual", residual, {"", Extent{-2, 2}}, Shades::difference);
    return figure;
}

Figure recurrence(const Anatomy& anatomy, const Margins& margins) {
    Figure figure{"recurrence",
                  fmt::format("The later tumour's core, with the standard margin (the core and {} mm about it) and the "
                              "model's region of equal volume. {}",
                              standard_margin, notice)};
    const auto shown = [&](std::size_t i) { return margins.standard[i] + margins.model[i] > 0 || anatomy.recurred[i]; };
    for (const Painter& painter : planes(anatomy, shown)) {
        auto& layers = figure.plots.emplace_back(segmented(painter, anatomy, painter.plane())).layers;
        layers.push_back(painter.region("later core", "#cc79a7", [&](std::size_t i) { return anatomy.recurred[i]; }));
        layers.push_back(painter.outline("standard margin", colour::data, margins.standard, 0.5));
        layers.push_back(painter.outline("model's region", colour::posterior, margins.model, 0.5));
    }
    return figure;
}

}  // namespace

void draw(const Tumour& tumour, bbilo::Results& results, bbilo::Panels& panels) {
    const Anatomy& anatomy = tumour.anatomy;
    const Maps maps(tumour, results, most_draws);
    if (maps.draws == 0) return;
    const std::vector<Painter> near =
        planes(anatomy, [&](std::size_t i) { return is_tumour(anatomy.parts[i]) || maps.mean[i] > margin_density; });
    panels.figures = {overlay(anatomy, maps, near), dice({anatomy, maps}), density(anatomy, maps, near)};
    if (!anatomy.recurred.empty()) panels.figures.push_back(recurrence(anatomy, {anatomy, maps}));
}

}  // namespace glioblastoma
