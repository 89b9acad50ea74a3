#pragma once

#include "bilo/pod/pod_space.hpp"
#include "elements/forward.hpp"

namespace bbilo {

/// Finite-element solutions over a posterior, and the small space that they span.
class ElementSnapshots {
public:
    explicit ElementSnapshots(std::shared_ptr<const elements::ElementSpace> whole);

    /// The solution that a forward holds at theta, and for a steady problem its change along each of some directions.
    void add(elements::GalerkinForward& forward, const elements::Schedule& schedule, const std::vector<double>& theta,
             const Matrix& directions);

    /// The modes down to a share of the first's size, on points that integrate their weak form about as closely.
    [[nodiscard]] std::shared_ptr<const PodSpace> space(double cutoff, const Context& context) const;

    /// Where a weak form has been met.
    struct Sample {
        std::vector<double> theta;
        elements::Stage stage = elements::evolving;
        double time = 0;
        Vector state;
        Vector rate;
    };

private:
    void absorb(const std::vector<Vector>& columns);
    [[nodiscard]] std::unique_ptr<elements::Jacobian> factorised(const Sample& sample, const Budget& budget) const;
    [[nodiscard]] std::vector<Matrix> optimal_tests(const std::vector<Matrix>& modes, const Budget& budget) const;

    std::shared_ptr<const elements::ElementSpace> whole_;
    std::vector<Matrix> directions_;  ///< Of each field about its mean: orthogonal, and as long as they are important
    std::vector<Sample> samples_;
    double alpha_ = 0;  ///< Of the last step; zero where there is no time
};

/// Hernandez, Caicedo and Ferrer's empirical cubature: for each integral, a few points and weights that give the modes'
/// tests of the weak form's rest as all the points do, near the samples. `sizes` are the modes' own, in their order.
std::vector<Cubature> empirical_cubature(const std::shared_ptr<const elements::ElementSpace>& whole,
                                         const std::shared_ptr<const PodModes>& modes, const Vector& sizes,
                                         std::span<const ElementSnapshots::Sample> samples, double tolerance,
                                         const Context& context);

}  // namespace bbilo
