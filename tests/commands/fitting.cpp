// Findings about the model's fit, cross-validation, and notes.
#include "commands/workspace.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>
#include <functional>
#include <numbers>

using namespace bbilo;
using Catch::Contains;

namespace {

constexpr int rows = 60;
constexpr double noise = 0.5;

/// The line 1 + 2 t, read by three sensors in turn.
struct Line : Workspace {
    void observe(std::uint64_t seed, const std::function<double(double t, int sensor, double error)>& departure) {
        Random random(seed);
        std::string table = "t,sensor,y\n";
        for (int row = 0; row < rows; ++row) {
            const double t = times.at(row) = 4.0 * row / rows;
            values.at(row) = 1 + 2 * t + departure(t, row % 3, noise * random.normal());
            table += fmt::format("{},s{},{}\n", t, row % 3, values.at(row));
        }
        write("d.csv", table);
    }

    [[nodiscard]] std::string finding(const std::string& folder) const {
        const auto findings = summary(folder).findings;
        return findings.empty() ? "" : findings.front().code + ": " + findings.front().message;
    }

    /// The exact log density of a row, under the posterior of the others.
    [[nodiscard]] double refit_without(int out) const {
        double aa = 0.01, ab = 0, bb = 0.01, ay = 0, by = 0;
        for (int row = 0; row < rows; ++row) {
            const double weight = row == out ? 0 : 1 / (noise * noise);
            aa += weight;
            ab += weight * times.at(row);
            bb += weight * times.at(row) * times.at(row);
            ay += weight * values.at(row);
            by += weight * times.at(row) * values.at(row);
        }
        const double t = times.at(out);
        const double for_a = (bb - ab * t) / (aa * bb - ab * ab);
        const double for_b = (aa * t - ab) / (aa * bb - ab * ab);
        const double variance = noise * noise + for_a + for_b * t;
        const double miss = values.at(out) - for_a * ay - for_b * by;
        return -(std::log(2 * std::numbers::pi * variance) + miss * miss / variance) / 2;
    }

    std::array<double, rows> times{};
    std::array<double, rows> values{};
};

double plain(double /*t*/, int /*sensor*/, double error) {
    return error;
}

}  // namespace

TEST_CASE_METHOD(Line, "a model that fits gets no finding") {
    observe(GENERATE(range(1, 9)), plain);
    run("r");
    CHECK(finding("r").empty());
}

TEST_CASE_METHOD(Line, "residuals that are too large, or have a pattern, are told as the model's misfit") {
    observe(1, [](double, int, double error) { return 4 * error; });
    run("large");
    CHECK_THAT(finding("large"), Contains("large_residuals: The model does not fit") && !Contains("solver"));

    replace("e.toml", "normal(u, 0.5)", "normal(u, sigma)");
    const Words unknown_noise{"parameters.sigma.prior='half_normal(2)'"};
    observe(1, [](double t, int, double error) { return error + 0.8 * (t - 2) * (t - 2); });
    run("bent", unknown_noise);
    CHECK_THAT(finding("bent"), Contains("residual_pattern") && Contains("rows where") && !Contains("solver"));
    observe(1, [](double, int sensor, double error) { return error + (sensor == 1 ? 2 : 0); });
    run("biased", unknown_noise);
    CHECK_THAT(finding("biased"), Contains("sensor is 's1', the data lie above the fit"));
    observe(1, [](double t, int, double error) { return error * (t < 2 ? 0.1 : 3); });
    run("spreading", unknown_noise);
    CHECK_THAT(finding("spreading"), Contains("scatter"));
}

TEST_CASE_METHOD(Line, "leave-one-out agrees with exact refits") {
    observe(2, [](double t, int, double error) { return error + (t == 0 ? 1.5 : 0); });
    const Result result = run("r", {"sampler.draws=2000"});
    const CrossValidation loo = summary("r").loo.value_or(CrossValidation{});
    REQUIRE(loo.elpd.size() == rows);
    double exact = 0;
    for (int row = 0; row < rows; ++row) {
        CHECK(loo.elpd[row] == Approx(refit_without(row)).margin(row == 0 ? 0.08 : 0.025));
        exact += refit_without(row);
    }
    CHECK(total_of(loo.elpd).value == Approx(exact).margin(0.15));
    CHECK(loo.doubtful() == 0);
    CHECK_THAT(result.out, Contains("Leave-one-out over 60 rows"));
}

TEST_CASE_METHOD(Line, "a row that decides the fit has a large Pareto k") {
    write("d.csv", "t,y\n0,1\n0.01,1.3\n0.02,0.8\n0.03,1.1\n4,9\n");
    run("r", {"sampler.draws=5000"});
    const CrossValidation loo = summary("r").loo.value_or(CrossValidation{});
    CHECK(loo.pareto_k.at(4) > trusted_k);
    CHECK(loo.doubtful() == 1);
}

TEST_CASE_METHOD(Line, "compare puts the model that made the data first") {
    observe(3, plain);
    run("bent", {"model.equations=['u_t = 2*b*t']", "solver.solutions=['a + b*t^2']"});
    run("straight");
    const std::string out = bbilo({"compare", "bent", "straight"}).out;
    const std::size_t table = out.find("from the best");
    REQUIRE(table != std::string::npos);
    CHECK(out.find("straight", table) < out.find("bent", table));

    observe(4, plain);
    run("other");
    CHECK_THAT(bbilo({"compare", "straight", "other"}).out, !Contains("from the best"));
}

TEST_CASE_METHOD(Workspace, "a setting without effect is named, and every note reaches the summary and the report") {
    write("e.toml", logistic_spec);
    write("d.csv", read("d.csv") + "2.5,\n");
    const auto [setting, name] = GENERATE(table<std::string, std::string>({{"optimizer.type=adam", "optimizer.type"},
                                                                           {"finetuner.rank=4", "finetuner.rank"},
                                                                           {"solver.grid=20", "solver.grid"}}));
    run("r", {setting});
    const Words notes = summary("r").notes;
    CAPTURE(notes);
    REQUIRE(notes.size() == 2);
    CHECK_THAT(notes[0] + notes[1], Contains(name) && Contains("no effect") && Contains("skipped"));
    CHECK_THAT(read("r/report.html"), Contains(name) && Contains("skipped"));
    bbilo({"resume", "r", "--draws", "2000"});
    CHECK(summary("r").notes == notes);
}
