#pragma once

#include "elements/separation.hpp"

namespace bbilo::elements {

/// The points of one of a weak form's integrals.
struct Rule {
    Points points;
    Vector weights;
};

/// A field's value and perhaps its slopes, a column each, at a rule's points.
using Jet = MatrixView;

/// The functions that make up a solution, or those that test its equations. They are as many.
enum class Role : std::uint8_t { trial, test };

/// A linear function of the coefficients.
using Row = std::vector<std::pair<Index, double>>;

inline double dot(const Row& row, const Vector& coefficients) {
    double sum = 0;
    for (const auto& [index, factor] : row) sum += factor * coefficients[index];
    return sum;
}

/// A weighted slope at each point, for each component of a test function and of a trial function; empty where zero.
using Couplings = std::array<std::array<Vector, most_components>, most_components>;

/// A fixed matrix of test functions by trial functions. Threads may share it.
class Operator {
public:
    virtual ~Operator() = default;

    /// out += factor times the matrix, or its transpose, times a vector.
    virtual void multiply(double factor, const Vector& in, bool transposed, Vector& out) const = 0;

    /// Of that, in the units of Budget.
    [[nodiscard]] virtual double work() const = 0;
};

/// The terms of a separation, each assembled as by_state u + by_rate rate + load. A null matrix is zero.
struct Operators {
    struct Term {
        std::unique_ptr<const Operator> by_state;
        std::unique_ptr<const Operator> by_rate;
        Vector load;
    };

    std::shared_ptr<const Separation> separation;
    std::vector<Term> terms;
};

/// A matrix that is summed and then factorised. One thread uses it.
class Jacobian {
public:
    virtual ~Jacobian() = default;

    virtual void clear() = 0;
    virtual void add(std::size_t integral, std::size_t test, std::size_t trial, const Couplings& couplings) = 0;

    /// Adds a multiple of a matrix of its own space.
    virtual void add(double factor, const Operator& matrix) = 0;

    /// The sum so far.
    [[nodiscard]] virtual std::unique_ptr<const Operator> copy() const = 0;

    /// False if it is singular.
    virtual bool factorise() = 0;
    virtual void solve(Vector& right, bool transposed) = 0;

    /// In the units of Budget: that of the sum since it was cleared, of factorising, and of a solve.
    [[nodiscard]] virtual double assembly_work() const = 0;
    [[nodiscard]] virtual double factor_work() const = 0;
    [[nodiscard]] virtual double solve_work() const = 0;
    [[nodiscard]] virtual double bytes() const = 0;
};

/// The functions in which a weak form is solved and tested. Coefficients run field by field. Threads may share it.
class Space {
public:
    virtual ~Space() = default;

    [[nodiscard]] virtual const WeakForm& form() const = 0;
    [[nodiscard]] virtual const Rule& rule(std::size_t integral) const = 0;

    /// Where a field's coefficients start; for the one after the last, their count.
    [[nodiscard]] virtual Index first(std::size_t field) const = 0;
    [[nodiscard]] Index size() const { return first(form().unknowns.size()); }

    virtual void sample(Role role, std::size_t integral, std::size_t field, const Vector& coefficients,
                        Jet jet) const = 0;

    /// The transpose of `sample`, added to `out`. It spoils the jet.
    virtual void gather(Role role, std::size_t integral, std::size_t field, Jet jet, Vector& out) const = 0;

    /// A field's derivative of some order along each coordinate of space, at the place that is nearest to a point.
    [[nodiscard]] virtual Row row(std::size_t field, std::array<int, 3> order, const geometry::Point& point) const = 0;

    /// The space must outlive it.
    [[nodiscard]] virtual std::unique_ptr<Jacobian> jacobian() const = 0;

    /// Null where all of a stage is to be integrated at each evaluation.
    [[nodiscard]] virtual const Operators* operators(Stage stage) const = 0;

    /// Of sampling or testing one component of a field at one point.
    [[nodiscard]] virtual double point_work() const = 0;
};

}  // namespace bbilo::elements
