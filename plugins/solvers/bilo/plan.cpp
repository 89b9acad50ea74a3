// Every route through `bilo`. Each starts from an accurate head, on local features or, on a lattice, on a POD:
//
//   the spec has                  the chains use                                  in
//   nothing about the network     that head, reduced                              adapt/ or pod/, reduction/
//     and a shape, zones or three a head on a POD of finite elements              galerkin_head, pod/
//     coordinates or more
//   network.encoding = "grid"     a head on a POD of reference solutions, reduced pod/, reduction/
//   another [network] setting,    a head on that network's last layer, reduced    finetune/prescribed, reduction/
//     `tolerance` or `collocation`
//   finetuner "lora" or "full"    that network, tuned at each step                finetune/tuned
#include "bilo/plan.hpp"

#include "bilo/finetune/network_fit.hpp"
#include "bilo/finetune/tuned.hpp"
#include "bilo/frozen.hpp"
#include "bilo/galerkin_head.hpp"
#include "bilo/options/thresholds.hpp"
#include "bilo/pod/pod_snapshots.hpp"
#include "model/functions.hpp"
#include "posterior/quadratic.hpp"

namespace bbilo {

Plan::Plan(const Options& options, const Problem& problem, const elements::ElementSolver* teacher, std::uint64_t seed)
    : options_(options),
      model_(problem.model),
      teacher_(teacher),
      method_{&problem, options.least_squares, domain_plugin(model_), options.differences, seed} {}

bool Plan::dear_cells(const Model& model) {
    return model.coordinates().size() - (model.time() ? 1 : 0) == 3;
}

std::unique_ptr<elements::ElementSolver> Plan::teacher_for(const Options& options, const Problem& problem) {
    const Model& model = problem.model;
    if (model.on_lattice() || !(model.coordinates().size() >= 3 || model.geometry() || has_zone_corners(problem)))
        return nullptr;
    const bool chosen =
        !options.free() || !options.pretrain_with_reference || options.differences || !options.usual_basis();
    const bool no_cells = model.geometry() && dear_cells(model);
    if (chosen && no_cells) {
        throw InputError(model.geometry()->place(),
                         "on a shape in three dimensions, bilo's basis is a POD of finite elements; remove "
                         "solver.basis, solver.residual and solver.pretrain_with_reference");
    }
    // Hundreds of coefficients give the solutions more shapes than a POD can hold.
    if (chosen || (is_high_dimensional(problem) && !dear_cells(model))) return nullptr;
    auto teacher = std::make_unique<elements::ElementSolver>(elements::Choices{});
    try {
        teacher->bind(problem);
    } catch (const InputError&) {
        if (no_cells) throw;
        return nullptr;
    }
    return teacher;
}

std::unique_ptr<LowerLevel> Plan::for_posterior(const Context& context, SolverReport& report, std::size_t& rung) const {
    if (teacher_ != nullptr) return std::make_unique<GalerkinHead>(*teacher_, std::nullopt, context, report);
    PodOptions pod = pod_options();
    Pretrained accurate = model_.on_lattice() ? on_pod(pretrain_pod(pod, context, report), pod, linear_axes(model_))
                                              : on_local_features(local(context, report));
    const bool head = options_.starts_with_head();
    if (options_.free() || (head && model_.on_lattice()))
        return std::make_unique<Frozen>(std::move(accurate), context, report);

    const Guide guide = guide_from(accurate.solved.head);
    if (options_.network.encoding.stored && !model_.on_lattice()) {
        pod.grid = guide;
        accurate = on_pod(pretrain_pod(pod, context, report), pod, guide.axes);
        if (head) return std::make_unique<Frozen>(std::move(accurate), context, report);
    }

    const ValidationSet validation(std::move(accurate.solved), guide, context);
    if (!head) return std::make_unique<Tuned>(options_, validation, context, report);
    Prescribed own = prescribed_head(options_, validation, context, report);
    rung = own.rung;
    return std::make_unique<Frozen>(on_last_layer(std::move(own.solved), std::move(own.network)), context, report);
}

std::unique_ptr<LowerLevel> Plan::for_theta(const std::vector<double>& theta, const Context& context,
                                            SolverReport& report) const {
    if (teacher_ != nullptr) return std::make_unique<GalerkinHead>(*teacher_, theta, context, report);
    const PodOptions pod = pod_options();
    return std::make_unique<Frozen>(model_.on_lattice()
                                        ? on_pod(pretrain_pod_at(pod, theta, context, report), pod, linear_axes(model_))
                                        : on_local_features(refine_for_theta(mesher(), theta, context, report)),
                                    context, report);
}

std::unique_ptr<LowerLevel> Plan::for_audit(const Context& context, SolverReport& report) const {
    Pretrained accurate = on_local_features(local(context, report));
    accurate.solved.laplace = {};  // Nothing is reduced where there is no posterior to reduce for
    return std::make_unique<Frozen>(std::move(accurate), context, report);
}

std::unique_ptr<Forward> Plan::rough(const std::vector<double>& theta, const Budget& budget) const {
    Mesher coarse = mesher();
    coarse.tolerance = thresholds::rough_tolerance;
    return std::make_unique<AdaptiveSolver>(std::move(coarse), theta, AdaptiveSolver::Start::draw, budget);
}

// The default of format 1 was one layer of sines, which loads as any other network does.
bool Plan::was_taught(const State& state) {
    return state.contains("pod.known");
}

std::unique_ptr<LowerLevel> Plan::load(const State& state) const {
    if (teacher_ != nullptr) return std::make_unique<GalerkinHead>(*teacher_, state);
    if (state.contains("local.cells"))
        return std::make_unique<Frozen>(on_local_features(load_local(mesher(state), state)), state);
    if (!options_.starts_with_head()) return std::make_unique<Tuned>(options_, *method_.problem, state, method_.seed);

    const auto formulation = std::make_shared<const Formulation>(method_, constraints_of(model_),
                                                                 Outputs(model_, options_.network.transforms));
    if (const State stored = restored(*method_.problem, pod_in(state)); !stored.empty()) {
        const Axes axes = load_axes(state, model_);
        Head head = load_global(formulation, pod_basis(model_, axes, stored), state);
        return std::make_unique<Frozen>(on_pod({std::move(head)}, pod_options(), axes), state);
    }
    const NetworkSpec spec = NetworkSpec::load(state, model_);
    Network network = spec.build(*method_.problem, options_, method_.seed);
    network.load(state.at("network.weights"));
    State stored{{"mix", state.at("mix")}};
    spec.save(stored, network);
    Head head = load_global(formulation, last_layer_basis(model_, network, const_view(state.at("mix"))), state);
    return std::make_unique<Frozen>(on_last_layer({std::move(head)}, std::move(stored)), state);
}

LocalHead Plan::local(const Context& context, SolverReport& report) const {
    return refine_for_posterior(mesher(), context, report);
}

Mesher Plan::mesher(const State& state) const {
    return {method_, options_.basis({model_, method_.domain(model_, {}), state}), thresholds::first_tolerance,
            thresholds::first_width};
}

PodOptions Plan::pod_options() const {
    if (!options_.starts_with_head()) return {method_};
    return {method_, options_.collocation, options_.network.architecture.width};
}

}  // namespace bbilo
