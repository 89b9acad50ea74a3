#include "geometry/mesh_file.hpp"

#include <bbilo/geometry.hpp>

#include "geometry/locator.hpp"
#include "geometry/msh_format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

namespace bbilo::geometry {
namespace {

constexpr std::uintmax_t most_file_bytes = 200'000'000;

/// A simplex by its places among an element's nodes: the corners, and then the middle of each edge in Gmsh's order.
using Layout = std::vector<int>;
constexpr auto gmsh_edges = std::to_array<std::array<int, 2>>({{0, 1}, {1, 2}, {0, 2}, {0, 3}, {2, 3}, {1, 3}});

class Converter {
public:
    Converter(Msh msh, const std::string& file) : msh_(std::move(msh)), file_(file) {}

    MeshFile convert() {
        choose_dimension();
        for (const MshElement& element : msh_.elements) {
            if (element.dimension == mesh().dimension) add_cells(element);
        }
        if (const std::size_t most = most_file_cells.at(mesh().dimension - 2); mesh().cells.size() > most) {
            fail(fmt::format("has {} {}, and the limit is {}; make it coarser, since it needs to give only the shape",
                             mesh().cells.size(), mesh().dimension == 2 ? "triangles" : "tetrahedra", most));
        }
        facets_ = mesh().facets();
        check_facets();
        label();
        check_seams();
        return std::move(result_);
    }

private:
    Mesh& mesh() { return result_.mesh; }

    [[noreturn]] void fail(const std::string& message) const { throw InputError({file_}, "this mesh " + message); }

    [[noreturn]] void inverted(std::int64_t element) const {
        fail(fmt::format("is inverted: element {} is flat, or turned inside out; mesh the part again, finer there",
                         element));
    }

    [[nodiscard]] std::string near(const Point& point) const {
        return fmt::format("near ({:.4g})", fmt::join(std::span(point.data(), result_.mesh.dimension), ", "));
    }

    [[nodiscard]] Point position(const MshElement& element, std::size_t k) const {
        const auto found = msh_.nodes.find(element.nodes[k]);
        if (found == msh_.nodes.end())
            fail(fmt::format("is truncated: element {} has the node {}, which it lacks; save it again", element.tag,
                             element.nodes[k]));
        return Point(found->second.data());
    }

    void choose_dimension() {
        int highest = 0;
        std::array<Point, 2> box{Point::Constant(INFINITY), Point::Constant(-INFINITY)};
        for (const MshElement& element : msh_.elements) {
            highest = std::max(highest, element.dimension);
            for (std::size_t k = 0; k < element.nodes.size() && element.dimension > 1; ++k)
                box = {box[0].cwiseMin(position(element, k)), box[1].cwiseMax(position(element, k))};
        }
        if (msh_.elements.empty()) fail("is truncated: it has no elements; copy or save it again");
        size_ = (box[1] - box[0]).norm();
        if (highest < 2 || (highest == 2 && box[1].z() - box[0].z() > 1e-9 * size_)) {
            fail(fmt::format(
                "is open: it has {0}, but no cells within them{1}; run `gmsh -{2}`, and put each {3} in a physical "
                "group, since Gmsh then saves only those",
                highest < 2 ? "curves" : "surfaces", highest < 2 ? "" : ", and does not lie in the plane of x and y",
                highest < 2 ? 2 : 3, highest < 2 ? "surface" : "volume"));
        }
        mesh().dimension = highest;
    }

    [[nodiscard]] Names names_of(const MshElement& element) const {
        std::vector<int> tags{element.group};
        if (const auto listed = msh_.groups_of_entity.find({element.dimension, element.entity});
            listed != msh_.groups_of_entity.end())
            tags = listed->second;
        Names names;
        for (const int tag : tags) {
            // Gmsh gives a group's tag a sign where the entity is turned.
            const auto found = msh_.group_names.find({element.dimension, tag < 0 && tag != INT32_MIN ? -tag : tag});
            if (found != msh_.group_names.end()) names.insert(found->second);
        }
        return names;
    }

