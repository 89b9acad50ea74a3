#include "bilo/finetune/prescribed.hpp"

#include "bilo/finetune/feature_training.hpp"
#include "bilo/finetune/growth.hpp"
#include "bilo/finetune/pretraining.hpp"
#include "bilo/head/continuation_solver.hpp"
#include "bilo/options/thresholds.hpp"

#include <fmt/core.h>

namespace bbilo {
namespace {

/// Narrower layers grow again faster than a checkpoint is written.
constexpr std::size_t width_worth_keeping = 600;

struct Judged {
    NetworkFit fit;
    ValidationSet::Verdict verdict{INFINITY, INFINITY};
};

Judged judged(NetworkFit fit, const FitOptions& options, const Context& context) {
    Judged result{std::move(fit)};
    if (result.fit.head.solved) {
        ContinuationSolver solver(result.fit.head, options.budget);
        result.verdict = options.validation.judge(solver);
    }
    context.say(fmt::format("the spec's network at width {}: error {:.2g} sd", result.fit.network.features(),
                            result.verdict.error));
    return result;
}

bool good_enough(const Judged& one, const Options& options) {
    if (options.tolerance) return one.fit.head.solved && unweighted_loss(one.fit.head) <= *options.tolerance;
    return one.verdict.error <= thresholds::network_error;
}

void keep_or_recall(GrownLayer& layer, bool first, const Context& context) {
    const std::string stage = "the spec's growth";
    auto& [along, interior, smooth_faces] = layer.resolution;
    if (const State kept = first ? context.recall(stage) : State(); !kept.empty()) {
        layer.network = load_network(kept, layer.network.inputs);
        std::copy_n(kept.at("along").begin(), max_coordinates, along.begin());
        interior = kept.at("interior").at(0);
    }
    if (layer.network.features() * layer.network.layers.back().shape.outputs < width_worth_keeping) return;
    State state = save_network(layer.network);
    state["along"].assign(along.begin(), along.end());
    state["interior"] = {interior};
    context.keep(stage, std::move(state));
}

Judged grown(const FitOptions& fitting, const Context& context) {
    const Options& options = fitting.options;
    const ValidationSet& validation = fitting.validation;
    const auto& width = options.network.architecture.width;
    // More units than the points that the spec allows would only swing between them.
    const auto most = static_cast<std::size_t>(options.collocation.value_or(1e9));
    GrownLayer layer = seed_layer(fitting, width.value_or(most));
    for (bool first = true;; first = false) {
        keep_or_recall(layer, first, context);
        const std::size_t now = layer.network.features();
        fitting.budget.doing(fmt::format("growing the spec's network from {} units", now));
        NetworkFit fit = fit_network(fitting, layer.network, layer.resolution);
        const std::size_t next = width ? std::min(*width, now * 3 / 2 + 1) : std::min(most, next_width(fit));
        if (next <= now) return judged(std::move(fit), fitting, context);
        if (!width) {
            if (Judged one = judged(fit, fitting, context); good_enough(one, options)) return one;
        }
        Random random(context.seed, 0, 20000 + next);
        layer =
            grow(fitting, fit, next,
                 spread(validation.problem(), validation.solved().laplace, validation.positions().front(), 8, random));
    }
}

Judged descended(const NetworkSpec& spec, const FitOptions& fitting, const Context& context, SolverReport& report) {
    const Options& options = fitting.options;
    const ValidationSet& validation = fitting.validation;
    std::vector<double> scaling;
    LocalOperator local = untrained_operator(spec, fitting, false, scaling);
    const PretrainingSet set =
        pretraining_set(local, {validation.solved().head.theta}, options, validation, context, report.effort);
    pretrain(local, validation.problem(), set,
             options.pretrain_steps.value_or(affordable_steps(local, 1000, 12000) / 8), context, report);
    const std::size_t coordinates = spec.axes.size();
    const Resolution& resolution = validation.guide().resolution;
    const double count = resolution.count(coordinates);
    const double wanted = options.collocation.value_or(std::max(1.5 * count, 4.0 * spec.width));
    return judged(fit_network(fitting, std::move(local.network), resolution.times(wanted / count, coordinates)),
                  fitting, context);
}

}  // namespace

Prescribed prescribed_head(const Options& options, const ValidationSet& validation, const Context& context,
                           SolverReport& report) {
    const FitOptions fitting(options, validation, context.budget);
    const Architecture& architecture = options.network.architecture;
    NetworkSpec spec{architecture.width.value_or(64), architecture.depth.value_or(architecture.least_depth),
                     architecture.activation.value_or(Activation::tanh), fitting.axes()};
    Judged best = options.shallow() ? grown(fitting, context) : descended(spec, fitting, context, report);
    while (!options.shallow() && !architecture.width && !good_enough(best, options) &&
           spec.width < thresholds::widest_deep_network) {
        spec.width *= 2;
        best = descended(spec, fitting, context, report);
    }
    std::size_t highest = 0;
    for (std::size_t rung = 1; rung < options.rungs.size() && best.fit.head.solved && !good_enough(best, options);
         ++rung) {
        context.say(fmt::format("the frozen features are not enough: training them with {}", options.rungs[rung].name));
        Judged trained =
            judged(train_features(fitting, best.fit, options.rungs[rung], context, report), fitting, context);
        if (!(trained.verdict.error < best.verdict.error)) continue;
        best = std::move(trained);
        highest = rung;
    }
    if (!best.fit.head.solved) {
        throw SolverError(
            "the network that the spec prescribes cannot solve the equations. Make it wider, give it more "
            "collocation points, or leave [network] out so that local features are used");
    }
    if (options.shallow()) spec.width = best.fit.network.features();
    spec.activation = best.fit.network.activation;
    State stored{{"mix", to_vector(best.fit.mix)}};
    spec.save(stored, best.fit.network);
    return {{std::move(best.fit.head), validation.solved().laplace, best.verdict.error, best.verdict.largest_loss},
            stored,
            highest};
}

}  // namespace bbilo
