#pragma once

#include "modes/early_data.hpp"
#include "modes/mixture.hpp"

#include <functional>
#include <memory>

namespace bbilo {

/// Makes a cheap Forward for use near a theta, as Solver::rough does.
using Scout = std::function<std::unique_ptr<Forward>(std::span<const double> theta, const Budget&)>;

/// A mode under a rough Forward.
struct Summit : Component {
    double signal = 0;  ///< The 2-norm of the readings about their mean, in noise sds
    double rows = 0;    ///< Of the readings
    std::size_t hits = 1;
    bool fits_badly = false;

    /// The most that the rough Forward's error amounts to, in noise sds over all rows and so in posterior sds.
    [[nodiscard]] double doubt() const;

    /// True if the two are too near to be told apart.
    [[nodiscard]] bool coincides(const Summit& other) const;
};

/// One start of the search: a climb to the mode above it. It never throws for a failed solve, or for its own budget.
class Ascent {
public:
    enum class Ending { failed, overspent, unconverged, converged };

    /// All that it refers to must outlive it.
    Ascent(const Problem& problem, const Scout& scout, const Budget& whole, double work);
    ~Ascent();

    /// Fits each of the `stages` in turn, and then all the data. It saves its last steps on reaching a `known` summit.
    void climb(std::vector<double> position, std::span<const Problem> stages, std::span<const Summit> known);

    /// True if a climb from the other summit ends at this one. Two Forwards may put one mode far apart along a ridge.
    bool reached_from(const Summit& other, double margin);

    /// The posterior, last evaluated at the summit.
    Posterior& at_summit();

    [[nodiscard]] Ending ending() const { return ending_; }

    /// Without a finite density if the climb could not begin.
    [[nodiscard]] const Summit& summit() const { return summit_; }

    [[nodiscard]] double work() const { return budget_.spent(); }
    [[nodiscard]] Effort effort() const;

private:
    class Guarded;

    void follow(std::span<const double> position, std::span<const double> scales);
    void fit_all(std::span<const double> position);
    [[nodiscard]] bool hopeless(double before, std::span<const Summit> known) const;

    const Problem& problem_;
    std::unique_ptr<Guarded> forward_;
    Budget budget_;
    Posterior posterior_;
    std::vector<double> centre_;  ///< The position that the Forward was made for
    Summit summit_;
    Ending ending_ = Ending::failed;
};

}  // namespace bbilo
