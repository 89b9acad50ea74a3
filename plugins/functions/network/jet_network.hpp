#pragma once

#include <bbilo/problem.hpp>

#include "numerics/dense.hpp"

namespace bbilo {

/// One derivative of a tanh network at fixed points. Every Taylor coefficient up to that derivative goes through the
/// layers at once, stacked in blocks of rows, so a layer is one matrix product whatever the order.
///
/// The coefficients are, layer by layer, each unit's weights and then the layer's biases.
class JetNetwork final : public FunctionSample {
public:
    /// `inputs` has a row for each point. Each input is differentiated `orders` times, and grows at `rates` with its
    /// coordinate. `widths` runs from the inputs to the one output.
    JetNetwork(const Matrix& inputs, const std::vector<int>& orders, const std::vector<double>& rates,
               const std::vector<Index>& widths);

    void evaluate(std::span<const double> coefficients, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    [[nodiscard]] std::unique_ptr<FunctionSample> clone() const override;

private:
    /// A term of the product of two series: coefficient `left` times `right` adds to `sum`.
    struct Pair {
        Index sum = 0;
        Index left = 0;
        Index right = 0;
        double share = 0;  ///< Its weight where `left` is differentiated and the product integrated
    };

    struct Layer {
        std::size_t offset = 0;  ///< Among the coefficients
        Matrix input;
        Matrix output;  ///< Before the activation; afterwards the work space of derivatives
        Matrix slope;   ///< The series of tanh' at the output
        Matrix input_change;
    };

    void list_pairs(const std::vector<int>& orders);
    void affine(const Layer& layer, std::span<const double> coefficients, Matrix& output) const;
    void activate(Layer& layer, Matrix& activated) const;
    void read_output(std::span<double> values) const;
    [[nodiscard]] static Eigen::Map<const Matrix> weights_of(const Layer& layer, std::span<const double> coefficients);

    Index points_;
    Index terms_ = 1;
    double factorial_ = 1;
    std::vector<Pair> pairs_;  ///< In order of `sum`
    std::vector<Layer> layers_;
    std::vector<double> coefficients_;
};

}  // namespace bbilo
