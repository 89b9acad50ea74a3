#pragma once

#include <bbilo/solver.hpp>

#include "experiment/data.hpp"
#include "members/member.hpp"
#include "posterior/observable.hpp"

#include <functional>
#include <vector>

namespace bbilo {

/// Says where the values of a field's sample at some points come from.
using Readers = std::function<Forward::Reader(const Probe&)>;

/// From the last solution of a Forward.
Readers readers_of(Forward& forward, std::size_t experiment = 0);

/// From whatever `values` views when they are read: the values of `probes(problem)`, end to end. The points must be
/// those of a term.
Readers readers_of(const Problem& problem, const std::span<const double>& values);

/// An expression at fixed points, for whichever solution is current.
class Prediction {
public:
    Prediction(const Problem& problem, const Expr& expression, const Points& points, const Readers& readers);

    /// An expression of the user's, in one experiment. `forward` and theta are the whole problem's; it may be null if
    /// no field is read.
    Prediction(const Member& member, const Expr& stated, const Points& points, Forward* forward);

    /// The same for one that is already in the member's terms, with a factor on the nodes of its integrals.
    static Prediction lowered(const Member& member, const Expr& expression, const Points& points, Forward* forward,
                              double fineness = 1);

    std::span<const double> at(std::span<const double> theta);

    [[nodiscard]] const std::optional<Observable::Outside>& outside() const { return observable_.outside(); }

private:
    struct Read {
        Forward::Reader reader;
        std::size_t first;
        std::size_t count;
    };

    std::size_t locate(const Readers& readers, const Probe& probe);

    std::vector<Read> reads_;
    std::vector<double> probed_;
    Observable observable_;
    const Member* member_ = nullptr;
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
