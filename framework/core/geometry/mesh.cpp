#include "geometry/mesh.hpp"

#include <Eigen/LU>

#include <algorithm>
#include <stdexcept>

namespace bbilo::geometry {
namespace {

constexpr int measuring_points = 5;

/// A rule, with the values at its places of the polynomials that curve a cell.
struct Tabulated {
    Tabulated(int dimension, SimplexRule own) : rule(std::move(own)) {
        for (const Barycentric& place : rule.places) curves.push_back(Lagrange::of(dimension, curve_degree).at(place));
    }

    SimplexRule rule;
    std::vector<Eigen::MatrixX4d> curves;
};

/// For the facet opposite a vertex, or for the whole cell if that is -1.
const Tabulated& measuring_rule(int dimension, int opposite) {
    static const auto all = [] {
        std::map<std::pair<int, int>, Tabulated> made;
        for (const int d : {2, 3}) {
            made.try_emplace({d, -1}, d, simplex_rule(d, measuring_points));
            for (int f = 0; f <= d; ++f) made.try_emplace({d, f}, d, facet_rule(d, f, measuring_points));
        }
        return made;
    }();
    return all.at({dimension, opposite});
}

}  // namespace

Eigen::Matrix3d Frame::inverse() const {
    return jacobian.inverse();
}

double Frame::determinant() const {
    return jacobian.determinant();
}

Point Frame::normal(int dimension, int facet) const {
    const Eigen::Matrix3d gradients = inverse();
    const Point outward =
        gradients.transpose() * (facet == 0 ? Point(1, 1, dimension - 2) : Point(-Point::Unit(facet - 1)));
    return std::abs(determinant()) * outward;
}

Frame Mesh::straight_frame(const Cell& cell, const Barycentric& place) const {
    Frame frame{vertices[cell.vertices[0]], Eigen::Matrix3d::Identity()};
    for (int v = 1; v <= dimension; ++v) {
        frame.jacobian.col(v - 1) = vertices[cell.vertices[v]] - vertices[cell.vertices[0]];
        frame.point += place[v] * frame.jacobian.col(v - 1);
    }
    return frame;
}

Frame Mesh::frame(const Cell& cell, const Barycentric& place, const Eigen::MatrixX4d& curve) const {
    if (cell.nodes.size() == 0) return straight_frame(cell, place);
    const Eigen::Matrix<double, 3, 4> all = cell.nodes.lazyProduct(curve);
    Frame frame{all.col(0), all.rightCols<3>()};
    if (dimension == 2) frame.jacobian(2, 2) = 1;
    return frame;
}

Frame Mesh::frame(const Cell& cell, const Barycentric& place) const {
    if (cell.nodes.size() == 0) return straight_frame(cell, place);
    return frame(cell, place, Lagrange::of(dimension, curve_degree).at(place));
}

double Mesh::diameter(const Cell& cell) const {
    double longest = 0;
    for (const int a : corners_of(cell)) {
        for (const int b : corners_of(cell)) longest = std::max(longest, (vertices[a] - vertices[b]).squaredNorm());
    }
    return std::sqrt(longest);
}

std::array<Point, 2> Mesh::bounds(const Cell& cell) const {
    if (cell.nodes.size() > 0) return {cell.nodes.rowwise().minCoeff(), cell.nodes.rowwise().maxCoeff()};
    std::array<Point, 2> box{vertices[cell.vertices[0]], vertices[cell.vertices[0]]};
    for (const int v : corners_of(cell)) box = {box[0].cwiseMin(vertices[v]), box[1].cwiseMax(vertices[v])};
    return box;
}

std::array<Point, 2> Mesh::bounds() const {
    std::array<Point, 2> box{Point::Constant(INFINITY), Point::Constant(-INFINITY)};
    for (const Cell& cell : cells) {
        const auto [lower, upper] = bounds(cell);
        box = {box[0].cwiseMin(lower), box[1].cwiseMax(upper)};
    }
    return box;
}

FacetKey Mesh::key(const Facet& facet) const {
    FacetKey key{-1, -1, -1};
    for (int v = 0, next = 0; v < corners(); ++v) {
        if (v != facet.opposite) key.at(next++) = cells[facet.cell].vertices[v];
    }
    std::ranges::sort(key);
    return key;
}

Barycentric Mesh::middle_of(const Facet& facet) const {
    Barycentric place{};
    for (int v = 0; v < corners(); ++v) place[v] = v == facet.opposite ? 0 : 1.0 / dimension;
    return place;
}

std::map<FacetKey, std::vector<Facet>> Mesh::facets() const {
    std::map<FacetKey, std::vector<Facet>> all;
    for (int cell = 0; cell < std::ssize(cells); ++cell) {
        for (int opposite = 0; opposite < corners(); ++opposite) all[key({cell, opposite})].push_back({cell, opposite});
    }
    return all;
}

double Mesh::volume(const Cell& cell) const {
    if (cell.nodes.size() == 0) return std::abs(straight_frame(cell, {}).determinant()) / (dimension == 2 ? 2 : 6);
    const auto& [rule, curves] = measuring_rule(dimension, -1);
    double sum = 0;
    for (std::size_t q = 0; q < curves.size(); ++q)
        sum += rule.weights[q] * frame(cell, rule.places[q], curves[q]).determinant();
    return std::abs(sum);
}

double Mesh::area(const Facet& facet) const {
    const auto& [rule, curves] = measuring_rule(dimension, facet.opposite);
    double sum = 0;
    for (std::size_t q = 0; q < curves.size(); ++q)
        sum += rule.weights[q] *
               frame(cells[facet.cell], rule.places[q], curves[q]).normal(dimension, facet.opposite).norm();
    return sum;
}

double Mesh::distortion(const Cell& cell) const {
    if (cell.nodes.size() == 0) return 1;
    const auto& [rule, curves] = measuring_rule(dimension, -1);
    const double straight = straight_frame(cell, {}).determinant();
    double least = INFINITY;
    for (std::size_t q = 0; q < curves.size(); ++q) {
        const double ratio = frame(cell, rule.places[q], curves[q]).determinant() / straight;
        least = std::isnan(ratio) ? -1 : std::min(least, ratio);
    }
    return least;
}

void Mesh::drop_unused_vertices() {
    std::vector<int> numbers(vertices.size(), -1);
    std::vector<Point> kept;
    for (Cell& cell : cells) {
        for (int& v : std::span(cell.vertices).first(corners())) {
            if (numbers[v] < 0) numbers[v] = static_cast<int>(&kept.emplace_back(vertices[v]) - kept.data());
            v = numbers[v];
        }
    }
    vertices = std::move(kept);
}

State Mesh::save() const {
    std::vector<double> points;
    std::vector<double> numbers;
    std::vector<double> curves;
    for (const Point& point : vertices) points.insert(points.end(), point.begin(), point.end());
    for (const Cell& cell : cells) {
        numbers.insert(numbers.end(), cell.vertices.begin(), cell.vertices.end());
        numbers.insert(numbers.end(), cell.sides.begin(), cell.sides.end());
        numbers.insert(numbers.end(), {1.0 * cell.region, 1.0 * cell.nodes.cols()});
        curves.insert(curves.end(), cell.nodes.data(), cell.nodes.data() + cell.nodes.size());
    }
    State state{{"mesh.dimension", {1.0 * dimension}}, {"mesh.vertices", points}, {"mesh.cells", numbers}};
    if (!curves.empty()) state["mesh.curves"] = std::move(curves);
    return state;
}

Mesh Mesh::load(const State& state) {
    constexpr std::size_t numbers_a_cell = 10;
    Mesh mesh{state.at("mesh.dimension").at(0) == 3 ? 3 : 2};
    const auto& points = state.at("mesh.vertices");
    for (std::size_t i = 0; i + 3 <= points.size(); i += 3) mesh.vertices.emplace_back(&points[i]);
    std::span<const double> curves;
    if (state.contains("mesh.curves")) curves = state.at("mesh.curves");
    const auto is_vertex = [&](int v) { return v >= 0 && v < std::ssize(mesh.vertices); };
    for (std::span numbers = state.at("mesh.cells"); numbers.size() >= numbers_a_cell;
         numbers = numbers.subspan(numbers_a_cell)) {
        Cell& cell = mesh.cells.emplace_back();
        std::copy_n(numbers.begin(), 4, cell.vertices.begin());
        std::copy_n(numbers.begin() + 4, 4, cell.sides.begin());
        cell.region = static_cast<int>(numbers[8]);
        const Index nodes = numbers[9] > 0 ? Lagrange::of(mesh.dimension, curve_degree).size() : 0;
        if (std::ssize(curves) < 3 * nodes || !std::ranges::all_of(mesh.corners_of(cell), is_vertex))
            throw std::out_of_range("the stored mesh is damaged");
        cell.nodes = Eigen::Map<const Eigen::Matrix3Xd>(curves.data(), 3, nodes);
        curves = curves.subspan(3 * nodes);
    }
    return mesh;
}

}  // namespace bbilo::geometry
