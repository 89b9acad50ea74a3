#include "bilo/finetune/pretraining_set.hpp"

#include "bilo/head/continuation_solver.hpp"
#include "bilo/options/reference.hpp"

#include <set>

namespace bbilo {
namespace {

/// A squared error counts as much as the squared residual that it would cause in the first equation.
Vector lesson_weights(const LocalOperator& local, const ValidationSet& validation) {
    Block first = local.blocks.front();
    first.expression = validation.problem().model.equations().front().residual;
    const double share = local.row_weights.front().sum() / validation.row_weights(first).squaredNorm();
    return share * const_view(validation.guide().scales).cwiseAbs2().cwiseInverse();
}

}  // namespace

std::vector<std::vector<double>> thetas_around(const ValidationSet& validation, std::size_t count, std::uint64_t seed) {
    const Solved& solved = validation.solved();
    Posterior posterior(validation.problem(), std::make_unique<ContinuationSolver>(solved.head));
    const double peak = posterior.log_density(validation.positions().front(), {});
    const auto size = std::ssize(solved.laplace.mode);
    const double radius = std::sqrt(size) + 3.5;

    Random random(seed, 0, 101);
    std::vector<std::vector<double>> thetas{solved.head.theta};
    Vector direction(size);
    Vector step(size);
    for (std::size_t attempt = 0; thetas.size() < count && attempt < 4 * count; ++attempt) {
        for (double& value : direction) value = random.normal();
        direction *= radius * std::pow(random.uniform(), 1.0 / size) / direction.norm();
        solved.laplace.colour(span_of(direction), span_of(step));
        const std::vector<double> position = to_vector(const_view(solved.laplace.mode) + step);
        if (peak - posterior.log_density(position, {}) < radius * radius)
            thetas.push_back(constrain(validation.problem(), position));
    }
    return thetas;
}

Block classroom_for(Block block, const Problem& problem) {
    constexpr double weight = 10;
    std::set<Offset> observed;
    for (const Probe& probe : probes(problem)) {
        for (std::size_t i = 0; i < probe.points->count; ++i) {
            Offset point = probe.sample.offset;
            for (std::size_t a = 0; a < probe.points->coordinates.size(); ++a)
                point[a] += probe.points->coordinates[a][i];
            observed.insert(point);
        }
    }
    std::vector<Offset> chosen;
    std::sample(observed.begin(), observed.end(), std::back_inserter(chosen), block.points.count, Random(0));
    for (const Offset& point : chosen) {
        for (std::size_t a = 0; a < block.points.coordinates.size(); ++a)
            block.points.coordinates[a].push_back(point[a]);
    }
    block.points.count += chosen.size();
    block.measure.conservativeResize(static_cast<Index>(block.points.count));
    block.measure.tail(std::ssize(chosen)).setConstant(1.0 / static_cast<double>(chosen.size()));
    block.measure *= weight;
    return block;
}

PretrainingSet pretraining_set(const LocalOperator& local, std::vector<std::vector<double>> thetas,
                               const Options& options, const ValidationSet& validation, const Context& context,
                               Effort& effort) {
    const Problem& problem = validation.problem();
    const auto prepare = [&](Solver& solver) { solver.prepare_at(thetas.front(), quiet(context)); };
    const auto reference = options.pretrain_with_reference ? prepared_reference(problem, "", prepare) : nullptr;
    if (!reference && options.pretrain_at_init) return {std::move(thetas), {}};
    const std::unique_ptr<Forward> teacher =
        reference ? reference->forward() : std::make_unique<ContinuationSolver>(validation.solved().head);

    const Points& points = local.taught().points;
    std::vector<Forward::Reader> readers;
    readers.reserve(problem.model.fields().size());
    for (std::size_t f = 0; f < problem.model.fields().size(); ++f)
        readers.push_back(teacher->reader({*field_sample(f).symbol(), &points}));
    std::vector<double> unused(probe_count(problem));
    const Vector weights = lesson_weights(local, validation);
    PretrainingSet set;
    for (const auto& theta : thetas) {
        context.breathe();
        if (!teacher->solve(theta, unused)) continue;
        Matrix values(points.count, readers.size());
        for (std::size_t f = 0; f < readers.size(); ++f) readers[f]({values.col(f).data(), points.count});
        set.thetas.push_back(theta);
        set.lessons.push_back({values, weights});
    }
    if (reference)
        effort.reference_solves += reference->report().effort.reference_solves + teacher->effort().reference_solves;
    return set.thetas.empty() ? PretrainingSet{std::move(thetas), {}} : set;
}

}  // namespace bbilo
