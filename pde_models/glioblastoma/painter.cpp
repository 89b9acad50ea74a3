#include "painter.hpp"

#include <algorithm>

namespace glioblastoma {
namespace {

using namespace bbilo::report;

/// In millimetres about what is wanted.
constexpr double border = 6;

}  // namespace

Painter::Painter(const Anatomy& anatomy, std::size_t across, std::int64_t place, const Test& wanted)
    : anatomy_(anatomy), across_(across), place_(place), axes_{across == 0 ? 1U : 0U, across == 2 ? 1U : 2U} {
    const Corner size{anatomy.grid.size.at(axes_[0]), anatomy.grid.size.at(axes_[1])};
    first_ = size;
    for (std::int64_t k = 0; k < size[0] * size[1]; ++k) {
        const Corner here{k % size[0], k / size[0]};
        for (std::size_t side = 0; side < 2 && wanted(voxel(here[0], here[1])); ++side) {
            const auto spare = static_cast<std::int64_t>(border / anatomy.grid.spacing.at(axes_.at(side))) + 1;
            first_.at(side) = std::clamp<std::int64_t>(here.at(side) - spare, 0, first_.at(side));
            end_.at(side) = std::clamp(here.at(side) + spare + 1, end_.at(side), size.at(side));
        }
    }
    if (end_[0] > 0) return;
    first_ = {};
    end_ = size;
}

std::string Painter::plane() const {
    return std::array{"sagittal", "coronal", "axial"}.at(across_);
}

Plot Painter::frame(const std::string& title, double side) const {
    constexpr std::array names{"x, to the right (mm)", "y, to the front (mm)", "z, to the top (mm)"};
    const Extent x{edge(0, first_[0]), edge(0, end_[0])};
    const Extent y{edge(1, first_[1]), edge(1, end_[1])};
    const double scale = side / std::max(x[1] - x[0], y[1] - y[0]);
    return {.title = title,
            .x = {names.at(axes_[0]), x},
            .y = {names.at(axes_[1]), y},
            .width = static_cast<int>(scale * (x[1] - x[0])),
            .height = static_cast<int>(scale * (y[1] - y[0]))};
}

// The voxels are joined along each row. Each row reaches under the next, so that no seam shows.
Layer Painter::region(const char* label, const char* colour, const Test& holds) const {
    Layer layer{Mark::boxes, label, colour};
    for (std::int64_t j = first_[1]; j < end_[1]; ++j) {
        for (std::int64_t i = first_[0], end = i; i < end_[0]; i = ++end) {
            while (end < end_[0] && holds(voxel(end, j))) ++end;
            if (end > i) add_box(layer, {i, j}, {end, j + 1});
        }
    }
    return layer;
}

// Fine voxels are shown in blocks, so that the page stays small.
Layer Painter::shaded(const std::function<double(std::size_t)>& value) const {
    const std::int64_t most_tiles = anatomy_.grid.dimensions == 2 ? 110 : 70;
    const std::int64_t block = (std::max(end_[0] - first_[0], end_[1] - first_[1]) - 1) / most_tiles + 1;
    Layer layer{Mark::boxes};
    for (std::int64_t j = first_[1]; j + block <= end_[1]; j += block) {
        for (std::int64_t i = first_[0]; i + block <= end_[0]; i += block) {
            double sum = 0;
            double count = 0;
            for (std::int64_t k = 0; k < block * block; ++k) {
                const std::size_t at = voxel(i + k % block, j + k / block);
                sum += anatomy_.inside[at] ? value(at) : 0;
                count += anatomy_.inside[at] ? 1 : 0;
            }
            if (2 * count < static_cast<double>(block * block)) continue;
            add_box(layer, {i, j}, {i + block, j + block});
            layer.value.push_back(sum / count);
        }
    }
    return layer;
}

Layer Painter::outline(const char* label, const char* colour, const Image& values, double level) const {
    std::array<Numbers, 2> centres;
    for (std::size_t side = 0; side < 2; ++side) {
        for (std::int64_t i = first_.at(side); i < end_.at(side); ++i) centres.at(side).push_back(edge(side, i + 0.5));
    }
    Numbers heights;
    for (std::int64_t j = first_[1]; j < end_[1]; ++j) {
        for (std::int64_t i = first_[0]; i < end_[0]; ++i)
            heights.push_back(std::min<double>(values[voxel(i, j)], 2 * level));
    }
    Layer layer = contour(centres[0], centres[1], heights, level);
    layer.label = label;
    layer.colour = colour;
    return layer;
}

std::size_t Painter::voxel(std::int64_t i, std::int64_t j) const {
    Voxel box{};
    box.at(across_) = place_;
    box.at(axes_[0]) = i;
    box.at(axes_[1]) = j;
    return anatomy_.index(box);
}

double Painter::edge(std::size_t side, double place) const {
    return anatomy_.grid.lower.at(axes_.at(side)) + place * anatomy_.grid.spacing.at(axes_.at(side));
}

void Painter::add_box(Layer& layer, const Corner& first, const Corner& end) const {
    const double lap = static_cast<double>(end_[0] - first_[0]) / 350;
    layer.x.push_back(edge(0, first[0]));
    layer.y.push_back(edge(1, first[1]));
    layer.x2.push_back(edge(0, end[0] + lap));
    layer.y2.push_back(edge(1, end[1] + lap));
}

}  // namespace glioblastoma
