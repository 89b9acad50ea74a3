#pragma once

#include "elements/space.hpp"

namespace bbilo::elements {

/// Some integrands, summed over a space's points: r(u, rate, theta, t), with its derivatives at the last evaluation.
/// One thread uses it, and the space and the integrands must outlive it.
class Integrator {
public:
    Integrator(const Space& space, const Integrands& integrands);

    void set_theta(std::span<const double> theta, double time);
    void set_time(double time);

    /// A null vector is zero.
    void evaluate(const Vector* state, const Vector* rate);

    /// Writes r.
    void values(Vector& out);

    /// What the components of a field's test functions multiply at the points of one integral, without the weights.
    [[nodiscard]] Matrix integrands(std::size_t integral, std::size_t field) const;

    /// Writes the change of r along those of the state, of its rate and of theta. That of theta may be empty.
    void change(const Vector* state, const Vector* rate, std::span<const double> theta, Vector& out);

    /// Adds the derivatives of weights' r to each of the three that is given.
    void pullback(const Vector& weights, Vector* by_state, Vector* by_rate, std::span<double> by_theta);

    /// A sum of the derivatives in the state and in the rate, with these factors.
    void assemble(double of_state, double of_rate, Jacobian& jacobian) const;

    /// So far, in the units of Budget.
    double work = 0;

private:
    /// A field's components that some integrands use: of its state, of its rate, or of its test functions.
    struct Slot {
        std::size_t field = 0;
        bool rate = false;
        Matrix jet;
    };

    struct Part {
        const Integrand* integrand;
        Pointwise pointwise;
        std::size_t test = 0;
        std::vector<std::size_t> trials;
    };

    struct Block {
        std::size_t integral = 0;
        std::vector<Part> parts;
        std::vector<Slot> tests;
        std::vector<Slot> trials;
        Vector scratch;
    };

    void sample(Block& block, const Vector* state, const Vector* rate);
    void test(Block& block, Vector& out);
    void count(const Matrix& jet) { work += 300 + space_.point_work() * static_cast<double>(jet.size()); }

    const Space& space_;
    std::vector<Block> blocks_;
    std::vector<double> theta_;  ///< And then the time
    std::vector<double> spare_;  ///< As long
};

}  // namespace bbilo::elements
