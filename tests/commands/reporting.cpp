#include "commands/workspace.hpp"

#include <catch2/catch.hpp>

#include <unistd.h>

using namespace bbilo;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

std::size_t occurrences(const std::string& text, const std::string& part) {
    std::size_t count = 0;
    for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
    return count;
}

/// Presses the last figure's buttons, and writes into the page what would have been saved.
constexpr const char* saving_script = R"(<script>
HTMLAnchorElement.prototype.click = function () {
    document.body.append("saved " + this.download.slice(-3) + " from " + this.href.slice(0, 15) + ";");
};
setTimeout(() => document.querySelectorAll("figure:last-of-type button").forEach((button) => button.click()), 5000);
</script>)";

class Browser : public Workspace {
public:
    /// The page once its scripts have run, without them; and the console. A request, which the page's policy forbids,
    /// shows there as an error.
    Result open(const std::string& file, const std::string& more = "") {
        write("opened.html", read(file) + more);
        Words words{"chromium",
                    "--headless",
                    "--disable-gpu",
                    "--disable-quic",
                    "--no-first-run",
                    "--disable-sync",
                    "--disable-background-networking",
                    "--disable-component-update",
                    "--enable-logging=stderr",
                    "--virtual-time-budget=20000",
                    "--dump-dom",
                    "--user-data-dir=" + (*this / "profile").string(),
                    "file://" + (*this / "opened.html").string()};
        if (geteuid() == 0) words.emplace_back("--no-sandbox");
        const std::string own = std::exchange(program, "/usr/bin/env");
        Result result = finish(start(words));
        program = own;
        REQUIRE(result.status == 0);
        for (auto at = result.out.find("<script"); at != std::string::npos; at = result.out.find("<script", at)) {
            result.out.erase(at, result.out.find("</script>", at) + 9 - at);
        }
        return result;
    }

    std::string drawn(const std::string& file, std::size_t figures, const std::string& more = "") {
        const Result result = open(file, more);
        CHECK_THAT(result.error, !Contains("CONSOLE"));
        CHECK(occurrences(result.out, "<figure ") == figures);
        CHECK(occurrences(result.out, "data-state=\"drawn\"") == figures);
        CHECK(occurrences(result.out, "NaN") == 0);
        return result.out;
    }
};

constexpr const char* plane_spec = R"toml([model]
domain = { x = [0, 1], y = [0, 2] }
fields = ["u"]
equations = ["u = a + g"]
check_conditions = false

[parameters]
a = { prior = "normal(5, 1)", lower = 0 }

[functions]
g = { type = "kl", of = ["x", "y"], modes = 2, tau = 1, alpha = 1 }

[[data]]
file = "plane.csv"
likelihood = ["v ~ normal(u, 0.1)", "w ~ poisson(dose*u)"]

[[data]]
file = "events.csv"
at = { y = 1 }
likelihood = "x ~ poisson_process(exp(g))"

[solver]
type = "closed_form"
solutions = ["a + g"]
truths = ["a + g"]
)toml";

}  // namespace

