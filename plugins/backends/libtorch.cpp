#include "neural/engine.hpp"

#include <ATen/EmptyTensor.h>
#include <ATen/core/Tensor.h>
#include <c10/core/InferenceMode.h>

#include <map>
#include <utility>

// ATen/Parallel.h and the operators' headers bring in the interpreter's value type, which is slow to compile and which
// Clang 14 cannot parse as C++20. So this file uses only the tensor's own methods, and these two functions.
namespace at {
int get_num_threads();
void set_num_threads(int count);
}  // namespace at

// Networks on LibTorch's tensors. The streams travel together, so each layer is one matrix product each way; nested
// autograd would take several for each derivative.
namespace bbilo {
namespace {

using Kind = Circuit::Step::Kind;

template <typename T>
at::Tensor matrix(std::size_t rows, std::size_t columns) {
    return at::detail::empty_cpu({static_cast<int64_t>(rows), static_cast<int64_t>(columns)},
                                 c10::CppTypeToScalarType<T>::value);
}

template <typename From, typename To>
void convert(const From* from, To* to, std::size_t count) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) to[i] = static_cast<To>(from[i]);
}

template <typename T>
void fill(const at::Tensor& tensor, const double* values) {
    convert(values, tensor.data_ptr<T>(), tensor.numel());
}

template <typename T>
void drain(const at::Tensor& tensor, double* values) {
    convert(tensor.data_ptr<T>(), values, tensor.numel());
}

/// y = x (W + U V)' + b. A frozen W has no gradient, and U V is never formed.
struct Dense {
    Moving::Part part;
    at::Tensor w;
    at::Tensor b;
    at::Tensor v;
    at::Tensor u;

    [[nodiscard]] bool low_rank() const { return part.update.kind == Update::Kind::low_rank; }
};

template <typename T>
class TorchPass final : public Pass {
public:
    TorchPass(const Circuit& circuit, Activation activation, const std::vector<Dense>& layers, Streams streams,
              std::size_t points)
        : steps_(circuit.steps()),
          activation_(activation),
          layers_(layers),
          streams_(std::move(streams)),
          points_(points) {
        const c10::InferenceMode no_autograd;
        for (const auto& step : steps_) wires_.push_back(matrix<T>(rows(), step.width));
        for (const Dense& layer : layers_) thin_.push_back(matrix<T>(rows(), layer.part.update.rank));
    }

    void forward(std::span<const double> inputs, std::span<double> outputs) override {
        const c10::InferenceMode no_autograd;
        fill<T>(wires_.front(), inputs.data());
        for (std::size_t i = 1, layer = 0; i < steps_.size(); ++i) {
            const auto& step = steps_[i];
            const std::size_t count = points_ * step.width;
            if (step.kind == Kind::dense) dense(layer++, wires_[step.a], wires_[i]);
            if (step.kind == Kind::activate) streams_.activate(activation_, data(step.a), data(i), count);
            if (step.kind == Kind::multiply) streams_.multiply(data(step.a), data(step.b), data(i), count);
            if (step.kind == Kind::add) wires_[i].copy_(wires_[step.a]).add_(wires_[step.b]);
            if (step.kind == Kind::subtract) wires_[i].copy_(wires_[step.a]).sub_(wires_[step.b]);
        }
        drain<T>(wires_.back(), outputs.data());
    }

    void backward(std::span<const double> seeds, std::span<double> gradient) override {
        const c10::InferenceMode no_autograd;
        adjoints_.assign(steps_.size(), {});
        fill<T>(adjoint(steps_.size() - 1), seeds.data());
        for (std::size_t i = steps_.size() - 1, layer = layers_.size(); i > 0; --i) {
            const auto& step = steps_[i];
            const std::size_t count = points_ * step.width;
            const at::Tensor dy = adjoint(i);
            const auto back = [&](Circuit::Wire wire) { return adjoint(wire).template data_ptr<T>(); };
            if (step.kind == Kind::dense) dense_back(--layer, step.a, dy, gradient.data());
            if (step.kind == Kind::activate)
                streams_.activate_back(activation_, data(step.a), dy.data_ptr<T>(), back(step.a), count);
            if (step.kind == Kind::multiply) {
                streams_.multiply_back(data(step.b), dy.data_ptr<T>(), back(step.a), count);
                streams_.multiply_back(data(step.a), dy.data_ptr<T>(), back(step.b), count);
            }
            if (step.kind == Kind::add || step.kind == Kind::subtract) {
                adjoint(step.a).add_(dy);
                adjoint(step.b).add_(dy, step.kind == Kind::add ? 1 : -1);
            }
            spare_.emplace(step.width, std::exchange(adjoints_[i], {}));
        }
    }

private:
    [[nodiscard]] std::size_t rows() const { return streams_.size() * points_; }
    T* data(Circuit::Wire wire) { return wires_[wire].template data_ptr<T>(); }

