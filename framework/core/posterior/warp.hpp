#pragma once

#include <bbilo/problem.hpp>
#include <bbilo/sampler.hpp>

namespace bbilo {

/// Logs and logits bend a ridge that is straight in the user's units. A warp undoes that: its coordinates w are linear
/// in each chosen parameter, and turn logarithmic only within a "knee" of a bound. At the mode, w is the position and
/// has its slope, so the normal approximation holds for both.
class Warp {
public:
    Warp() = default;

    /// For the bounded parameters that the approximation shows to be strongly correlated. Each knee is a few times as
    /// long as the ridge is wide.
    Warp(const Problem& problem, const Laplace& laplace);

    [[nodiscard]] std::vector<std::size_t> coordinates() const;
    [[nodiscard]] bool empty() const { return entries_.empty(); }

    /// Returns the log of the Jacobian's determinant.
    double to_position(std::span<const double> w, std::span<double> position) const;
    void from_position(std::span<const double> position, std::span<double> w) const;

    /// Turns a gradient in the position into one in w, and adds the log Jacobian's.
    void pullback(std::span<const double> w, std::span<double> gradient) const;

    [[nodiscard]] std::vector<double> save() const;
    static Warp load(std::span<const double> numbers, std::size_t dimension);

private:
    /// The parameter is linear in v = (w - shift) / scale, which counts knees from its bound, or from the middle of
    /// two.
    struct Entry {
        std::size_t index = 0;
        double side = 0;  ///< 1 for a lower bound alone, -1 for an upper, and 0 for both
        double knee = 0;  ///< With both bounds, as a share of the range
        double shift = 0;
        double scale = 1;
    };

    struct Local {
        double position = 0;
        double slope = 0;      ///< Of the position, in v
        double log_slope = 0;  ///< The derivative of that slope's logarithm
    };

    static Local at(const Entry& entry, double v);
    static double inverse(const Entry& entry, double position);

    std::vector<Entry> entries_;
};

}  // namespace bbilo
