#pragma once

#include "bilo/adapt/adapt.hpp"
#include "bilo/head/continuation_solver.hpp"

namespace bbilo {

/// What a local head is made from, short of the thetas that it must serve.
struct Mesher {
    /// Adapts, again and again until the fields' sizes are those that it went by; and remembers them, and the branch.
    Adapted operator()(const Thetas& thetas, const Budget& budget);

    /// Follows this solution's branch from now on.
    void follow(const Head& head);

    void save(State& state) const;
    void load(const State& state);

    Method method;
    std::shared_ptr<const Basis> basis;
    double tolerance = 0;
    double width = 0;  ///< Of switches in a field, as Widening's share
    FieldSizes sizes;
    std::optional<Solution> branch;  ///< Only where there is no marching
};

/// A Forward that adapts its head afresh wherever that is no longer good enough, for searches over a wide prior. Its
/// density jumps a little when it does, so chains do not use it.
class AdaptiveSolver final : public Forward {
public:
    /// A draw from the prior may have no solution, whereas a mode that a search has reached has one.
    enum class Start : std::uint8_t { draw, mode };

    /// Adapts at `theta`. A mesher that has no branch yet takes the one that the guess picks at the inits.
    AdaptiveSolver(Mesher mesher, const std::vector<double>& theta, Start start, Budget budget);

    /// With the sizes and the branch of the latest solution.
    [[nodiscard]] const Mesher& mesher() const { return mesher_; }

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override;

private:
    bool continue_from_inits(const std::vector<double>& theta);
    bool reach(std::span<const double> theta);
    bool adapt_at(const std::vector<double>& theta);
    void adopt(Head head);

    Mesher mesher_;
    Budget budget_;
    double usual_work_ = 0;  ///< Of adapting
    double error_ = 0;       ///< Of the head where it was adapted
    std::optional<ContinuationSolver> solver_;
    Effort effort_;
};

/// The corners of some boxes end to end, and their regions; and back. Boxes without a region are in the first.
std::vector<double> save_boxes(std::span<const Box> boxes);
std::vector<double> save_regions(std::span<const Box> boxes);
std::vector<Box> load_boxes(std::span<const double> numbers, std::span<const double> regions);

}  // namespace bbilo
