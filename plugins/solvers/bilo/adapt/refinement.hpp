#pragma once

#include "bilo/adapt/adaptive_solver.hpp"
#include "bilo/head/solved.hpp"

namespace bbilo {

/// Why refinement ended.
enum class Ending { accurate, out_of_work, out_of_cells, no_solution, at_rounding_error, not_converging };

/// A local head, and what it takes to refine it further.
struct LocalHead {
    Solved solved;
    Mesher mesher;
    Ending ending = Ending::accurate;
    std::string worst;  ///< Where its residual is largest
};

/// Tightens the tolerance of the adaptive loop, and narrows switches, until more features on the same cells no longer
/// move the posterior. Work and losses go in `report`. Each throws SolverError if it has no head at all to give.
LocalHead refine_for_posterior(Mesher mesher, const Context& context, SolverReport& report);
LocalHead refine_for_theta(Mesher mesher, const std::vector<double>& theta, const Context& context,
                           SolverReport& report);

/// Goes on, `tighter` times more tightly, until the head is also good enough at these positions.
LocalHead refine_further(const Solved& solved, Mesher mesher, const Positions& positions, double tighter,
                         const Context& context, SolverReport& report);

/// The head with more features on each cell.
std::unique_ptr<Forward> enriched_solver(const Solved& solved, const Mesher& mesher, const Budget& budget);

/// Its cells, its rows' weights and where it stands. `mesher` needs only its method and its basis.
State save_local(const LocalHead& local);
LocalHead load_local(Mesher mesher, const State& state);

}  // namespace bbilo