    [[nodiscard]] std::vector<Point> positions(const MshElement& element) const {
        std::vector<Point> all;
        all.reserve(element.nodes.size());
        for (std::size_t k = 0; k < element.nodes.size(); ++k) all.push_back(position(element, k));
        for (Point& point : all) point.z() = element.dimension == 3 || result_.mesh.dimension == 3 ? point.z() : 0;
        if (all.size() == 8)
            all.emplace_back((all[4] + all[5] + all[6] + all[7]) / 2 - (all[0] + all[1] + all[2] + all[3]) / 4);
        return all;
    }

    /// A quadrilateral is cut from its widest corner, which is the only way if it is not convex.
    static std::vector<Layout> layouts(const MshElement& element, const std::vector<Point>& x) {
        if (element.dimension == 3) return {{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}};
        if (element.corners == 3) return {{0, 1, 2, 3, 4, 5}};
        const auto turn = [&](int k) {
            const Point in = x[k] - x[(k + 3) % 4];
            const Point out = x[(k + 1) % 4] - x[k];
            return in.x() * out.y() - in.y() * out.x();
        };
        if (turn(1) * turn(3) >= turn(0) * turn(2)) return {{0, 1, 2, 4, 5, 8}, {0, 2, 3, 8, 6, 7}};
        return {{1, 2, 3, 5, 6, 8}, {1, 3, 0, 8, 7, 4}};
    }

    void curve(Cell& cell, const std::vector<Point>& x, const Layout& layout) {
        const Lagrange& basis = Lagrange::of(mesh().dimension, curve_degree);
        Eigen::Matrix3Xd nodes(3, basis.size());
        double largest = 0;
        for (Index i = 0; i < basis.size(); ++i) {
            const Barycentric place = basis.node(i);
            nodes.col(i) = mesh().straight_frame(cell, place).point;
            for (std::size_t e = 0; e + mesh().corners() < layout.size(); ++e) {
                const auto [a, b] = gmsh_edges.at(e);
                const Point bend = x[layout[mesh().corners() + e]] - (x[layout[a]] + x[layout[b]]) / 2;
                nodes.col(i) += 4 * place[a] * place[b] * bend;
                largest = std::max(largest, bend.norm());
            }
        }
        if (largest > 1e-10 * size_) cell.nodes = std::move(nodes);
    }

    void add_cells(const MshElement& element) {
        const std::vector<Point> x = positions(element);
        for (const Layout& layout : layouts(element, x)) {
            Cell cell;
            for (int v = 0; v < mesh().corners(); ++v) {
                const auto [entry, added] = numbers_.try_emplace(element.nodes[layout[v]], mesh().vertices.size());
                if (added) mesh().vertices.push_back(x[layout[v]]);
                cell.vertices[v] = entry->second;
            }
            if (std::ssize(x) > element.corners) curve(cell, x, layout);
            check_cell(cell, element);
            auto key = cell.vertices;
            std::ranges::sort(key);
            const auto [entry, added] = listed_.try_emplace(key, mesh().cells.size());
            if (added) {
                mesh().cells.push_back(std::move(cell));
                origins_.push_back({element.tag, {}});
            }
            origins_[entry->second].second.merge(names_of(element));
        }
    }

    /// Tetrahedra have one sense. A surface may be drawn either way round, but all its elements agree.
    void check_cell(const Cell& cell, const MshElement& element) {
        const double size = mesh().straight_frame(cell, {}).determinant();
        const bool sense =
            element.dimension == 3 || senses_.try_emplace({element.entity, element.group}, size > 0).first->second;
        const double least = 1e-12 * std::pow(mesh().diameter(cell), mesh().dimension);
        if (!((sense ? size : -size) > least) || mesh().distortion(cell) <= 0) inverted(element.tag);
    }

    void check_facets() {
        for (const auto& [key, sharing] : facets_) {
            const auto outward = [&](const Facet& facet) {
                return mesh().straight_frame(mesh().cells[facet.cell], {}).normal(mesh().dimension, facet.opposite);
            };
            if (sharing.size() > 2 || (sharing.size() == 2 && outward(sharing[0]).dot(outward(sharing[1])) > 0))
                inverted(origins_[sharing.back().cell].first);
        }
    }

