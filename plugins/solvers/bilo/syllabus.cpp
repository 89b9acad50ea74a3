#include "bilo/syllabus.hpp"

#include "bilo/reference.hpp"
#include "bilo/track.hpp"

#include <set>

namespace bbilo {
namespace {

/// A squared error counts as much as the squared residual that it would cause in the first equation.
Vector lesson_weights(const LocalOperator& local, const Matrix& values, const Fit& yardstick) {
    const double balanced = yardstick.head.residuals().front().weights().squaredNorm();
    Vector weights(values.cols());
    for (Index f = 0; f < values.cols(); ++f) {
        weights[f] = local.row_weights.front().sum() / balanced / std::pow(yardstick.stance.scales[f], 2);
    }
    return weights;
}

}  // namespace

std::vector<std::vector<double>> thetas_around(const Yardstick& yardstick, std::size_t count, std::uint64_t seed) {
    const Solved& solved = yardstick.solved();
    Posterior posterior(yardstick.problem(), std::make_unique<Track>(solved.fit));
    const double peak = posterior.log_density(yardstick.positions().front(), {});
    const auto size = std::ssize(solved.laplace.mode);
    const double radius = std::sqrt(size) + 3.5;

    Random random(seed, 0, 101);
    std::vector<std::vector<double>> thetas{solved.fit.stance.theta};
    Vector direction(size);
    Vector step(size);
    for (std::size_t attempt = 0; thetas.size() < count && attempt < 4 * count; ++attempt) {
        for (double& value : direction) value = random.normal();
        direction *= radius * std::pow(random.uniform(), 1.0 / size) / direction.norm();
        solved.laplace.colour(span_of(direction), span_of(step));
        const std::vector<double> position = to_vector(const_view(solved.laplace.mode) + step);
        if (peak - posterior.log_density(position, {}) < radius * radius)
            thetas.push_back(constrain(yardstick.problem(), position));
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

Syllabus syllabus_for(const LocalOperator& local, std::vector<std::vector<double>> thetas, const Options& options,
                      const Yardstick& yardstick, const Context& context, Effort& effort) {
    const Problem& problem = yardstick.problem();
    const auto prepare = [&](Solver& solver) { solver.prepare_at(thetas.front(), quiet(context)); };
    const auto reference = options.pretrain_with_reference ? prepared_reference(problem, "", prepare) : nullptr;
    if (!reference && options.pretrain_at_init) return {std::move(thetas), {}};
    const std::unique_ptr<Forward> teacher =
        reference ? reference->forward() : std::make_unique<Track>(yardstick.solved().fit);

    const Points& points = local.taught().points;
    std::vector<Forward::Reader> readers;
    for (std::size_t f = 0; f < problem.model.fields().size(); ++f)
        readers.push_back(teacher->reader({*field_sample(f).symbol(), &points}));
    std::vector<double> unused(probe_count(problem));
    Syllabus syllabus;
    for (const auto& theta : thetas) {
        context.breathe();
        if (!teacher->solve(theta, unused)) continue;
        Matrix values(points.count, readers.size());
        for (std::size_t f = 0; f < readers.size(); ++f) readers[f]({values.col(f).data(), points.count});
        syllabus.thetas.push_back(theta);
        syllabus.lessons.push_back({values, lesson_weights(local, values, yardstick.solved().fit)});
    }
    if (reference)
        effort.reference_solves += reference->report().effort.reference_solves + teacher->effort().reference_solves;
    return syllabus.thetas.empty() ? Syllabus{std::move(thetas), {}} : syllabus;
}

}  // namespace bbilo
