#pragma once

#include <bbilo/problem.hpp>

namespace bbilo {

/// An unknown function on an even grid of its own arguments, which may be fields. The problem must outlive it.
class FunctionGraph {
public:
    /// With `count` points along each argument, less those outside a shape. A function of a field may be taken
    /// `along` just one, with the others half-way.
    FunctionGraph(const Problem& problem, std::size_t function, std::size_t count,
                  std::optional<std::size_t> along = {});

    std::span<const double> at(std::span<const double> theta);

    /// As in "g(x=0.25)".
    [[nodiscard]] std::string name(std::size_t point) const;

    std::vector<Coordinate> arguments;  ///< Each one's index is its place among the points' coordinates
    Points points;

private:
    const UnknownFunction& function_;
    std::optional<Pointwise> value_;
    std::unique_ptr<FunctionSample> sample_;  ///< In its stead, for a function of a field
    std::vector<double> values_;
};

/// The points along each argument at which diagnostics look at a function.
std::size_t watched_points(const Function& family);

}  // namespace bbilo