    /// Zero when first asked for. Adjoints live for a few steps only, so they share their memory.
    at::Tensor& adjoint(Circuit::Wire wire) {
        if (!adjoints_[wire].defined()) {
            auto spare = spare_.extract(steps_[wire].width);
            adjoints_[wire] = spare ? spare.mapped() : matrix<T>(rows(), steps_[wire].width);
            std::fill_n(adjoints_[wire].template data_ptr<T>(), adjoints_[wire].numel(), T{0});
        }
        return adjoints_[wire];
    }

    void dense(std::size_t index, const at::Tensor& x, at::Tensor& y) {
        const Dense& layer = layers_[index];
        y.addmm_(x, layer.w.t(), 0);
        if (layer.low_rank()) y.addmm_(thin_[index].addmm_(x, layer.v.t(), 0), layer.u.t());
        y.narrow(0, 0, points_).add_(layer.b);
    }

    void dense_back(std::size_t index, Circuit::Wire from, const at::Tensor& dy, double* gradient) {
        const Dense& layer = layers_[index];
        const at::Tensor& x = wires_[from];
        if (from != Circuit::input()) adjoint(from).addmm_(dy, layer.w);
        if (layer.part.update.kind == Update::Kind::dense) drain<T>(dy.t().mm(x), gradient + layer.part.first);
        if (layer.part.update.bias) drain<T>(dy.narrow(0, 0, points_).sum(0), gradient + layer.part.biases);
        if (!layer.low_rank()) return;
        const at::Tensor thin = dy.mm(layer.u);
        drain<T>(thin.t().mm(x), gradient + layer.part.first);
        drain<T>(dy.t().mm(thin_[index]), gradient + layer.part.second);
        if (from != Circuit::input()) adjoint(from).addmm_(thin, layer.v);
    }

    std::vector<Circuit::Step> steps_;
    Activation activation_;
    const std::vector<Dense>& layers_;
    Streams streams_;
    std::size_t points_;
    std::vector<at::Tensor> wires_;
    std::vector<at::Tensor> thin_;  ///< x V' of each layer
    std::vector<at::Tensor> adjoints_;
    std::multimap<std::size_t, at::Tensor> spare_;
};

template <typename T>
class TorchEngine final : public Engine {
public:
    TorchEngine(const Network& network, const Moving& moving)
        : circuit_(network.circuit), activation_(network.activation) {
        const c10::InferenceMode no_autograd;
        for (std::size_t i = 0; i < network.layers.size(); ++i) {
            const LayerShape& shape = network.layers[i].shape;
            const Moving::Part& part = moving.parts()[i];
            layers_.push_back({part, matrix<T>(shape.outputs, shape.inputs), matrix<T>(1, shape.outputs),
                               matrix<T>(part.update.rank, shape.inputs), matrix<T>(shape.outputs, part.update.rank)});
            fill<T>(layers_.back().w, network.matrix(i).data());
            fill<T>(layers_.back().b, network.bias(i).data());
        }
    }

    void set_weights(std::span<const double> moving) override {
        for (const Dense& layer : layers_) {
            if (layer.part.update.kind == Update::Kind::dense) fill<T>(layer.w, &moving[layer.part.first]);
            if (layer.part.update.bias) fill<T>(layer.b, &moving[layer.part.biases]);
            if (!layer.low_rank()) continue;
            fill<T>(layer.v, &moving[layer.part.first]);
            fill<T>(layer.u, &moving[layer.part.second]);
        }
    }

    std::unique_ptr<Pass> pass(const Streams& streams, std::size_t points) override {
        return std::make_unique<TorchPass<T>>(circuit_, activation_, layers_, streams, points);
    }

private:
    Circuit circuit_;
    Activation activation_;
    std::vector<Dense> layers_;
};

Backend libtorch(Settings& /*settings*/) {
    // Chains fill the cores already.
    if (at::get_num_threads() != 1) at::set_num_threads(1);
    return [](const Network& network, const Moving& moving, bool precise) -> std::unique_ptr<Engine> {
        if (precise) return std::make_unique<TorchEngine<double>>(network, moving);
        return std::make_unique<TorchEngine<float>>(network, moving);
    };
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(backend, "libtorch", "Trains any architecture on LibTorch", bbilo::libtorch)
