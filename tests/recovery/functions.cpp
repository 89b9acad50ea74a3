// Problems that are linear in an unknown function, whose posterior is normal.
#include "numerics/dense.hpp"
#include "recovery/trial.hpp"

#include <bbilo/sampler.hpp>

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <functional>
#include <numbers>

using namespace bbilo;
using std::numbers::pi;

namespace {

constexpr int modes = 6;
constexpr int rows = 40;

/// The solution at (x, t) when the function is cos(n pi s), with s its coordinate in [0, 1].
using Response = std::function<double(int n, double x, double t)>;

void recover(const std::string& model, const std::string& of, const Response& response, double noise) {
    Random random(9);
    Vector truth(modes);
    for (double& coefficient : truth) coefficient = random.normal();
    Matrix design(rows, modes);
    Vector seen(rows);
    std::string table = "x,t,seen\n";
    for (int i = 0; i < rows; ++i) {
        const double x = random.uniform();
        const double t = 0.05 + 0.95 * random.uniform();
        for (int n = 1; n <= modes; ++n)
            design(i, n - 1) = std::sqrt(2 / (pi * pi * n * n + 9)) * response(n, x, t) / noise;
        seen[i] = design.row(i).dot(truth) + random.normal();
        table += fmt::format("{},{},{}\n", x, t, seen[i] * noise);
    }

    const Trial trial;
    trial.write("data.csv", table);
    trial.write("experiment.toml", fmt::format(R"toml(
        functions.g = {{ type = "kl", of = ["{}"], modes = {}, tau = 3, alpha = 1 }}
        data = [{{ file = "data.csv", likelihood = "seen ~ normal(u, {})" }}]
        [model]
        fields = ["u"]
        {})toml",
                                               of, modes, noise, model));
    trial.run();

    Matrix factor = inner_product(design, design) + Matrix::Identity(modes, modes);
    REQUIRE(factorise(factor));
    Vector means = inner_product(design, seen);
    solve_factorised(factor, span_of(means));
    Matrix inverse = Matrix::Identity(modes, modes);
    solve_triangular(factor, Form::plain, inverse);
    trial.check("g", to_vector(means), to_vector(inverse.colwise().norm()));
}

}  // namespace

TEST_CASE("an unknown source") {
    recover(R"(domain = { x = [0, 1] }
               equations = ["-u_xx = g"]
               conditions = ["u = 0 at boundary"])",
            "x",
            [](int n, double x, double) {
                return (std::cos(n * pi * x) - 1 + x * (1 - std::cos(n * pi))) / std::pow(n * pi, 2);
            },
            2e-4);
}

TEST_CASE("an unknown initial temperature") {
    recover(R"(domain = { x = [0, 1], t = [0, 1] }
               equations = ["u_t = 0.02*u_xx"]
               conditions = ["u = g at t = 0", "u_x = 0 at boundary"])",
            "x",
            [](int n, double x, double t) { return std::cos(n * pi * x) * std::exp(-0.02 * std::pow(n * pi, 2) * t); },
            0.01);
}

TEST_CASE("an unknown flux in time", "[.long]") {
    const auto response = [](int n, double x, double t) {
        // The cosine series in x, with its slowly converging steady part summed in closed form.
        const double w = n * pi;
        double sum = std::sin(w * t) / w + std::cos(w * t) * (x * x / 2 - x + 1.0 / 3) / 0.5;
        for (int m = 1; m < 200; ++m) {
            const double rate = 0.5 * std::pow(m * pi, 2);
            const double mode =
                (rate * (std::cos(w * t) - std::exp(-rate * t)) + w * std::sin(w * t)) / (rate * rate + w * w);
            sum += 2 * std::cos(m * pi * x) * (mode - std::cos(w * t) / rate);
        }
        return sum;
    };
    recover(R"(domain = { x = [0, 1], t = [0, 1] }
               equations = ["u_t = 0.5*u_xx"]
               conditions = ["u = 0 at t = 0", "-0.5*u_x = g at x = 0", "u_x = 0 at x = 1"])",
            "t", response, 0.01);
}
