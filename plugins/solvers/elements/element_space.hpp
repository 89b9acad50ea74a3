#pragma once

#include "elements/space.hpp"
#include "numerics/sparse_lu.hpp"

namespace bbilo::elements {

/// Continuous Lagrange elements of one degree, on curved triangles or tetrahedra.
class ElementSpace final : public Space {
public:
    ElementSpace(std::shared_ptr<const WeakForm> form, std::shared_ptr<const geometry::Mesh> mesh, int degree);

    [[nodiscard]] const WeakForm& form() const override { return *form_; }
    [[nodiscard]] const Rule& rule(std::size_t integral) const override { return quadratures_[integral].rule; }
    [[nodiscard]] Index first(std::size_t field) const override { return firsts_[field]; }
    void sample(Role role, std::size_t integral, std::size_t field, const Vector& coefficients, Jet jet) const override;
    void gather(Role role, std::size_t integral, std::size_t field, Jet jet, Vector& out) const override;
    [[nodiscard]] Row row(std::size_t field, std::array<int, 3> order, const geometry::Point& point) const override;
    [[nodiscard]] std::unique_ptr<Jacobian> jacobian() const override;
    [[nodiscard]] double point_work() const override;

    /// Only a march evaluates its equations often enough to repay the assembly.
    [[nodiscard]] const Operators* operators(Stage stage) const override;

    /// Assembled at the first call.
    [[nodiscard]] const Operators& assembled(Stage stage) const;

    [[nodiscard]] const std::shared_ptr<const WeakForm>& shared_form() const { return form_; }
    [[nodiscard]] const std::shared_ptr<const geometry::Mesh>& mesh() const { return mesh_; }
    [[nodiscard]] int degree() const { return degree_; }

    /// The coefficients that interpolate a solution of another space, whose fields may be fewer.
    [[nodiscard]] Vector interpolate(const ElementSpace& other, const Vector& coefficients) const;

    /// Adds a value at each of an integral's points to the sum for its cell.
    void add_by_cell(std::size_t integral, const Vector& values, Vector& sums) const;

private:
    friend class SparseJacobian;

    /// The numbers of one kind of unknown's coefficients, a column for each cell.
    struct Numbering {
        const geometry::Lagrange* basis = nullptr;
        Eigen::MatrixXi numbers;
        Index count = 0;
    };

    /// Cells that have their points at the same places, with each kind of unknown's basis there: a row for each
    /// component and point.
    struct Run {
        std::vector<int> cells;
        Index first = 0;
        Index count = 0;
        std::array<Matrix, 3> tables;
    };

    struct Quadrature {
        Rule rule;
        std::vector<Run> runs;
        Matrix inverses;  ///< For each point: the slope of reference coordinate r along axis a, in column 3 r + a
    };

    [[nodiscard]] std::size_t kind(std::size_t field) const {
        return static_cast<std::size_t>(form_->unknowns[field].kind);
    }
    [[nodiscard]] Quadrature quadrature(const Integral& integral) const;
    void add_run(Quadrature& quadrature, std::vector<int> cells, const geometry::SimplexRule& rule, int facet) const;
    [[nodiscard]] Row row_in(int cell, std::size_t field, std::array<int, 3> order,
                             const geometry::Barycentric& place) const;
    [[nodiscard]] std::shared_ptr<const SparsePattern> pattern() const;

    std::shared_ptr<const WeakForm> form_;
    std::shared_ptr<const geometry::Mesh> mesh_;
    geometry::Locator locator_;
    int degree_;
    std::array<Numbering, 3> numberings_;
    std::vector<Index> firsts_{0};
    std::vector<Quadrature> quadratures_;

    mutable std::once_flag ordered_;
    mutable std::shared_ptr<const SparsePattern> pattern_;
    mutable std::array<std::once_flag, 2> assembling_;
    mutable std::array<Operators, 2> assembled_;
};

}  // namespace bbilo::elements
