#include "bilo/adapt/correction.hpp"

#include "bilo/head/continuation_solver.hpp"
#include "bilo/options/thresholds.hpp"

namespace bbilo {

Affine linearised(const Head& head, const Budget& budget) {
    Affine affine;
    if (std::ssize(head.theta) <= thresholds::most_tangents) affine.origin = head.theta;
    affine.terms.resize(static_cast<Index>(probe_count(head.problem())), 1 + std::ssize(affine.origin));
    const auto column = [&](std::size_t i) { return std::span(affine.terms.col(i).data(), affine.terms.rows()); };
    ContinuationSolver solver(head, budget);
    solver.restart(head.theta, head.weights, INFINITY);
    if (!solver.solve(head.theta, column(0))) throw SolverError("the head has lost its solution at the mode");
    for (std::size_t i = 0; i < affine.origin.size(); ++i) {
        std::vector<double> direction(head.theta.size());
        direction[i] = 1;
        solver.tangent(direction, column(i + 1));
    }
    return affine;
}

void correct(Head& head, const Affine& exact, const Budget& budget) {
    auto formulation = std::make_shared<Formulation>(head.formulation());
    Affine& correction = formulation->correction;
    if (correction.terms.size() == 0) correction = {exact.origin, Matrix::Zero(exact.terms.rows(), exact.terms.cols())};
    correction.terms += exact.terms - linearised(head, budget).terms;
    head.system = {std::move(formulation), std::move(head.system.slabs())};
}

}  // namespace bbilo
