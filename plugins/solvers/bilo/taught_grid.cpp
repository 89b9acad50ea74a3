#include "bilo/taught_grid.hpp"

#include "bilo/feature_grid.hpp"
#include "bilo/reference.hpp"
#include "bilo/track.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

/// With more parameters than this, the solutions have too many shapes to collect.
constexpr std::size_t most_parameters = 8;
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

/// The solutions at the mode themselves, then the principal directions of what they leave of the others.
Matrix channels_of(const Matrix& snapshots, Index fields) {
    Matrix rest = snapshots.rightCols(snapshots.cols() - fields);
    for (Index f = 0; f < fields; ++f) {
        const Vector centre = snapshots.col(f).normalized();
        rest -= centre * inner_product(centre, rest);
    }
    const Spectrum spectrum = eigen_decomposition(inner_product(rest, rest));
    const Index rank = std::min(most_channels, (spectrum.values.array() > 1e-14 * spectrum.values[0]).count());
    Matrix channels(snapshots.rows(), fields + rank);
    channels << snapshots.leftCols(fields),
        product(rest, spectrum.vectors.leftCols(rank)).colwise().normalized() * std::sqrt(rest.rows());
    return channels;
}

/// The head, started at the teacher's solution. Rows where that solution has an unusually large residual lie where the
/// grid cannot follow it, and say nothing of the weights, so they fade.
Fit head_on(const Fit& grown, Basis basis, const std::vector<double>& theta) {
    const Index fields = std::ssize(grown.stance.scales);
    Matrix weights = Matrix::Zero(basis.size(), fields);
    for (Index f = 0; f < fields; ++f) weights(1 + f, f) = grown.stance.scales[f];
    Fit fit(grown.recipe, std::make_shared<const Basis>(std::move(basis)), grown.task,
            {theta, weights.reshaped(), grown.stance.scales});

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

std::optional<TaughtGrid> taught_grid(const Fit& grown, const Context& context, Effort& effort) {
    const Problem& problem = grown.problem();
    const Axes& axes = grown.basis->axes;
    if (axes.size() == 1 || problem.dimension() > most_parameters || !problem.model.interfaces().empty() ||
        probes(problem).empty())
        return std::nullopt;
    Laplace laplace;
    const auto reference = prepared_reference(problem, "tolerance = 0.03",
                                              [&](Solver& solver) { laplace = solver.prepare(quiet(context)); });
    if (!reference) return std::nullopt;

    Witness teacher(problem, reference->forward());
    const Index side = axes.size() == 2 ? 200 : 48;
    const Matrix snapshots = collect(teacher, grown, laplace, grid_nodes(axes, side), context);
    Random random(context.seed, 0, 109);
    const Survey test = survey(teacher, laplace, teacher.at_position(laplace.mode).log_density, 8, random);
    effort.reference_solves +=
        reference->report().effort.reference_solves + teacher.posterior().forward().effort().reference_solves;
    const Index fields = std::ssize(grown.stance.scales);
    if (snapshots.cols() <= fields) return std::nullopt;

    const Matrix channels = channels_of(snapshots, fields);
    for (Index rank = 0; rank < channels.cols();) {
        context.breathe();
        rank = std::min(channels.cols(), std::max(fields + 5, rank * 3 / 2));
        Fit fit =
            head_on(grown, grid_basis(axes, side, channels.leftCols(rank), fields), constrain(problem, laplace.mode));
        if (!fit.solved) continue;
        const auto seen = Witness(problem, std::make_unique<Track>(fit)).at_positions(test.positions);
        const Gap gap = gap_between(seen, test.observations, laplace);
        context.say(fmt::format("a grid of {} features, pretrained on the reference solver: error {:.2g} sd", rank,
                                gap.posterior));
        if (!(gap.posterior <= 1.5 * enough) || !std::ranges::all_of(seen, &Observation::solved)) continue;
        return TaughtGrid{
            {std::move(fit), laplace, gap.posterior, std::ranges::max(seen, {}, &Observation::loss).loss},
            {{"grid.side", {static_cast<double>(side)}}, {"grid.channels", to_vector(channels.leftCols(rank))}}};
    }
    return std::nullopt;
}

}  // namespace bbilo
