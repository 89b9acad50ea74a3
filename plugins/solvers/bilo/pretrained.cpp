#include "bilo/pretrained.hpp"

#include "bilo/adapt/remeshing_solver.hpp"
#include "bilo/options/thresholds.hpp"
#include "bilo/pod/pod_snapshots.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

std::string obstacle_of(const LocalHead& local) {
    switch (local.ending) {
        case Ending::accurate:
            return {};
        case Ending::out_of_work:
            return fmt::format("The work allowed ran out while it was resolving {}", local.worst);
        case Ending::out_of_cells:
            return fmt::format("The cells ran out while it was resolving {}", local.worst);
        case Ending::no_solution:
            return fmt::format("On finer cells it found no solution; the residual is largest for {}", local.worst);
        case Ending::at_rounding_error:
            return fmt::format(
                "Its residual is down to rounding error, which the equations amplify; it is largest for {}",
                local.worst);
        case Ending::not_converging:
            break;
    }
    return fmt::format("Refining did not bring its error down; the residual is largest for {}", local.worst);
}

}  // namespace

Pretrained on_local_features(LocalHead local) {
    const ResidualSystem& system = local.solved.head.system;
    std::map<std::string, double> sizes{{"cells", system.cells()},
                                        {"slabs", system.slabs().size()},
                                        {"width", local.mesher.basis->width()},
                                        {"cell_tolerance", local.mesher.tolerance}};
    if (system.formulation()->piecewise->widened()) sizes["switch_width"] = system.formulation()->widening.share;
    State stored = save_local(local);
    std::string obstacle = obstacle_of(local);
    const Mesher& mesher = local.mesher;
    Pretrained result{std::move(local.solved), std::move(stored), std::move(sizes), std::move(obstacle)};
    // Without a start in time, only continuation keeps a nonlinear problem on its branch.
    if (const ResidualSystem& own = result.solved.head.system; own.formulation()->time || own.linear()) {
        const double work = std::clamp(thresholds::remeshing_work_a_weight * own.unknowns(),
                                       thresholds::least_remeshing_work, thresholds::most_remeshing_work);
        result.remeshing = [mesher, formulation = own.formulation(), work] {
            return std::make_unique<RemeshingSolver>(mesher, formulation, work);
        };
    }
    result.enriched = [mesher](const Solved& solved, const Budget& budget) {
        return enriched_solver(solved, mesher, budget);
    };
    // One that has met a limit would only meet it again.
    if (local.ending != Ending::accurate) return result;
    result.improve = [mesher](const Solved& solved, const Positions& positions, double tighter, const Context& context,
                              SolverReport& report) {
        return on_local_features(refine_further(solved, mesher, positions, tighter, context, report));
    };
    return result;
}

Pretrained on_last_layer(Solved solved, State network) {
    save_global(network, solved.head);
    const auto& shape = network.at("network.shape");
    std::map<std::string, double> sizes{{"width", shape.at(0)}, {"depth", shape.at(1)}};
    return {std::move(solved), std::move(network), std::move(sizes)};
}

Pretrained on_pod(Solved solved, const PodOptions& options, const Axes& axes) {
    const Basis& basis = *solved.head.system.slabs().front().basis();
    State stored = abridged(basis.save());
    save_axes(stored, axes);
    save_global(stored, solved.head);
    std::map<std::string, double> sizes{{"width", basis.width() - 1}, {"depth", 0}};
    Pretrained result{std::move(solved), std::move(stored), std::move(sizes)};
    if (!options.method.model().on_lattice() || options.collocation || options.most_features) return result;
    result.improve = [options, axes](const Solved& before, const Positions& positions, double /*tighter*/,
                                     const Context& context, SolverReport& report) {
        return on_pod(pretrain_pod(options, before, positions, context, report), options, axes);
    };
    return result;
}

}  // namespace bbilo