TEST_CASE_METHOD(Browser, "every figure draws and can be saved, and a user's text stays text") {
    const std::string folder = "<img src=x> \"a\" & 'b' [0].c";
    write("<!--&.csv", "\"T.s [0] \\\",\"</script><b>\"\"y\"\" & 'z'.w[1]\"\n3,7.5\n0,1.25\n1,2.5\n4,8.75\n");
    replace("e.toml", "\"d.csv\"", R"("<!--&.csv"
columns = { t = 'T.s [0] \', y = "</script><b>\"y\" & 'z'.w[1]" })");
    REQUIRE(run(folder, {"sampler.draws=200"}).status == 0);
    write(folder + "/experiment.toml", "# </pre></script>&amp;\n" + read(folder + "/experiment.toml"));
    REQUIRE(bbilo({"report", folder}).status == 0);

    const std::string page = drawn(folder + "/report.html", 7, saving_script);
    CHECK_THAT(page, Contains("<h1>&lt;img src=x&gt; \"a\" &amp; 'b' [0].c</h1>"));
    CHECK_THAT(page, Contains(">&lt;/script&gt;&lt;b&gt;\"y\" &amp; 'z'.w[1]</text>"));
    CHECK_THAT(page, Contains(">T.s [0] \\</text>"));
    CHECK_THAT(page, Contains("# &lt;/pre&gt;&lt;/script&gt;&amp;amp;") && Contains("inputs/&lt;!--&amp;.csv"));
    CHECK_THAT(page, Contains("saved png from data:image/png;") && Contains("saved svg from blob:"));
    CHECK_THAT(page, !Contains(">truth</text>"));
}

TEST_CASE_METHOD(Browser, "maps, functions, covariates, a process and the truth are drawn") {
    write("e.toml", plane_spec);
    std::string points = "x,y,dose\n";
    for (int i = 0; i < 30; ++i) points += std::to_string(i / 30.0) + "," + std::to_string(i * 7 % 30 / 15.0) + ",2\n";
    write("plane.csv", points);
    write("events.csv", "x\n0.2\n0.7\n");
    REQUIRE(bbilo({"simulate", "e.toml", "--at", "a=4.25", "--out", "plane.csv", "--force"}).status == 0);
    REQUIRE(run("r", {"sampler.draws=100"}).status == 0);
    const std::string page = drawn("r/report.html", 13);
    CHECK_THAT(page, Contains("<th>truth</th>") && Contains("<td>4.25"));
    for (const char* title : {"truth", "posterior sd", "MAP", "intensity", "fitted w"}) {
        CHECK_THAT(page, Contains(">" + std::string(title) + "</text>"));
    }
}

TEST_CASE_METHOD(Browser, "compare gives the shift that a known error makes") {
    run("exact", {"sampler.draws=2000"});
    run("<off>", {"sampler.draws=2000", "solver.solutions=['a + b*t + " + std::to_string(2 * line_at(1, 0).sd) + "']"});
    const Result result = bbilo({"compare", "exact", "<off>", "--out", "c.html"});
    REQUIRE(result.status == 0);
    std::istringstream row(result.out.substr(result.out.find("<off>") + 5));
    double mean = 0, sd = 0, shift = 0;
    row >> mean >> sd >> shift;
    CHECK(shift == Approx(-2).margin(0.15));
    CHECK_THAT(drawn("c.html", 3), Contains(">&lt;off&gt;</text>"));

    // The console would have told of a request.
    CHECK_THAT(open("c.html", "<img src=\"absent.png\">").error, Contains("CONSOLE"));

    CHECK(bbilo({"compare", "exact"}).status == 2);
    CHECK(bbilo({"compare", "exact", "absent"}).status == 2);
    CHECK(bbilo({"compare", "exact", "<off>", "--out", "exact/state.h5"}).status == 2);
    CHECK(bbilo({"compare", "exact", "<off>", "--out", "exact/report.html"}).status == 2);
}

TEST_CASE_METHOD(Workspace, "the report stays small for a long run, and is written for the shortest") {
    REQUIRE(run("long", {"sampler.draws=20000", "sampler.type=mh"}).status == 0);
    CHECK(fs::file_size(*this / "long/report.html") < 1'000'000);
    run("short", {"sampler.draws=1", "sampler.chains=1", "sampler.warmup=0"});
    CHECK(fs::exists(*this / "short/report.html"));
}

TEST_CASE_METHOD(Workspace, "a report that cannot be written does not lose the run") {
    most_file_bytes = 600'000;
    const Result result = run("r", {"sampler.draws=100"});
    CHECK(result.status == 0);
    CHECK_THAT(result.error, Contains("bbilo report r"));
    CHECK(!fs::exists(*this / "r/report.html"));
    most_file_bytes = RLIM_INFINITY;
    CHECK(bbilo({"report", "r"}).status == 0);
    CHECK_THAT(read("r/report.html"), Contains("Verdict: "));
}

TEST_CASE_METHOD(Workspace, "a new experiment runs, and recovers the values that its data came from") {
    REQUIRE(bbilo({"new", "experiment", "rod"}).status == 0);
    REQUIRE(bbilo({"run", "rod/experiment.toml", "--out", "r"}).status == 0);
    CHECK(summary("r").verdict == "ok");
    const Estimate diffusivity = summary("r").quantities.at(0).estimate;
    CHECK(diffusivity.mean == Approx(0.04).margin(3 * diffusivity.sd));
    CHECK(bbilo({"new", "experiment", "rod"}).status == 2);
    CHECK(bbilo({"new", "experimant", "other"}).status == 2);
}
