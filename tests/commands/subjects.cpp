// Experiments, derived numbers and censored rows, through the commands.
#include "commands/workspace.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using Catch::Contains;

namespace {

/// Each subject's u rises at its own rate, and its dose is added at t = 1.
struct Subjects : Workspace {
    Subjects() {
        write("e.toml", R"toml(
[model]
domain = { t = [0, 2] }
fields = ["u"]
equations = ["u_t = rate"]
conditions = ["u = start at t = 0"]
events = [{ file = "doses.csv", set = ["u = u + amount"] }]
[experiments]
by = "subject"
constants = ["start"]
[parameters]
mu = { prior = "normal(0, 3)" }
tau = { prior = "half_normal(1)" }
rate = { prior = "normal(mu, tau)", per = "subject" }
[derived]
last = "u(t = 2)"
twice = "2*mu"
[[data]]
file = "d.csv"
likelihood = "y ~ normal(u, 1)"
)toml");
        write("doses.csv", "subject,t,amount\nZoë,1,10\n");
        observe(2);
    }

    void observe(int rows) {
        Random random(rows);
        std::string table = "subject,start,t,y\n";
        squares = 0;
        for (int row = 1; row <= rows; ++row) squares += std::pow(2.0 * row / rows, 2);
        for (std::size_t s = 0; s < names.size(); ++s) {
            slopes.at(s) = 0;
            for (int row = 1; row <= rows; ++row) {
                const double t = 2.0 * row / rows;
                const double rise = (1 + 0.3 * s) * t + random.normal();
                slopes.at(s) += t * rise / squares;
                table += fmt::format("{},{},{},{}\n", names.at(s), s, t, s + rise + (s == 0 && t > 1 ? 10 : 0));
            }
        }
        write("d.csv", table);
    }

    /// The posterior means of tau and of the first rate, by a sum over a grid of mu and tau.
    [[nodiscard]] std::array<double, 2> exact() const {
        std::array<double, 3> sums{};
        for (int cell = 0; cell < 400 * 400; ++cell) {
            const int column = cell / 400;
            const double mu = -4 + 0.03 * column;
            const double tau = 0.01 * (cell % 400 + 0.5);
            const double variance = tau * tau + 1 / squares;
            double weight = std::exp(-mu * mu / 18 - tau * tau / 2);
            for (const double slope : slopes)
                weight *= std::exp(-std::pow(slope - mu, 2) / variance / 2) / std::sqrt(variance);
            sums[0] += weight * tau;
            sums[1] += weight * std::lerp(mu, slopes[0], tau * tau / variance);
            sums[2] += weight;
        }
        return {sums[0] / sums[2], sums[1] / sums[2]};
    }

    [[nodiscard]] Estimate estimate(const std::string& name) const {
        const auto all = summary("r").quantities;
        const auto found = std::ranges::find(all, name, &Quantity::name);
        REQUIRE(found != all.end());
        return found->estimate;
    }

    std::array<const char*, 5> names{"Zoë", "=b", "c", "d", "e"};
    std::array<double, 5> slopes{};
    double squares = 0;
};

}  // namespace

TEST_CASE_METHOD(Subjects, "a hierarchy has its exact posterior, and no divergence, with few rows or many") {
    observe(GENERATE(2, 200));
    REQUIRE(run("r", {GENERATE("solver.type=bilo", "solver.type=reference")}).status == 0);
    CHECK(codes("r").empty());
    const auto [tau, rate] = exact();
    CHECK(estimate("tau").mean == Approx(tau).margin(0.15 * estimate("tau").sd));
    CHECK(estimate("rate[Zoë]").mean == Approx(rate).margin(0.15 * estimate("rate[Zoë]").sd));
    CHECK(estimate("last[Zoë]").mean == Approx(10 + 2 * estimate("rate[Zoë]").mean).epsilon(1e-4));
    CHECK(estimate("twice").sd == Approx(2 * estimate("mu").sd));
}

TEST_CASE_METHOD(Subjects, "every command takes experiments") {
    const Words fixed{"sampler.draws=200", "sampler.chains=2"};
    REQUIRE(run("r", fixed).status == 0);
    CHECK_THAT(read("r/report.html"), Contains("subject Zo") && Contains("median and 90% interval"));

    REQUIRE(bbilo({"predict", "r", "--of", "u", "--points", write("p.csv", "subject,t\nc,2\nZoë,2\n=b,0\n"), "--out",
                   "o.csv"})
                .status == 0);
    CHECK(column("o.csv", "mean")[0] == Approx(estimate("last[c]").mean).epsilon(1e-4));
    CHECK(column("o.csv", "mean")[1] == Approx(estimate("last[Zoë]").mean).epsilon(1e-4));
    CHECK_THAT(read("o.csv"), !Contains("\n=b"));

    run("half", {"sampler.draws=100", "sampler.chains=2"});
    REQUIRE(bbilo({"resume", "half", "--draws", "200"}).status == 0);
    CHECK(state("half").chains.back().theta == state("r").chains.back().theta);
    CHECK(bbilo({"report", "half"}).status == 0);
    CHECK_THAT(bbilo({"compare", "r", "half", "--out", "c.html"}).out, Contains("rate[c]") && Contains("last[c]"));

    REQUIRE(bbilo({"simulate", "e.toml", "--at", "rate=100", "rate[c]=-100", "--out", "s.csv"}).status == 0);
    CHECK(column("s.csv", "y")[1] == Approx(210).margin(4));
    CHECK(column("s.csv", "y")[5] == Approx(-198).margin(4));

    program = "/usr/bin/python3";
    const Result picked = bbilo({"-c",
                                 "import xarray\nfor engine in 'netcdf4', 'h5netcdf':\n"
                                 " print(float(xarray.open_dataset('r/chains.h5', group='posterior', engine=engine)"
                                 ".rate.sel(subject='Zo\\u00eb').mean()))"});
    REQUIRE_THAT(picked.error, !Contains("Error"));
    CHECK(std::stod(picked.out) == Approx(estimate("rate[Zoë]").mean));
}

