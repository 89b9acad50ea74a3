#include "bilo/prescribed.hpp"

#include "bilo/feature_training.hpp"
#include "bilo/growth.hpp"
#include "bilo/pretraining.hpp"
#include "bilo/start.hpp"
#include "bilo/track.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

/// The error here is measured against a finer solution, not estimated from a change, so it may be larger than `enough`.
constexpr double allowed_error = 2 * enough;
constexpr std::size_t widest_deep = 512;

Solved judged(Fit fit, const Yardstick& yardstick, const Context& context) {
    const auto [error, loss] =
        fit.solved ? yardstick.judge(std::make_unique<Track>(fit)) : Yardstick::Verdict{INFINITY, INFINITY};
    context.say(fmt::format("the spec's network at width {}: error {:.2g} sd", fit.basis->network.features(), error));
    return {std::move(fit), yardstick.solved().laplace, error, loss};
}

bool good_enough(const Solved& solved, const Options& options) {
    if (options.tolerance) return solved.fit.solved && solved.fit.unweighted_loss() <= *options.tolerance;
    return solved.error <= allowed_error;
}

Solved grown(const Options& options, const Yardstick& yardstick, const Context& context) {
    const Solved& best = yardstick.solved();
    const auto& width = options.network.architecture.width;
    // More units than the points that the spec allows would only swing between them.
    const auto most = static_cast<std::size_t>(options.collocation.value_or(1e9));
    Fit fit =
        with_equations(imitate(prescribed_recipe(options, *best.fit.recipe), best.fit.basis->axes, fields_of(best.fit),
                               best.fit.stance.theta, width.value_or(std::min<std::size_t>(most, 100))));
    const std::string stage = "the spec's growth";
    if (const State kept = context.recall(stage); !kept.empty()) fit = load_grown(fit.recipe, kept);
    while (true) {
        if (worth_keeping(fit)) context.keep(stage, save_grown(fit));
        context.breathe();
        if (Fit trial = fit; settle(trial)) fit = std::move(trial);
        const std::size_t now = fit.basis->network.features();
        const std::size_t next = width ? std::min(*width, now * 3 / 2 + 1) : std::min(most, next_width(fit));
        if (next <= now) return judged(std::move(fit), yardstick, context);
        if (!width) {
            if (Solved solved = judged(fit, yardstick, context); good_enough(solved, options)) return solved;
        }
        Random random(context.seed, 0, 20000 + next);
        fit = grow(fit, next, spread(yardstick.problem(), best.laplace, yardstick.positions().front(), 8, random));
    }
}

Solved descended(const Blueprint& blueprint, const Options& options, const Yardstick& yardstick, const Context& context,
                 SolverReport& report) {
    const Fit& best = yardstick.solved().fit;
    std::vector<double> scaling;
    LocalOperator local = untrained_operator(blueprint, options, yardstick, false, scaling);
    const Syllabus syllabus = syllabus_for(local, {best.stance.theta}, options, yardstick, context, report.effort);
    pretrain(local, yardstick.problem(), syllabus,
             options.pretrain_steps.value_or(affordable_steps(local, 1000, 12000) / 8), context, report);

    const std::size_t coordinates = blueprint.axes.size();
    const double count = best.task.resolution.count(coordinates);
    const double wanted = options.collocation.value_or(std::max(1.5 * count, 4.0 * blueprint.width));
    Fit fit = fit_features(prescribed_recipe(options, *best.recipe), {std::move(local.network), blueprint.axes},
                           best.task.resolution.times(wanted / count, coordinates), best);
    return judged(std::move(fit), yardstick, context);
}

}  // namespace

Prescribed prescribed_head(const Options& options, const Yardstick& yardstick, const Context& context,
                           SolverReport& report) {
    const Architecture& architecture = options.network.architecture;
    Blueprint blueprint{architecture.width.value_or(64), architecture.depth.value_or(architecture.least_depth),
                        architecture.activation.value_or(Activation::tanh), yardstick.solved().fit.basis->axes};
    Prescribed result{options.shallow() ? grown(options, yardstick, context)
                                        : descended(blueprint, options, yardstick, context, report),
                      blueprint.depth};
    while (!options.shallow() && !architecture.width && !good_enough(result.solved, options) &&
           blueprint.width < widest_deep) {
        blueprint.width *= 2;
        result.solved = descended(blueprint, options, yardstick, context, report);
    }

    for (std::size_t rung = 1;
         rung < options.rungs.size() && result.solved.fit.solved && !good_enough(result.solved, options); ++rung) {
        context.say(fmt::format("the frozen features are not enough: training them with {}", options.rungs[rung].name));
        Solved trained = judged(train_features(result.solved.fit, options.rungs[rung], yardstick, context, report),
                                yardstick, context);
        if (!(trained.error < result.solved.error)) continue;
        result.solved = std::move(trained);
        result.rung = rung;
    }
    if (!result.solved.fit.solved) {
        throw SolverError(
            "the network that the spec prescribes cannot solve the equations. Make it wider, give it more "
            "collocation points, or leave [network] out so that one is grown");
    }
    return result;
}

}  // namespace bbilo
