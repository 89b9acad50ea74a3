#include "bilo/options/options.hpp"

#include "bilo/options/reference.hpp"
#include "bilo/options/thresholds.hpp"
#include "neural/differences.hpp"
#include "neural/outputs.hpp"

namespace bbilo {
namespace {

bool moves_only_the_head(const Rung& rung) {
    return rung.update({256, 256}).kind == Update::Kind::frozen && !rung.update({256, 256}).bias &&
           rung.update({2, 256}).kind == Update::Kind::frozen &&
           rung.update({256, 1, true}).kind == Update::Kind::dense;
}

Optimizer built_in(const std::string& name) {
    return load_named<kinds::optimizer>({name, {}}, Settings());
}

void check_local(const Options& options) {
    Settings table = Settings(options.settings).table("basis");
    if (const std::string type = plugin_type(table, "local").value; type == "pod" || type == "last_layer") {
        throw InputError(table.place("type"),
                         "this basis is trained, not refined. For a POD set network.encoding.type = "
                         "\"grid\", and for a last layer describe the network under [network]");
    }
}

void check_stored(const Options& options, const Problem& problem) {
    const bool lattice = problem.model.on_lattice();
    const Settings& settings = options.settings;
    const Place place = settings.spec().table("network").place();
    const std::string features = lattice ? "the features on this model's lattice" : "the grid encoding's features";
    if (!options.pretrain_with_reference) {
        throw InputError(
            settings.place("pretrain_with_reference"),
            features + " are pretrained on the reference solver's solutions; remove `pretrain_with_reference`");
    }
    bound_solver("reference", problem);
    if (!lattice && (problem.dimension() > thresholds::most_pod_unknowns || !problem.model.interfaces().empty())) {
        throw InputError(place, "the grid encoding takes at most " + std::to_string(thresholds::most_pod_unknowns) +
                                    " unknowns, and no interface; remove [network.encoding]");
    }
    const NetworkOptions& network = options.network;
    const bool shaped = !options.shallow() || network.architecture.activation || !network.transforms.empty() ||
                        (network.encoding && !network.encoding.stored) || options.tolerance;
    if (options.starts_with_head() && (shaped || (!lattice && (network.architecture.width || options.collocation)))) {
        throw InputError(place,
                         "the head lies directly on " + features +
                             ", so there are no hidden layers to shape and no "
                             "tolerance to set. Remove those settings, or set finetuner.type = \"lora\" or \"full\"");
    }
}

}  // namespace

Options::Options(Settings& settings)
    : tolerance(settings.number_or_auto(
          "tolerance", "The loss at which the lower level stops; auto judges by the effect on the posterior",
          positive)),
      gradient_weight(settings.number("gradient_weight", 0.1,
                                      "Weight of Condition 2 in the loss that trains hidden layers", positive)),
      collocation(settings.integer_or_auto("collocation", "Collocation points in the interior", {2, 1e6})),
      differences(settings.choice("residual", {"exact", "finite_difference"},
                                  "How the residual's derivatives are taken") != "exact"),
      pretrain_with_reference(settings.flag("pretrain_with_reference", true,
                                            "Let hidden layers pretrain on the reference solver's solutions")),
      pretrain_at_init(
          settings.choice("pretrain_at", {"posterior", "init"},
                          "Where hidden layers pretrain: across the posterior, or at `init` as in the paper") ==
          "init"),
      pretrain_steps(settings.integer_or_auto("pretrain_steps", "Adam steps of pretraining", {0, 1e9})),
      lift(settings.flag("lift", false,
                         "Under lora and full, give the network an unknown function's value as an input")),
      audit(settings.flag("audit", true, "Measure the solver's error at posterior draws after sampling")),
      basis(load<kinds::basis>(settings.table("basis", "The features on each cell"), "local")),
      network(settings.spec().table("network")),
      rungs(load<kinds::finetuner>(settings.spec().table("finetuner"), "auto")),
      settings(settings) {
    Settings table = settings.spec().table("optimizer");
    if (rungs.empty())
        throw InputError(settings.spec().table("finetuner").place("type"), "this fine-tuner moves nothing");
    // Settings without a type are Adam's.
    const char* for_hidden_layers = table.keys().empty() ? "auto" : "adam";
    const Optimizer chosen = load<kinds::optimizer>(table, starts_with_head() ? "gauss_newton" : for_hidden_layers);
    if (chosen.factorises && !chosen.damps && !starts_with_head()) {
        throw InputError(
            table.place("type"),
            "this optimizer factorises the normal equations, which are singular unless only the output layer moves; "
            "use optimizer.type = \"auto\", or finetuner.type = \"head\"");
    }
    if (!chosen.factorises && starts_with_head() && rungs.size() == 1) {
        throw InputError(
            table.place("type"),
            "the output layer's least-squares problem is too ill-conditioned for an optimizer that uses only "
            "gradients; use optimizer.type = \"gauss_newton\", or finetuner.type = \"lora\" or \"full\"");
    }
    if (!chosen.factorises && starts_with_head())
        table.idle("", "the head is solved by Gauss-Newton; set finetuner.type = \"lora\" or \"full\" to use it");
    least_squares = chosen.factorises ? chosen : built_in("gauss_newton");
    first_order = chosen.factorises ? built_in("adam") : chosen;
    descent = starts_with_head() ? first_order : chosen;
}

void Options::check(const Problem& problem) const {
    const Outputs checked(problem.model, network.transforms);
    if (settings.has("basis")) check_local(*this);
    if (stores(problem.model)) check_stored(*this, problem);
    if (differences && !problem.model.interfaces().empty()) {
        throw InputError(
            settings.place("residual"),
            "a difference across this model's interface would miss the jump in slope there; use residual = \"exact\"");
    }
    if (lift && starts_with_head()) {
        throw InputError(settings.place("lift"),
                         "the head meets Condition 2 exactly in a function's coefficients, and has no use for the "
                         "lift; remove `lift`, or set finetuner.type = \"lora\" or \"full\"");
    }
    if (!lift && !starts_with_head() && !descent.damps && !problem.functions.empty()) {
        throw InputError(
            settings.spec().table("finetuner").place("type"),
            "with this optimizer, the network would need every coefficient of an unknown function as an input; use "
            "optimizer.type = \"gauss_newton\", finetuner.type = \"auto\", or the paper's approximation with "
            "solver.lift = true");
    }
}

void Options::note_idle(const Model& model, std::optional<std::size_t> rung) const {
    if (!starts_with_head()) return;
    Settings solver = settings;
    const char* frozen = "only the head is solved for, and no hidden layer is trained";
    if (free() || stores(model) || rung == 0) {
        Settings finetuner = solver.spec().table("finetuner");
        for (const std::string& key : finetuner.keys()) {
            if (key != "type") finetuner.idle(key, frozen);
        }
    }
    if (!shallow() && !stores(model)) return;
    for (const char* key : {"gradient_weight", "pretrain_at", "pretrain_steps"}) solver.idle(key, frozen);
    if (!stores(model)) solver.idle("pretrain_with_reference", frozen);
}

Expr Options::trained_residual(const Model& model, const Expr& residual) const {
    return differences ? differenced(model, residual) : residual;
}

bool Options::starts_with_head() const {
    return moves_only_the_head(rungs.front());
}

bool Options::shallow() const {
    const Architecture& architecture = network.architecture;
    Circuit circuit(1);
    architecture.wiring(circuit, 2, architecture.depth.value_or(architecture.least_depth));
    const auto& steps = circuit.steps();
    return steps.size() == 3 && steps[1].kind == Circuit::Step::Kind::dense &&
           steps[2].kind == Circuit::Step::Kind::activate;
}

bool Options::usual_basis() const {
    Settings table = Settings(settings).table("basis");
    return plugin_type(table, "local").value == "local" && !table.integer_or_auto("degree", "", {2, 1e6});
}

bool Options::free() const {
    return starts_with_head() && shallow() && !network.architecture.width && !collocation && !tolerance &&
           !network.encoding && network.transforms.empty() &&
           network.architecture.activation.value_or(Activation::sin) == Activation::sin;
}

}  // namespace bbilo
