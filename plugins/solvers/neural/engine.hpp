#pragma once

#include "neural/moving.hpp"

#include <functional>
#include <memory>

namespace bbilo {

/// Streams at a fixed number of points, going forward and backward through an engine's network. Its arrays hold one
/// stream after another, then one point after another, then the units.
class Pass {
public:
    virtual ~Pass() = default;

    virtual void forward(std::span<const double> inputs, std::span<double> outputs) = 0;

    /// Overwrites `gradient` with that of sum(seeds * outputs) in the moving weights, at the last forward pass.
    virtual void backward(std::span<const double> seeds, std::span<double> gradient) = 0;

    /// The same for each point alone: adds point p's share of the gradient to `gradients[p]`, unless that is null.
    virtual void backward_each(std::span<const double> seeds, std::span<double* const> gradients) = 0;
};

/// A network in training. One thread uses it, and it outlives its passes.
class Engine {
public:
    virtual ~Engine() = default;

    virtual void set_weights(std::span<const double> moving) = 0;
    virtual std::unique_ptr<Pass> pass(const Streams& streams, std::size_t points) = 0;
};

/// Makes an engine, in float64 if `precise` and otherwise in float32.
using Backend = std::function<std::unique_ptr<Engine>(const Network& network, const Moving& moving, bool precise)>;

namespace kinds {
struct backend {
    static constexpr const char* name = "backend";
    using Product = Backend;
};
}  // namespace kinds

/// Loading LibTorch takes most of a second, so it is a plugin of its own, which only gradient training asks for.
inline std::unique_ptr<Engine> make_engine(const Network& network, const Moving& moving, bool precise) {
    return load_named<kinds::backend>({"libtorch", {}}, Settings())(network, moving, precise);
}

}  // namespace bbilo
