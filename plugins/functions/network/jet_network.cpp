#include "jet_network.hpp"

#include "numerics/vector_math.hpp"

#include <algorithm>

namespace bbilo {

JetNetwork::JetNetwork(const Matrix& inputs, const std::vector<int>& orders, const std::vector<double>& rates,
                       const std::vector<Index>& widths)
    : points_(inputs.rows()) {
    list_pairs(orders);
    std::size_t offset = 0;
    for (std::size_t i = 0; i + 1 < widths.size(); ++i) {
        const Matrix in = Matrix::Zero(terms_ * points_, widths[i]);
        const Matrix out = Matrix::Zero(terms_ * points_, widths[i + 1]);
        layers_.push_back({offset, in, out, out, in});
        offset += (widths[i] + 1) * widths[i + 1];
    }
    coefficients_.resize(offset);

    Matrix& series = layers_.front().input;
    series.topRows(points_) = inputs;
    for (Index k = 0, stride = 1; k < inputs.cols(); stride *= orders[k] + 1, ++k) {
        if (orders[k] > 0) series.col(k).segment(stride * points_, points_).setConstant(rates[k]);
    }
}

// A term's number has its powers as digits, so the number of a product is the sum of the numbers.
void JetNetwork::list_pairs(const std::vector<int>& orders) {
    for (const int order : orders) {
        terms_ *= order + 1;
        for (int k = 2; k <= order; ++k) factorial_ *= k;
    }
    for (Index sum = 0; sum < terms_; ++sum) {
        for (Index left = 0; left <= sum; ++left) {
            bool divides = true;
            double sum_degree = 0;
            double left_degree = 0;
            Index a = sum;
            Index b = left;
            for (const int order : orders) {
                divides = divides && b % (order + 1) <= a % (order + 1);
                sum_degree += static_cast<double>(a % (order + 1));
                left_degree += static_cast<double>(b % (order + 1));
                a /= order + 1;
                b /= order + 1;
            }
            if (divides) pairs_.push_back({sum, left, sum - left, left_degree / std::max(sum_degree, 1.0)});
        }
    }
}

Eigen::Map<const Matrix> JetNetwork::weights_of(const Layer& layer, std::span<const double> coefficients) {
    return {coefficients.data() + layer.offset, layer.input.cols(), layer.output.cols()};
}

void JetNetwork::affine(const Layer& layer, std::span<const double> coefficients, Matrix& output) const {
    const auto weights = weights_of(layer, coefficients);
    multiply(layer.input, Form::plain, weights, Form::plain, output);
    const double* biases = weights.data() + weights.size();
    for (Index unit = 0; unit < output.cols(); ++unit) output.col(unit).head(points_).array() += biases[unit];
}

// With y = tanh(a) and s = 1 - y^2, matching powers in dy = s da gives each term of y from earlier terms of s.
void JetNetwork::activate(Layer& layer, Matrix& activated) const {
    const auto term = [this](Matrix& series, Index n) { return series.middleRows(n * points_, points_).array(); };
    activated.setZero();
    layer.slope.setZero();
    term(layer.slope, 0) = 1;
    for (Index unit = 0; unit < activated.cols(); ++unit) {
        const double* from = layer.output.col(unit).data();
        double* to = activated.col(unit).data();
        const Index count = points_;
#pragma omp simd
        for (Index p = 0; p < count; ++p) to[p] = std::tanh(from[p]);
    }
    for (auto first = pairs_.begin(); first != pairs_.end();) {
        const Index sum = first->sum;
        const std::span group(first, std::find_if(first, pairs_.end(), [sum](const Pair& p) { return p.sum != sum; }));
        for (const Pair& p : group.subspan(1)) {
            term(activated, sum) += p.share * term(layer.output, p.left) * term(layer.slope, p.right);
        }
        for (const Pair& p : group) term(layer.slope, sum) -= term(activated, p.left) * term(activated, p.right);
        first += std::ssize(group);
    }
}

void JetNetwork::read_output(std::span<double> values) const {
    view(values.first(points_)) = factorial_ * layers_.back().output.col(0).tail(points_);
}

void JetNetwork::evaluate(std::span<const double> coefficients, std::span<double> values) {
    std::ranges::copy(coefficients, coefficients_.begin());
    for (std::size_t i = 0; i < layers_.size(); ++i) {
        affine(layers_[i], coefficients, layers_[i].output);
        if (i + 1 < layers_.size()) activate(layers_[i], layers_[i + 1].input);
    }
    read_output(values);
}

void JetNetwork::tangent(std::span<const double> direction, std::span<double> change) {
    const auto term = [this](Matrix& series, Index n) { return series.middleRows(n * points_, points_).array(); };
    for (std::size_t i = 0; i < layers_.size(); ++i) {
        Layer& layer = layers_[i];
        affine(layer, direction, layer.output);
        if (i > 0) {
            multiply(layer.input_change, Form::plain, weights_of(layer, coefficients_), Form::plain, layer.output, 1,
                     1);
        }
        if (i + 1 == layers_.size()) break;
        Matrix& next = layers_[i + 1].input_change;
        next.setZero();
        for (const Pair& p : pairs_) term(next, p.sum) += term(layer.output, p.left) * term(layer.slope, p.right);
    }
    read_output(change);
}

void JetNetwork::pullback(std::span<const double> weights, std::span<double> gradient) {
    const auto term = [this](Matrix& series, Index n) { return series.middleRows(n * points_, points_).array(); };
    layers_.back().output.setZero();
    layers_.back().output.col(0).tail(points_) = factorial_ * const_view(weights.first(points_));
    for (std::size_t i = layers_.size(); i-- > 0;) {
        Layer& layer = layers_[i];
        Eigen::Map<Matrix> by_weights(gradient.data() + layer.offset, layer.input.cols(), layer.output.cols());
        multiply(layer.input, Form::transposed, layer.output, Form::plain, by_weights, 1, 1);
        double* by_biases = by_weights.data() + by_weights.size();
        for (Index unit = 0; unit < layer.output.cols(); ++unit) {
            by_biases[unit] += layer.output.col(unit).head(points_).sum();
        }
        if (i == 0) break;
        multiply(layer.output, Form::plain, weights_of(layer, coefficients_), Form::transposed, layer.input_change);
        Layer& before = layers_[i - 1];
        before.output.setZero();
        for (const Pair& p : pairs_) {
            term(before.output, p.left) += term(layer.input_change, p.sum) * term(before.slope, p.right);
        }
    }
}

std::unique_ptr<FunctionSample> JetNetwork::clone() const {
    return std::make_unique<JetNetwork>(*this);
}

}  // namespace bbilo
