#include "elements/element_space.hpp"

#include "elements/residual.hpp"

#include <algorithm>

namespace bbilo::elements {
namespace {

using geometry::Barycentric;
using geometry::Cell;
using geometry::Frame;
using geometry::Lagrange;
using geometry::Mesh;
using geometry::Point;

/// Times the constant of the trace inequality. Three would do for a cell with one facet on the boundary.
constexpr double nitsche_factor = 8;

/// Cells are sampled in batches whose points fit the cache.
constexpr Index batch_points = 1024;

/// A node is the same in two cells if it has the same shares of the same vertices.
Eigen::MatrixXi number_nodes(const Mesh& mesh, const Lagrange& basis) {
    using Key = std::array<std::int64_t, 4>;
    std::vector<std::pair<Key, Index>> nodes;
    for (const Cell& cell : mesh.cells) {
        for (const auto& shares : basis.lattice()) {
            Key key{};
            for (std::size_t v = 0; v < key.size(); ++v)
                key[v] = shares[v] == 0 ? -1 : 8L * cell.vertices[v] + shares[v];
            std::ranges::sort(key, std::greater());
            nodes.emplace_back(key, std::ssize(nodes));
        }
    }
    std::ranges::sort(nodes);
    Eigen::MatrixXi numbers(basis.size(), mesh.cells.size());
    int number = 0;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
        number += k > 0 && nodes[k].first != nodes[k - 1].first ? 1 : 0;
        numbers(nodes[k].second) = number;
    }
    return numbers;
}

/// Replaces slopes along the reference coordinates by those along the axes, or applies the transpose of that.
template <int dimension>
void transform(const Matrix& inverses, Index first, Index count, Jet& jet, bool transposed) {
    std::array<const double*, 9> factors{};
    std::array<double*, 3> columns{};
    for (int r = 0; r < dimension; ++r) {
        columns[r] = &jet(first, 1 + r);
        for (int a = 0; a < dimension; ++a) factors[transposed ? 3 * r + a : 3 * a + r] = &inverses(first, 3 * r + a);
    }
#pragma omp simd
    for (Index q = 0; q < count; ++q) {
        const double x = columns[0][q];
        const double y = columns[1][q];
        if constexpr (dimension == 2) {
            columns[0][q] = factors[0][q] * x + factors[1][q] * y;
            columns[1][q] = factors[3][q] * x + factors[4][q] * y;
        } else {
            const double z = columns[2][q];
            columns[0][q] = factors[0][q] * x + factors[1][q] * y + factors[2][q] * z;
            columns[1][q] = factors[3][q] * x + factors[4][q] * y + factors[5][q] * z;
            columns[2][q] = factors[6][q] * x + factors[7][q] * y + factors[8][q] * z;
        }
    }
}

void transform(const Matrix& inverses, Index first, Index count, Jet& jet, bool transposed) {
    if (jet.cols() == 3) transform<2>(inverses, first, count, jet, transposed);
    if (jet.cols() == 4) transform<3>(inverses, first, count, jet, transposed);
}

}  // namespace

ElementSpace::ElementSpace(std::shared_ptr<const WeakForm> form, std::shared_ptr<const Mesh> mesh, int degree)
    : form_(std::move(form)), mesh_(std::move(mesh)), locator_(*mesh_), degree_(degree) {
    for (std::size_t field = 0; field < form_->unknowns.size(); ++field) {
        Numbering& own = numberings_.at(kind(field));
        if (own.basis == nullptr) {
            own.basis = &Lagrange::of(mesh_->dimension, std::array{degree, degree - 1, 0}.at(kind(field)));
            own.numbers = number_nodes(*mesh_, *own.basis);
            own.count = own.numbers.maxCoeff() + 1;
        }
        firsts_.push_back(firsts_.back() + own.count);
    }
    for (const Integral& integral : form_->integrals) quadratures_.push_back(quadrature(integral));
}

ElementSpace::Quadrature ElementSpace::quadrature(const Integral& integral) const {
    Quadrature own;
    own.rule.points.coordinates.resize(form_->setting->model().coordinates().size());
    own.rule.points.columns.resize(first_marker_column + form_->markers.size());
    if (integral.point) {
        const geometry::Location found = locator_.nearest(*integral.point);
        const double size = std::abs(mesh_->frame(mesh_->cells[found.cell], found.place).determinant());
        add_run(own, {found.cell}, {{found.place}, {1 / size}}, -1);
        return own;
    }
    for (int facet = -1; facet < mesh_->corners(); ++facet) {
        if (integral.sides.empty() != (facet < 0)) continue;
        std::vector<int> cells;
        for (int k = 0; k < std::ssize(mesh_->cells); ++k) {
            if (facet < 0 || std::ranges::binary_search(integral.sides, mesh_->cells[k].sides[facet]))
                cells.push_back(k);
        }
        add_run(own, std::move(cells),
                facet < 0 ? geometry::simplex_rule(mesh_->dimension, degree_ + 1)
                          : geometry::facet_rule(mesh_->dimension, facet, degree_ + 2),
                facet);
    }
    return own;
}

