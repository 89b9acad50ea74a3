#pragma once

#include "elements/integrator.hpp"

namespace bbilo::elements {

/// Assembles the terms of a separation in a space.
Operators assemble_terms(const Space& space, std::shared_ptr<const Separation> separation);

/// One stage of a weak form in a space: r(u, rate, theta, t), with its derivatives at the last evaluation. It takes the
/// terms that the space has assembled, and integrates the rest. One thread uses it, and the space must outlive it.
class Residual {
public:
    Residual(const Space& space, Stage stage);

    // As in Integrator.
    void set_theta(std::span<const double> theta, double time);
    void set_time(double time);
    void evaluate(const Vector* state, const Vector* rate);
    void values(Vector& out);
    void change(const Vector* state, const Vector* rate, std::span<const double> theta, Vector& out);
    void pullback(const Vector& weights, Vector* by_state, Vector* by_rate, std::span<double> by_theta);
    void assemble(double of_state, double of_rate, Jacobian& jacobian) const;

    /// So far, in the units of Budget.
    [[nodiscard]] double work() const { return work_ + rest_.work; }

private:
    struct Term {
        const Separation::Term* stated;
        const Operators::Term* assembled;
        Pointwise factor;
        Vector product;  ///< Its value without the factor, which is worked out only where it is needed
        bool current = false;
    };

    const Vector& product(Term& term);
    void apply(const std::unique_ptr<const Operator>& matrix, double factor, const Vector* in, bool transposed,
               Vector* out);

    Integrator rest_;
    std::vector<Term> terms_;
    std::vector<double> theta_;  ///< And then the time
    std::vector<double> spare_;  ///< As long
    Vector state_;
    Vector rate_;
    bool has_state_ = false;
    bool has_rate_ = false;
    double work_ = 0;
};

}  // namespace bbilo::elements
