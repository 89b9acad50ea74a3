#include "neural/bulk.hpp"
#include "neural/engine.hpp"

#include <ATen/EmptyTensor.h>
#include <ATen/core/Tensor.h>
#include <c10/core/InferenceMode.h>

#include <algorithm>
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

/// out = a + factor * b.
template <typename T>
void add(const T* a, T factor, const T* b, T* out, std::size_t count) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = a[i] + factor * b[i];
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

/// The points go through the whole network in equal chunks, so that a step finds its input still in the cache.
template <typename T>
class TorchPass final : public Pass {
public:
    TorchPass(const Circuit& circuit, Activation activation, const std::vector<Dense>& layers, Streams streams,
              std::size_t points)
        : steps_(circuit.steps()),
          activation_(activation),
          layers_(layers),
          streams_(std::move(streams)),
          all_points_(points) {
        const c10::InferenceMode no_autograd;
        // A matrix product packs the weights anew each time, which a wide layer repays only over many rows.
        const std::size_t chunk_rows = std::max<std::size_t>(512, 4 * steps_[steps_.back().a].width);
        chunks_.resize(std::max<std::size_t>(1, points * streams_.size() / chunk_rows));
        points_ = (points + chunks_.size() - 1) / chunks_.size();
        chunks_.resize(points_ == 0 ? 0 : (points + points_ - 1) / points_);
        const double activations = static_cast<double>(circuit.units()) * points * streams_.size();
        recomputes_ = chunks_.size() > 1 && sizeof(T) * activations > most_activation_bytes;
        for (Chunk& chunk : chunks_) {
            if (recomputes_ && &chunk != &chunks_.front()) {
                chunk = chunks_.front();  // Copies of a tensor share its memory
                chunk.wires.front() = matrix<T>(rows(), steps_.front().width);
                continue;
            }
            for (const auto& step : steps_) chunk.wires.push_back(matrix<T>(rows(), step.width));
            for (const Dense& layer : layers_) chunk.thin.push_back(matrix<T>(rows(), layer.part.update.rank));
        }
    }

    void forward(std::span<const double> inputs, std::span<double> outputs) override {
        const c10::InferenceMode no_autograd;
        for (std::size_t c = 0; c < chunks_.size(); ++c) {
            scatter(inputs, c, chunks_[c].wires.front());
            chunk_forward(c);
            const T* result = data(chunks_[c].wires.back());
            for_streams(c, steps_.back().width, [&](std::size_t own, std::size_t whole, std::size_t count) {
                convert(result + own, outputs.data() + whole, count);
            });
        }
    }

    void backward(std::span<const double> seeds, std::span<double> gradient) override {
        const c10::InferenceMode no_autograd;
        sums_.resize(layers_.size());
        for (std::size_t c = 0; c < chunks_.size(); ++c) chunk_back(c, seeds, {});
        for (std::size_t i = 0; i < layers_.size(); ++i) {
            const Moving::Part& part = layers_[i].part;
            if (sums_[i].first.defined()) drain<T>(sums_[i].first, gradient.data() + part.first);
            if (sums_[i].second.defined()) drain<T>(sums_[i].second, gradient.data() + part.second);
            if (sums_[i].biases.defined()) drain<T>(sums_[i].biases, gradient.data() + part.biases);
        }
    }

    void backward_each(std::span<const double> seeds, std::span<double* const> gradients) override {
        const c10::InferenceMode no_autograd;
        for (std::size_t c = 0; c < chunks_.size(); ++c) {
            const Each own = gradients.subspan(c * points_, std::min(points_, all_points_ - c * points_));
            if (std::ranges::count(own, nullptr) < std::ssize(own)) chunk_back(c, seeds, own);
        }
    }

private:
    /// Where each point of a chunk adds its own gradient. Empty where they are summed.
    using Each = std::span<double* const>;

    struct Chunk {
        std::vector<at::Tensor> wires;
        std::vector<at::Tensor> thin;  ///< x V' of each layer
    };

    /// The gradient in a layer's moving parts, over the chunks so far.
    struct Sums {
        at::Tensor first;
        at::Tensor second;
        at::Tensor biases;
    };

