#include "maps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

using namespace bbilo::report;

constexpr std::size_t most_draws = 200;

/// Finer voxels are shown in blocks, so that the page stays small.
constexpr std::size_t most_tiles = 110;

/// A rectangle of the slice, in cells.
struct View {
    std::array<std::size_t, 2> first{};
    std::array<std::size_t, 2> end{};
};

template <typename Test>
View view_around(const bbilo::Lattice& lattice, Test wanted) {
    constexpr double border = 6;
    View view{{lattice.size(), lattice.size()}, {}};
    for (std::size_t cell = 0; cell < lattice.size(); ++cell) {
        for (std::size_t a = 0; a < 2 && wanted(cell); ++a) {
            const auto spare = static_cast<std::size_t>(border / lattice.axes()[a].spacing()) + 1;
            const std::size_t place = lattice.place(cell, a);
            view.first.at(a) = std::min(view.first.at(a), place - std::min(place, spare));
            view.end.at(a) = std::max(view.end.at(a), std::min(place + spare + 1, lattice.axes()[a].cells));
        }
    }
    return view;
}

class Painter {
public:
    Painter(const Tumour& tumour, const View& view) : anatomy_(tumour.anatomy), lattice_(tumour.lattice), view_(view) {}

    /// With equal scales, and about `side` pixels each way.
    [[nodiscard]] Plot frame(const std::string& title, double side) const {
        const Extent x{edge(0, view_.first[0]), edge(0, view_.end[0])};
        const Extent y{edge(1, view_.first[1]), edge(1, view_.end[1])};
        const double scale = side / std::max(x[1] - x[0], y[1] - y[0]);
        return {.title = title,
                .x = {"x, to the right (mm)", x},
                .y = {"y, to the front (mm)", y},
                .width = static_cast<int>(scale * (x[1] - x[0])),
                .height = static_cast<int>(scale * (y[1] - y[0]))};
    }

    /// The cells that pass a test, joined along each row. Each row reaches under the next, so that no seam shows.
    template <typename Test>
    [[nodiscard]] Layer region(const char* label, const char* colour, Test holds) const {
        Layer layer{Mark::boxes, label, colour};
        for (std::size_t j = view_.first[1]; j < view_.end[1]; ++j) {
            for (std::size_t i = view_.first[0], end = i; i < view_.end[0]; i = ++end) {
                while (end < view_.end[0] && holds(cell(end, j))) ++end;
                if (end > i) add_box(layer, {i, j}, {end, j + 1});
            }
        }
        return layer;
    }

    [[nodiscard]] Layer shaded(const Numbers& values) const {
        const std::size_t block =
            (std::max(view_.end[0] - view_.first[0], view_.end[1] - view_.first[1]) - 1) / most_tiles + 1;
        Layer layer{Mark::boxes};
        for (std::size_t j = view_.first[1]; j + block <= view_.end[1]; j += block) {
            for (std::size_t i = view_.first[0]; i + block <= view_.end[0]; i += block) {
                double sum = 0;
                double count = 0;
                for (std::size_t k = 0; k < block * block; ++k) {
                    const std::size_t at = cell(i + k % block, j + k / block);
                    sum += anatomy_.inside[at] ? values[at] : 0;
                    count += anatomy_.inside[at] ? 1 : 0;
                }
                if (2 * count < static_cast<double>(block * block)) continue;
                add_box(layer, {i, j}, {i + block, j + block});
                layer.value.push_back(sum / count);
            }
        }
        return layer;
    }

    /// Where a map crosses a level, within the tissue.
    [[nodiscard]] Layer outline(const char* label, const char* colour, const Numbers& values, double level) const {
        std::array<Numbers, 2> centres;
        for (std::size_t a = 0; a < 2; ++a) {
            for (std::size_t i = view_.first.at(a); i < view_.end.at(a); ++i)
                centres.at(a).push_back(lattice_.axes()[a].centre(i));
        }
        Numbers heights;
        for (std::size_t j = view_.first[1]; j < view_.end[1]; ++j) {
            for (std::size_t i = view_.first[0]; i < view_.end[0]; ++i)
                heights.push_back(anatomy_.inside[cell(i, j)] ? std::min(values[cell(i, j)], 2 * level) : 0);
        }
        Layer layer = contour(centres[0], centres[1], heights, level);
        layer.label = label;
        layer.colour = colour;
        return layer;
    }

private:
    [[nodiscard]] std::size_t cell(std::size_t i, std::size_t j) const { return i + j * lattice_.stride(1); }
    [[nodiscard]] double edge(std::size_t axis, double place) const {
        return lattice_.axes()[axis].lower + place * lattice_.axes()[axis].spacing();
    }

