#include "bilo/finetune/tuned.hpp"

#include "bilo/finetune/pretraining.hpp"
#include "bilo/options/thresholds.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

using Thetas = std::vector<std::vector<double>>;

constexpr std::size_t pretraining_thetas = 48;

/// Centres each direction's input on the first theta, and scales it so that the others stay within about one.
void scale_inputs(NetworkSpec& spec, const Problem& problem, const Thetas& thetas, bool lift) {
    const Points points = scatter(problem.model, 64);
    for (const Symbol& direction : directions_of(problem.model)) {
        if (direction.kind == Symbol::Kind::function && !lift) continue;
        Pointwise input(problem, Expr(direction), points);
        Matrix values(points.count, thetas.size());
        for (std::size_t k = 0; k < thetas.size(); ++k) {
            input.set_theta(thetas[k]);
            input.evaluate();
            values.col(k) = const_view(input.values());
        }
        const double centre = values.col(0).mean();
        const double span = (values.array() - centre).abs().maxCoeff();
        spec.centres.push_back(centre);
        spec.spans.push_back(span > 0 ? 2 * span : 1);
    }
}

/// From one theta to another in even steps, the first left out.
Thetas path(const std::vector<double>& from, const std::vector<double>& to, int steps) {
    Thetas thetas;
    for (int step = 1; step <= steps; ++step) {
        thetas.push_back(to_vector(const_view(from) + (const_view(to) - const_view(from)) * step / steps));
    }
    return thetas;
}

bool is_implicit(const Options& options, const Problem& problem) {
    return !options.lift && !problem.functions.empty();
}

/// The spec's optimizer, or Adam where that yields and its Jacobian would be too large.
const Optimizer& optimizer_for(const Options& options, const Problem& problem, const LocalOperator& local,
                               const Moving& moving, const Context& context) {
    if (!options.descent.damps) return options.descent;
    const double numbers = 1.0 * local.rows() * moving.size();
    const std::string size = fmt::format("{} residuals in {} weights", local.rows(), moving.size());
    if (!options.descent.yields || is_implicit(options, problem)) {
        if (numbers <= thresholds::most_jacobian_numbers) return options.descent;
        throw SolverError(
            fmt::format("the Jacobian of {} is too large for Gauss-Newton. Lower network.width, finetuner.rank or "
                        "solver.collocation, or set optimizer.type = \"adam\"",
                        size));
    }
    const double gram = numbers * std::min<double>(local.rows(), moving.size());
    if (!problem.model.on_lattice() && numbers <= thresholds::usual_jacobian_numbers &&
        (options.pretrain_at_init || gram <= thresholds::cheap_gram))
        return options.descent;
    context.say(fmt::format("Adam tunes the network, since Gauss-Newton does not suit {}", size));
    return options.first_order;
}

}  // namespace

