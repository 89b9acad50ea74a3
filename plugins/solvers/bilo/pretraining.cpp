#include "bilo/pretraining.hpp"

#include "bilo/start.hpp"
#include "neural/training.hpp"

#include <numbers>

namespace bbilo {
namespace {

/// Appends the mean of each output of a solved fit, then their standard deviations.
std::vector<double> output_statistics(const Fit& fit) {
    std::vector<double> statistics = to_vector(fit.outputs().colwise().mean());
    statistics.insert(statistics.end(), fit.stance.scales.begin(), fit.stance.scales.end());
    return statistics;
}

Resolution resolution_for(const Options& options, const Fit& yardstick) {
    const std::size_t coordinates = yardstick.basis->axes.size();
    const double count = yardstick.task.resolution.count(coordinates);
    const double affordable = coordinates == 1 ? std::min(0.3 * count, 256.0) : std::min(0.6 * count, 1000.0);
    return yardstick.task.resolution.times(options.collocation.value_or(std::max(affordable, 64.0)) / count,
                                           coordinates);
}

/// Whichever loss has its turn.
struct Turns final : Objective {
    double loss(std::span<const double> weights) override { return present->loss(weights); }
    void gradient(std::span<double> out) override { present->gradient(out); }

    LocalLoss* present = nullptr;
};

}  // namespace

std::shared_ptr<const Recipe> prescribed_recipe(const Options& options, const Recipe& free) {
    Recipe recipe = free;
    recipe.outputs = Outputs(free.problem->model, options.network.transforms);
    recipe.activation = options.network.architecture.activation.value_or(Activation::sin);
    recipe.encoding = options.network.encoding;
    recipe.collocation = options.collocation;
    return std::make_shared<const Recipe>(std::move(recipe));
}

LocalOperator untrained_operator(const Blueprint& blueprint, const Options& options, const Yardstick& yardstick,
                                 bool paper_units, std::vector<double>& output_scaling) {
    const Problem& problem = yardstick.problem();
    const Fit& grown = yardstick.solved().fit;
    const Outputs outputs(problem.model, options.network.transforms);

    // The yardstick's own solution at the new points gives the rows' weights, and its image through the transform
    // gives the outputs' range.
    const Fit there(grown.recipe, grown.basis,
                    {constraints_of(problem.model), resolution_for(options, grown), {}, true}, grown.stance);
    Recipe transformed = *grown.recipe;
    transformed.outputs = outputs;
    output_scaling =
        output_statistics(outputs.plain() ? grown
                                          : imitate(std::make_shared<const Recipe>(transformed), grown.basis->axes,
                                                    fields_of(grown), grown.stance.theta, 40));

    LocalOperator local{blueprint.build(problem, options, grown.recipe->seed), outputs.scaled(output_scaling)};
    Random random(grown.recipe->seed, 0, 102);
    local.network.randomise(random);
    if (!blueprint.centres.empty()) local.directions = directions_of(problem.model);
    for (const double span : blueprint.spans)
        local.direction_weights.push_back(options.gradient_weight * (paper_units ? 1 : span * span));
    for (std::size_t b = 0; b < there.blocks->size(); ++b) {
        Block& block = local.blocks.emplace_back((*there.blocks)[b]);
        block.expression = options.trained_residual(problem.model, local.outputs.express(block.expression));
        local.row_weights.push_back(paper_units ? block.measure
                                                : Vector(there.head.residuals()[b].weights().cwiseAbs2()));
    }
    return local;
}

void pretrain(LocalOperator& local, const Problem& problem, const Syllabus& syllabus, std::size_t steps,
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
        for (; drawn <= step; ++drawn) pick = random() % syllabus.thetas.size();  // A resumed run catches up
        turns.present = step % period == 0 ? &whole : &*lessons;
        turns.present->set_theta(syllabus.thetas[pick]);
        turns.present->teach(syllabus.lessons.empty() ? nullptr : &syllabus.lessons[pick]);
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
