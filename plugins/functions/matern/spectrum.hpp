#pragma once

#include "tensor/tensor_spline.hpp"

namespace bbilo {

/// A stationary field's covariance is the integral of its spectral density times a cosine. This is a quadrature of that
/// integral, whose nodes become sines and cosines with independent weights. It holds at every distance within the box,
/// so the edges are like the middle.
///
/// Along an axis of length L the nodes lie where (1.05 L w + c asinh(w / kappa)) / 2 pi is half an odd number. They are
/// close enough near zero to follow the density's peak, and further out no closer than the box needs. The covariance
/// then errs by about exp(-pi c / 2), and a long correlation length costs only its logarithm.
class SpectralRule {
public:
    /// It serves a density (kappa^2 + w^2)^-(nu + d / 2) with this kappa or any greater.
    SpectralRule(std::vector<Coordinate> axes, double kappa, double nu);

    /// The count of coefficients up to a frequency, or `most` if that is less.
    [[nodiscard]] std::size_t size_up_to(double frequency, std::size_t most) const;

    struct Series {
        TensorSpline spline;
        std::vector<double> frequencies;  ///< Of each coefficient, rising
        std::vector<double> weights;      ///< Its variance is this times the density there

        /// Where the terms end and their last octave starts, each half-way between two frequencies.
        double cutoff = 0;
        double last_octave = 0;
    };

    /// The lowest frequencies, with up to `size` coefficients. It has at least the lowest one's.
    [[nodiscard]] Series series(std::size_t size) const;

private:
    struct Node {
        double frequency = 0;
        double weight = 1;
        std::array<Index, 3> numbers{};
    };

    [[nodiscard]] Node node(std::size_t axis, Index number) const;
    [[nodiscard]] std::vector<Node> nodes_up_to(double frequency) const;
    [[nodiscard]] std::vector<Node> lowest(std::size_t count) const;
    [[nodiscard]] SplineAxis spline_axis(std::size_t axis, Index count) const;

    std::vector<Coordinate> axes_;
    double kappa_;
    double crowding_;
};

}  // namespace bbilo
