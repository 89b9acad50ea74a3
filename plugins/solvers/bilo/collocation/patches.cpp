#include "bilo/collocation/patches.hpp"

#include "bilo/collocation/feature_matrix.hpp"
#include "geometry/geometry.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace bbilo {
namespace {

/// What a box and a cell moved back by `offset` share, along the axes in which the box is not flat.
std::optional<Box> overlap(Box box, const Box& cell, const Offset& offset = {}) {
    for (std::size_t a = 0; a < max_coordinates; ++a) {
        if (box.flat(a)) continue;
        box.lower[a] = std::max(box.lower[a], cell.lower[a] - offset[a]);
        box.upper[a] = std::min(box.upper[a], cell.upper[a] - offset[a]);
        if (box.length(a) <= 0) return std::nullopt;
    }
    return box;
}

/// A plane between two cells belongs to the one above it.
bool holds_plane(const Box& cell, const Box& bounds, std::size_t axis, double position) {
    position = std::clamp(position, bounds.lower[axis], bounds.upper[axis]);
    return position >= cell.lower[axis] && (position < cell.upper[axis] || cell.upper[axis] == bounds.upper[axis]);
}

std::vector<Patch> on_region(const Region& region, const Window& window, const Box& bounds) {
    std::vector<Patch> patches;
    std::size_t cell = window.first_own();
    for (Box box : window.own.pieces()) {
        bool meets = true;
        for (std::size_t a = 0; a < max_coordinates; ++a) {
            if (!region[a]) continue;
            meets = meets && holds_plane(box, bounds, a, *region[a]);
            box.lower[a] = box.upper[a] = *region[a];
        }
        if (meets) patches.push_back({box, cell, cell});
        ++cell;
    }
    return patches;
}

/// Cuts the patches where a sample at some offset, as in a periodic condition, passes from one cell to another.
std::vector<Patch> cut_at_offset(const std::vector<Patch>& patches, const Offset& offset, const Window& window,
                                 const Box& bounds) {
    std::vector<Patch> parts;
    for (const Patch& patch : patches) {
        const std::size_t before = parts.size();
        for (const Box& cell : window.own.pieces()) {
            bool meets = true;
            for (std::size_t a = 0; a < max_coordinates; ++a) {
                if (patch.box.flat(a)) meets = meets && holds_plane(cell, bounds, a, patch.box.lower[a] + offset[a]);
            }
            if (const auto part = meets ? overlap(patch.box, cell, offset) : std::nullopt)
                parts.push_back({*part, patch.cell, patch.below});
        }
        if (parts.size() == before) parts.push_back(patch);
    }
    return parts;
}

std::vector<Patch> faces(std::size_t axis, const Window& window) {
    const std::size_t end = window.first_own() + window.own.pieces().size();
    std::multimap<double, std::size_t> by_upper_face;
    for (std::size_t cell = 0; cell < end; ++cell) by_upper_face.emplace(window.box(cell).upper[axis], cell);
    std::vector<Patch> patches;
    for (std::size_t cell = window.first_own(); cell < end; ++cell) {
        Box face = window.box(cell);
        face.upper[axis] = face.lower[axis];
        const auto [first, last] = by_upper_face.equal_range(face.lower[axis]);
        for (auto below = first; below != last; ++below) {
            if (window.box(below->second).region != face.region) continue;
            if (const auto part = overlap(face, window.box(below->second)))
                patches.push_back({*part, cell, below->second});
        }
    }
    return patches;
}

/// True where the model's own conditions say how a field's slope jumps, and the join holds a derivative of that field.
bool replaced(const Formulation& formulation, const Residual& join, std::size_t axis, double position) {
    for (const auto& condition : formulation.residuals) {
        if (condition->region[axis] != position) continue;
        for (const Symbol& named : condition->formula.samples()) {
            const auto sloped = [&](const Symbol& sample) {
                return sample.index == named.index && sample.order[axis] > 0;
            };
            if (named.offset[axis] != 0 && std::ranges::any_of(join.formula.samples(), sloped)) return true;
        }
    }
    return false;
}

/// A box that stands for a curve within it, which runs along its longest side in space.
Box flattened(Box box, const Geometry& geometry) {
    const std::size_t across =
        std::ranges::min(geometry.axes(), {}, [&](std::size_t axis) { return box.length(axis); });
    box.upper[across] = box.lower[across];
    return box;
}

/// What the pieces of two regions share, if the second has the points beyond it.
std::optional<Patch> between_regions(const Formulation& formulation, const Window& window, std::size_t own,
                                     std::size_t other, std::size_t order) {
    const Geometry& geometry = *formulation.method.model().geometry();
    const Box& beyond = window.box(other);
    Box shared = window.box(own);
    for (const std::size_t a : geometry.axes()) {
        shared.lower[a] = std::max(shared.lower[a], beyond.lower[a]);
        shared.upper[a] = std::min(shared.upper[a], beyond.upper[a]);
        if (shared.length(a) < -1e-11 * geometry.size()) return std::nullopt;
        shared.upper[a] = std::max(shared.upper[a], shared.lower[a]);
    }
    const Quadrature all = formulation.domain->interface(shared, beyond.region, order);
    std::vector<Index> kept;
    Quadrature rule{.partial = true};
    for (std::size_t i = 0; i < all.points.count; ++i) {
        const auto leaves = [&](std::size_t a) {
            const double there = all.points.coordinates[a][i] + 1e-7 * beyond.length(a) * all.normals[i][a];
            return there < beyond.lower[a] || there > beyond.upper[a];
        };
        if (std::ranges::any_of(geometry.axes(), leaves)) continue;
        kept.push_back(static_cast<Index>(i));
        rule.weights.push_back(all.weights[i]);
        rule.normals.push_back(all.normals[i]);
    }
    rule.points = subset(all.points, kept);
    return Patch{flattened(shared, geometry), other, own, std::make_shared<const Quadrature>(std::move(rule))};
}

/// A point of space is in one piece, though the boxes of several may hold it.
Patch at_point(const Formulation& formulation, const Region& region, const Window& window) {
    Offset point = window.own.pieces().front().centre();
    for (std::size_t a = 0; a < max_coordinates; ++a) point[a] = region[a].value_or(point[a]);
    const std::size_t cell = window.first_own() + piece_at(window.own, point, *formulation.domain);
    Box box = window.box(cell);
    for (std::size_t a = 0; a < max_coordinates; ++a) {
        if (region[a]) box.lower[a] = box.upper[a] = *region[a];
    }
    return {box, cell, cell};
}

}  // namespace

