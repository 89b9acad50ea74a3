#pragma once

#include "bilo/ladder.hpp"
#include "bilo/lower_level.hpp"
#include "bilo/refinement.hpp"

namespace bbilo {

/// The lower level whose hidden layers stay frozen while chains run: a trained basis, its head, and the reduced head.
class Frozen final : public LowerLevel {
public:
    /// `grows` says whether the basis may be widened later.
    Frozen(Solved solved, std::size_t depth, bool grows, const Context& context, SolverReport& report);
    Frozen(const Options& options, const std::shared_ptr<const Recipe>& recipe, const State& state);

    bool review(const Positions& positions, const Context& context, SolverReport& report) override;
    [[nodiscard]] std::unique_ptr<Forward> forward() const override;
    bool refine(const Positions& positions, const Context& context, SolverReport& report) override;
    [[nodiscard]] std::unique_ptr<Forward> wider() const override;
    [[nodiscard]] State save() const override;
    void describe(SolverReport& report) const override;

private:
    Solved widened(Solved solved, const Positions& hardest, const Context& context, SolverReport& report) const;
    void rebuild(Solved solved, const Positions& hardest, const Context& context, SolverReport& report);

    Solved solved_;
    std::size_t depth_;
    bool grows_;
    Positions known_;
    std::shared_ptr<const Rungs> rungs_;
};

}  // namespace bbilo
