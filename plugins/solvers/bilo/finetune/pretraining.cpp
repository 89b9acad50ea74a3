#include "bilo/finetune/pretraining.hpp"

#include "bilo/finetune/growth.hpp"
#include "bilo/options/thresholds.hpp"
#include "neural/training.hpp"

#include <numbers>

namespace bbilo {
namespace {

Resolution resolution_for(const Options& options, const Guide& guide, std::size_t conditions) {
    const std::size_t coordinates = guide.axes.size();
    const double count = guide.resolution.count(coordinates);
    double affordable = coordinates == 1 ? std::min(0.3 * count, 256.0) : std::min(0.6 * count, 1000.0);
    // A Gauss-Newton step costs the square of the rows.
    const bool lean = coordinates == 2 && !options.starts_with_head() && options.descent.damps &&
                      (options.pretrain_at_init || !options.descent.yields);
    if (lean) affordable = std::max(thresholds::least_tuned_points, thresholds::tuned_rows / conditions);
    Resolution resolution =
        guide.resolution.times(options.collocation.value_or(std::max(affordable, 64.0)) / count, coordinates);
    resolution.smooth_faces = lean;
    return resolution;
}

/// Whichever loss has its turn.
struct Turns final : Objective {
    double loss(std::span<const double> weights) override { return present->loss(weights); }
    void gradient(std::span<double> out) override { present->gradient(out); }

    LocalLoss* present = nullptr;
};

}  // namespace

LocalOperator untrained_operator(const NetworkSpec& spec, const FitOptions& fitting, bool paper_units,
                                 std::vector<double>& output_scaling) {
    const Options& options = fitting.options;
    const ValidationSet& validation = fitting.validation;
    const Problem& problem = validation.problem();
    const GrownLayer small = seed_layer(fitting, 40);
    output_scaling = output_statistics(fitting, small.network, small.resolution);

    const std::uint64_t seed = validation.method().seed;
    LocalOperator local{spec.build(problem, options, seed), fitting.equations->outputs.scaled(output_scaling)};
    Random random(seed, 0, 102);
    local.network.randomise(random);
    local.directions = spec.directions(problem.model);
    for (const double span : spec.spans)
        local.direction_weights.push_back(options.gradient_weight * (paper_units ? 1 : span * span));

    const Formulation plain(validation.method(), constraints_of(problem.model));
    const std::size_t conditions = problem.model.fields().size() * (1 + local.directions.size());
    local.blocks =
        place_rows(plain, validation.basis(), spec.axes, resolution_for(options, validation.guide(), conditions), true);
    for (Block& block : local.blocks) {
        local.row_weights.push_back(paper_units ? block.measure : Vector(validation.row_weights(block).cwiseAbs2()));
        block.expression = options.trained_residual(problem.model, local.outputs.express(block.expression));
    }
    return local;
}

void pretrain(LocalOperator& local, const Problem& problem, const PretrainingSet& set, std::size_t steps,
              const Context& context, SolverReport& report) {
    const Moving moving(local.network, every_weight());
    const auto engine = make_engine(local.network, moving, false);
    LocalLoss whole(problem, local, *engine);
    LocalOperator taught{local.network, local.outputs, local.directions};
    taught.classroom = local.classroom;
    std::optional<LocalLoss> lessons;
    if (local.classroom) lessons.emplace(problem, taught, *engine);
    const std::size_t period = lessons ? 8 : 1;

    // Wide layers tolerate only smaller steps.
    const double peak = std::min(5.0, 300.0 / local.network.features());
    Random random(context.seed, 0, 103 + report.pretraining_loss.size());
    std::size_t drawn = 0;
    Turns turns;
    const auto pace = [&](std::size_t step) {
        std::size_t pick = 0;
        for (; drawn <= step; ++drawn) pick = random() % set.thetas.size();  // A resumed run catches up
        turns.present = step % period == 0 ? &whole : &*lessons;
        turns.present->set_theta(set.thetas[pick]);
        turns.present->teach(set.lessons.empty() ? nullptr : &set.lessons[pick]);
        const double done = (step + 0.5) / (period * steps);
        return peak * std::min(20 * done, 0.5 * (1 + std::cos(std::numbers::pi * done)));
    };
    const std::vector<double> losses =
        Training{.stage = "pretraining", .steps = period * steps, .amsgrad = false, .pace = pace}.run(
            turns, local.network.weights, context);
    report.pretraining_loss.insert(report.pretraining_loss.end(), losses.begin(), losses.end());
}

std::size_t affordable_steps(const LocalOperator& local, std::size_t least, std::size_t most) {
    double rows = 0;
    for (const Block& block : local.blocks) rows += block.points.count;
    const double streams = (1.0 + 1.5 * local.blocks.front().points.coordinates.size()) * (1 + local.directions.size());
    const double operations = 6 * rows * streams * (local.network.weights.size() + 40 * local.network.features());
    return std::clamp(static_cast<std::size_t>(1e12 / operations), least, most);
}

}  // namespace bbilo
