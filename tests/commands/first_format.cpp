#include "commands/workspace.hpp"
#include "experiment/experiment.hpp"
#include "settings/table_settings.hpp"
#include "storage/folder.hpp"

#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <sstream>

using namespace bbilo;
using Catch::Contains;
namespace fs = std::filesystem;

TEST_CASE_METHOD(Workspace, "every command takes a run folder of format 1, and its draws are kept bit for bit") {
    fs::copy("tests/fixtures/format_1", *this / "r", fs::copy_options::recursive);
    const Checkpoint before = state("r");
    CHECK_THAT(bbilo({"summary", "r"}).out, Contains("0.683") && Contains("Solver bilo"));
    REQUIRE(bbilo({"report", "r"}).status == 0);
    CHECK_THAT(read("r/report.html"), Contains("The fit") && !Contains("No fit is shown"));

    // The solution is odd at every k, and nearly sin(6x)^3 at the posterior's.
    write("points.csv", "x\n0\n0.25\n");
    REQUIRE(bbilo({"predict", "r", "--of", "u", "--points", "points.csv", "--out", "u.csv"}).status == 0);
    CHECK(column("u.csv", "mean").at(0) == Approx(0).margin(1e-3));
    CHECK(column("u.csv", "mean").at(1) == Approx(std::pow(std::sin(1.5), 3)).margin(0.1));

    REQUIRE(bbilo({"resume", "r", "--draws", "500"}).status == 0);
    CHECK(summary("r").draws == 500);
    CHECK(summary("r").solver == "bilo");
    CHECK(summary("r").quantities.at(0).estimate.mean == Approx(0.683).margin(0.01));
    const Checkpoint after = state("r");
    REQUIRE(before.draws() == 40);
    for (std::size_t chain = 0; chain < before.chains.size(); ++chain) {
        for (const auto rows : {&ChainRecord::theta, &ChainRecord::statistics, &ChainRecord::pointwise}) {
            const std::vector<double>& old = before.chains[chain].*rows;
            CHECK(std::ranges::equal(old, std::span(after.chains.at(chain).*rows).first(old.size())));
        }
    }
}

TEST_CASE_METHOD(Workspace, "such a run keeps the rows and columns that it read, though a new one would doubt them") {
    fs::copy("tests/fixtures/format_1", *this / "r", fs::copy_options::recursive);
    std::istringstream lines(read("r/inputs/nonlinear_poisson.csv"));
    std::string table = "label,X,reading,position\n";
    for (std::string line; std::getline(lines, line);) {
        if (line[0] != '#' && line[0] != 'x') table += (lines.peek() == EOF ? "Average," : "sensor,") + line + ",1\n";
    }
    write("r/inputs/nonlinear_poisson.csv", table);
    REQUIRE(bbilo({"check", "r/experiment.toml"}).status != 0);

    const Settings spec = read_spec(*this / "r/experiment.toml");
    trust_tables(spec);
    Checkpoint checkpoint = state("r");
    checkpoint.fingerprint = RunInputs(Experiment(spec).spec).fingerprint(read("r/experiment.toml"));
    write("r/state.h5", encode_checkpoint(checkpoint));
    for (const char* draws : {"50", "60"}) REQUIRE(bbilo({"resume", "r", "--draws", draws}).status == 0);
    CHECK(summary("r").loo.value().elpd.size() + 1 == static_cast<std::size_t>(std::ranges::count(table, '\n')));
}

TEST_CASE_METHOD(Workspace, "the spec of such a folder still runs, under the solver that it names") {
    REQUIRE(bbilo({"run", fs::absolute("tests/fixtures/format_1/experiment.toml"), "--out", "r"}).status == 0);
    CHECK(summary("r").solver == "bilo");
    CHECK(summary("r").lower_level.reason.empty());
    CHECK(summary("r").quantities.at(0).estimate.mean == Approx(0.683).margin(0.02));
}
