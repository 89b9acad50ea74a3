#pragma once

#include <bbilo/budget.hpp>

#include "elements/field_norm.hpp"
#include "elements/residual.hpp"
#include "elements/schedule.hpp"

namespace bbilo::elements {

/// A vector for each of a schedule's nodes.
using States = std::vector<Vector>;

/// A solution on the branch that a nonlinear steady problem is to follow. Without one, it starts from its guess.
struct Anchor {
    std::vector<double> theta;
    Vector state;
};

/// Newton's method ends at a step this small beside the fields, unless it is told otherwise.
inline constexpr double usual_last_step = 1e-9;

/// Solves a weak form in a space, node after node, and gives the exact derivatives of those discrete equations. Each
/// solve depends on theta and the anchor alone. One thread uses it, and the space and the schedule must outlive it.
class March {
public:
    March(const Space& space, const Schedule& schedule, Budget budget, double last_step);

    bool solve(std::span<const double> theta, const Anchor& anchor);
    [[nodiscard]] const States& states() const { return states_; }

    /// The rate at a node, given the states.
    [[nodiscard]] Vector rate(std::size_t node, const States& states) const;

    void tangent(std::span<const double> direction, States& changes);

    /// Given the derivative of something in each state, adds that in theta. It leaves the adjoint states in their
    /// place.
    void pullback(States& by_states, std::span<double> gradient);

    [[nodiscard]] double work() const { return evolving_.work() + starting_.work() + solve_work_; }
    [[nodiscard]] std::uint64_t iterations() const { return iterations_; }

private:
    /// A factorisation for one `alpha`, at this theta.
    struct Factors {
        std::unique_ptr<Jacobian> jacobian;
        double alpha = NAN;
        std::optional<std::size_t> exact_at;  ///< The node at whose solution it was made
        std::uint64_t used = 0;
    };

    bool follow_branch(std::span<const double> theta, const Anchor& anchor);
    bool start(std::span<const double> theta);
    void predict(std::size_t node);
    bool solve_node(std::size_t node);
    bool newton(std::size_t node, Factors& factors);
    void set_theta(std::span<const double> theta);
    void evaluate(std::size_t node, const Vector& state);
    void linearise(std::size_t node);
    bool refactorise(std::size_t node, Factors& factors);
    void add_mass(const Vector& in, bool transposed, Vector& out);
    void divide(Factors& factors, Vector& right, bool transposed);
    void divide_exactly(std::size_t node, Vector& right, bool transposed);
    void history(std::size_t node, const States& states, Vector& sum) const;
    Factors& factors_for(std::size_t node);
    Residual& residual(std::size_t node) { return node == 0 ? starting_ : evolving_; }
    [[nodiscard]] bool steady() const { return schedule_.steps() == 0; }
    void draw();

    const Space& space_;
    const Schedule& schedule_;
    Budget budget_;
    double last_step_;
    FieldNorm norm_;
    bool constant_;  ///< One matrix serves every node of one `alpha`
    Residual evolving_;
    Residual starting_;
    std::unique_ptr<const Operator> mass_;  ///< The derivative in the rate, where that is constant and there is time
    std::unique_ptr<const Operator> stiffness_;  ///< And that in the state
    Vector load_;                                ///< There, the residual of fields that are zero
    std::vector<Factors> factors_;
    States states_;
    bool started_ = false;
    std::optional<std::size_t> evaluated_;  ///< The node at whose solution the residual stands
    Vector history_;
    Vector rate_;
    Vector values_;
    std::uint64_t iterations_ = 0;
    std::uint64_t uses_ = 0;
    double solve_work_ = 0;
    double drawn_ = 0;
};

}  // namespace bbilo::elements
