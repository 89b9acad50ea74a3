#pragma once

#include "elements/rough_schemes.hpp"

namespace bbilo::elements {

/// Finite elements that refine themselves until the posterior no longer moves.
class ElementSolver final : public Solver {
public:
    explicit ElementSolver(const Choices& choices) : choices_(choices) {}

    void bind(const Problem& problem) override;
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> theta, const Budget& budget) const override;
    Laplace prepare(const Context& context) override;
    void prepare_at(std::span<const double> theta, const Context& context) override;
    bool review(const Positions& positions, const Context& context) override;
    bool refine(const Positions& positions, const Context& context) override;
    [[nodiscard]] std::unique_ptr<Forward> forward() const override { return scheme().forward(); }

    /// The same method with a degree more and steps half as long, and on other cells where that is cheap.
    [[nodiscard]] std::unique_ptr<Forward> finer(const Context& context) const;
    std::unique_ptr<Forward> auditor(const Positions& /*positions*/, const Context& context) override {
        return finer(context);
    }

    [[nodiscard]] SolverReport report() const override;
    [[nodiscard]] State save() const override;
    void load(const State& state, const Context& context) override;

    [[nodiscard]] const Problem& problem() const { return *problem_; }
    [[nodiscard]] const Scheme& scheme() const { return refined_.value().scheme; }
    [[nodiscard]] double error() const { return refined_.value().error; }

    /// What kept it from its accuracy, and where; empty if nothing did.
    [[nodiscard]] std::string obstacle() const;

private:
    [[nodiscard]] Goal goal(double patience = 1) const;
    [[nodiscard]] Positions affordable(const Positions& positions) const;
    void climb(std::vector<double>& theta, const Context& context, const std::string& stage);
    bool check(const Positions& positions, const Context& context, const std::string& stage);

    Choices choices_;
    const Problem* problem_ = nullptr;
    std::shared_ptr<RoughSchemes> rough_;
    std::optional<Refined> refined_;
    Laplace laplace_;
    Effort effort_;
    double solve_work_ = 0;
};

}  // namespace bbilo::elements