void ElementSpace::add_run(Quadrature& quadrature, std::vector<int> cells, const geometry::SimplexRule& rule,
                           int facet) const {
    const int dimension = mesh_->dimension;
    Points& points = quadrature.rule.points;
    Run& run =
        quadrature.runs.emplace_back(Run{std::move(cells), static_cast<Index>(points.count), std::ssize(rule.places)});
    std::vector<Eigen::MatrixX4d> curves;
    for (Index q = 0; q < run.count; ++q) {
        curves.push_back(Lagrange::of(dimension, geometry::curve_degree).at(rule.places[q]));
        for (std::size_t k = 0; k < numberings_.size(); ++k) {
            if (numberings_[k].basis == nullptr) continue;
            run.tables[k].conservativeResize((1 + dimension) * run.count, numberings_[k].basis->size());
            const Eigen::MatrixX4d values = numberings_[k].basis->at(rule.places[q]);
            for (int c = 0; c <= dimension; ++c) run.tables[k].row(c * run.count + q) = values.col(c);
        }
    }
    const Index total = run.first + run.count * std::ssize(run.cells);
    quadrature.rule.weights.conservativeResize(total);
    quadrature.inverses.conservativeResize(total, 9);
    for (auto* arrays : {&points.coordinates, &points.columns}) {
        for (std::vector<double>& array : *arrays) array.resize(total);
    }
    const Geometry& geometry = form_->setting->geometry();
    for (const int index : run.cells) {
        const Cell& cell = mesh_->cells[index];
        const Point middle = mesh_->frame(cell, geometry::centroid(dimension)).point;
        for (std::size_t m = 0; m < form_->markers.size(); ++m) {
            const bool inside = geometry.partition().regions.at(cell.region).contains(form_->markers[m]);
            std::fill_n(&points.columns[first_marker_column + m][points.count], run.count, inside ? 1 : 0);
        }
        double thinnest = 0;
        for (Index q = 0; q < run.count; ++q, ++points.count) {
            const auto i = static_cast<Index>(points.count);
            const Frame frame = mesh_->frame(cell, rule.places[q], curves[q]);
            const Point normal = facet < 0 ? Point::Zero() : frame.normal(dimension, facet);
            quadrature.rule.weights[i] = rule.weights[q] * (facet < 0 ? std::abs(frame.determinant()) : normal.norm());
            quadrature.inverses.row(i) = frame.inverse().transpose().reshaped();
            // A hair inside, so that a switch on the boundary has its value from there.
            const Point point = frame.point + (facet < 0 ? 0 : 1e-9) * (middle - frame.point);
            for (int a = 0; a < dimension; ++a) {
                points.coordinates[geometry.axes()[a]][i] = point[a];
                points.columns[a][i] = normal.normalized()[a];
            }
            thinnest = std::max(thinnest, normal.norm() / std::abs(frame.determinant()));
        }
        std::fill_n(&points.columns[penalty_column][points.count - run.count], run.count,
                    nitsche_factor * degree_ * (degree_ + dimension - 1) * thinnest);
    }
}

void ElementSpace::sample(Role /*role*/, std::size_t integral, std::size_t field, const Vector& coefficients,
                          Jet jet) const {
    const Eigen::MatrixXi& numbers = numberings_[kind(field)].numbers;
    const double* own = &coefficients[first(field)];
    for (const Run& run : quadratures_[integral].runs) {
        const Index batch = 1 + batch_points / run.count;
        Matrix local(numbers.rows(), batch);
        for (Index done = 0; done < std::ssize(run.cells); done += batch) {
            const Index cells = std::min(batch, std::ssize(run.cells) - done);
            for (Index k = 0; k < cells; ++k) {
                for (Index i = 0; i < local.rows(); ++i) local(i, k) = own[numbers(i, run.cells[done + k])];
            }
            const Index start = run.first + done * run.count;
            for (Index c = 0; c < jet.cols(); ++c) {
                multiply(run.tables[kind(field)].middleRows(c * run.count, run.count), Form::plain,
                         local.leftCols(cells), Form::plain, Eigen::Map<Matrix>(&jet(start, c), run.count, cells));
            }
            transform(quadratures_[integral].inverses, start, cells * run.count, jet, false);
        }
    }
}

