// What the audit checks without a second solver, and models with too many conditions.
#include "commands/workspace.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;
using Catch::Contains;

namespace {

struct Balanced : Workspace {
    void pose(const std::string& domain, const std::string& equation, const std::string& conditions,
              const std::string& data) const {
        write("e.toml",
              "parameters.a.prior = 'lognormal(0, 0.3)'\n"
              "data = [{ file = 'd.csv', likelihood = 'y ~ normal(u, 0.05)' }]\n[model]\nfields = ['u']\n"
              "domain = { " +
                  domain + " }\nequations = ['" + equation + "']\nconditions = [" + conditions + "]\n");
        write("d.csv", data);
    }

    /// What the audit says where the solver and its auditor share one solution.
    [[nodiscard]] std::string doubt_of(const std::string& solution) const {
        std::filesystem::remove_all(*this / "r");
        run("r", {"solver.type=closed_form", "solver.solutions=['" + solution + "']",
                  "solver.truths=['" + solution + "']", "sampler.draws=50"});
        const auto findings = summary("r").findings;
        const auto found = std::ranges::find(findings, std::string("balance"), &Finding::code);
        return found == findings.end() ? "" : found->message;
    }
};

}  // namespace

TEST_CASE_METHOD(Balanced, "a flux that both solvers lose at a steep coefficient shows in the balance") {
    pose("x = [0, 1]", "diff((2 + tanh((x - 0.4)/1e-6))*u_x, x) = 0", "'u = 0 at x = 0', 'u = a at x = 1'",
         "x,y\n1,1\n");
    CHECK(doubt_of("a*min(x, 0.4 + (x - 0.4)/3)/0.6").empty());
    CHECK_THAT(doubt_of("a*x"), Contains("breaks equation 1 between x = 0.3"));
}

TEST_CASE_METHOD(Balanced, "a small pulse that both solvers lose shows in the balance") {
    pose("t = [0, 10]", "u_t = a + 0.02*exp(-((t - 6.1)/1e-6)^2)/(1e-6*sqrt(pi))", "'u = 0 at t = 0'", "t,y\n1,1\n");
    CHECK(doubt_of("a*t + 0.01*(1 + erf((t - 6.1)/1e-6))").empty());
    CHECK_THAT(doubt_of("a*t"), Contains("lost a pulse of equation 1 between t = 6.1"));
}

TEST_CASE_METHOD(Balanced, "a condition that both solvers break is named") {
    pose("x = [0, 1]", "u_xx = 0", "'u = 0 at x = 0', 'u_x = a at x = 1'", "x,y\n1,1\n");
    CHECK(doubt_of("a*x").empty());
    CHECK_THAT(doubt_of("0.7*a*x"), Contains("breaks condition 2 (at x = 1)"));
}

TEST_CASE_METHOD(Balanced, "the error in a field that should be zero is measured by the other fields") {
    write("e.toml", R"toml(
        parameters.a.prior = "lognormal(0, 0.3)"
        data = [{ file = "d.csv", likelihood = "y ~ normal(u, 0.05)" }]
        [model]
        domain.x = [0, 1]
        fields = ["u", "v"]
        equations = ["u_xx = v", "v_xx = v"]
        conditions = ["u = 0 at x = 0", "u = a at x = 1", "v = 0 at x = 0", "v = 0 at x = 1"])toml");
    write("d.csv", "x,y\n1,1\n");
    CHECK(doubt_of("a*x', '1e-5*cos(5*x)").empty());
    CHECK_THAT(doubt_of("0.7*a*x', '1e-5*cos(5*x)"), Contains("breaks condition 2"));
    CHECK_THAT(doubt_of("a*x', '0.05*sin(pi*x)"), Contains("breaks equation 2"));
}

TEST_CASE_METHOD(Balanced, "a condition too many is refused, unless it agrees with the rest") {
    const auto [extra, place] = GENERATE(table<std::string, std::string>({{"u_x = 0 at x = 1", "x = 1"},
                                                                          {"u = 0.3*sin(pi*x) at t = 0.1", "t = 0.1"},
                                                                          {"u_xx = 0 at x = 1", ""},
                                                                          {"u = 0 at x = 0", ""}}));
    pose("x = [0, 1], t = [0, 0.1]", "u_t = a*u_xx",
         "'u = sin(pi*x) at t = 0', 'u = 0 at x = 0', 'u = 0 at x = 1', '" + extra + "'",
         "x,t,y\n0.5,0.1,0.373\n0.5,0.05,0.610\n");
    const Result result = run("r");
    CAPTURE(extra, result.error);
    if (!place.empty()) {
        CHECK(result.status == 2);
        CHECK_THAT(result.error, Contains("too many conditions") && Contains(place));
        return;
    }
    CHECK(summary("r").verdict == "ok");
    CHECK(summary("r").quantities.at(0).estimate.mean == Approx(1).margin(0.03));
    CHECK_THAT(summary("r").notes.at(0), Contains("follows from the others"));
    CHECK(bbilo({"predict", "r", "--of", "u", "--out", "p.csv"}).status == 0);
}

TEST_CASE_METHOD(Workspace, "each solver is audited by the other, and the summary says so") {
    write("e.toml", logistic_spec);
    const auto [solver, auditor] =
        GENERATE(table<std::string, std::string>({{"bilo", "reference"}, {"reference", "bilo"}}));
    const Result result = run("r", {"solver.type=" + solver});
    const AuditMethod method = summary("r").audit.value_or(Audit{}).method;
    CHECK(method.name == auditor);
    CHECK(method.independent);
    CHECK_THAT(result.out, Contains("by the " + auditor + " solver"));
}
