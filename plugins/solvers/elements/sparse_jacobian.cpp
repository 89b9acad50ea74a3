#include "elements/element_space.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo::elements {
namespace {

// Work, as measured on one core.
constexpr double work_an_operation = 0.08;
constexpr double work_a_multiplication = 0.15;
constexpr double work_an_entry = 25;  ///< Of an element's matrix
constexpr double work_a_number = 40;  ///< Of the factors, as they are made
constexpr double work_a_solved_number = 2.5;
constexpr double work_a_product = 0.6;  ///< Of one entry with a vector's

struct SparseOperator final : Operator {
    SparseOperator(const SparsePattern& pattern, std::span<const double> values) : matrix(pattern, values) {}

    void multiply(double factor, const Vector& in, bool transposed, Vector& out) const override {
        matrix.multiply(factor, span_of(in), transposed, span_of(out));
    }
    [[nodiscard]] double work() const override { return work_a_product * static_cast<double>(matrix.entries()); }

    SparseMatrix matrix;
};

}  // namespace

class SparseJacobian final : public Jacobian {
public:
    SparseJacobian(const ElementSpace& space, std::shared_ptr<const SparsePattern> pattern)
        : space_(space), pattern_(std::move(pattern)), factors_(pattern_) {}

    void clear() override {
        values_.assign(pattern_->entries(), 0);
        assembly_work_ = 0;
    }

    void add(std::size_t integral, std::size_t test, std::size_t trial, const Couplings& couplings) override {
        const auto has_slopes = [&](bool of_tests) {
            for (int c = 1; c < most_components; ++c) {
                for (int k = 0; k < most_components; ++k) {
                    if ((of_tests ? couplings[c][k] : couplings[k][c]).size() > 0) return true;
                }
            }
            return false;
        };
        const Index rows = has_slopes(true) ? space_.mesh_->corners() : 1;
        const Index columns = has_slopes(false) ? space_.mesh_->corners() : 1;
        const ElementSpace::Quadrature& quadrature = space_.quadratures_[integral];
        for (const ElementSpace::Run& run : quadrature.runs) {
            const Matrix& tests = run.tables[space_.kind(test)];
            const Matrix& trials = run.tables[space_.kind(trial)];
            Matrix weighted(rows * run.count, trials.cols());
            Matrix local(tests.cols(), trials.cols());
            Index first = run.first;
            for (const int cell : run.cells) {
                to_reference(couplings, quadrature.inverses.middleRows(first, run.count), first);
                first += run.count;
                if (reference_.isZero(0)) continue;  // As outside a material's region
                weighted.setZero();
                for (Index r = 0; r < rows; ++r) {
                    for (Index s = 0; s < columns; ++s) {
                        weighted.middleRows(r * run.count, run.count).noalias() +=
                            reference_.col(4 * s + r).matrix().asDiagonal() *
                            trials.middleRows(s * run.count, run.count);
                    }
                }
                bbilo::multiply(tests.topRows(weighted.rows()), Form::transposed, weighted, Form::plain, local);
                scatter(local, cell, test, trial);
            }
            assembly_work_ += static_cast<double>(run.cells.size() * local.size()) *
                              (work_an_entry + 2 * work_a_multiplication * static_cast<double>(weighted.rows()));
        }
    }

    void add(double factor, const Operator& matrix) override {
        static_cast<const SparseOperator&>(matrix).matrix.add_to(factor, *pattern_, values_);
        assembly_work_ += 3 * matrix.work();
    }

    [[nodiscard]] std::unique_ptr<const Operator> copy() const override {
        return std::make_unique<SparseOperator>(*pattern_, values_);
    }

    bool factorise() override {
        const bool regular = factors_.factorise(values_);
        values_ = {};
        return regular;
    }

    void solve(Vector& right, bool transposed) override { factors_.solve(span_of(right), transposed); }

