#include "commands/workspace.hpp"

#include <catch2/catch.hpp>

#include <algorithm>
#include <numeric>

using namespace bbilo;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

void check_line(const Summary& summary) {
    for (const std::size_t i : {0, 1}) {
        const Normal exact = line_at(i == 0 ? 1 : 0, i == 1 ? 1 : 0);
        const Estimate& estimate = summary.quantities.at(i).estimate;
        CHECK(estimate.mean == Approx(exact.mean).margin(0.15 * exact.sd));
        CHECK(estimate.sd == Approx(exact.sd).epsilon(0.12));
        CHECK(estimate.ess() >= 600);
        CHECK(estimate.rhat < 1.01);
    }
}

}  // namespace

TEST_CASE_METHOD(Workspace, "every sampler recovers a normal posterior") {
    const std::string sampler = GENERATE("nuts", "hmc", "mh", "map");
    const Result result = run("r", {"sampler.type=" + sampler});
    CAPTURE(sampler, result.error);
    REQUIRE(result.status == 0);
    CHECK_THAT(result.out, Contains("verdict: ok\nresults: r\n"));
    check_line(summary("r"));
    CHECK(summary("r").map[1] == Approx(line_at(0, 1).mean).epsilon(1e-3));
    CHECK(result.out == bbilo({"summary", "r"}).out + "results: r\n");
    CHECK(bbilo({"summary", "r", "--json"}).out == read("r/summary.json"));
}

TEST_CASE_METHOD(Workspace, "chains follow a solver that refines itself") {
    REQUIRE(run("r", {"solver.error=3"}).status == 0);
    check_line(summary("r"));
    CHECK(summary("r").lower_level.chosen.at("reviewed") == 128);
}

TEST_CASE_METHOD(Workspace, "a solver's latents are sampled but not reported") {
    REQUIRE(run("r", {"solver.latents=3"}).status == 0);
    check_line(summary("r"));
    CHECK(summary("r").quantities.size() == 2);
    REQUIRE(bbilo({"predict", "r", "--of", "u", "--out", "p.csv"}).status == 0);
    CHECK(column("p.csv", "mean").front() == Approx(line_at(1, 0).mean).margin(0.1));
}

TEST_CASE_METHOD(Workspace, "draws depend on the seed, but not on threads, row order or where the folder is") {
    const auto draws = [&](const std::string& folder) { return state(folder).chains.at(3).theta; };
    REQUIRE(bbilo({"run", "e.toml", "--out", "one", "--threads", "1"}).status == 0);
    REQUIRE(run("other", {"seed=2"}).status == 0);
    write("d.csv", "y;T\r\n1,25;0\r\n2,5;1\r\n5;2\r\n7,5;3\r\n8,75;4\r\n");
    REQUIRE(bbilo({"run", "e.toml", "--out", "three", "--threads", "3"}).status == 0);
    fs::remove(*this / "d.csv");
    fs::rename(*this / "one", *this / "moved");
    REQUIRE(bbilo({"run", "moved/experiment.toml", "--out", "again"}).status == 0);
    CHECK(draws("moved") == draws("three"));
    CHECK(draws("moved") == draws("again"));
    CHECK(draws("moved") != draws("other"));
}

TEST_CASE_METHOD(Workspace, "without data the prior is sampled, into a new folder under runs") {
    const Result result = bbilo({"run", "e.toml"}, {"data=[]"});
    REQUIRE(result.status == 0);
    CHECK_THAT(result.error, Contains("the posterior is the prior"));
    const fs::path folder = *fs::directory_iterator(*this / "runs");
    CHECK(summary(folder).quantities[0].estimate.sd == Approx(10).epsilon(0.1));
}

TEST_CASE_METHOD(Workspace, "each weakness of an experiment has its finding") {
    const auto [settings, expected] = GENERATE(table<Words, Words>({
        {{"sampler.draws=50"}, {"low_ess"}},
        {{"sampler.max_draws=200", "sampler.target_ess=5000"}, {"low_ess"}},
        {{"solver.fails_above=1.7"}, {"divergences", "lower_level_failures"}},
        {{"data.0.likelihood=y ~ normal(u, 0.05)"}, {"large_residuals"}},
        {{"parameters.a.lower=2", "parameters.a.init=3"}, {"mass_at_bound"}},
        {{"parameters.c.prior=lognormal(0, 1)", "data.0.likelihood=y ~ normal(u + 1e-6*c, 0.5)"}, {"uninformed"}},
        {{"parameters.c.prior=normal(0, 10)", "data.0.likelihood=y ~ normal(u + c, 0.5)"},
         {"identified_in_combination"}},
    }));
    CAPTURE(settings);
    REQUIRE(run("r", settings).status == 0);
    CHECK(summary("r").verdict == "warning");
    CHECK_THAT(codes("r"), Catch::Contains(expected));
}

