#pragma once

#include "neural/engine.hpp"

#include <map>
#include <set>
#include <vector>

namespace bbilo {

/// The stand-in for a field's derivative along direction `direction` of theta, as a further field.
Expr tangent_sample(Symbol sample, std::size_t direction, std::size_t fields);

/// The total derivative of an expression along one of the network's directions: Condition 2's left side.
Expr total_derivative(const Expr& e, std::span<const Symbol> directions, std::size_t direction, std::size_t fields);

/// Expressions in a network's outputs, each at its points, that share their passes through the network.
class Batch {
public:
    struct Site {
        Expr expression;
        const Points* points = nullptr;  ///< Sites with the same pointer share their rows
    };

    /// `directions` are the leaves among the network's inputs that tangent samples differentiate in.
    Batch(const Problem& problem, const Network& network, std::span<const Symbol> directions, Engine& engine,
          const std::vector<Site>& sites);

    void set_theta(std::span<const double> theta);

    /// With the engine's present weights. It clears the seeds.
    void evaluate();

    [[nodiscard]] Pointwise& site(std::size_t i) { return sites_[i].pointwise; }

    /// Adds sum(weights * a site's values) to what `backward` differentiates in the moving weights.
    void seed(std::size_t i, std::span<const double> weights);
    void backward(std::span<double> gradient);

    /// In place of `backward`: adds each point's share to its own column. `firsts` has, for each site that was seeded,
    /// the column of its first point. No two of those sites may share their points.
    void backward_each(const std::map<std::size_t, Index>& firsts, Matrix& columns);

private:
    struct Placed {
        Pointwise pointwise;
        std::vector<std::size_t> firsts;  ///< Where each of its samples starts in the outputs

        /// For each offset that it reads at: the group, and where its points start there.
        std::set<std::pair<std::size_t, std::size_t>> runs;
    };

    /// One stream of one input over a run of points.
    struct Input {
        Pointwise pointwise;
        std::size_t first = 0;
    };

    /// A pass over the points that need the same derivatives, and its rows in the inputs and outputs.
    struct Group {
        std::unique_ptr<Pass> pass;
        std::size_t first = 0;
        std::size_t rows = 0;
        std::size_t points = 0;
    };

    void write(Input& input, std::span<const double> theta);

    std::size_t width_;
    std::size_t fields_;
    std::vector<Placed> sites_;
    std::vector<Input> varying_;
    std::vector<double> inputs_;
    std::vector<double> outputs_;
    std::vector<double> seeds_;
    std::vector<Group> groups_;
    std::vector<double> share_;  ///< One group's gradient
};

/// Writes the values of a batch's first site, at whatever `theta` then holds.
std::function<void(std::span<double>)> batch_reader(std::shared_ptr<Batch> batch, const std::vector<double>& theta);

}  // namespace bbilo
