#pragma once

#include <bbilo/comparison.hpp>

#include "modes/ascent.hpp"

#include <optional>

namespace bbilo {

/// How far the data are from what a posterior last evaluated.
struct Misfit {
    double size = 1;         ///< The residuals' root mean square, over the stated noise
    double correlation = 0;  ///< Of neighbouring residuals
};
using Critic = std::function<Misfit(const Posterior&)>;

/// What came of a search. A saved state holds the ending's number.
struct SearchRecord {
    enum class Ending { unrecorded, settled, too_few_starts, out_of_work, starts_failed, still_finding };

    Ending ending = Ending::unrecorded;
    std::size_t starts = 0;
    std::size_t finished = 0;  ///< Starts that reached a mode
    Effort effort;

    [[nodiscard]] std::vector<double> save() const;
    static SearchRecord load(const std::vector<double>& numbers);
};

/// Climbs from `init`, and then from batches of prior draws until the modes that carry weight have each been reached
/// several times. It goes by counted work, so its course depends on the seed alone.
class Search {
public:
    /// With `starts` it makes just so many. The problem and the context must outlive it.
    Search(const Problem& problem, std::optional<std::size_t> starts, Critic critic, const Context& context);

    /// What one call of `run` may do.
    struct Terms {
        double allowance = 0;  ///< Work that the whole search may do, however well the starts agree
        /// A poor fit at a summit that most starts reach is left to `reassess`, and a summit that few reach to `merge`,
        /// since either may be the scout's own error.
        bool provisional = false;
    };

    /// Goes on until it is settled, or at its limits. While it knows no summit, it begins afresh from the position
    /// `first`.
    void run(const Scout& scout, const std::vector<double>& first, const Terms& terms);

    /// True if the best summit fits so poorly that a better one is likely.
    [[nodiscard]] bool suspicious() const;

    /// Judges a summit's fit again, by an accurate posterior that was last evaluated at its own mode there.
    void reassess(std::size_t summit, Posterior& accurate);

    /// Gives one summit's hits to another, since an accurate solver has climbed from both to one mode. It keeps its
    /// index, but has no weight from now on.
    void merge(std::size_t summit, std::size_t into);

    /// In the order found.
    [[nodiscard]] const std::vector<Summit>& summits() const { return summits_; }

    /// The summits that may carry weight under an accurate solver, best first.
    [[nodiscard]] std::vector<std::size_t> contenders() const;

    [[nodiscard]] SearchRecord record() const;

private:
    [[nodiscard]] const Summit& best() const;
    [[nodiscard]] double margin() const;
    [[nodiscard]] double usual_work() const;
    [[nodiscard]] double work_a_start() const;
    [[nodiscard]] bool confirmed() const;
    [[nodiscard]] bool agreed() const;
    [[nodiscard]] double work_left() const;
    [[nodiscard]] bool fits_badly(const Summit& summit, const Posterior& posterior) const;
    [[nodiscard]] std::size_t next_batch() const;
    void climb_from(const Positions& starts, const Scout& scout);
    void enter(Ascent& ascent);
    void keep() const;
    void recall();

    const Problem& problem_;
    std::optional<std::size_t> fixed_starts_;
    Critic critic_;
    const Context& context_;
    std::optional<std::vector<Problem>> stages_;
    Terms terms_;

    std::vector<Summit> summits_;
    std::vector<double> works_;  ///< Of each start that finished
    std::size_t starts_ = 0;
    std::size_t overspent_ = 0;
    double spent_ = 0;
    double patience_ = 1;  ///< It multiplies the work that a start may do
    Effort effort_;
};

}  // namespace bbilo