TEST_CASE_METHOD(Workspace, "the summary names the setting that ended sampling") {
    const auto [setting, reason] = GENERATE(table<std::string, std::string>(
        {{"seed=1", "target_ess"}, {"sampler.draws=50", "draws"}, {"sampler.max_draws=50", "max_draws"}}));
    REQUIRE(run("r", {setting}).status == 0);
    CHECK(summary("r").termination.sampling == reason);
}

TEST_CASE_METHOD(Workspace, "a posterior far out in its prior's tail is a conflict, and one in a vague prior is not") {
    // The data put b at 2, with an sd of 0.16, so a prior with an sd of 1 hardly moves it.
    const auto [prior, tail] = GENERATE(table<std::string, std::string>({
        {"normal(-4, 1)", "upper"},
        {"normal(8, 1)", "lower"},
        {"lognormal(-6, 1)", "upper"},
        {"normal(-2, 1)", ""},
        {"cauchy(-18, 1)", ""},
        {"lognormal(0, 8)", ""},
        {"half_normal(1e7)", ""},
    }));
    CAPTURE(prior);
    REQUIRE(run("r", {"parameters.b.prior=" + prior, "parameters.b.init=2"}).status == 0);
    const std::vector<Finding> findings = summary("r").findings;
    const auto conflict = std::ranges::find(findings, "prior_conflict", &Finding::code);
    REQUIRE((conflict != findings.end()) == !tail.empty());
    if (tail.empty()) return;
    CHECK(conflict->severity == Finding::Severity::warning);
    CHECK_THAT(conflict->message, Contains("about b:") && Contains(tail + " tail"));
}

TEST_CASE_METHOD(Workspace, "a run that fails exits with 3") {
    const Result unsolvable = run("r", {"solver.fails_above=-1"});
    CHECK(unsolvable.status == 3);
    CHECK_THAT(unsolvable.error, Catch::EndsWith("\nNo solution at the start.\n"));

    const Words crawling{"sampler={ type = 'hmc', adapt = false, steps = 1, step_size = 1e-5, draws = 200 }"};
    CHECK(run("stuck", crawling).status == 3);
    CHECK(summary("stuck").verdict == "failed");
    CHECK(bbilo({"summary", "stuck"}).status == 3);
}

TEST_CASE_METHOD(Workspace, "a network that cannot be tuned to a solution stops the run, and says what to change") {
    write("e.toml", logistic_spec);
    const Result result =
        run("r", {"model.equations=['u_tt = -100*b*u']", "model.conditions=['u = a at t = 0', 'u_t = 0 at t = 0']",
                  "sampler.search=1", "finetuner.type=full", "network.width=2", "network.depth=1",
                  "solver.pretrain_at=init", "solver.pretrain_with_reference=false", "solver.pretrain_steps=100"});
    CHECK(result.status == 3);
    CHECK_THAT(result.error, Contains("found no solution") && Contains("network.width"));
}