    void add_box(Layer& layer, const std::array<std::size_t, 2>& first, const std::array<std::size_t, 2>& end) const {
        const double lap = static_cast<double>(view_.end[0] - view_.first[0]) / 350;
        layer.x.push_back(edge(0, first[0]));
        layer.y.push_back(edge(1, first[1]));
        layer.x2.push_back(edge(0, end[0] + lap));
        layer.y2.push_back(edge(1, end[1] + lap));
    }

    const Anatomy& anatomy_;
    const bbilo::Lattice& lattice_;
    View view_;
};

Plot overlay(const Painter& painter, const Anatomy& anatomy, const Maps& maps, const std::string& title) {
    Plot plot = painter.frame(title, 380);
    plot.layers = {painter.region("grey matter", "#c4c4c4", [&](std::size_t c) { return anatomy.inside[c]; }),
                   painter.region("white matter", "#ebebeb", [&](std::size_t c) { return anatomy.white[c] > 0.5; }),
                   painter.region("segmented WT", "#9fd0ee", [&](std::size_t c) { return anatomy.whole[c] > 0; }),
                   painter.region("segmented TC", "#f3c55e", [&](std::size_t c) { return anatomy.core[c] > 0; }),
                   painter.outline("MAP WT", colour::posterior, maps.whole, 0.5),
                   painter.outline("MAP TC", colour::truth, maps.core, 0.5),
                   painter.outline("MAP 1% margin", colour::data, maps.mode, margin_density)};
    plot.layers.back().thin = true;
    return plot;
}

}  // namespace

void draw(const Tumour& tumour, bbilo::Results& results, bbilo::Panels& panels) {
    const Anatomy& anatomy = tumour.anatomy;
    const Maps maps(tumour, results, most_draws);
    if (maps.draws == 0) return;
    const Painter brain(tumour, view_around(tumour.lattice, [&](std::size_t c) { return anatomy.inside[c]; }));
    const Painter near(tumour, view_around(tumour.lattice, [&](std::size_t c) {
                           return anatomy.whole[c] > 0 || (anatomy.inside[c] && maps.mean[c] > margin_density);
                       }));
    panels.figures.push_back(
        {"overlay",
         fmt::format("The segmented whole tumour (WT) and tumour core (TC), with the outlines that the MAP gives them, "
                     "and the margin within which its density exceeds 1% ({}). This is research software, not a "
                     "medical device.",
                     anatomy.placement()),
         {overlay(brain, anatomy, maps, "the slice"), overlay(near, anatomy, maps, "the tumour")}});

    Figure& figure = panels.figures.emplace_back(
        Figure{"density", fmt::format("The posterior of the tumour cell density u at the time of the scan, from {} "
                                      "draws, and the segmentation less what the MAP expects of it, summed over both "
                                      "regions. White lies outside the tissue.",
                                      maps.draws)});
    Numbers residuals;
    for (std::size_t c = 0; c < maps.whole.size(); ++c)
        residuals.push_back(anatomy.whole[c] + anatomy.core[c] - maps.whole[c] - maps.core[c]);
    const auto add = [&](const char* title, const Numbers& values, const Scale& scale, Shades shades) {
        Plot& plot = figure.plots.emplace_back(near.frame(title, 300));
        plot.layers = {near.shaded(values)};
        plot.value = scale;
        plot.shades = shades;
    };
    add("posterior mean", maps.mean, {"u", Extent{0, 1}}, Shades::level);
    add("posterior sd", maps.sd, {"u"}, Shades::spread);
    add("probability that u exceeds 1%", maps.infiltration, {"", Extent{0, 1}}, Shades::level);
    add("residual", residuals, {"", Extent{-2, 2}}, Shades::difference);
}

}  // namespace glioblastoma
