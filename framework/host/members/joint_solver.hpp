#pragma once

#include "members/member.hpp"

#include <deque>
#include <functional>
#include <memory>

namespace bbilo {

/// Solves several experiments, each by a solver of its own.
///
/// Such a solver sees its own data, under priors that are a little wider than the whole posterior. So it makes itself
/// accurate wherever the chains will go, without knowing of the others.
class JointSolver final : public Solver {
public:
    using Factory = std::function<std::unique_ptr<Solver>()>;

    /// `chains` Forwards will share the threads.
    JointSolver(std::span<const Member> members, Factory make, std::size_t chains)
        : members_(members), make_(std::move(make)), chains_(chains) {}

    void bind(const Problem& problem) override;
    [[nodiscard]] Footprint footprint(std::size_t forwards) const override;
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> theta, const Budget& budget) const override;
    Laplace prepare(const Context& context) override;
    void prepare_at(std::span<const double> theta, const Context& context) override;
    bool review(const std::vector<std::vector<double>>& positions, const Context& context) override;
    [[nodiscard]] std::unique_ptr<Forward> forward() const override;
    [[nodiscard]] SolverReport report() const override;
    std::unique_ptr<Forward> auditor(const std::vector<std::vector<double>>& positions,
                                     const Context& context) override;
    bool refine(const std::vector<std::vector<double>>& positions, const Context& context) override;
    [[nodiscard]] State save() const override;
    void load(const State& state, const Context& context) override;

    [[nodiscard]] std::span<const Member> members() const { return members_; }
    [[nodiscard]] const Solver& solver_of(const Member& member) const { return *solvers_.at(member.index); }

private:
    using Positions = std::vector<std::vector<double>>;
    using Job = std::function<void(const Member&, Solver&, const Context&)>;
    using Test = std::function<bool(const Member&, Solver&, const Positions&, const Context&)>;

    void localise(Marginals marginals, const Context& context);
    void for_each(const Context& context, const Job& job);
    bool any_at(const Positions& positions, const Context& context, const Test& test);

    std::span<const Member> members_;
    Factory make_;
    std::size_t chains_;
    std::size_t threads_ = 1;  ///< For each Forward
    const Problem* problem_ = nullptr;
    Marginals marginals_;
    std::deque<Problem> locals_;
    std::vector<std::unique_ptr<Solver>> solvers_;
};

}  // namespace bbilo
