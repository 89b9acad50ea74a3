// Each bent edge, and then each bent face, moves the nodes of its cells by a blending function that vanishes on their
// other edges and faces (Szabo and Babuska). Neighbours therefore agree on the facets that they share.
#include "geometry/bisection.hpp"
#include "geometry/fitting.hpp"

#include <algorithm>
#include <set>

namespace bbilo::geometry {
namespace {

/// A cell whose Jacobian falls below this share of the straight one's is bent less, at most so many times.
constexpr double least_distortion = 0.02;
constexpr int most_retreats = 8;

/// What an edge or a face must stay on.
struct Guides {
    std::set<std::size_t> surfaces;
    std::vector<Point> normals;  ///< Of planes through it
    double share = 1;            ///< Of the way that it goes
};

class Curver {
public:
    Curver(Mesh& mesh, std::span<const Surface* const> surfaces, double tolerance)
        : mesh_(mesh), surfaces_(surfaces), tolerance_(tolerance) {}

    double curve() {
        find_guides();
        part_flat_corners();
        const std::vector<Cell> before = mesh_.cells;
        for (int retreat = 0; retreat <= most_retreats; ++retreat) {
            for (std::size_t k = 0; k < before.size(); ++k) mesh_.cells[k] = bent(before[k]);
            std::set<FacetKey> blamed;
            for (const Cell& cell : mesh_.cells) {
                if (mesh_.distortion(cell) >= least_distortion) continue;
                for (const auto& part : bent_parts(cell)) blamed.insert(key_of(cell, part));
            }
            if (blamed.empty()) break;
            for (const FacetKey& key : blamed) guides_.at(key).share *= retreat + 1 < most_retreats ? 0.7 : 0;
        }
        return volume_missed();
    }

private:
    using Corners = std::vector<int>;  ///< Of a cell

    static FacetKey key_of(const Cell& cell, const Corners& corners) {
        FacetKey key{-1, -1, -1};
        for (std::size_t k = 0; k < corners.size(); ++k) key.at(k) = cell.vertices[corners[k]];
        std::ranges::sort(key);
        return key;
    }

    /// The curved surface that a facet is part of, if any; and whether it is part of a plane that must stay flat.
    [[nodiscard]] std::pair<std::optional<std::size_t>, bool> classify(const FacetKey& key,
                                                                       const std::vector<Facet>& sharing) const {
        const Cell& first = mesh_.cells[sharing.front().cell];
        const Cell& last = mesh_.cells[sharing.back().cell];
        std::optional<std::size_t> curved;
        for (std::size_t s = 0; s < surfaces_.size(); ++s) {
            const auto is_on = [&](int v) {
                return v < 0 || std::abs(surfaces_[s]->distance(mesh_.vertices[v])) <= tolerance_;
            };
            if (!std::ranges::all_of(key, is_on)) continue;
            if (surfaces_[s]->flat()) return {std::nullopt, true};
            if (sharing.size() == 1 || (surfaces_[s]->side(mesh_, first) > 0) != (surfaces_[s]->side(mesh_, last) > 0))
                curved = s;
        }
        return {curved, sharing.size() == 1 || first.region != last.region};
    }

    void find_guides() {
        for (const auto& [key, sharing] : mesh_.facets()) {
            const auto [curved, held] = classify(key, sharing);
            if (!curved && !held) continue;
            const Facet& facet = sharing.front();
            const Frame frame = mesh_.frame(mesh_.cells[facet.cell], mesh_.middle_of(facet));
            std::set<FacetKey> parts{key};
            if (mesh_.dimension == 3) parts.insert({{-1, key[0], key[1]}, {-1, key[0], key[2]}, {-1, key[1], key[2]}});
            for (const FacetKey& part : parts) {
                if (curved) guides_[part].surfaces.insert(*curved);
                if (!curved) guides_[part].normals.push_back(frame.normal(mesh_.dimension, facet.opposite));
            }
        }
        std::erase_if(guides_, [](const auto& entry) { return entry.second.surfaces.empty(); });
    }