TEST_CASE_METHOD(Workspace, "bad input exits with 2 before any work, and says where, why and what to do") {
    const auto [file, from, to, message] = GENERATE(table<std::string, std::string, std::string, std::string>({
        {"e.toml", "equations", "equatons", "e.toml:4:1: unknown key 'equatons' in [model]; did you mean 'equations'?"},
        {"e.toml", "[parameters]", "[paramters]",
         "e.toml:7:2: unknown key 'paramters' at the top of the spec; did you mean 'parameters'?"},
        {"e.toml", "likelihood", "liklihood",
         "e.toml:13:1: unknown key 'liklihood' in [data.0]; did you mean 'likelihood'?"},
        {"e.toml", "{ prior", "{ piror", "e.toml:8:7: unknown key 'piror' in [parameters.a]; did you mean 'prior'?"},
        {"e.toml", "[solver]", "[sampler]\ndrawz = 5\n[solver]",
         "e.toml:16:1: unknown key 'drawz' in [sampler]; did you mean 'draws'?"},
        {"e.toml", "closed_form", "closed_from",
         "e.toml:16:9: unknown solver 'closed_from'; did you mean 'closed_form'?"},
        {"e.toml", "u_t = b", "u_t = bb",
         "e.toml:4:21: unknown name 'bb' in equation 1; did you mean the parameter 'b'?"},
        {"e.toml", "d.csv", "dd.csv", "e.toml:12:9: there is no file 'dd.csv'; did you mean 'd.csv'?"},
        {"e.toml", "y ~", "yy ~", "e.toml:13:15: no column 'yy' in the header at d.csv:1; did you mean 'y'?"},
        {"e.toml", "normal(0, 10)", "normal(0, -1)", "e.toml:8:"},
        {"e.toml", "normal(0, 10)\"", "uniform(0, 1)\", lower = 2", "e.toml:8:32: the prior of 'a' has no probability"},
        {"e.toml", "\"u = a at t = 0\"", "", "e.toml:5:1: an initial condition is missing at t = 0"},
        {"e.toml", "[solver]", "[sampler]\ndraws = 1e9\nchains = 1000\n[solver]",
         "GB of memory, and the machine allows"},
        {"e.toml", "file =", "table =", "e.toml:12:10: this model offers no table 'd.csv'"},
        {"d.csv", "2.5", "2.5x", "d.csv:4: '2.5x' in column 'y' is not a number; correct it"},
        {"d.csv", "4,", "40,", "d.csv:5: t = 40 is outside the domain, where t runs from 0 to 4; check"},
    }));
    replace(file, from, to);
    const Result result = run("r");
    CHECK(result.status == 2);
    CHECK_THAT(result.error, Contains(message));
    CHECK(result.out.empty());
    CHECK(!fs::exists(*this / "r"));
}

TEST_CASE_METHOD(Workspace, "a wrong command line exits with 2") {
    for (const Words& words : std::vector<Words>{{},
                                                 {"rnu"},
                                                 {"run"},
                                                 {"run", "no.toml"},
                                                 {"run", "e.toml", "--threads", "0"},
                                                 {"summary", "log"},
                                                 {"resume", "nowhere"},
                                                 {"plugins", "nutz"}}) {
        CAPTURE(words);
        CHECK(bbilo(words).status == 2);
    }
    CHECK_THAT(bbilo({"predict", "--help"}).out, Contains("--points") && Contains("Example"));
}

TEST_CASE_METHOD(Workspace, "check prints what was understood, and passes over tables that the solver does not use") {
    const Result result = bbilo({"check", "e.toml"}, {"network.width=8"});
    REQUIRE(result.status == 0);
    CHECK_THAT(result.out, Contains("on 5 of 5 rows") && Contains("target_ess = 600") && Contains("width = 8"));
    CHECK(result.error == "note: the closed_form solver does not use [network]\n");
}

TEST_CASE_METHOD(Workspace, "a bad library hurts only the runs that use it") {
    write("more/junk.so", "not a library");
    plugin_path += ":more";
    CHECK(bbilo({"check", "e.toml"}).status == 0);
    CHECK_THAT(bbilo({"check", "e.toml"}, {"sampler.type=junk"}).error, Contains("more/junk.so: it is damaged"));

    fs::copy(BBILO_TEST_PLUGINS "/closed_form.so", *this / "more/copy.so");
    CHECK_THAT(bbilo({"check", "e.toml"}).error, Contains("more/copy.so: its name is taken by"));
    replace("more/copy.so", BBILO_API_VERSION "\nsolver\nclosed_form", "0\nsolver\nancient_one");
    CHECK(bbilo({"check", "e.toml"}).status == 0);
    CHECK_THAT(bbilo({"check", "e.toml"}, {"solver.type=ancient_one"}).error, Contains("plugin API version 0"));

    replace("more/copy.so", "0\nsolver\nancient_one", BBILO_API_VERSION "\nsolver\nlacking_one");
    replace("more/copy.so", "libstdc++.so", "libabsent.so");
    CHECK_THAT(bbilo({"plugins", "lacking_one"}).error, Contains("more/copy.so") && Contains("libabsent.so"));

    const Result listed = bbilo({"plugins"});
    CHECK_THAT(listed.out, Contains("nuts"));
    CHECK_THAT(listed.error, Contains("junk.so"));
    CHECK_THAT(bbilo({"plugins", "closed_form"}).out, Contains("pause") && Contains("Seconds that a solve takes"));
}

