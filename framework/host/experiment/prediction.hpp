#pragma once

#include <bbilo/solver.hpp>

#include "experiment/data.hpp"

#include <functional>
#include <vector>

namespace bbilo {

/// Says where the values of a field's sample at some points come from.
using Readers = std::function<Forward::Reader(const Probe&)>;

/// From the last solution of a Forward.
Readers readers_of(Forward& forward);

/// From whatever `values` views when they are read: the values of `probes(problem)`, end to end. The points must be
/// those of a term.
Readers readers_of(const Problem& problem, const std::span<const double>& values);

/// An expression at fixed points, for whichever solution is current.
class Prediction {
public:
    Prediction(const Problem& problem, const Expr& expression, const Points& points, const Readers& readers);

    std::span<const double> at(std::span<const double> theta);

private:
    Pointwise pointwise_;
    std::vector<Forward::Reader> readers_;
};

/// Draws new observations for the points of a statement that is not a process.
class Replicator {
public:
    Replicator(const Problem& problem, const Statement& statement, const Readers& readers);

    /// Works out the distribution's arguments for the current solution.
    void update(std::span<const double> theta);

    /// One argument, at every point.
    [[nodiscard]] const std::vector<std::span<const double>>& arguments() const { return values_; }

    double draw(std::size_t point, Random& random);

private:
    const Family* family_;
    std::vector<Prediction> arguments_;
    std::vector<std::span<const double>> values_;
    std::vector<double> row_;
};

}  // namespace bbilo