Tuned::Tuned(const Options& options, const ValidationSet& validation, const Context& context, SolverReport& report)
    : laplace_(validation.solved().laplace) {
    const Problem& problem = validation.problem();
    const Architecture& architecture = options.network.architecture;
    const Thetas around = thetas_around(validation, pretraining_thetas, context.seed);
    Thetas taught = options.pretrain_at_init ? Thetas{initial_theta(problem)} : around;
    if (is_implicit(options, problem)) taught.resize(1);
    Thetas all = taught;
    all.insert(all.end(), around.begin(), around.end());

    spec_ = {architecture.width.value_or(64),
             architecture.depth.value_or(std::max<std::size_t>(3, architecture.least_depth)),
             architecture.activation.value_or(Activation::tanh), validation.guide().axes};
    if (options.network.encoding.stored) spec_.stored = validation.basis().save();
    scale_inputs(spec_, problem, all, options.lift);
    LocalOperator local = untrained_operator(spec_, {options, validation, context.budget},
                                             options.tolerance.has_value(), output_scaling_);
    if (problem.model.on_lattice()) local.classroom = classroom_for(local.blocks.front(), problem);
    const Moving moving(local.network, options.rungs.front());
    const Optimizer& optimizer = optimizer_for(options, problem, local, moving, context);
    const PretrainingSet set = pretraining_set(local, taught, options, validation, context, report.effort);
    context.budget.doing("pretraining the network");
    pretrain(local, problem, set, options.pretrain_steps.value_or(affordable_steps(local, 2000, 9000)), context,
             report);
    local.classroom.reset();
    context.budget.doing("tuning the network at the mode");

    Random random(context.seed, 0, 104);
    start_["weights"] = moving.start(local.network, random);
    tuning_ = std::make_shared<Tuning>(
        Tuning{&problem, std::move(local), moving, optimizer, options.tolerance.value_or(INFINITY)});
    tuning_->implicit = is_implicit(options, problem);
    if (options.pretrain_at_init) {
        if (!options.tolerance) {
            Tuner tuner(tuning_, start_);
            tuner.tune(taught.front(), INFINITY);
            tuning_->tolerance = 4 * tuner.effort().loss;
        }
        rehearse(path(taught.front(), around.front(), 10), context, report);
    }
    if (optimizer.damps) {
        rehearse({around.front()}, context, report);
        anchor_at(around.front());
        error_ = validation.judge(*forward()).error;
        if (!options.tolerance) tighten(validation, context, report);
    } else if (options.pretrain_at_init) {
        error_ = validation.judge(*forward()).error;
    } else if (options.tolerance) {
        settle_at(around.front(), validation, context, report);
    } else {
        choose_tolerance(around.front(), validation, context, report);
    }
}

void Tuned::anchor_at(std::vector<double> theta) {
    tuning_->anchor.reset();
    tuning_->home.clear();
    Tuner tuner(tuning_, start_);
    tuner.tune(theta, INFINITY);
    tuning_->home = start_.at("weights");
    tuning_->anchor.emplace(tuner.jacobian()).diagonalise();
    anchor_ = std::move(theta);
}

/// Lowers the tolerance until the error is small enough, or some validation draw can no longer meet it. Each round
/// first tunes the home weights well below it, so that the chains' steps have only the change in theta to make up for.
void Tuned::tighten(const ValidationSet& validation, const Context& context, SolverReport& report) {
    tuning_->tolerance = INFINITY;
    double tolerance = std::min(2 * validation.judge(*forward()).largest_loss, thresholds::loosest_tolerance);
    State best = start_;
    double best_tolerance = tolerance;
    error_ = INFINITY;
    for (int round = 0; round < thresholds::most_tolerances && error_ > thresholds::enough; ++round) {
        context.breathe();
        tuning_->anchor.reset();
        tuning_->home.clear();
        Tuner tuner(tuning_, start_);
        const bool settled = tuner.tune(anchor_, tolerance / 10) || tuner.tune(anchor_, tolerance);
        report.effort += tuner.effort();
        if (!settled) break;
        start_ = tuner.save();
        anchor_at(anchor_);
        tuning_->tolerance = tolerance;
        const double error = validation.judge(*forward()).error;
        context.say(fmt::format("tuning to a loss of {:.1e}: error {:.2g} sd", tolerance, error));
        if (!std::isfinite(error) && std::isfinite(error_)) break;
        if (error < error_) std::tie(error_, best, best_tolerance) = std::tuple(error, start_, tolerance);
        tolerance /= thresholds::tolerance_step;
    }
    if (error_ > thresholds::hopeless_error) {
        throw SolverError(
            "tuning the network on the residual found no solution across the posterior, as when it settles on a steady "
            "state in place of an oscillation. Raise network.width; or leave out solver.pretrain_at, so that "
            "pretraining has solutions to learn from; or leave out [finetuner]");
    }
    start_ = best;
    anchor_at(anchor_);
    tuning_->tolerance = best_tolerance;
}

/// Errors go as the square root of the loss, so one measurement of both gives the tolerance. But on a lattice a
/// network owes its accuracy to the lessons, and loses it when it is tuned on the residual alone.
void Tuned::choose_tolerance(const std::vector<double>& mode, const ValidationSet& validation, const Context& context,
                             SolverReport& report) {
    constexpr double loosest = 100;
    const auto [error, loss] = validation.judge(*forward());

    const double factor = std::clamp(std::pow(thresholds::tuned_error / error, 2), 0.5, loosest);
    tuning_->tolerance = loss * (validation.problem().model.on_lattice() ? loosest : factor);
    settle_at(mode, validation, context, report);
    context.say(
        fmt::format("the pretrained network: error {:.2g} sd at a tolerance of {:.1e}", error_, tuning_->tolerance));
}

