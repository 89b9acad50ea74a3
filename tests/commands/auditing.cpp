#include "commands/workspace.hpp"

#include "text/magnitude.hpp"

#include <catch2/catch.hpp>

#include <csignal>
#include <thread>

using namespace bbilo;
using Catch::Contains;

namespace {

/// A solver that gives `solution` where the line a + b t is true.
Words erring(const std::string& solution, Words more = {}) {
    more.insert(more.end(), {"solver.truths=['a + b*t']", "solver.solutions=['" + solution + "']"});
    return more;
}

Audit audit_of(const Summary& summary) {
    REQUIRE(summary.audit.has_value());
    return summary.audit.value_or(Audit{});
}

}  // namespace

TEST_CASE_METHOD(Workspace, "the audit measures a known shift, and the verdict follows it") {
    const auto [sds, verdict] = GENERATE(table<double, std::string>({{0.05, "ok"}, {0.5, "warning"}, {30, "failed"}}));
    // An offset in the solution takes as much from a, and leaves b alone.
    const Result result = run("r", erring("a + b*t + " + std::to_string(sds * line_at(1, 0).sd)));
    const Audit audit = audit_of(summary("r"));
    CHECK(audit.shift_sd == Approx(sds).epsilon(0.12));
    CHECK(audit.quantities.at(0).mean == Approx(-sds).epsilon(0.12));
    CHECK(audit.quantities.at(1).mean == Approx(0).margin(0.12 * sds));
    CHECK(audit.sd_change < 1e-6);
    CHECK(summary("r").verdict == verdict);
    CHECK(result.status == (verdict == "failed" ? 3 : 0));
    CHECK(summary("r").seconds.audit > 0);
    CHECK(summary("r").termination.refining == (verdict == "ok" ? "accurate" : "no_finer_solver"));
}

TEST_CASE_METHOD(Workspace, "the audit sees a posterior of the right mean and the wrong width") {
    const std::string stretched_a = "(1.6*a - 0.6*" + std::to_string(line_at(1, 0).mean) + ")";
    const std::string stretched_b = "(1.6*b - 0.6*" + std::to_string(line_at(0, 1).mean) + ")";
    run("narrow", erring(stretched_a + " + t*" + stretched_b));
    CHECK(audit_of(summary("narrow")).quantities.at(1).sd == Approx(1 / 1.6 - 1).margin(0.02));
    CHECK(summary("narrow").verdict == "warning");
    run("turned", erring("a + t*" + stretched_b));
    CHECK(summary("turned").verdict == "warning");
}

TEST_CASE_METHOD(Workspace, "an error too large to estimate is told in words") {
    const Result moved = run("moved", erring("a + b*t + 100"));
    CHECK_THAT(moved.out, Contains("may move a mean by many times the posterior's width") && !Contains("e+0"));
    CHECK_THAT(summary("moved").findings.at(0).message, Contains("of 'a' by many times the posterior's width"));
    CHECK_THAT(read("moved/report.html"), Contains("moved a mean by many times"));

    for (const double sds : {2.8e15, HUGE_VAL, std::nan("")}) {
        CHECK(shift_in_words(sds, "up to") == "many times the posterior's width");
    }
    CHECK(shift_in_words(0.314, "up to") == "up to 0.31 posterior standard deviations");
    const auto of_width = [](double own, double worst) {
        return audit_findings({.sd_change = worst, .quantities = {{"a", 0, own}}}, "any").at(0).message;
    };
    CHECK_THAT(of_width(0.3, 0.3), Contains("'a' about 30% too wide"));
    CHECK_THAT(of_width(83.83, 83.83), Contains("'a' far too wide"));
    CHECK_THAT(of_width(0, 83.83), Contains("an sd by its own size or more"));
}

TEST_CASE_METHOD(Workspace, "an error that no gradient shows is still seen") {
    run("r", erring("a + b*t", {"solver.drift=0.6", "sampler.draws=300"}));
    CHECK(audit_of(summary("r")).shift_sd > tolerable_shift);
}

TEST_CASE_METHOD(Workspace, "draws that the auditor cannot solve count against the run") {
    const Result result = run("r", erring("a + b*t", {"solver.truth_fails_above=0.4"}));
    CHECK(result.status == 3);
    CHECK_THAT(result.out, Contains("could not be solved again"));
}

TEST_CASE_METHOD(Workspace, "without a finer method there is no audit") {
    run("r", {"sampler.draws=20"});
    CHECK_THAT(read("r/summary.json"), Contains("\"audit\": null"));
    CHECK(summary("r").termination.refining == "not_audited");
}

TEST_CASE_METHOD(Workspace, "a solver that the audit faults is refined, and the run is made again") {
    const Words settings = erring("a + b*t + 1", {"solver.refinable=true", "sampler.draws=500"});
    REQUIRE(run("r", settings).status == 0);
    const Audit audit = audit_of(summary("r"));
    CHECK(audit.refinements == 1);
    CHECK(audit.shift_sd == 0);
    CHECK(summary("r").quantities.at(0).estimate.mean == Approx(line_at(1, 0).mean).margin(0.15 * line_at(1, 0).sd));
}

