#pragma once

#include <bbilo/expression.hpp>
#include <bbilo/plugin.hpp>
#include <bbilo/sampler.hpp>

#include <concepts>
#include <functional>
#include <optional>
#include <vector>

namespace bbilo {

enum class Activation { tanh, sin, softplus };

/// The wiring of a network's hidden layers. A solver pushes values and derivatives of any order through it, forward
/// and backward, and adds the linear output layer itself.
class Circuit {
public:
    /// The output of a step. Wire 0 is the network's input.
    using Wire = std::size_t;

    struct Step {
        enum class Kind { input, dense, activate, add, subtract, multiply };

        Kind kind = Kind::input;
        Wire a = 0;
        Wire b = 0;
        std::size_t width = 0;
    };

    explicit Circuit(std::size_t inputs = 0) : steps_{{.width = inputs}} {}

    static constexpr Wire input() { return 0; }

    /// A layer of weights and biases.
    Wire dense(Wire a, std::size_t width) { return append({Step::Kind::dense, a, a, width}); }
    Wire activate(Wire a) { return append({Step::Kind::activate, a, a, steps_[a].width}); }

    /// Unit by unit, of two wires of one width.
    Wire add(Wire a, Wire b) { return append({Step::Kind::add, a, b, steps_[a].width}); }
    Wire subtract(Wire a, Wire b) { return append({Step::Kind::subtract, a, b, steps_[a].width}); }
    Wire multiply(Wire a, Wire b) { return append({Step::Kind::multiply, a, b, steps_[a].width}); }

    /// In order. The last one gives the features that the output layer combines.
    [[nodiscard]] const std::vector<Step>& steps() const { return steps_; }

    /// The widths of all its wires together.
    [[nodiscard]] std::size_t units() const {
        std::size_t count = 0;
        for (const Step& step : steps_) count += step.width;
        return count;
    }

private:
    Wire append(const Step& step) {
        steps_.push_back(step);
        return steps_.size() - 1;
    }

    std::vector<Step> steps_;
};

/// A family of networks. What the user left unset, the solver chooses.
struct Architecture {
    using Wiring = std::function<void(Circuit& circuit, std::size_t width, std::size_t depth)>;

    Architecture() = default;

    /// Reads the settings that all architectures share: `width`, `depth` and `activation`.
    Architecture(Settings& settings, std::size_t least_depth, Wiring wiring);

    Wiring wiring;
    std::size_t least_depth = 1;
    std::optional<std::size_t> width;
    std::optional<std::size_t> depth;
    std::optional<Activation> activation;
};

/// Turns the coordinates, scaled to [-1, 1], into the network's inputs.
struct Encoding {
    using Inputs = std::function<std::vector<Expr>(const std::vector<Expr>& coordinates, Random& random)>;

    Encoding() = default;

    template <std::convertible_to<Inputs> Callable>
    Encoding(Callable callable) : inputs(std::move(callable)) {}  // NOLINT(google-explicit-constructor)

    std::vector<Expr> operator()(const std::vector<Expr>& coordinates, Random& random) const {
        return inputs(coordinates, random);
    }
    explicit operator bool() const { return static_cast<bool>(inputs); }

    Inputs inputs;

    /// Asks the solver for features that are stored on a grid, and pretrained on the reference solver's solutions.
    bool stored = false;
};

namespace kinds {
struct architecture {
    static constexpr const char* name = "architecture";
    using Product = Architecture;
};
struct encoding {
    static constexpr const char* name = "encoding";
    using Product = Encoding;
};
}  // namespace kinds

}  // namespace bbilo
