#include "networks/toy.hpp"

#include "numerics/dense.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>
#include <numbers>

namespace bbilo {
namespace {

using std::numbers::pi;

constexpr int rows = 9;

double exact(int row, double k) {
    return std::sin(pi * (row + 1) / (rows + 1)) / (pi * pi * k);
}

std::string toy_data() {
    std::string table = "x,y\n";
    for (int row = 0; row < rows; ++row) table += fmt::format("{},{}\n", (row + 1.0) / (rows + 1), exact(row, 1));
    return table;
}

Settings written(const Scratch& folder, const std::string& spec, const std::string& data,
                 const std::vector<std::string>& settings) {
    folder.write("data.csv", data);
    return read_spec(folder.write("experiment.toml", "solver.type = 'bilo'\n" + spec), settings);
}

}  // namespace

Prepared::Prepared(const std::string& spec, const std::string& data, const std::vector<std::string>& settings)
    : experiment(written(folder, spec, data, settings)),
      laplace(experiment.solver->prepare({.seed = experiment.seed})) {}

double gradient_ratio(const Prepared& prepared, double step) {
    Posterior posterior(prepared.experiment.problem, prepared.experiment.solver->forward());
    Random random(11);
    Vector noise(prepared.laplace.mode.size());
    for (double& value : noise) value = random.normal();
    Vector direction(noise.size());
    prepared.laplace.colour(span_of(noise), span_of(direction));
    const Vector position = const_view(prepared.laplace.mode) + direction;
    Vector gradient(noise.size());
    posterior.log_density(span_of(position), span_of(gradient));
    const double above = posterior.log_density(to_vector(position + step * direction), {});
    const double below = posterior.log_density(to_vector(position - step * direction), {});
    return gradient.dot(direction) / ((above - below) / (2 * step));
}

Toy::Toy(const std::vector<std::string>& settings)
    : Prepared(R"toml(
        parameters.k.prior = "lognormal(0, 1)"
        data = [{ file = "data.csv", likelihood = "y ~ normal(u, 0.007)" }]
        [model]
        domain = { x = [0, 1] }
        fields = ["u"]
        equations = ["-k*u_xx = sin(pi*x)"]
        conditions = ["u = 0 at boundary"])toml",
               toy_data(), settings) {}

std::pair<double, double> Toy::errors(Forward& forward, double k) {
    std::vector<double> values(rows);
    std::vector<double> slopes(rows);
    REQUIRE(forward.solve(std::array{k}, values));
    forward.tangent(std::array{1.0}, slopes);
    std::pair<double, double> worst;
    for (int row = 0; row < rows; ++row) {
        worst.first = std::max(worst.first, std::abs(values[row] - exact(row, k)) * pi * pi * k);
        worst.second = std::max(worst.second, std::abs(slopes[row] + exact(row, k) / k) * pi * pi * k * k);
    }
    return worst;
}

}  // namespace bbilo