TEST_CASE_METHOD(Workspace, "an error in the outermost few of a hundred draws has the solver refined") {
    const auto score = [](const std::string& name, const auto& posterior) {
        return "abs(" + name + " - " + std::to_string(posterior.mean) + ")/" + std::to_string(posterior.sd);
    };
    const std::string far = "step(max(" + score("a", line_at(1, 0)) + ", " + score("b", line_at(0, 1)) + ") - 2.2)";
    run("r", {"solver.truths=['a + b*t + " + far + "']", "solver.refinable=true", "sampler.draws=500",
              "seed=" + std::to_string(GENERATE(1, 2, 3))});
    CHECK(audit_of(summary("r")).refinements == 1);
}

TEST_CASE_METHOD(Workspace, "a solver that refining does not mend is refined only twice") {
    const Result result = run("r", erring("a + b*t", {"solver.refinable=true", "solver.truth_fails_above=0.4"}));
    CHECK_THAT(result.error, Contains("as often as a run allows"));
    CHECK(audit_of(summary("r")).refinements == 2);
    CHECK(summary("r").termination.refining == "most_refinements");
}

TEST_CASE_METHOD(Workspace, "a run killed on either side of a refinement resumes exactly") {
    const Words settings = erring("a + b*t + 1", {"solver.refinable=true", "solver.pause=1e-4", "sampler.chains=2",
                                                  "sampler.warmup=30", "sampler.draws=30"});
    run("whole", settings);
    const std::size_t refinements = GENERATE(0, 1);
    const pid_t process = start({"run", "e.toml", "--out", "cut", "--checkpoint-every", "0"}, settings);
    const auto reached = [&] {
        if (!std::filesystem::exists(*this / "cut/state.h5")) return false;
        const Checkpoint saved = state("cut");
        return saved.refinements > refinements || (saved.refinements == refinements && !saved.chains.empty());
    };
    for (int wait = 0; wait < 2000 && !reached(); ++wait) std::this_thread::sleep_for(std::chrono::milliseconds(5));
    kill(process, SIGKILL);
    CHECK(finish(process).status != 1);
    bbilo({"resume", "cut"});
    CHECK(state("cut").refinements == 1);
    CHECK(state("cut").chains.at(1).theta == state("whole").chains.at(1).theta);
}

TEST_CASE_METHOD(Workspace, "a sampler without trajectories reports no divergences") {
    const auto [trouble, code] = GENERATE(
        table<std::string, std::string>({{"solver.fails_above=1.7", "lower_level_failures"},
                                         {"solver.solutions=['a + b*t + 1e-9*sqrt(1.7 - a)']", "zero_density"}}));
    const Result result = run("r", {GENERATE("sampler.type=mh", "sampler.type=map"), trouble});
    CHECK(codes("r") == Words{code});
    CHECK_THAT(result.out, !Contains("diverge"));
}

TEST_CASE_METHOD(Workspace, "either solver finds a narrow source, and the audit agrees") {
    write("e.toml", R"toml(
        parameters.q.prior = "lognormal(0, 1)"
        data = [{ file = "d.csv", likelihood = "y ~ normal(u, 0.002)" }]
        [model]
        domain = { x = [0, 1] }
        fields = ["u"]
        equations = ["-u_xx = q*(1 + 0.1*exp(-((x - 0.5)/0.002)^2)/(0.002*sqrt(pi)))"]
        conditions = ["u = 0 at boundary"])toml");
    // Away from the source, u = q (x (1 - x) / 2 + 0.05 min(x, 1 - x)). A solver that misses it finds q = 1.13.
    write("d.csv", "x,y\n0.25,0.10625\n0.75,0.10625\n");
    const Result result = run("r", {"sampler.draws=400", GENERATE("solver.type=bilo", "solver.type=reference")});
    CAPTURE(result.error);
    CHECK(audit_of(summary("r")).shift_sd < tolerable_shift);
    CHECK(summary("r").verdict == "ok");
    CHECK(summary("r").quantities.at(0).estimate.mean == Approx(1).margin(0.003));
}

TEST_CASE_METHOD(Workspace, "the audit measures the error of a coarse grid") {
    // Two implicit Euler steps a unit of time, for the decay u = a exp(-b t).
    replace("e.toml", "u_t = b", "u_t = -b*u");
    replace("e.toml", "type = \"closed_form\"\nsolutions = [\"a + b*t\"]", "type = \"reference\"");
    replace("e.toml", "normal(u, 0.5)", "normal(u, 0.2)");
    replace("e.toml", "b = { prior", "b = { lower = 0, prior");
    write("d.csv", "t,y\n0,5\n1,3.7\n2,2.7\n3,2\n4,1.5\n");
    REQUIRE(run("fine", {"parameters.a.init=4"}).status == 0);
    CHECK(audit_of(summary("fine")).shift_sd < 0.05);
    run("coarse", {"parameters.a.init=4", "solver.stages=1", "solver.time_steps=8"});
    const Estimate coarse = summary("coarse").quantities.at(1).estimate;
    const double moved = (coarse.mean - summary("fine").quantities.at(1).estimate.mean) / coarse.sd;
    CHECK(moved > 0.5);
    CHECK(audit_of(summary("coarse")).quantities.at(1).mean == Approx(moved).epsilon(0.3));
}
