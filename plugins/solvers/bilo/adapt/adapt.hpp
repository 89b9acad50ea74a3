#pragma once

#include <bbilo/comparison.hpp>

#include "bilo/adapt/solution.hpp"
#include "bilo/head/residual_system.hpp"

namespace bbilo {

using Thetas = std::vector<std::vector<double>>;

/// What a local head is made for.
struct Request {
    std::shared_ptr<const Formulation> formulation;
    std::shared_ptr<const Basis> basis;  ///< Any of the kind that is wanted
    Thetas thetas;                       ///< It must solve at the first. Any other that it cannot follow is dropped
    double tolerance = 0;                ///< On the sum of the cells' errors in each slab
    double finest = 0;                   ///< Accuracy is not pursued below this share of the domain
    FieldSizes sizes;                    ///< From an earlier pass, if there was one
    std::optional<Solution> start;       ///< Where there is no marching: the branch to follow
    std::vector<Box> cells;              ///< To refine further; none to start from the domain's regions
    bool keeps_factors = false;          ///< For one theta: the head comes solved, at the cost of memory
};

struct Adapted {
    Head head;  ///< At the first theta
    Thetas thetas;
    std::vector<Vector> solutions;  ///< At each
    FieldSizes sizes;
    double error = 0;   ///< The largest of any slab
    std::string worst;  ///< Where that is, as in "equation 1 near x = 0.2, t = 3"
};

/// A model that `adapt` cannot solve. The message says what, and where.
class Unresolved : public SolverError {
public:
    enum class Reason { no_start, no_solution, too_many_cells };

    Unresolved(Reason reason, const std::string& message) : SolverError(message), reason(reason) {}
    Reason reason;
};

/// The one loop that adapts. In each slab of time it solves, estimates, marks and refines, until the error is within
/// the tolerance or the cells cannot shrink; then it coarsens, and goes on to the next. Throws Unresolved, or
/// OutOfBudget.
Adapted adapt(const Request& request, const Budget& budget);

/// The same cells with more features, and the same solutions, which are yet to be solved for.
Adapted enriched(const Adapted& adapted, const Budget& budget);

/// The largest error of any slab, for a head that has just been solved.
double largest_error(Head& head);

/// The slab on a basis, after the one on `earlier` if there is any. Its rows have no weights yet.
Slab make_slab(const Formulation& formulation, const Basis* earlier, std::shared_ptr<const Basis> basis);

}  // namespace bbilo
