#include "bilo/taught_grid.hpp"

#include "bilo/feature_grid.hpp"
#include "bilo/reference.hpp"
#include "bilo/stored.hpp"
#include "bilo/track.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

constexpr Index most_channels = 48;

/// Each field at the grid's nodes, relative to its scale: at the mode first, then on two shells around it.
Matrix collect(Witness& teacher, const Fit& grown, const Laplace& laplace, const Points& nodes,
               const Context& context) {
    const std::size_t fields = grown.stance.scales.size();
    std::vector<Forward::Reader> readers;
    for (std::size_t f = 0; f < fields; ++f)
        readers.push_back(teacher.posterior().forward().reader({*field_sample(f).symbol(), &nodes}));
    const std::size_t count = 4 + 3 * laplace.mode.size();
    Matrix snapshots(nodes.count, fields * (1 + 2 * count));
    Index taken = 0;
    const auto take = [&] {
        context.breathe();
        for (std::size_t f = 0; f < fields; ++f) {
            readers[f]({snapshots.col(taken).data(), nodes.count});
            snapshots.col(taken++) /= grown.stance.scales[f];
        }
    };
    const Observation peak = teacher.at_position(laplace.mode);
    if (!peak.solved) return {};
    take();
    Random random(context.seed, 0, 108);
    for (const double widening : {1.0, 2.0}) {
        Laplace wide = laplace;
        view(wide.scales) *= widening;
        survey(teacher, wide, peak.log_density - 20 * (widening - 1), count, random, take);
    }
    return snapshots.leftCols(taken);
}

/// The head, started at the teacher's solution. Rows where that solution has an unusually large residual lie where the
/// grid cannot follow it, and say nothing of the weights, so they fade.
Fit head_on(const Fit& grown, Basis basis, const std::vector<double>& theta) {
    const Vector weights = central_weights(basis, grown.stance.scales);
    Fit fit(grown.recipe, std::make_shared<const Basis>(std::move(basis)), grown.task,
            {theta, weights, grown.stance.scales});

    const auto sizes = [&](std::size_t b) -> Eigen::ArrayXd {
        return fit.head.residuals()[b].values().array().abs() / (*fit.blocks)[b].measure.array().sqrt();
    };
    Eigen::ArrayXd sorted = sizes(0);
    std::sort(sorted.begin(), sorted.end());
    const double usual = 3 * sorted[sorted.size() * 4 / 5] + 1e-8;
    for (std::size_t b = 0; b < fit.blocks->size(); ++b) {
        Rows& rows = fit.head.residuals()[b];
        rows.set_weights(rows.weights().array() / (1 + (sizes(b) / usual).square()));
    }
    fit.solve();
    return fit;
}

}  // namespace

std::optional<Solved> taught_grid(const Fit& grown, double tolerance, const Context& context, Effort& effort) {
    const Problem& problem = grown.problem();
    const Axes& axes = grown.basis->axes;
    if (problem.dimension() > most_taught_unknowns || !problem.model.interfaces().empty() || probes(problem).empty())
        return std::nullopt;
    Laplace laplace;
    const auto reference = prepared_reference(problem, fmt::format("tolerance = {}", tolerance),
                                              [&](Solver& solver) { laplace = solver.prepare(quiet(context)); });
    if (!reference) return std::nullopt;

    Witness teacher(problem, reference->forward());
    const Index side = axes.size() == 1 ? 2000 : axes.size() == 2 ? 200 : 48;
    const Matrix snapshots = collect(teacher, grown, laplace, grid_nodes(axes, side), context);
    Random random(context.seed, 0, 109);
    const Survey test = survey(teacher, laplace, teacher.at_position(laplace.mode).log_density, 8, random);
    effort.reference_solves +=
        reference->report().effort.reference_solves + teacher.posterior().forward().effort().reference_solves;
    const Index fields = std::ssize(grown.stance.scales);
    if (snapshots.cols() <= fields) return std::nullopt;

    const Matrix channels = channels_of(snapshots, fields, most_channels);
    for (Index rank = 0; rank < channels.cols();) {
        context.breathe();
        rank = std::min(channels.cols(), std::max(fields + 5, rank * 3 / 2));
        const auto stored = std::make_shared<const State>(
            State{{"grid.side", {static_cast<double>(side)}}, {"grid.channels", to_vector(channels.leftCols(rank))}});
        Fit fit = head_on(grown, stored_basis(problem.model, axes, stored), constrain(problem, laplace.mode));
        if (!fit.solved) continue;
        const auto seen = Witness(problem, std::make_unique<Track>(fit)).at_positions(test.positions);
        const Gap gap = gap_between(seen, test.observations, laplace);
        context.say(fmt::format("a grid of {} features, pretrained on the reference solver: error {:.2g} sd", rank,
                                gap.posterior));
        if (!(gap.posterior <= 1.5 * enough) || !std::ranges::all_of(seen, &Observation::solved)) continue;
        return Solved{std::move(fit), laplace, gap.posterior, std::ranges::max(seen, {}, &Observation::loss).loss};
    }
    return std::nullopt;
}

}  // namespace bbilo
