#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace bbilo::reference {

/// Nodes in [0, 1], with their weights.
struct Rule {
    std::vector<double> nodes;
    std::vector<double> weights;
};

Rule gauss_rule(std::size_t count);

/// The weights that give a derivative at x of the polynomial through some nodes, from its values there.
/// Its order is below 8, unless that derivative vanishes.
void lagrange_weights(std::span<const double> nodes, double x, int order, std::span<double> weights);

/// The Radau IIA method on a step from 0 to 1: the solution is the polynomial through its start and its stages, and the
/// equations hold at the stages. It has order 2 stages - 1, and damps what it cannot resolve.
struct Radau {
    explicit Radau(std::size_t stages);

    /// For the start and then each stage. Without a value at the start, the polynomial goes through the stages alone.
    [[nodiscard]] std::vector<double> weights(double x, int order, bool with_start) const;
    void weights(double x, int order, bool with_start, std::span<double> result) const;

    std::vector<double> nodes;       ///< The last is 1
    std::vector<double> derivative;  ///< Row by row: the slopes at the stages, from their rises since the start

private:
    std::vector<double> through_;  ///< The start, then the nodes
};

}  // namespace bbilo::reference
