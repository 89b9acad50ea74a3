#pragma once

#include <bbilo/plugin.hpp>

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// Named arrays of numbers, which the host keeps in `state.h5`.
using State = std::map<std::string, std::vector<double>>;

/// A random stream, named by a seed and two counters. It is cheap to make, so each transition of each chain gets its
/// own, and no generator needs saving.
class Random {
public:
    using result_type = std::uint64_t;

    explicit Random(std::uint64_t seed, std::uint64_t stream = 0, std::uint64_t position = 0);

    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return ~result_type{0}; }
    result_type operator()();

    /// In the open interval (0, 1).
    double uniform();
    double normal();

private:
    std::array<std::uint64_t, 4> state_{};
};

/// A log density on unconstrained space. One thread uses it.
class Target {
public:
    virtual ~Target() = default;

    [[nodiscard]] virtual std::size_t dimension() const = 0;

    /// Minus infinity where it cannot be computed; it never throws for that. An empty `gradient` is not computed.
    virtual double log_density(std::span<const double> position, std::span<double> gradient) = 0;

    /// True if the density depends a little on the path taken, as with weights tuned to a tolerance. A transition then
    /// starts by evaluating its own position afresh, calls `remember`, and calls `restore` if it stays where it was.
    [[nodiscard]] virtual bool drifts() const { return false; }
    virtual void remember() {}
    virtual void restore() {}

    /// A position in the user's units, and back: false where `theta` is outside its bounds.
    virtual void to_user(std::span<const double> position, std::span<double> theta) {
        std::ranges::copy(position, theta.begin());
    }
    virtual bool from_user(std::span<const double> theta, std::span<double> position) {
        std::ranges::copy(theta, position.begin());
        return true;
    }

    /// Where the density has jumps, a number that tells the smooth pieces between them apart.
    virtual std::size_t piece(std::span<const double> /*position*/) { return 0; }

    /// The part of the log density that is the Jacobian of `to_user`, and its gradient.
    virtual double log_jacobian(std::span<const double> /*position*/, std::span<double> gradient) {
        std::ranges::fill(gradient, 0);
        return 0;
    }
};

/// A normal approximation of a target, about its mode. Its covariance is S (I + V (L - I) V') S, with S = diag(scales),
/// L = diag(variances), and orthonormal V: dense when V is square, diagonal when it is empty, low-rank between.
struct Laplace {
    std::vector<double> mode;
    std::vector<double> scales;
    std::vector<double> variances;
    std::vector<double> directions;  ///< V, one direction after another

    /// With A = S (I + V (sqrt(L) - I) V'), so that A A' is the covariance: out = A in, A' in, and inverse(A) in.
    void colour(std::span<const double> in, std::span<double> out) const;
    void colour_transposed(std::span<const double> in, std::span<double> out) const;
    void whiten(std::span<const double> in, std::span<double> out) const;
};

/// What a transition reports, by ArviZ's names.
struct Transition {
    double lp = 0;
    double acceptance_rate = 1;
    double step_size = 0;
    double energy = 0;
    int n_steps = 0;
    int tree_depth = 0;
    bool diverging = false;
    bool saturated = false;  ///< The trajectory was cut short by the depth limit
};

/// One Markov chain. Its first `warmup` transitions adapt.
class Chain {
public:
    virtual ~Chain() = default;

    virtual Transition step(Target& target, Random& random) = 0;
    [[nodiscard]] virtual std::span<const double> position() const = 0;

    /// The position of the density's peak in the user's units, from a chain that looks for it; else empty.
    [[nodiscard]] virtual std::span<const double> mode() const { return {}; }

    /// The target has been refined, so whatever was kept of its values is stale.
    virtual void retarget(Target& target) = 0;

    /// A chain that loads what another saved goes on exactly as that one would.
    [[nodiscard]] virtual State save() const = 0;
    virtual void load(const State& state) = 0;
};

/// The host reads `chains`, `warmup`, `draws` and `target_ess` itself, and runs the chains on threads.
class Sampler {
public:
    virtual ~Sampler() = default;

    /// How many warm-up transitions it wants when the user does not say.
    [[nodiscard]] virtual std::size_t default_warmup(std::size_t dimension) const = 0;

    /// A chain at `position`, where the target is finite.
    [[nodiscard]] virtual std::unique_ptr<Chain> chain(Target& target, const Laplace& laplace,
                                                       std::span<const double> position, std::size_t warmup,
                                                       Random& random) const = 0;

    /// True if it draws from an approximation, and reports minus that one's log density as the `energy`. The host then
    /// judges the draws by their importance weights.
    [[nodiscard]] virtual bool approximates() const { return false; }
};

namespace kinds {
struct sampler {
    static constexpr const char* name = "sampler";
    using Product = std::unique_ptr<Sampler>;
};
}  // namespace kinds

}  // namespace bbilo