/// Makes the weights that meet the tolerance at the mode the chains' home, and measures their error.
void Tuned::settle_at(const std::vector<double>& mode, const ValidationSet& validation, const Context& context,
                      SolverReport& report) {
    rehearse({mode}, context, report);
    tuning_->home = start_.at("weights");
    error_ = validation.judge(*forward()).error;
}

/// Tunes along some thetas, and makes that state the start of every chain.
void Tuned::rehearse(const Thetas& thetas, const Context& context, SolverReport& report) {
    Tuner tuner(tuning_, start_);
    tuner.prime(thetas.front());
    for (const auto& theta : thetas) {
        context.breathe();
        if (tuner.tune(theta, tuning_->tolerance)) continue;
        throw SolverError(fmt::format(
            "the lower level's loss stayed at {:.2g}, above the tolerance of {:.2g}. Raise solver.tolerance, "
            "solver.pretrain_steps or optimizer.max_iterations, or use a wider network",
            tuner.effort().loss, tuning_->tolerance));
    }
    start_ = tuner.save();
    report.effort += tuner.effort();
}

Tuned::Tuned(const Options& options, const Problem& problem, const State& state, std::uint64_t seed)
    : spec_(NetworkSpec::load(state, problem.model)),
      output_scaling_(state.at("output_scaling")),
      error_(state.at("accuracy").at(0)) {
    LocalOperator local{spec_.build(problem, options, seed),
                        Outputs(problem.model, options.network.transforms).scaled(output_scaling_),
                        spec_.directions(problem.model), state.at("direction_weights")};
    local.network.load(state.at("network.weights"));
    for (const Constraint& constraint : constraints_of(problem.model)) {
        const std::string name = fmt::format("block{}", local.blocks.size());
        local.blocks.push_back(load_block(
            state, name, options.trained_residual(problem.model, local.outputs.express(constraint.residual))));
        local.row_weights.emplace_back(const_view(state.at(name + ".weights")));
    }
    const Moving moving(local.network, options.rungs.front());
    const bool anchored = state.contains("anchor");
    tuning_ =
        std::make_shared<Tuning>(Tuning{&problem, std::move(local), moving,
                                        anchored ? options.descent : options.first_order, state.at("tolerance").at(0)});
    tuning_->implicit = is_implicit(options, problem);
    for (const auto& [name, values] : state) {
        if (name.starts_with("start.")) start_[name.substr(name.find('.') + 1)] = values;
    }
    if (!options.pretrain_at_init) tuning_->home = start_.at("weights");
    if (anchored) anchor_at(state.at("anchor"));
}

State Tuned::save() const {
    const LocalOperator& local = tuning_->local;
    State state{{"output_scaling", output_scaling_},
                {"direction_weights", local.direction_weights},
                {"tolerance", {tuning_->tolerance}},
                {"accuracy", {error_}}};
    spec_.save(state, local.network);
    if (!anchor_.empty()) state["anchor"] = anchor_;
    for (std::size_t b = 0; b < local.blocks.size(); ++b) {
        save_block(state, fmt::format("block{}", b), local.blocks[b]);
        state[fmt::format("block{}.weights", b)] = to_vector(local.row_weights[b]);
    }
    for (const auto& [name, values] : start_) state["start." + name] = values;
    return state;
}

void Tuned::describe(SolverReport& report) const {
    report.chosen["width"] = spec_.width;
    report.chosen["depth"] = spec_.depth;
    report.chosen["collocation"] = tuning_->local.blocks.front().points.count;
    report.chosen["moving_weights"] = tuning_->moving.size();
    report.chosen["tolerance"] = tuning_->tolerance;
    report.chosen["estimated_error_sd"] = error_;
}

}  // namespace bbilo
