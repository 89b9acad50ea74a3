#pragma once

#include <bbilo/sampler.hpp>

namespace bbilo {

/// A linear map M from coordinates in which the target is close to a standard normal. It is A B: the Laplace
/// approximation's A, and a symmetric correction B that warm-up learns, dense in few dimensions and diagonal in many.
class Metric {
public:
    explicit Metric(Laplace laplace);
    static Metric identity(std::size_t dimension);

    /// out = M in, and out = M' in.
    void colour(std::span<const double> in, std::span<double> out);
    void colour_transposed(std::span<const double> in, std::span<double> out);

    [[nodiscard]] std::size_t dimension() const { return scratch_.size(); }
    [[nodiscard]] bool dense() const { return dimension() <= most_dense; }
    [[nodiscard]] const Laplace& laplace() const { return laplace_; }

    /// B: a square matrix if it is dense, else its diagonal.
    std::vector<double>& correction() { return correction_; }

    /// True if trajectories follow the normal with this covariance exactly, and take steps only for the rest of the
    /// target. Then the step need not shrink as the dimension grows. It is so unless the metric is dense or the
    /// identity.
    [[nodiscard]] bool rotates() const { return !centre_.empty(); }

    /// That normal's mean, in the Laplace approximation's white coordinates.
    std::vector<double>& centre() { return centre_; }

    /// out = inverse(M) (position - that mean).
    void offset(std::span<const double> position, std::span<double> out) const;

    void save(State& state) const;
    void load(const State& state);

private:
    static constexpr std::size_t most_dense = 32;

    void correct(std::span<const double> in, std::span<double> out) const;

    Laplace laplace_;
    std::vector<double> scratch_;
    std::vector<double> correction_;
    std::vector<double> centre_;
};

}  // namespace bbilo