TEST_CASE_METHOD(Subjects, "every sampler takes experiments") {
    REQUIRE(run("r", {GENERATE("sampler.type=hmc", "sampler.type=mh", "sampler.type=map"), "sampler.max_draws=2000"})
                .status != 1);
    CHECK(estimate("rate[Zoë]").mean == Approx(exact()[1]).margin(0.3));
}

TEST_CASE_METHOD(Subjects, "bad input is refused with its place") {
    const auto& [file, from, to, place,
                 cause] = GENERATE(table<std::string, std::string, std::string, std::string, std::string>({
        {"doses.csv", ",1,", ",3,", "doses.csv:2", "outside the time span"},
        {"doses.csv", "Zoë", "Zoe", "doses.csv:2", "in no [[data]] table"},
        {"d.csv", "c,2,2,", "c,7,2,", "d.csv:7", "the constant 'start' is 7 here"},
        {"d.csv", "c,2,2,", ",2,2,", "d.csv:7", "has no 'subject'"},
        {"d.csv", "c,2,2,", "c,2,<2,", "d.csv:7", "<2"},
        {"d.csv", "subject", "who", "e.toml:", "no column 'subject'"},
        {"e.toml", "u(t = 2)", "u(t = 3)", "e.toml:16", "outside the domain"},
        {"e.toml", "u(t = 2)", "u", "e.toml:16", "varies along t"},
        {"e.toml", "normal(u, 1)", "normal(u(t = t - 1.5), 1)", "d.csv:2", "outside the domain"},
        {"e.toml", "u_t = rate", "u_t = rate*u(t = t - 1)", "e.toml:5", "delay"},
        {"e.toml", "per = \"subject\"", "per = \"patient\"", "e.toml:14", "subject"},
        {"e.toml", "[derived]", "[finetuner]\ntype = 'lora'\n[derived]", "doses.csv:2", "cannot work with this solver"},
        {"e.toml", "[derived]", "[solver]\ntype = 'bpinn'\n[derived]", "doses.csv:2", "cannot work with this solver"},
    }));
    replace(file, from, to);
    const Result result = bbilo({"check", "e.toml"});
    CHECK(result.status == 2);
    CHECK_THAT(result.error, Contains(place) && Contains(cause));
}

TEST_CASE_METHOD(Workspace, "a censored row counts by its tail") {
    // With a standard normal prior and noise, a draw that is known only to be below 0 has the mean -1/sqrt(pi).
    const auto& [cell, sign] = GENERATE(table<std::string, double>({{"<0", -1}, {">= 0", 1}}));
    write("d.csv", "t,y\n1," + cell + "\n");
    write("e.toml",
          "parameters.a.prior = 'normal(0, 1)'\ndata = [{ file = 'd.csv', likelihood = 'y ~ normal(u, 1)' }]\n"
          "[model]\ndomain = { t = [0, 1] }\nfields = ['u']\nequations = ['u_t = a']\nconditions = ['u = 0 at t = 0']");
    REQUIRE(run("r", {"sampler.draws=3000"}).status == 0);
    CHECK(summary("r").quantities.front().estimate.mean == Approx(sign * 0.5642).margin(0.04));
}

TEST_CASE_METHOD(Workspace, "a front that collapses is named, with the time") {
    write("d.csv", "t,y\n0.2,0.8\n2,0.1\n");
    write("e.toml", R"toml(parameters.a.prior = "uniform(0.9, 1.1)"
data = [{ file = "d.csv", likelihood = "y ~ normal(s, 0.1)" }]
[model]
domain = { x = [0, "s"], t = [0, 2] }
fields = ["u", "s(t)"]
equations = ["u_t = u_xx", "s_t = -a"]
conditions = ["s = 1 at t = 0", "u = 0 at t = 0", "u = t at x = 0", "u = 0 at x = s"]
)toml");
    const Result result = run("r");
    CHECK(result.status != 0);
    CHECK_THAT(result.error, Contains("e.toml:4") && Contains("meet soon after t = 0.9"));
}

TEST_CASE_METHOD(Workspace, "too few nodes for an integral are not ok") {
    write("d.csv", "t,y\n1,1\n");
    write("e.toml", R"toml(parameters.a.prior = "normal(1, 0.01)"
data = [{ file = "d.csv", likelihood = "y ~ normal(u(x = 0), 1)" }]
derived.ripples = "integral(cos(180*u(t = 1))^2, x)"
[model]
domain = { x = [0, 1], t = [0, 1] }
fields = ["u"]
equations = ["u_t = u_xx"]
conditions = ["u = a + x at t = 0", "u_x = 1 at boundary"]
)toml");
    run("coarse");
    CHECK_THAT(codes("coarse"), Catch::VectorContains(std::string("quadrature")));
    run("fine", {"model.quadrature=16"});
    CHECK_THAT(codes("fine"), !Catch::VectorContains(std::string("quadrature")));
    CHECK(summary("fine").quantities.back().estimate.mean == Approx(0.5).margin(0.004));
}
