#pragma once

#include <bbilo/figure.hpp>
#include "experiment/prediction.hpp"
#include "report/finished.hpp"

#include <deque>
#include <functional>

namespace bbilo::report {

/// The posterior of an expression, point by point.
struct Band {
    Numbers mean;
    Numbers sd;
    Numbers low;    ///< 5%
    Numbers high;   ///< 95%
    Numbers map;    ///< Empty where it could not be solved
    Numbers truth;  ///< Empty where it is not known

    /// For an unknown function: a few draws, and the share of the prior's sd that the data have removed.
    std::vector<Numbers> draws;
    Numbers informed;
};

/// Gathers what the figures need, so that each draw is solved only once.
class Ensemble {
public:
    using Use = std::function<void(const Band&)>;

    explicit Ensemble(const Finished& run) : run_(run) {}

    /// For an expression of the user's, in one experiment.
    void ask(const Expr& expression, Points points, Use use, std::size_t member = 0);

    /// The same with an experiment for each point, in rising order.
    void ask(const Expr& expression, const Points& points, const Use& use, const std::vector<std::size_t>& members);

    /// For what depends on unknown functions and needs no solve.
    using Values = std::function<std::span<const double>(std::span<const double> theta)>;
    [[nodiscard]] Band function_band(const Values& values) const;

    /// The stated model, on a box that holds an experiment's domain at the mode.
    Model frame(std::size_t member);

    /// Solves at as many draws as the report has time for, then answers in the order of asking. It returns the number
    /// of draws; with none, nothing is answered.
    std::size_t answer();

private:
    struct Question {
        Expr expression;
        Points points;
        Use use;
        std::size_t member = 0;
        std::optional<Prediction> prediction;
        std::vector<Numbers> draws;
        Band band;
    };

    void need_forward();
    bool solve(std::span<const double> theta);
    std::size_t gather();
    void add_landmarks();

    const Finished& run_;
    std::unique_ptr<Forward> forward_;
    Numbers probed_;
    std::deque<Question> questions_;
};

}  // namespace bbilo::report