    int group(const Names& names) {
        auto& groups = result_.groups;
        const auto index = std::ranges::find(groups, names) - groups.begin();
        if (index == std::ssize(groups)) groups.push_back(names);
        return static_cast<int>(index);
    }

    FacetKey key_of(const MshElement& element) {
        FacetKey key{-1, -1, -1};
        for (int v = 0; v < std::min(element.corners, 3); ++v) {
            const auto found = numbers_.find(element.nodes[v]);
            if (found != numbers_.end()) key.at(v) = found->second;
        }
        std::ranges::sort(key);
        return key;
    }

    void label() {
        std::map<FacetKey, Names> named;
        for (const MshElement& element : msh_.elements) {
            const Names names = names_of(element);
            for (const std::string& name : element.dimension == 0 ? names : Names())
                result_.points[name].push_back(positions(element).front());
            if (element.dimension != mesh().dimension - 1 || names.empty()) continue;
            if (!facets_.contains(key_of(element))) {
                fail(
                    fmt::format("is open: no cell lies behind its boundary {}; put every part in a physical group, "
                                "since Gmsh saves only those",
                                near(position(element, 0))));
            }
            named[key_of(element)].insert(names.begin(), names.end());
            result_.surfaces.insert(names.begin(), names.end());
        }
        for (std::size_t cell = 0; cell < origins_.size(); ++cell) {
            mesh().cells[cell].region = group(origins_[cell].second);
            result_.volumes.insert(origins_[cell].second.begin(), origins_[cell].second.end());
        }
        for (const auto& [key, sharing] : facets_) {
            if (sharing.size() == 1) mesh().cells[sharing[0].cell].sides[sharing[0].opposite] = group(named[key]);
        }
    }

    /// Parts that were meshed one by one touch without sharing nodes, and nothing would flow between them.
    void check_seams() {
        const Locator locator(mesh());
        for (const auto& [key, sharing] : facets_) {
            if (sharing.size() > 1) continue;
            const Cell& cell = mesh().cells[sharing[0].cell];
            const Frame frame = mesh().frame(cell, mesh().middle_of(sharing[0]));
            const Point normal = frame.normal(mesh().dimension, sharing[0].opposite).normalized();
            if (locator.nearest(frame.point + 1e-7 * mesh().diameter(cell) * normal).distance > 0) continue;
            fail(
                fmt::format("is open {}: its parts touch or overlap there without sharing nodes; join them with "
                            "`Coherence;` or BooleanFragments",
                            near(frame.point)));
        }
    }

    Msh msh_;
    const std::string& file_;
    double size_ = 0;
    MeshFile result_;
    std::unordered_map<std::int64_t, int> numbers_;
    std::map<std::array<int, 4>, std::size_t> listed_;
    std::map<std::pair<int, int>, bool> senses_;
    std::vector<std::pair<std::int64_t, Names>> origins_;  ///< Of each cell: its element, and its groups
    std::map<FacetKey, std::vector<Facet>> facets_;
};

}  // namespace

MeshFile read_mesh(std::string_view bytes, const std::string& file) {
    return Converter(parse_msh(bytes, file), file).convert();
}

}  // namespace bbilo::geometry

namespace bbilo {

shapes::Mesh::Mesh(const std::filesystem::path& file) {
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(file, error);
    std::ifstream stream(file, std::ios::binary);
    if (error || !stream) throw InputError({file.string()}, "this mesh cannot be read; check its permissions");
    if (size > geometry::most_file_bytes) {
        throw InputError({file.string()},
                         "this mesh is too large; make it coarser, since it needs to give only the shape");
    }
    std::string bytes(size, '\0');
    stream.read(bytes.data(), std::ssize(bytes));
    cells = std::make_shared<const geometry::MeshFile>(geometry::read_mesh(bytes, file.string()));
    const auto [lower, upper] = cells->mesh.bounds();
    for (int axis = 0; axis < cells->mesh.dimension; ++axis) bounds.push_back({lower[axis], upper[axis]});
}

}  // namespace bbilo
