#pragma once

#include <bbilo/solver.hpp>

#include <cmath>
#include <span>
#include <vector>

namespace bbilo {

/// A mode, with the normal approximation there.
struct Component {
    Laplace laplace;
    double log_density = -INFINITY;
    double weight = 1;  ///< Its share of the posterior

    /// The log determinant of the Laplace's colouring.
    [[nodiscard]] double log_volume() const;

    /// Laplace's approximation of the log of its mass, up to a constant.
    [[nodiscard]] double log_evidence() const { return log_density + log_volume(); }

    /// In its standard deviations.
    [[nodiscard]] double distance(std::span<const double> position) const;

    [[nodiscard]] State save() const;
    static Component load(const State& state);
};

/// x becomes inverse(A') x, for the Laplace's colouring A.
void whiten_transposed(const Laplace& laplace, std::span<double> x);

/// Student-t densities, one about each mode, which share out every position among the modes. One thread uses it, and
/// nothing allocates once it is made.
class Mixture {
public:
    explicit Mixture(std::vector<Component> components);

    [[nodiscard]] const std::vector<Component>& components() const { return components_; }

    /// The mode with the largest share of a position.
    std::size_t nearest(std::span<const double> position);

    /// The log of mode k's share, whose gradient is added unless that is empty.
    double log_share(std::size_t k, std::span<const double> position, std::span<double> gradient = {});

    /// A draw from mode k's density. Returns the log density there, up to a constant that all modes share.
    double draw(std::size_t k, Random& random, std::span<double> position);

private:
    double log_kernel(std::size_t k, std::span<const double> position);
    double weigh(std::span<const double> position);

    std::vector<Component> components_;
    std::vector<double> log_volumes_;
    std::vector<double> log_terms_;
    std::vector<double> white_;
};

}  // namespace bbilo