std::size_t piece_at(const Basis& basis, const Offset& point, const Domain& domain) {
    return piece_at(basis, point, domain.cuts_boxes() ? domain.region(point) : 0);
}

std::size_t piece_at(const Basis& basis, const Offset& point, std::size_t region) {
    const std::vector<Box>& pieces = basis.pieces();
    std::size_t nearest = 0;
    double least = INFINITY;
    for (std::size_t k = 0; k < pieces.size() && least > 0; ++k) {
        if (pieces[k].region != region) continue;
        double beyond = 0;
        for (std::size_t a = 0; a < max_coordinates && !pieces[k].flat(a); ++a) {
            const double gap = std::max(pieces[k].lower[a] - point[a], point[a] - pieces[k].upper[a]);
            if (gap > 0) beyond += gap / pieces[k].length(a);
        }
        if (beyond < least) nearest = k;
        least = std::min(least, beyond);
    }
    return nearest;
}

std::vector<Patch> patches_of(const Formulation& formulation, const Residual& residual, const Window& window) {
    const Domain& domain = *formulation.domain;
    if (const auto axis = residual.across) {
        std::vector<Patch> patches = faces(*axis, window);
        std::erase_if(patches, [&](const Patch& patch) {
            return domain.region(window.box(patch.cell).centre()) != domain.region(window.box(patch.below).centre()) &&
                   replaced(formulation, residual, *axis, patch.box.lower[*axis]);
        });
        return patches;
    }
    std::vector<Patch> patches = on_region(residual.region, window, domain.bounds());
    std::set<Offset> offsets;
    for (const Symbol& sample : residual.formula.samples()) offsets.insert(sample.offset);
    offsets.erase(Offset{});
    for (const Offset& offset : offsets) patches = cut_at_offset(patches, offset, window, domain.bounds());
    return patches;
}

std::vector<Patch> cut_patches_of(const Formulation& formulation, const Residual& residual, const Window& window,
                                  std::size_t order, const Breaks& kinks) {
    const Domain& domain = *formulation.domain;
    const Geometry& geometry = *formulation.method.model().geometry();
    const std::size_t end = window.first_own() + window.own.pieces().size();
    std::vector<Patch> patches;
    for (std::size_t cell = window.first_own(); cell < end; ++cell) {
        if (residual.condition) {
            patches.push_back(
                {flattened(window.box(cell), geometry), cell, cell,
                 std::make_shared<const Quadrature>(domain.boundary(window.box(cell), *residual.condition, order))});
        }
        for (std::size_t other = window.first_own(); other < end && residual.on_interfaces; ++other) {
            if (window.box(other).region <= window.box(cell).region) continue;
            if (auto patch = between_regions(formulation, window, cell, other, order))
                patches.push_back(std::move(*patch));
        }
    }
    if (residual.region[geometry.axes().front()]) {
        patches = {at_point(formulation, residual.region, window)};
    } else if (!residual.condition && !residual.on_interfaces) {
        patches =
            residual.across ? faces(*residual.across, window) : on_region(residual.region, window, domain.bounds());
    }
    for (Patch& patch : patches) {
        if (!patch.rule) patch.rule = std::make_shared<const Quadrature>(domain.quadrature(patch.box, order, kinks));
    }
    std::erase_if(patches, [](const Patch& patch) { return patch.rule->points.count == 0; });
    return patches;
}

}  // namespace bbilo
