#pragma once

#include <bbilo/plugin.hpp>
#include <bbilo/sampler.hpp>

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// A dense layer of a network, as a fine-tuner sees it.
struct LayerShape {
    std::size_t inputs = 0;
    std::size_t outputs = 0;
    bool last = false;  ///< The linear output layer
};

/// How a layer moves when theta does.
struct Update {
    enum class Kind { frozen, low_rank, dense };

    Kind kind = Kind::frozen;
    std::size_t rank = 0;  ///< Of a low-rank update
    bool bias = false;     ///< Whether the biases move
};

/// One choice of the weights that move.
struct Rung {
    std::string name;
    std::function<Update(const LayerShape&)> update;
};

/// The rungs to try, cheapest first. The solver climbs them by measured error.
using FineTuner = std::vector<Rung>;

/// A loss in some weights.
class Objective {
public:
    virtual ~Objective() = default;

    /// Not finite where it cannot be computed. The members below work at the weights last given here.
    virtual double loss(std::span<const double> weights) = 0;
    virtual void gradient(std::span<double> out) = 0;

    /// For a sum of squares with Jacobian J: factorises J'J, or returns false. `divide` then replaces a vector by
    /// inverse(J'J) times it, until the next factorisation.
    virtual bool factorise() { return false; }
    virtual void divide(std::span<double> /*vector*/) {}

    /// True if J does not depend on the weights.
    [[nodiscard]] virtual bool quadratic() const { return false; }

    /// True where J'J is singular, as it is for hidden layers. `factorise` then only takes J, and `damped_step` stands
    /// in for `divide`: it writes inverse(J'J + damping I) J'r, for the present residuals r and the J last taken. It
    /// returns false if there is no such J, or the damping is too small for it.
    [[nodiscard]] virtual bool singular() const { return false; }
    virtual bool damped_step(double /*damping*/, std::span<double> /*step*/) { return false; }
};

/// When to stop: once the loss is at most `loss`, or once a step changes the residuals by at most `step` in norm.
struct Goal {
    double loss = 0;
    double step = 0;
    std::size_t most_iterations = 0;  ///< Lowers the optimizer's own limit, unless 0
    double pace = 1;                  ///< Scales the learning rate, where there is one
    bool unchecked = false;           ///< The caller does not need the loss after the last allowed step
};

struct Outcome {
    bool converged = false;
    std::size_t iterations = 0;
    double loss = 0;
};

/// An optimizer at work on one set of weights, with whatever it remembers between calls. One thread uses it.
class Descent {
public:
    virtual ~Descent() = default;

    /// Moves `weights`. On success, the objective was last evaluated there, or within the goal's `step` of there.
    virtual Outcome minimise(Objective& objective, std::span<double> weights, const Goal& goal) = 0;

    [[nodiscard]] virtual State save() const { return {}; }
    virtual void load(const State& /*state*/) {}
};

struct Optimizer {
    std::function<std::unique_ptr<Descent>(std::size_t size)> start;
    bool factorises = false;  ///< It needs `Objective::factorise`
    bool precise = false;     ///< It compares nearby losses, so it needs them in float64
    bool damps = false;       ///< It also takes an objective that is `singular`
    bool yields = false;      ///< The solver may use Adam in its place, where a Jacobian would be too large
};

namespace kinds {
struct finetuner {
    static constexpr const char* name = "finetuner";
    using Product = FineTuner;
};
struct optimizer {
    static constexpr const char* name = "optimizer";
    using Product = Optimizer;
};
}  // namespace kinds

}  // namespace bbilo
