#pragma once

#include "expression/tape.hpp"

namespace bbilo::reference {

/// The most cells in a tile: what a compiled expression takes in one block.
inline constexpr std::size_t tile_size = 256;

/// One field's rate, compiled for any tile. All that differs between tiles is an input, so one copy serves them all
/// and stays in the cache. One thread uses it; a copy is independent.
class TileRate {
public:
    TileRate(const Problem& problem, const Expr& rate);

    /// A sum of samples of the fields, each with a weight that depends on the place alone.
    using Sum = std::vector<std::pair<Symbol, Formula>>;

    /// Its inputs: its largest parts that are such sums, those that depend on the place alone, and samples of unknown
    /// functions.
    [[nodiscard]] const std::vector<Sum>& sums() const { return parts_.sums; }
    [[nodiscard]] const std::vector<Formula>& coefficients() const { return parts_.coefficients; }
    [[nodiscard]] const std::vector<Symbol>& functions() const { return parts_.functions; }
    [[nodiscard]] bool uses_time() const { return parts_.uses_time; }

    double* sum(std::size_t s) { return tape_.input(s).data(); }
    double* function(std::size_t f) { return sum(sums().size() + f); }
    double* coefficient(std::size_t c) { return function(functions().size() + c); }
    void set_theta(std::span<const double> theta) { tape_.set_theta(theta); }

    /// Once the inputs are filled in for so many cells.
    void evaluate(std::size_t count, double time);

    [[nodiscard]] std::size_t size() const { return count_; }
    [[nodiscard]] std::span<const double> values() const { return tape_.output(0).first(count_); }

    /// The derivative in a sum, or past those in a function's sample. The first call after `evaluate` works out them
    /// all.
    const double* slope(std::size_t s) {
        tape_.demand();
        return tape_.output(1 + s).data();
    }

    /// With P the derivative in the parameters: gradient += P' weights, and change = P direction.
    void pullback(const double* weights, std::span<double> gradient);
    void tangent(std::span<const double> direction, double* change);

private:
    struct Parts {
        Parts(const Problem& problem, const Expr& rate);
        void differentiate(const Expr& rate);

        std::vector<Sum> sums;
        std::vector<Symbol> functions;
        std::vector<Formula> coefficients;
        std::vector<Symbol> parameters;
        bool uses_time = false;
        std::vector<Expr> outputs;  ///< The rate, its derivatives, and then the inputs, so that each has a place
    };

    const double* by_parameter(std::size_t p) { return slope(sums().size() + functions().size() + p); }

    Parts parts_;
    Tape tape_;
    std::size_t count_ = 0;
};

}  // namespace bbilo::reference
