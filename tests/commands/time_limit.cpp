#include "commands/workspace.hpp"
#include "run/progress.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;
using Catch::Contains;

TEST_CASE_METHOD(Workspace, "a run that reaches its time limit in sampling resumes to the same draws") {
    const Words settings{"sampler.draws=1500", "sampler.warmup=5", "sampler.chains=1", "sampler.type=mh",
                         "solver.pause=1e-3"};
    const pid_t whole = start({"run", "e.toml", "--out", "whole"}, settings);
    const Result first = bbilo({"run", "e.toml", "--out", "r", "--max-seconds", "1"}, settings);
    CHECK(first.status == 3);
    CHECK_THAT(first.error, Contains("stopped while sampling (") &&
                                Contains("reached --max-seconds 1, and saved; continue with: bbilo resume r"));
    CHECK(state("r").draws() > 0);
    CHECK(bbilo({"resume", "r", "--max-seconds", "0.1"}).status == 3);
    CHECK(state("r").draws() < 1500);
    bbilo({"resume", "r", "--max-seconds", "600"});
    CHECK(summary("r").draws == 1500);
    CHECK(finish(whole).status != 1);
    CHECK((read("r/chains.h5") == read("whole/chains.h5")));
}

TEST_CASE_METHOD(Workspace, "the time limit holds in every phase, though the solver never checks") {
    const std::vector<std::pair<std::string, std::string>> phases{
        {"bind", "stopped while reading\nreached --max-seconds 1.5, before anything was written"},
        {"prepare", "stopped while preparing: stalling in prepare\nreached --max-seconds 1.5, before the solver"},
        {"review", "stopped while reviewing the solver in warm-up: stalling in review\n"},
        {"auditor", "stopped while auditing: stalling in auditor\nreached --max-seconds 1.5, and saved"},
        {"reader", "stopped while writing the report\nreached --max-seconds 1.5, with the results complete"}};
    const Stopwatch watch;
    std::vector<pid_t> processes;
    processes.reserve(phases.size());
    for (const auto& [call, message] : phases) {
        processes.push_back(start({"run", "e.toml", "--out", call, "--max-seconds", "1.5"},
                                  {"solver.stall=90", "solver.stall_in=" + call, "sampler.draws=20"}));
    }
    for (std::size_t i = 0; i < phases.size(); ++i) {
        const Result result = finish(processes[i]);
        CHECK(result.status == 3);
        CHECK_THAT(result.error, Contains(phases[i].second));
    }
    CHECK(watch.seconds() < 6);
    CHECK(!std::filesystem::exists(*this / "bind"));
    CHECK(bbilo({"resume", "prepare"}).status == 0);
    CHECK(state("auditor").draws() == 20);
    CHECK(summary("reader").draws == 20);
}

TEST_CASE_METHOD(Workspace, "a time limit must be positive") {
    for (const char* seconds : {"0", "-1", "nan", "soon"}) {
        const Result result = bbilo({"run", "e.toml", "--max-seconds", seconds});
        CHECK(result.status == 2);
        CHECK_THAT(result.error, Contains("--max-seconds"));
    }
}