TEST_CASE_METHOD(Workspace, "xarray opens every group, and an independent computation agrees with the summary") {
    write("d2.csv", "t,y,=a/b\n1,2.5,1\n");
    write("events.csv", "t\n1\n3\n");
    REQUIRE(run("r", {"sampler.type=mh", "sampler.draws=501", "functions.ρ={ of = ['t'], modes = 3 }",
                      "data.1={ file = 'd2.csv', likelihood = ['y ~ normal(u, 1)', '=a/b ~ normal(ρ, 1)'] }",
                      "data.2={ file = 'events.csv', likelihood = 't ~ poisson_process(exp(ρ))' }"})
                .status == 0);
    program = "/usr/bin/python3";
    const Result result = bbilo({fs::absolute("tests/commands/check_chains.py"), "r"});
    CAPTURE(result.error);
    CHECK(result.status == 0);
}

TEST_CASE_METHOD(Workspace, "a function is condensed, and watched by its values if its weights are not identifiable") {
    const Words network{"functions.g={ type = 'network', of = ['t'], width = 2, weight_sd = 0.1 }",
                        "data.0.likelihood=y ~ normal(u + g, 0.5)"};
    const Result result = run("r", network);
    REQUIRE(result.status == 0);
    CHECK_THAT(result.out, Contains("g: a function of 7 coefficients") && Contains("greatest R-hat"));
    CHECK(summary("r").quantities.back().name == "g(t=4)");
    REQUIRE(bbilo({"predict", "r", "--of", "g", "--out", "p.csv", "--draws", "100000"}).status == 0);
    CHECK(column("p.csv", "sd").back() == Approx(summary("r").quantities.back().estimate.sd));
}

TEST_CASE_METHOD(Workspace, "predict matches the exact posterior of an expression") {
    REQUIRE(run("r").status == 0);
    write("points.csv", "t\n3\n0.5\n");
    REQUIRE(bbilo({"predict", "r", "--of", "-u + u_t", "--points", "points.csv", "--out", "p.csv"}).status == 0);
    CHECK_THAT(read("p.csv"), Catch::StartsWith("t,mean,sd,q5,q50,q95\n3,"));
    const Normal exact = line_at(-1, -2);
    CHECK(column("p.csv", "mean")[0] == Approx(exact.mean).margin(0.15 * exact.sd));
    CHECK(column("p.csv", "q95")[0] == Approx(exact.mean + 1.645 * exact.sd).margin(0.25 * exact.sd));
    CHECK_THAT(bbilo({"predict", "r", "--of", "2*a", "--out", "-"}).out, Catch::StartsWith("mean,sd"));
    CHECK_THAT(bbilo({"predict", "r", "--out", "p.csv"}).error, Contains("as in --of u"));
    CHECK(bbilo({"predict", "r", "--of", "uu", "--out", "p.csv"}).status == 2);
    CHECK(bbilo({"predict", "r", "--of", "u", "--out", "r/state.h5"}).status == 2);
}

TEST_CASE_METHOD(Workspace, "simulate draws the stated noise around the model, and records the truth") {
    std::string design = "t,site\n";
    for (int i = 0; i < 2000; ++i) design += "2,\"=A1, B\"\n";
    write("d.csv", design);
    REQUIRE(bbilo({"simulate", "e.toml", "--at", "b=1/2", "--out", "s.csv"}).status == 0);
    CHECK_THAT(read("s.csv"), Catch::StartsWith("# true values: a = 0; b = 0.5\nt,site,y\n2,\"'=A1, B\","));
    const Estimate drawn = describe(column("s.csv", "y"));
    CHECK(drawn.mean == Approx(1).margin(0.04));
    CHECK(drawn.sd == Approx(0.5).epsilon(0.06));
    CHECK(bbilo({"check", "e.toml"}, {"data.0.file=s.csv"}).status == 0);

    CHECK_THAT(bbilo({"simulate", "e.toml", "--at", "bb=1", "--out", "s.csv"}).error, Contains("did you mean 'b'?"));
    CHECK(bbilo({"simulate", "e.toml", "--out", "d.csv"}).status == 2);
    CHECK(read("d.csv") == design);
}

TEST_CASE_METHOD(Workspace, "simulate scatters a Poisson process by its intensity") {
    write("d.csv", "t\n");
    const Words process{"data.0.likelihood=t ~ poisson_process(u)"};
    REQUIRE(bbilo({"simulate", "e.toml", "--at", "a=0", "b=500", "--out", "s.csv"}, process).status == 0);
    const std::vector<double> times = column("s.csv", "t");
    CHECK(times.size() == Approx(4000).margin(250));
    CHECK(describe(times).mean == Approx(8.0 / 3).margin(0.06));
}
