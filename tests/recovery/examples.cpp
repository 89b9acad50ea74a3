// The project's own examples.
#include "recovery/trial.hpp"

#include <catch2/catch.hpp>

#include <cmath>
#include <fstream>
#include <map>

namespace {

/// Makes an example the trial's spec.
void adopt(const Trial& trial, const std::string& example) {
    std::filesystem::copy("configs/data", trial / "data");
    std::filesystem::copy("configs/" + example + ".toml", trial / "experiment.toml");
}

double figure(const Trial& trial, const std::string& parameter, const std::string& key) {
    return std::stod(trial.summary("/parameters/" + parameter + "/" + key));
}

/// The rows of a CSV file of numbers, under its comments and header.
std::vector<std::vector<double>> numbers(const std::filesystem::path& file) {
    std::vector<std::vector<double>> rows;
    std::ifstream lines(file);
    for (std::string line; std::getline(lines, line);) {
        if (line.find_first_not_of("0123456789+-.e,\r") != std::string::npos) continue;
        std::istringstream cells(line);
        auto& row = rows.emplace_back();
        for (std::string cell; std::getline(cells, cell, ',');) row.push_back(std::stod(cell));
    }
    return rows;
}

}  // namespace

TEST_CASE("each example finds the values that made its data") {
    using Truth = std::map<std::string, double>;
    const auto& [example, truth] = GENERATE(table<std::string, Truth>({
        {"nonlinear_poisson", {{"k", 0.7}}},
        {"epidemic", {{"beta", 0.45}, {"recovery", 0.15}, {"seed_cases", 6}}},
        {"cooling_slab", {{"k", 42}, {"h", 900}, {"sigma", 2}}},
        {"doses", {{"ka", 1.2}, {"ke", 0.25}, {"V", 30}, {"lag", 0.5}}},
        {"subjects", {{"mu", -1.5}, {"omega", 0.3}, {"V", 20}}},
        {"drying", {{"D", 0.02}, {"c0", 0.4}}},
        {"stirred_bath", {{"D", 0.05}, {"K", 2}}},
        {"ice_sheet", {{"k", 2.2}, {"h", 25}}},
        {"moisture_law", {{"g[0]", -0.5}, {"g[1]", 0.3}, {"g[2]", 1.4}, {"g[3]", 1.8}}},
        {"predator_prey", {{"alpha", 0.55}, {"beta", 0.028}, {"gamma", 0.8}, {"delta", 0.024}}},
        {"stiff_kinetics", {{"k1", 0.04}, {"k2", 3e7}, {"k3", 1e4}}},
        {"wound_healing", {{"D", 1e-3}, {"r", 0.06}, {"K", 0.9}}},
        {"weekly_cases", {{"R0", 1.6}, {"rho", 0.3}}},
    }));
    const Trial trial;
    adopt(trial, example);
    trial.run();
    CHECK(trial.summary("/verdict") == "\"ok\"");
    CHECK(trial.summary("/lower_level/reference_solves") == "0");
    for (const auto& entry : truth) {
        CHECK(std::abs(figure(trial, entry.first, "mean") - entry.second) < 3 * figure(trial, entry.first, "sd"));
    }
}

TEST_CASE("the tablet's second mode swaps the rates of the first") {
    const Trial trial;
    adopt(trial, "tablet");
    trial.run();
    CHECK(trial.summary("/verdict") == "\"ok\"");
    const auto rate = [&](const std::string& pointer) { return std::stod(trial.summary("/modes/" + pointer)); };
    CHECK(rate("0/at/ka") == Approx(rate("1/at/ke")).epsilon(0.03));
    CHECK(rate("0/at/ke") == Approx(rate("1/at/ka")).epsilon(0.03));
    CHECK(rate("0/at/ka") * rate("0/at/ke") == Approx(0.9 * 0.2).epsilon(0.25));
}

TEST_CASE("with no data a run samples the prior, and can still predict") {
    const Trial trial;
    trial.write("experiment.toml", R"toml(
        parameters.k.prior = "uniform(0.5, 2)"
        [model]
        domain = { t = [0, 1] }
        fields = ["u"]
        equations = ["u_t = -k*u^2"]
        conditions = ["u = 1 at t = 0"])toml");
    trial.run();
    trial.check("k", {1.25}, {1.5 / std::sqrt(12)});
    trial.write("end.csv", "t\n1\n");
    trial.command("predict run --of '1/u - k' --points end.csv --out one.csv");
    const auto row = numbers(trial / "one.csv").at(0);
    CHECK(row.at(1) == Approx(1).margin(2e-3));
    CHECK(row.at(2) < 2e-3);
}