    [[nodiscard]] double assembly_work() const override { return assembly_work_; }
    [[nodiscard]] double factor_work() const override {
        return work_an_operation * factors_.operations() + work_a_number * factors_.numbers();
    }
    [[nodiscard]] double solve_work() const override { return 1e5 + work_a_solved_number * factors_.numbers(); }
    [[nodiscard]] double bytes() const override { return 12 * factors_.numbers() + 20.0 * pattern_->entries(); }

private:
    /// One cell's couplings between slopes along its reference coordinates: that of r with s is in column 4 s + r.
    void to_reference(const Couplings& couplings, const ConstMatrixView& inverses, Index first) {
        const Index count = inverses.rows();
        const int corners = space_.mesh_->corners();
        half_.setZero(count, 16);
        reference_.setZero(count, 16);
        const auto factor = [&](int r, int a) { return inverses.col(3 * (r - 1) + a - 1).array(); };
        for (int a = 0; a < corners; ++a) {
            for (int b = 0; b < corners; ++b) {
                if (couplings[a][b].size() == 0) continue;
                const auto own = couplings[a][b].segment(first, count).array();
                if (a == 0) half_.col(4L * b) = own;
                for (int r = 1; r < corners && a > 0; ++r) half_.col(4 * b + r) += factor(r, a) * own;
            }
        }
        reference_.leftCols(4) = half_.leftCols(4);
        for (int r = 0; r < corners; ++r) {
            for (int s = 1; s < corners; ++s) {
                for (int b = 1; b < corners; ++b) reference_.col(4 * s + r) += factor(s, b) * half_.col(4 * b + r);
            }
        }
    }

    void scatter(const Matrix& local, int cell, std::size_t test, std::size_t trial) {
        const auto rows = space_.numberings_[space_.kind(test)].numbers.col(cell);
        const auto columns = space_.numberings_[space_.kind(trial)].numbers.col(cell);
        const auto first_row = static_cast<int>(space_.first(test));
        const auto first_column = static_cast<int>(space_.first(trial));
        std::vector<int> order(columns.size());
        std::iota(order.begin(), order.end(), 0);
        std::ranges::sort(order, {}, [&](int j) { return columns[j]; });
        const Eigen::VectorXi rising = columns(order).array() + first_column;
        Vector entries(columns.size());
        for (Index i = 0; i < rows.size(); ++i) {
            for (Index j = 0; j < entries.size(); ++j) entries[j] = local(i, order[j]);
            pattern_->add(first_row + rows[i], {rising.data(), order.size()}, span_of(entries), values_);
        }
    }

    const ElementSpace& space_;
    std::shared_ptr<const SparsePattern> pattern_;
    SparseLu factors_;
    std::vector<double> values_;
    Eigen::ArrayXXd half_;
    Eigen::ArrayXXd reference_;
    double assembly_work_ = 0;
};

std::shared_ptr<const SparsePattern> ElementSpace::pattern() const {
    std::vector<std::vector<int>> rows(size());
    for (std::size_t integral = 0; integral < quadratures_.size(); ++integral) {
        std::set<std::pair<std::size_t, std::size_t>> pairs;
        for (const Integrands& integrands : form_->integrands) {
            for (const Integrand& integrand : integrands[integral]) {
                for (const Integrand::Input& input : integrand.inputs)
                    pairs.insert({{integrand.field, input.field}, {input.field, integrand.field}});
            }
        }
        for (const auto& [test, trial] : pairs) {
            for (const Run& run : quadratures_[integral].runs) {
                for (const int cell : run.cells) {
                    const Eigen::VectorXi columns =
                        numberings_[kind(trial)].numbers.col(cell).array() + static_cast<int>(first(trial));
                    for (const int number : numberings_[kind(test)].numbers.col(cell)) {
                        std::vector<int>& row = rows[first(test) + number];
                        row.insert(row.end(), columns.begin(), columns.end());
                    }
                }
            }
        }
    }
    return std::make_shared<const SparsePattern>(std::move(rows));
}

std::unique_ptr<Jacobian> ElementSpace::jacobian() const {
    std::call_once(ordered_, [this] { pattern_ = pattern(); });
    return std::make_unique<SparseJacobian>(*this, pattern_);
}

}  // namespace bbilo::elements
