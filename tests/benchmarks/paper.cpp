// The paper's comparisons that need a solver's density itself, free of sampling noise. scripts/paper runs it.
#include "experiment/experiment.hpp"
#include "numerics/dense.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

using namespace bbilo;

namespace {

using Words = std::vector<std::string>;

/// A prepared solver's posterior.
struct Density {
    Density(const std::string& spec, const Words& settings)
        : experiment(read_spec(spec, settings)),
          laplace(experiment.solver->prepare({.seed = experiment.seed, .threads = 2})),
          posterior(experiment.problem, experiment.solver->forward()) {}

    /// The mode in the parameters' own units, as the `map` sampler finds it.
    std::vector<double> mode() {
        Random random(1);
        const auto chain =
            load_named<kinds::sampler>({"map", {}}, Settings())->chain(posterior, laplace, laplace.mode, 0, random);
        chain->step(posterior, random);
        return constrain(experiment.problem, chain->mode());
    }

    Experiment experiment;
    Laplace laplace;
    Posterior posterior;
};

/// The area of the smallest region that holds 90% of a posterior in two parameters, on a spiral of equal cells that
/// `frame` carries onto the unconstrained plane.
double area_90(Posterior& posterior, const Laplace& frame) {
    struct Cell {
        double log_density;  ///< In the parameters' own units
        double area;
    };
    std::vector<Cell> cells;
    constexpr int count = 3000;
    std::vector<double> position(2);
    std::vector<double> unused(2);
    for (int i = 0; i < count; ++i) {
        const double radius = 4.2 * std::sqrt((i + 0.5) / count);
        const double angle = 2.399963229728653 * i;
        frame.colour(std::array{radius * std::cos(angle), radius * std::sin(angle)}, position);
        view(position) += const_view(frame.mode);
        const double log_density = posterior.log_density(position, {});
        const double stretch = posterior.log_jacobian(position, unused);
        cells.push_back({log_density - stretch, std::exp(stretch)});
    }
    std::ranges::sort(cells, std::greater{}, &Cell::log_density);
    const auto mass = [&](const Cell& cell) {
        return std::exp(cell.log_density - cells.front().log_density) * cell.area;
    };
    double left = 0.9 * std::transform_reduce(cells.begin(), cells.end(), 0.0, std::plus{}, mass);
    double area = 0;
    for (auto cell = cells.begin(); left > 0; left -= mass(*cell++))
        area += cell->area * std::min(1.0, left / mass(*cell));
    return area;
}

void example_3(const std::string& cases) {
    const std::string folder = cases + "/point_process/";
    Density reference(folder + "experiment.toml", {"solver.type=reference", "solver.tolerance=1e-3"});
    const auto mode = reference.mode();
    const double area = area_90(reference.posterior, reference.laplace);
    fmt::print("| Example 3 | area | MAP of lambda | MAP of mu |\n|---|---|---|---|\n");
    for (const auto& [name, finetuner] :
         {std::pair{"Full FT", "{ type = 'full' }"}, {"LoRA 4", "{ type = 'lora', rank = 4 }"}}) {
        Density own("configs/paper/example3_twin.toml",
                    {"data.0.file=" + folder + "data.csv", std::string("finetuner=") + finetuner});
        const auto found = own.mode();
        fmt::print("| {} | {:.2f}% | {:.2f}% | {:.2f}% |\n", name,
                   100 * std::abs(area_90(own.posterior, reference.laplace) / area - 1),
                   100 * std::abs(found[0] / mode[0] - 1), 100 * std::abs(found[1] / mode[1] - 1));
    }
}

/// A posterior in one parameter along a grid: each node's share of the mass, and the gradient there.
struct Profile {
    Profile(Posterior& posterior, const Vector& grid) : mass(grid.size()), gradient(grid.size()) {
        for (Index i = 0; i < grid.size(); ++i) mass[i] = posterior.log_density({&grid[i], 1}, {&gradient[i], 1});
        mass = (mass - mass.maxCoeff()).exp();
        mass /= mass.sum();
    }

    Eigen::ArrayXd mass;
    Eigen::ArrayXd gradient;
};

/// The network is hardly pretrained, so that at each theta the loss has only just come down to epsilon.
void tolerances(const std::string& cases) {
    const std::string spec = cases + "/nonlinear_poisson/experiment.toml";
    Density reference(spec, {"solver.type=reference", "solver.tolerance=1e-4"});
    double sd = 0;
    reference.laplace.colour(std::array{1.0}, {&sd, 1});
    const Vector grid = reference.laplace.mode[0] + sd * Eigen::ArrayXd::LinSpaced(29, -3.5, 3.5);
    const Profile exact(reference.posterior, grid);
    fmt::print("\n| epsilon | mean's error, in sd | KL divergence | gradient's error, times sd |\n|---|---|---|---|\n");
    for (const double epsilon : {1e-2, 1e-3, 1e-4, 1e-5, 1e-6}) {
        Density own(spec, {"finetuner.type=full", "optimizer.type=lbfgs", "optimizer.max_iterations=50000",
                           "network.width=32", "network.depth=3", "solver.collocation=101", "solver.pretrain_at=init",
                           "solver.pretrain_steps=500", fmt::format("solver.tolerance={}", epsilon)});
        const Profile found(own.posterior, grid);
        fmt::print("| {:.0e} | {:.1e} | {:.1e} | {:.1e} |\n", epsilon,
                   std::abs(((found.mass - exact.mass) * grid.array()).sum()) / sd,
                   (found.mass * (found.mass / exact.mass).log()).sum(),
                   sd * std::sqrt((exact.mass * (found.gradient - exact.gradient).square()).sum()));
        std::fflush(stdout);
    }
}

}  // namespace

int main(int count, char** words) try {
    if (count != 3) throw std::invalid_argument("usage: bench_paper example3|tolerances CASES_FOLDER");
    std::string_view(words[1]) == "example3" ? example_3(words[2]) : tolerances(words[2]);
    return 0;
} catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 1;
}
