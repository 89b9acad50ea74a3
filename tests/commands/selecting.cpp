#include "commands/workspace.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;
using Catch::Contains;

TEST_CASE_METHOD(Workspace, "by default a solver is chosen, and the terminal, the summary and the report say why") {
    write("e.toml", logistic_spec);
    const Result result = run("r", {"sampler.draws=100"});
    REQUIRE(result.status == 0);
    const Summary chosen = summary("r");
    REQUIRE((chosen.solver == "reference" || chosen.solver == "bilo"));
    const std::string announcement = "The " + chosen.solver + " solver was chosen, because ";
    CHECK_THAT(chosen.lower_level.reason, Catch::StartsWith(announcement));
    CHECK_THAT(result.error, Contains(chosen.lower_level.reason));
    CHECK_THAT(bbilo({"summary", "r"}).out, Contains(announcement));
    CHECK_THAT(read("r/report.html"), Contains(chosen.lower_level.reason));

    REQUIRE(run("asked", {"sampler.draws=100", "solver.type=" + chosen.solver}).status == 0);
    CHECK(summary("asked").map.at(0) == Approx(chosen.map.at(0)).epsilon(0.01));
    CHECK(summary("asked").lower_level.reason.empty());

    REQUIRE(bbilo({"run", "r/experiment.toml", "--out", "again"}).status == 0);
    CHECK(summary("again").lower_level.reason == chosen.lower_level.reason);
    CHECK((read("again/chains.h5") == read("r/chains.h5")));

    CHECK(bbilo({"predict", "r", "--of", "u", "--out", "p.csv"}).status == 0);
    CHECK(bbilo({"report", "r"}).status == 0);
    CHECK_THAT(bbilo({"simulate", "e.toml", "--out", "s.csv"}).error, Contains("solver was chosen"));
    CHECK_THAT(bbilo({"plugins", "auto"}).out, Contains("solver auto: ") && Contains("finetuner auto: "));
}

TEST_CASE_METHOD(Workspace, "settings select a solver, and a run's resolved spec selects the same one") {
    write("e.toml", logistic_spec);
    auto [settings, solver, cause] = GENERATE(table<Words, std::string, std::string>({
        {{"solver.tolerance=1e-6"}, "bilo", "the spec sets solver.tolerance"},
        {{"solver.audit=false"}, "bilo", "the spec sets solver.audit"},
        {{"network.type=mlp"}, "bilo", "the spec sets [network]"},
        {{"finetuner.type=head"}, "bilo", "the spec sets [finetuner]"},
        {{"optimizer.max_iterations=30"}, "bilo", "the spec sets [optimizer]"},
        {{"solver.time_steps=20"}, "reference", "the spec sets solver.time_steps"},
        {{"solver.tolerance=0.01", "solver.stages=4"}, "reference", "the spec sets solver.stages"},
    }));
    CAPTURE(settings);
    settings.emplace_back("sampler.draws=40");
    REQUIRE(run("r", settings).status == 0);
    REQUIRE(bbilo({"resume", "r", "--draws", "80"}).status == 0);
    CHECK(summary("r").solver == solver);
    CHECK_THAT(summary("r").lower_level.reason, Contains(cause));

    REQUIRE(bbilo({"run", "r/experiment.toml", "--out", "again"}).status == 0);
    CHECK(summary("again").solver == solver);
    CHECK((read("again/chains.h5") == read("r/chains.h5")));
}

TEST_CASE_METHOD(Workspace, "settings that select no solver, or both, are refused") {
    write("e.toml", logistic_spec);
    const auto [settings, message] = GENERATE(table<Words, std::string>({
        {{"solver.tolerence=1"}, "unknown key 'tolerence' in [solver]; did you mean 'tolerance'?"},
        {{"solver.time_step=9"}, "did you mean 'time_steps'?"},
        {{"netwrok.width=9"}, "did you mean 'network'?"},
        {{"network.widht=9"}, "did you mean 'width'?"},
        {{"solver.stages=2", "network.width=9"}, "reference solver reads solver.stages, and only bilo reads [network]"},
    }));
    const Result result = bbilo({"check", "e.toml"}, settings);
    CHECK(result.status == 2);
    CHECK_THAT(result.error, Contains(message));
}