    /// Two facets of one cell on a smooth surface would meet at a straight angle, so such a cell is split.
    void part_flat_corners() {
        EdgeSplitter splitter(mesh_);
        const auto surfaces_of = [&](int cell, int opposite) {
            const auto found = guides_.find(mesh_.key({cell, opposite}));
            return found == guides_.end() ? std::set<std::size_t>() : found->second.surfaces;
        };
        for (int cell = 0; cell < std::ssize(mesh_.cells); ++cell) {
            for (int i = 0; i < mesh_.corners(); ++i) {
                for (int j = 0; j < i && !surfaces_of(cell, i).empty(); ++j) {
                    const auto vertices = mesh_.cells[cell].vertices;
                    if (surfaces_of(cell, i) == surfaces_of(cell, j) &&
                        !guides_.contains(key_of(mesh_.cells[cell], {i, j})))
                        splitter.split(vertices[i], vertices[j], 0.5);
                }
            }
        }
    }

    /// The shortest move onto all the guides, by Newton's method.
    [[nodiscard]] Point onto(const Guides& guides, const Point& from) const {
        Point point = from;
        for (int iteration = 0; iteration < 8; ++iteration) {
            std::vector<Point> taken;
            Point step = Point::Zero();
            const auto meet = [&](const Point& slope, double level) {
                Point free = slope;
                for (const Point& other : taken) free -= other.dot(free) * other;
                if (!(free.norm() > 0.1 * slope.norm())) return;
                step -= free * (level + slope.dot(step)) / free.squaredNorm();
                taken.push_back(free.normalized());
            };
            for (const std::size_t s : guides.surfaces) meet(surfaces_[s]->gradient(point), surfaces_[s]->value(point));
            for (const Point& normal : guides.normals) meet(normal, normal.dot(point - from));
            point += step;
            if (!(step.norm() > 1e-7 * tolerance_)) break;
        }
        return point.allFinite() ? Point(guides.share * (point - from)) : Point::Zero();
    }

    [[nodiscard]] double volume_missed() const {
        double missed = 0;
        for (const auto& [key, sharing] : mesh_.facets()) {
            const auto found = guides_.find(key);
            if (found == guides_.end()) continue;
            const Point middle = mesh_.frame(mesh_.cells[sharing[0].cell], mesh_.middle_of(sharing[0])).point;
            const double off = std::abs(surfaces_[*found->second.surfaces.begin()]->distance(middle));
            if (off > 10 * tolerance_ && std::isfinite(off)) missed += 0.7 * off * mesh_.area(sharing[0]);
        }
        return missed;
    }

    /// Edges first.
    [[nodiscard]] std::vector<Corners> bent_parts(const Cell& cell) const {
        std::vector<Corners> parts{{0, 1}, {0, 2}, {1, 2}};
        if (mesh_.dimension == 3)
            parts.insert(parts.end(), {{0, 3}, {1, 3}, {2, 3}, {0, 1, 2}, {0, 1, 3}, {0, 2, 3}, {1, 2, 3}});
        std::erase_if(parts, [&](const Corners& part) { return !guides_.contains(key_of(cell, part)); });
        return parts;
    }

    [[nodiscard]] Cell bent(const Cell& before) const {
        const std::vector<Corners> parts = bent_parts(before);
        if (parts.empty()) return before;
        const Lagrange& basis = Lagrange::of(mesh_.dimension, curve_degree);
        Cell cell = before;
        cell.nodes.resize(3, basis.size());
        for (Index i = 0; i < basis.size(); ++i) cell.nodes.col(i) = mesh_.frame(before, basis.node(i)).point;
        std::optional<Cell> with_edges;
        for (const Corners& part : parts) {
            if (part.size() == 3 && !with_edges) with_edges = cell;
            for (Index i = 0; i < basis.size(); ++i) {
                const Barycentric node = basis.node(i);
                double rest = 1;
                for (const int corner : part) rest -= node[corner];
                Barycentric foot{};
                double blend = 1;
                for (const int corner : part) {
                    foot[corner] = node[corner] + rest / static_cast<double>(part.size());
                    blend *= node[corner] == 0 ? 0 : node[corner] / foot[corner];
                }
                if (blend == 0) continue;
                const Point from = mesh_.frame(with_edges ? *with_edges : before, foot).point;
                cell.nodes.col(i) += blend * onto(guides_.at(key_of(before, part)), from);
            }
        }
        return cell;
    }

    Mesh& mesh_;
    std::span<const Surface* const> surfaces_;
    double tolerance_;
    std::map<FacetKey, Guides> guides_;  ///< Of the edges and faces that bend
};

}  // namespace

double curve(Mesh& mesh, std::span<const Surface* const> surfaces, double tolerance) {
    return std::ranges::all_of(surfaces, &Surface::flat) ? 0 : Curver(mesh, surfaces, tolerance).curve();
}

}  // namespace bbilo::geometry