TEST_CASE("map finds the peak of the point process, and its curvature") {
    const Trial trial;
    std::filesystem::copy("configs/data/particles.csv", trial / "particles.csv");
    trial.write("experiment.toml", R"toml(
        model.type = "point_process"
        sampler = { type = "map", draws = 2000 }
        parameters = { lambda.prior = "gamma(1, 0.004)", mu.prior = "uniform(0, 30)" }
        data = [{ file = "particles.csv", likelihood = "x ~ poisson_process(100*u)" }])toml");
    trial.run();

    // The intensity is lambda * shape(x), so at each mu the best lambda is known, and so is the curvature in it.
    const auto points = numbers(trial / "particles.csv");
    const auto count = static_cast<double>(points.size());
    const auto best_lambda = [&](double mu) {
        return count / (0.004 + 100 * (1 - 1 / std::cosh(std::sqrt(mu) / 2)) / mu);
    };
    const auto profile = [&](double mu) {
        const double root = std::sqrt(mu);
        double sum = count * std::log(best_lambda(mu) / (root * std::cosh(root / 2)));
        for (const auto& x : points) sum += std::log(std::sinh(root * std::min(x[0], 1 - x[0])));
        return sum;
    };
    const double h = 0.01;
    double mu = 10;
    double curvature = 0;
    for (int step = 0; step < 10; ++step) {
        curvature = (2 * profile(mu) - profile(mu + h) - profile(mu - h)) / (h * h);
        mu += (profile(mu + h) - profile(mu - h)) / (2 * h) / curvature;
    }
    const double mu_sd = 1 / std::sqrt(curvature);
    const double lambda_sd =
        std::hypot(best_lambda(mu) / std::sqrt(count), mu_sd * (best_lambda(mu + h) - best_lambda(mu - h)) / (2 * h));
    CHECK(figure(trial, "mu", "map") == Approx(mu).margin(0.05 * mu_sd));
    CHECK(figure(trial, "lambda", "map") == Approx(best_lambda(mu)).margin(0.05 * lambda_sd));
    CHECK(figure(trial, "mu", "sd") == Approx(mu_sd).epsilon(0.15));
    CHECK(figure(trial, "lambda", "sd") == Approx(lambda_sd).epsilon(0.15));
}

TEST_CASE("a diffusivity as a network gets one band from both solvers", "[.long]") {
    std::vector<std::vector<std::vector<double>>> bands;
    for (const std::string solver : {"bilo", "reference"}) {
        const Trial trial;
        // The solution for D = 1 + x, with a ripple for noise.
        std::string table = "x,y\n";
        for (int i = 1; i < 16; ++i) {
            const double x = i / 16.0;
            table +=
                std::to_string(x) + "," + std::to_string(10 * (std::log2(1 + x) - x) + 0.05 * std::sin(40 * x)) + "\n";
        }
        trial.write("data.csv", table);
        trial.write("experiment.toml", R"toml(
            functions.g = { type = "network", of = ["x"], width = 8 }
            data = [{ file = "data.csv", likelihood = "y ~ normal(u, 0.04)" }]
            sampler.draws = 1000
            [model]
            domain = { x = [0, 1] }
            fields = ["u"]
            equations = ["-diff(D*u_x, x) = 10"]
            conditions = ["u = 0 at boundary"]
            define = { D = "0.5 + softplus(g)" })toml");
        trial.run("--set solver.type=" + solver);
        trial.command("predict run --of D --draws 4000 --out band.csv");
        bands.push_back(numbers(trial / "band.csv"));
    }
    // The columns are x, mean, sd, q5, q50 and q95.
    double mean = 0;
    double edge = 0;
    for (std::size_t i = 0; i < bands[1].size(); ++i) {
        const auto gap = [&](int column) {
            return std::abs(bands[0].at(i)[column] - bands[1][i][column]) / bands[1][i][2];
        };
        mean = std::max(mean, gap(1));
        edge = std::max({edge, gap(3), gap(5)});
    }
    WARN("mean off " << mean << " sd, band's edges off " << edge << " sd");
    CHECK(bands[1].size() > 100);
    CHECK(mean < 0.2);
    CHECK(edge < 0.3);
}
