#pragma once

#include <bbilo/comparison.hpp>

#include "elements/scheme.hpp"

namespace bbilo::elements {

/// What the user, or the search for modes, has fixed.
struct Choices {
    double tolerance = 0.05;  ///< In posterior sds
    std::optional<int> degree;
    std::optional<int> bisections;  ///< Of every first cell
    std::optional<int> steps;       ///< At least, in all
    bool trusts_mesh = false;       ///< Its error is not even measured
};

/// The errors allowed: in posterior sds, as a share of the readings' variation, and as a share of the fields'.
struct Goal {
    double posterior = INFINITY;
    double signal = INFINITY;
    double fields = INFINITY;
};

enum class Ending : std::uint8_t { accurate, fixed_by_user, too_large, out_of_rounds, no_finer_solution };

/// A scheme, and what is known of its error.
struct Refined {
    Scheme scheme;
    double error = INFINITY;  ///< In posterior sds
    Ending ending = Ending::accurate;
    geometry::Point worst = geometry::Point::Zero();
};

/// The loop that solves, estimates, marks and refines. It compares the scheme with one of a degree more, one of steps
/// half as long, and one of switches half as wide.
class Refiner {
public:
    Refiner(const Problem& problem, const Choices& choices, const Context& context, Effort& effort);

    /// The coarsest scheme that solves at theta, on the branch that the guess picks at the inits. Throws SolverError.
    Scheme first(const std::vector<double>& theta, bool rough);

    /// Until the error at these thetas is within the goal. With a `laplace`, the error is the shift of the posterior,
    /// and otherwise a bound on that. True if the scheme has changed. It keeps its progress under any `stage`.
    bool refine(Refined& refined, const Positions& thetas, const Goal& goal, const Laplace& laplace = {},
                const std::string& stage = {});

private:
    struct Trial {
        Scheme scheme;
        std::unique_ptr<GalerkinForward> forward;
        std::vector<Evaluation> evaluations;  ///< The forward stands at the last
    };

    enum Source : std::uint8_t { space, time, width, sources };

    /// What one round hands to the next.
    struct Course {
        int rounds = 0;
        int for_fields = 0;
        bool over = false;
        std::array<std::optional<Distance>, sources> distances;  ///< Those that still hold
    };

    struct Round {
        Trial own;
        std::array<std::optional<Trial>, sources> better;
    };

    void keep(const std::string& stage, const Refined& refined, const Course& course) const;
    Course recall(const std::string& stage, Refined& refined) const;
    Round measure(const Scheme& scheme, const Positions& thetas, const Laplace& laplace, Course& course);
    static double judge(Refined& refined, const Round& round, const Goal& goal, Course& course);
    bool improve(Refined& refined, Round& round, const std::vector<double>& theta, const Goal& goal, double total,
                 Course& course) const;

    void evaluate(Trial& trial, const Positions& thetas, bool with_gradients);
    void settle(Scheme& scheme, const std::vector<double>& theta);
    [[nodiscard]] std::optional<Scheme> finer(const Scheme& scheme, Source source) const;
    [[nodiscard]] bool fits(const Scheme& scheme) const;
    std::optional<Scheme> adapted(Trial& own, Trial& better, const std::vector<double>& theta, const Distance& distance,
                                  const Goal& goal, geometry::Point& worst) const;

    const Problem& problem_;
    const Choices& choices_;
    const Context& context_;
    Effort& effort_;
    std::mutex mutex_;
};

}  // namespace bbilo::elements
