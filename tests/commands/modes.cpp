#include "commands/workspace.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using Catch::Contains;
using Catch::VectorContains;

namespace {

/// The data fix b^2 at 4, so b is 2 or -2, and the prior's densities there give the weights.
struct Mirrored : Workspace {
    Mirrored() {
        write("e.toml", R"toml(
            parameters.b.prior = "normal(1, 2)"
            data = [{ file = "d.csv", likelihood = "y ~ normal(u, 0.2)" }]
            [model]
            domain = { t = [0, 4] }
            fields = ["u"]
            equations = ["u_t = b^2"]
            conditions = ["u = 0 at t = 0"])toml");
        write("d.csv", "t,y\n1,4.1\n2,7.8\n3,12.1\n4,16\n");
    }

    const double heavier = 1 / (1 + std::exp(-1.0));
};

/// A cosine of frequency 7.3, far from the prior's median.
struct Oscillating : Workspace {
    Oscillating() {
        write("e.toml", R"toml(
            parameters.w.prior = "lognormal(log(2), 1)"
            data = [{ file = "d.csv", likelihood = "y ~ normal(u, 0.1)" }]
            [model]
            domain = { t = [0, 10] }
            fields = ["u"]
            equations = ["u_tt = -w^2*u"]
            conditions = ["u = 1 at t = 0", "u_t = 0 at t = 0"])toml");
        Random random(3);
        std::string table = "t,y\n";
        for (int row = 0; row < 50; ++row) {
            const double t = 10 * random.uniform();
            table += fmt::format("{},{}\n", t, std::cos(7.3 * t) + 0.1 * random.normal());
        }
        write("d.csv", table);
    }
};

}  // namespace

TEST_CASE_METHOD(Mirrored, "every solver and sampler covers two modes in proportion") {
    const std::string setting = GENERATE("solver.type=bilo", "solver.type=reference", "sampler.type=hmc",
                                         "sampler.type=mh", "sampler.type=map");
    const Result result = run("r", {setting});
    CAPTURE(setting, result.out, result.error);
    const Summary found = summary("r");
    REQUIRE(found.modes.size() == 2);
    CHECK(found.modes[0].weight == Approx(heavier).margin(0.05));
    CHECK(found.modes[0].at.at(0).second == Approx(2).margin(0.01));
    CHECK(found.modes[1].at.at(0).second == Approx(-2).margin(0.01));
    CHECK(found.modes[0].log_density - found.modes[1].log_density == Approx(1).margin(0.02));
    CHECK(found.quantities.at(0).estimate.mean == Approx(4 * heavier - 2).margin(0.2));
    CHECK(found.quantities.at(0).estimate.rhat < 1.01);
    CHECK(codes("r") == Words{"several_modes"});
    CHECK_THAT(result.out, Contains("weight") && Contains("verdict: ok"));
    CHECK_THAT(read("r/report.html"), Contains("several modes"));
}

TEST_CASE_METHOD(Mirrored, "a run with two modes is lengthened exactly, and predicts at both") {
    run("whole", {"sampler.draws=200"});
    run("cut", {"sampler.draws=80"});
    bbilo({"resume", "cut", "--draws", "200", "--threads", "1"});
    CHECK(state("cut").chains.at(2).theta == state("whole").chains.at(2).theta);
    REQUIRE(bbilo({"predict", "cut", "--of", "u", "--out", "p.csv"}).status == 0);
    CHECK(column("p.csv", "mean").back() == Approx(16).margin(0.1));
}

TEST_CASE_METHOD(Mirrored, "a solver without a rough model is searched too, and audited at each mode") {
    const Words settings{"solver.type=closed_form", "solver.truths=['b^2*t']"};
    const auto solving = [&](const std::string& folder, const std::string& solution) {
        Words all = settings;
        all.push_back("solver.solutions=['" + solution + "']");
        run(folder, all);
        CHECK(summary(folder).modes.size() == 2);
        return summary(folder).verdict;
    };
    CHECK(solving("right", "b^2*t") == "ok");
    CHECK(solving("wrong", "b^2*t*if(b < 0, 1.03, 1)") == "failed");
}

TEST_CASE_METHOD(Mirrored, "a search that is cut short says so") {
    run("r", {"sampler.search=1", "parameters.b.init=-1"});
    CHECK(summary("r").quantities.at(0).estimate.mean == Approx(-2).margin(0.01));
    CHECK(codes("r") == Words{"search_cut_short"});
    CHECK(summary("r").termination.searching == "too_few_starts");
}

TEST_CASE_METHOD(Oscillating, "an unknown frequency is found from a wide prior") {
    run("r", {GENERATE("solver.type=bilo", "solver.type=reference", "sampler.type=map")});
    CHECK(summary("r").quantities.at(0).estimate.mean == Approx(7.3).margin(0.015));
    CHECK(summary("r").verdict == "ok");
    CHECK(summary("r").termination.searching == "settled");
}

TEST_CASE_METHOD(Oscillating, "modes without end are not called ok") {
    // One row fixes cos(10 w) alone.
    write("d.csv", "t,y\n10,0.3\n");
    replace("e.toml", "lognormal(log(2), 1)", "uniform(1, 30)");
    run("r", {"solver.type=closed_form", "solver.solutions=['cos(w*t)']", "sampler.draws=100"});
    CHECK_THAT(codes("r"), VectorContains(std::string("mode_omitted")));
}