    [[nodiscard]] std::size_t rows() const { return streams_.size() * points_; }
    static T* data(const at::Tensor& tensor) { return tensor.template data_ptr<T>(); }
    static T sign(const Circuit::Step& step) { return step.kind == Kind::subtract ? -1 : 1; }

    /// Calls `each` with where a stream's numbers start in a chunk and in the caller's array, and how many they are.
    template <typename Visit>
    void for_streams(std::size_t chunk, std::size_t width, Visit each) const {
        const std::size_t first = chunk * points_;
        for (std::size_t s = 0; s < streams_.size(); ++s)
            each(s * points_ * width, (s * all_points_ + first) * width,
                 std::min(points_, all_points_ - first) * width);
    }

    /// The last chunk is padded with zeros.
    void scatter(std::span<const double> all, std::size_t chunk, const at::Tensor& to) const {
        const auto width = static_cast<std::size_t>(to.size(1));
        T* out = data(to);
        for_streams(chunk, width, [&](std::size_t own, std::size_t whole, std::size_t count) {
            convert(all.data() + whole, out + own, count);
            std::fill(out + own + count, out + own + points_ * width, T{0});
        });
    }

    /// Zero when first asked for. Adjoints live for a few steps only, so they share their memory.
    at::Tensor& adjoint(Circuit::Wire wire) {
        if (!adjoints_[wire].defined()) {
            auto spare = spare_.extract(steps_[wire].width);
            adjoints_[wire] = spare ? spare.mapped() : matrix<T>(rows(), steps_[wire].width);
            std::fill_n(data(adjoints_[wire]), adjoints_[wire].numel(), T{0});
        }
        return adjoints_[wire];
    }

    void dense(const Dense& layer, const at::Tensor& x, at::Tensor& thin, at::Tensor& y) {
        const auto width = static_cast<std::size_t>(y.size(1));
        T* out = data(y);
        const T* bias = data(layer.b);
        for (std::size_t p = 0; p < points_; ++p) std::copy_n(bias, width, out + p * width);
        std::fill(out + points_ * width, out + rows() * width, T{0});
        y.addmm_(x, layer.w.t());
        if (layer.low_rank()) y.addmm_(thin.addmm_(x, layer.v.t(), 0), layer.u.t());
    }

    void chunk_forward(std::size_t chunk) {
        auto& [wires, thin] = chunks_[chunk];
        for (std::size_t i = 1, layer = 0; i < steps_.size(); ++i) {
            const auto& step = steps_[i];
            const std::size_t count = points_ * step.width;
            if (step.kind == Kind::dense) {
                dense(layers_[layer], wires[step.a], thin[layer], wires[i]);
                ++layer;
            }
            if (step.kind == Kind::activate) streams_.activate(activation_, data(wires[step.a]), data(wires[i]), count);
            if (step.kind == Kind::multiply)
                streams_.multiply(data(wires[step.a]), data(wires[step.b]), data(wires[i]), count);
            if (step.kind == Kind::add || step.kind == Kind::subtract)
                add(data(wires[step.a]), sign(step), data(wires[step.b]), data(wires[i]), rows() * step.width);
        }
    }

    void chunk_back(std::size_t chunk, std::span<const double> seeds, Each each) {
        if (recomputes_) chunk_forward(chunk);
        const auto& wires = chunks_[chunk].wires;
        adjoints_.assign(steps_.size(), {});
        scatter(seeds, chunk, adjoint(steps_.size() - 1));
        for (std::size_t i = steps_.size() - 1, layer = layers_.size(); i > 0; --i) {
            const auto& step = steps_[i];
            const std::size_t count = points_ * step.width;
            const T* dy = data(adjoint(i));
            const auto back = [&](Circuit::Wire wire) { return data(adjoint(wire)); };
            if (step.kind == Kind::dense) dense_back(chunk, --layer, step.a, adjoints_[i], each);
            if (step.kind == Kind::activate)
                streams_.activate_back(activation_, data(wires[step.a]), dy, back(step.a), count);
            if (step.kind == Kind::multiply) {
                streams_.multiply_back(data(wires[step.b]), dy, back(step.a), count);
                streams_.multiply_back(data(wires[step.a]), dy, back(step.b), count);
            }
            if (step.kind == Kind::add || step.kind == Kind::subtract) {
                add(back(step.a), T{1}, dy, back(step.a), rows() * step.width);
                add(back(step.b), sign(step), dy, back(step.b), rows() * step.width);
            }
            spare_.emplace(step.width, std::exchange(adjoints_[i], {}));
        }
    }

