#pragma once

#include <bbilo/sampler.hpp>

#include "numerics/dense.hpp"

namespace bbilo {

/// Coordinates z in which a posterior is about a standard normal: some entries of theta, each as it is or as the log
/// of its height above a floor, then centred and whitened.
struct Chart {
    std::vector<Index> entries;
    Vector floors;  ///< Not finite for an entry that stays as it is
    Vector centre;  ///< In theta's own units
    Matrix whitening;
};

/// The Hermite polynomials in a chart's coordinates up to a total degree, lowest first, which are orthonormal under
/// the standard normal. It allocates nothing once it is made.
class Polynomials {
public:
    Polynomials(Chart chart, int degree);

    /// Throws std::out_of_range unless the state fits a theta of that length.
    Polynomials(const State& state, std::size_t unknowns);
    void save(State& state) const;

    /// How many there are.
    static Index count(Index coordinates, int degree);

    [[nodiscard]] Index size() const { return values_.size(); }
    [[nodiscard]] int degree() const { return degree_; }

    /// The members below work at the last theta.
    const Vector& at(std::span<const double> theta);
    [[nodiscard]] const Vector& coordinates() const { return z_; }

    /// How the values change along a direction in theta; and gradient += the transpose of that times `factors`.
    const Vector& tangent(std::span<const double> direction);
    void pullback(const Vector& factors, std::span<double> gradient);

private:
    /// Polynomial `upper` has one more degree along an axis than `lower`, and its derivative is `root` times that.
    struct Link {
        Index upper = 0;
        Index lower = 0;
        Index axis = 0;
        double root = 1;
    };

    Chart chart_;
    int degree_;
    std::vector<Link> links_;
    std::vector<std::pair<Link, Link>> recursions_;  ///< For each but the first, two links down one axis
    Vector slopes_;                                  ///< Of the chart before whitening
    Vector y_;
    Vector z_;
    Vector dz_;
    Vector values_;
    Vector changes_;
};

}  // namespace bbilo
