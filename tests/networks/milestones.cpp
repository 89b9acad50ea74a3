#include "networks/toy.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;

namespace {

struct Stopped {};

/// Prepares a solver that recalls `kept`, until it has handed in its progress `count` times.
std::vector<State> milestones(const Toy& toy, const std::vector<std::string>& settings, const State& kept,
                              std::size_t count, const std::string& stage) {
    std::vector<State> states;
    Context context{.seed = 1};
    context.recall = [&](const std::string& name) { return name.ends_with(stage) ? kept : State(); };
    context.keep = [&](const std::string& name, State progress) {
        if (!name.ends_with(stage)) return;
        states.push_back(std::move(progress));
        if (states.size() == count) throw Stopped();
    };
    const Experiment experiment(read_spec(toy.folder / "experiment.toml", settings));
    CHECK_THROWS_AS(experiment.solver->prepare(context), Stopped);
    return states;
}

}  // namespace

TEST_CASE("refinement and a wide network's growth go on exactly from what they kept") {
    const Toy toy;
    const auto& [setting, stage] = GENERATE(table<std::string, std::string>({
        {"data.0.likelihood='y ~ normal(u, 1e-5)'", "refinement 0"},
        {"network.width=800", "the spec's growth"},
    }));
    const std::vector<std::string> settings{setting, "solver.basis.degree=4",
                                            "model.equations=['-k*u_xx + u^3 = sin(pi*x)']"};
    const std::vector<State> whole = milestones(toy, settings, {}, 2, stage);
    CHECK((milestones(toy, settings, whole.at(0), 2, stage) == whole));
    // Only a run that starts from the second can hand that in first.
    CHECK((milestones(toy, settings, whole.at(1), 1, stage).at(0) == whole.at(1)));
}
