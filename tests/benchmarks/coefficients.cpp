// What one gradient costs as an unknown function gets more coefficients. Run it from the project's root.
// The prior is smooth, so that further coefficients add little detail to the solution: detail needs a larger head,
// whatever its source.
#include "experiment/experiment.hpp"
#include "numerics/dense.hpp"

#include <fmt/core.h>

#include <chrono>

using namespace bbilo;

namespace {

/// The mean over draws from the normal approximation.
double seconds_a_gradient(const Experiment& experiment, const Laplace& laplace) {
    constexpr int draws = 100;
    Posterior posterior(experiment.problem, experiment.solver->forward());
    Random random(1);
    Vector noise(laplace.mode.size());
    Vector position(noise.size());
    Vector gradient(noise.size());
    std::chrono::duration<double> spent{};
    for (int draw = 0; draw < draws; ++draw) {
        for (double& value : noise) value = random.normal();
        laplace.colour(span_of(noise), span_of(position));
        position += const_view(laplace.mode);
        const auto start = std::chrono::steady_clock::now();
        posterior.log_density(span_of(position), span_of(gradient));
        spent += std::chrono::steady_clock::now() - start;
    }
    return spent.count() / draws;
}

}  // namespace

int main() {
    fmt::print("| coefficients | reduced rank | ms a gradient | against 16 |\n|---|---|---|---|\n");
    double first = 0;
    bool linear = true;
    for (const int modes : {4, 8, 16, 32}) {
        const Experiment experiment(
            read_spec("configs/aquifer.toml", {"solver.type=bilo", fmt::format("functions.g.modes={}", modes),
                                               "functions.g.alpha=4", "model.define.K=exp(170*g)"}));
        const double seconds = seconds_a_gradient(experiment, experiment.solver->prepare({.seed = 1, .threads = 2}));
        if (first == 0) first = seconds;
        fmt::print("| {} | {} | {:.2f} | {:.1f} |\n", modes * modes,
                   experiment.solver->report().chosen.at("reduced_rank"), 1e3 * seconds, seconds / first);
        std::fflush(stdout);
        linear = linear && seconds / first <= modes * modes / 16.0;
    }
    return linear ? 0 : 1;
}