    /// sum = a' b for the first chunk, and sum += a' b for the others.
    static void accumulate(at::Tensor& sum, const at::Tensor& a, const at::Tensor& b, std::size_t chunk) {
        if (!sum.defined()) sum = matrix<T>(a.size(1), b.size(1));
        sum.addmm_(a.t(), b, chunk == 0 ? 0 : 1);
    }

    /// Each point's own rows of a' b, added to its gradient from `first` on.
    void accumulate_each(Each each, std::size_t first, const at::Tensor& a, const at::Tensor& b) const {
        const auto height = static_cast<std::size_t>(a.size(1));
        const auto width = static_cast<std::size_t>(b.size(1));
        const T* left = data(a);
        const T* right = data(b);
        for (std::size_t p = 0; p < each.size(); ++p) {
            for (std::size_t i = 0; each[p] != nullptr && i < height; ++i) {
                double* out = each[p] + first + i * width;
                for (std::size_t row = p; row < rows(); row += points_) {
                    const T factor = left[row * height + i];
                    if (factor == 0) continue;
#pragma omp simd
                    for (std::size_t k = 0; k < width; ++k) out[k] += factor * right[row * width + k];
                }
            }
        }
    }

    void biases_back(std::size_t chunk, std::size_t index, const at::Tensor& dy, Each each) {
        const auto width = static_cast<std::size_t>(dy.size(1));
        const T* values = data(dy);
        for (std::size_t p = 0; p < each.size(); ++p) {
            for (std::size_t k = 0; each[p] != nullptr && k < width; ++k)
                each[p][layers_[index].part.biases + k] += values[p * width + k];
        }
        if (!each.empty()) return;
        at::Tensor& biases = sums_[index].biases;
        if (!biases.defined()) biases = matrix<T>(1, width);
        T* sum = data(biases);
        if (chunk == 0) std::fill_n(sum, width, T{0});
        for (std::size_t p = 0; p < points_; ++p) add(sum, T{1}, values + p * width, sum, width);
    }

    void dense_back(std::size_t chunk, std::size_t index, Circuit::Wire from, const at::Tensor& dy, Each each) {
        const Dense& layer = layers_[index];
        const at::Tensor& x = chunks_[chunk].wires[from];
        const auto outer = [&](at::Tensor Sums::*sum, std::size_t first, const at::Tensor& a, const at::Tensor& b) {
            each.empty() ? accumulate(sums_[index].*sum, a, b, chunk) : accumulate_each(each, first, a, b);
        };
        if (from != Circuit::input()) adjoint(from).addmm_(dy, layer.w);
        if (layer.part.update.kind == Update::Kind::dense) outer(&Sums::first, layer.part.first, dy, x);
        if (layer.part.update.bias) biases_back(chunk, index, dy, each);
        if (!layer.low_rank()) return;
        const at::Tensor thin = dy.mm(layer.u);
        outer(&Sums::first, layer.part.first, thin, x);
        outer(&Sums::second, layer.part.second, dy, chunks_[chunk].thin[index]);
        if (from != Circuit::input()) adjoint(from).addmm_(thin, layer.v);
    }

    std::vector<Circuit::Step> steps_;
    Activation activation_;
    const std::vector<Dense>& layers_;
    Streams streams_;
    std::size_t all_points_;
    std::size_t points_ = 0;   ///< In a chunk
    bool recomputes_ = false;  ///< The chunks share all but their inputs
    std::vector<Chunk> chunks_;
    std::vector<Sums> sums_;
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