void ElementSpace::gather(Role /*role*/, std::size_t integral, std::size_t field, Jet jet, Vector& out) const {
    const Eigen::MatrixXi& numbers = numberings_[kind(field)].numbers;
    double* own = &out[first(field)];
    for (const Run& run : quadratures_[integral].runs) {
        const Index batch = 1 + batch_points / run.count;
        Matrix local(numbers.rows(), batch);
        for (Index done = 0; done < std::ssize(run.cells); done += batch) {
            const Index cells = std::min(batch, std::ssize(run.cells) - done);
            const Index start = run.first + done * run.count;
            transform(quadratures_[integral].inverses, start, cells * run.count, jet, true);
            for (Index c = 0; c < jet.cols(); ++c) {
                multiply(run.tables[kind(field)].middleRows(c * run.count, run.count), Form::transposed,
                         Eigen::Map<Matrix>(&jet(start, c), run.count, cells), Form::plain, local.leftCols(cells), 1,
                         c == 0 ? 0 : 1);
            }
            for (Index k = 0; k < cells; ++k) {
                for (Index i = 0; i < local.rows(); ++i) own[numbers(i, run.cells[done + k])] += local(i, k);
            }
        }
    }
}

Row ElementSpace::row(std::size_t field, std::array<int, 3> order, const Point& point) const {
    const geometry::Location found = locator_.nearest(point);
    return row_in(found.cell, field, order, found.place);
}

/// A derivative beyond the first is a central difference of the cell's own polynomial.
Row ElementSpace::row_in(int cell, std::size_t field, std::array<int, 3> order, const Barycentric& place) const {
    const Numbering& numbering = numberings_[kind(field)];
    const auto axis = std::ranges::max_element(order) - order.begin();
    const int total = order[0] + order[1] + order[2];
    const Point along = total == 0 ? Point::Zero() : Point(mesh_->frame(mesh_->cells[cell], place).inverse().col(axis));
    if (total > 1) {
        --order.at(axis);
        const double step = 1e-3 / along.norm();
        const auto beside = [&](double by) {
            return Barycentric{place[0] - by * along.sum(), place[1] + by * along[0], place[2] + by * along[1],
                               place[3] + by * along[2]};
        };
        Row row = row_in(cell, field, order, beside(step));
        const Row before = row_in(cell, field, order, beside(-step));
        for (std::size_t i = 0; i < row.size(); ++i) row[i].second = (row[i].second - before[i].second) / (2 * step);
        return row;
    }
    const Vector values = numbering.basis->at(place) * Eigen::Vector4d(1 - total, along[0], along[1], along[2]);
    Row row;
    for (Index i = 0; i < values.size(); ++i) row.emplace_back(first(field) + numbering.numbers(i, cell), values[i]);
    return row;
}

Vector ElementSpace::interpolate(const ElementSpace& other, const Vector& coefficients) const {
    Vector own = Vector::Zero(size());
    for (std::size_t field = 0; field < std::min(form_->unknowns.size(), other.form_->unknowns.size()); ++field) {
        const auto& [basis, numbers, count] = numberings_[kind(field)];
        const Numbering& source = other.numberings_[kind(field)];
        Matrix embedding(basis->size(), source.basis->size());
        for (Index i = 0; i < basis->size(); ++i) embedding.row(i) = source.basis->at(basis->node(i)).col(0);
        Vector local(basis->size());
        for (int cell = 0; cell < std::ssize(mesh_->cells) && count > 1; ++cell) {
            if (mesh_ == other.mesh_) {
                local = embedding * coefficients.segment(other.first(field), source.count)(source.numbers.col(cell));
            } else {
                for (Index i = 0; i < local.size(); ++i)
                    local[i] =
                        dot(other.row(field, {}, mesh_->frame(mesh_->cells[cell], basis->node(i)).point), coefficients);
            }
            for (Index i = 0; i < local.size(); ++i) own[first(field) + numbers(i, cell)] = local[i];
        }
    }
    return own;
}

void ElementSpace::add_by_cell(std::size_t integral, const Vector& values, Vector& sums) const {
    for (const Run& run : quadratures_[integral].runs) {
        for (Index k = 0; k < std::ssize(run.cells); ++k)
            sums[run.cells[k]] += values.segment(run.first + k * run.count, run.count).sum();
    }
}

const Operators* ElementSpace::operators(Stage stage) const {
    return stage == evolving && form_->setting->model().time() ? &assembled(stage) : nullptr;
}

const Operators& ElementSpace::assembled(Stage stage) const {
    std::call_once(assembling_.at(stage), [&] {
        assembled_[stage] = assemble_terms(*this, std::make_shared<const Separation>(*form_, stage));
    });
    return assembled_[stage];
}

double ElementSpace::point_work() const {
    return 2.5 + 0.1 * static_cast<double>(numberings_.front().numbers.rows());
}

}  // namespace bbilo::elements
