#include "commands/workspace.hpp"
#include "run/progress.hpp"
#include "storage/folder.hpp"

#include <catch2/catch.hpp>

#include <csignal>
#include <thread>

using namespace bbilo;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

class Sweeping : public Workspace {
public:
    void plan(const std::string& body) const { write("s.toml", "base = \"e.toml\"\n" + body); }
    [[nodiscard]] Result sweep() const { return bbilo({"sweep", "s.toml", "--out", "out", "--jobs", "4096"}); }

    /// The run folder whose name starts so, or an empty string.
    [[nodiscard]] std::string find(const std::string& start) const {
        std::error_code error;
        for (const auto& entry : fs::directory_iterator(*this / "out", error)) {
            const std::string name = entry.path().filename();
            if (name.starts_with(start) && name.find("partial") == std::string::npos) return "out/" + name;
        }
        return "";
    }
};

}  // namespace

TEST_CASE_METHOD(Sweeping, "a sweep finds the posterior at each point, and a rerun does only what changed", "[sweep]") {
    plan("seeds = [1, 2]\n[grid]\nsampler.draws = [400, 500]\n");
    const Result first = sweep();
    CAPTURE(first.error);
    REQUIRE(first.status == 0);
    CHECK(column("out/results.csv", "sampler.draws") == std::vector<double>{400, 400, 500, 500});
    CHECK(column("out/results.csv", "seed") == std::vector<double>{1, 2, 1, 2});
    const Normal slope = line_at(0, 1);
    for (const double mean : column("out/results.csv", "b_mean")) CHECK(std::abs(mean - slope.mean) < 0.3 * slope.sd);
    CHECK(summary(find("sampler.draws-500_seed-2")).draws == 500);
    CHECK(read("out/report.html").find("Cost and accuracy against sampler.draws") != std::string::npos);

    const std::string results = read("out/results.csv");
    CHECK_THAT(sweep().error, Contains("4 points, 0 to run"));
    CHECK(read("out/results.csv") == results);

    plan("seeds = [2]\n[grid]\nsampler.draws = [500, 300]\n");
    CHECK_THAT(sweep().error, Contains("2 points, 1 to run") && Contains("keeping 3 earlier runs"));
    replace("d.csv", "7.5", "7.25");
    CHECK_THAT(sweep().error, Contains("2 points, 2 to run") && Contains("keeping 5 earlier runs"));
}

TEST_CASE_METHOD(Sweeping, "a sweep measures predictions and widths against the exact posterior", "[sweep]") {
    write("noisier.toml", read("e.toml"));
    replace("noisier.toml", "normal(u, 0.5)", "normal(u, 1)");
    const std::string variants = "variants = [{ name = 'own' }, { name = 'other', base = 'noisier.toml' }]\n";
    for (const int t : {1, 4}) {
        plan(variants + "[predict]\nof = 'u'\nat.t = " + std::to_string(t));
        REQUIRE(sweep().status == 0);
        const Normal exact = line_at(1, t);
        CHECK(std::abs(column("out/results.csv", "predicted_mean").front() - exact.mean) < 0.3 * exact.sd);
        CHECK(column("out/results.csv", "predicted_sd").front() == Approx(exact.sd).epsilon(0.15));
    }
    CHECK(column("out/results.csv", "sd_ratio").back() == Approx(2).epsilon(0.15));
    CHECK_THAT(read("out/report.html"), Contains("Accuracy against speed") && Contains("sd of u at t = 4"));

    const std::string results = read("out/results.csv");
    REQUIRE(sweep().status == 0);
    CHECK(read("out/results.csv") == results);
}

TEST_CASE_METHOD(Sweeping, "a faulty sweep is refused before anything runs", "[sweep]") {
    std::string fifty = "[";
    for (int i = 1; i <= 50; ++i) fifty += std::to_string(i) + ",";
    fifty += "]\n";
    const std::vector<std::pair<std::string, std::string>> faults{
        {"[grid]\n\"sampler.chains\" = [2, 0]\n", "the point with sampler.chains = 0:\ns.toml:3:"},
        {"[grid]\nsampler.drawz = [10]\n", "did you mean 'draws'"},
        {"seedz = [1]\n", "did you mean 'seeds'"},
        {"seeds = [1, 1]\n", "listed twice"},
        {"[grid]\nsampler.draws = []\n", "needs a list"},
        {"[grid]\nsampler.draws = [5]\n[[variants]]\nname = 'a'\nset.sampler.draws = 6\n", "already set"},
        {"[[variants]]\nname = ''\n", "this name is empty"},
        {"[engine]\ntype = 'locale'\n", "did you mean 'local'"},
        {"[engine]\ntype = 'slurm'\noptions = ['other.sh']\n", "one long flag"},
        {"[predict]\nof = 'u'\n", "this depends on t"},
        {"[predict]\nof = 'u'\nat.t = 5\n", "s.toml:4:"},
        {"[predict]\nof = 'u'\nat.x = 1\n", "unknown coordinate 'x'"},
        {"[predict]\nof = 'w'\n", "unknown name 'w'"},
        {"seeds = " + fifty + "[grid]\nsampler.draws = " + fifty + "sampler.warmup = " + fifty, "125000 points"}};
    for (const auto& [body, message] : faults) {
        plan(body);
        const Result result = sweep();
        CHECK(result.status == 2);
        CHECK_THAT(result.error, Contains(message));
        CHECK(!fs::exists(*this / "out"));
    }

    write("far/other.csv", read("d.csv"));
    write("far/s.toml", "base = '../e.toml'\n[grid]\n'data.0.file' = ['other.csv']\n");
    CHECK(bbilo({"sweep", "far/s.toml", "--out", "out", "--dry-run"}).out == "new    data.0.file = other.csv\n");
    CHECK(!fs::exists(*this / "out"));
    CHECK_THAT(bbilo({"sweep", "far/s.toml", "--out", "far"}).error, Contains("not a sweep's folder"));
}

TEST_CASE_METHOD(Sweeping, "a run that fails costs one row, and names stay text", "[sweep]") {
    plan("[[variants]]\nname = ' =1+1'\nset.solver.fails_above = -1e9\n[[variants]]\nname = '../<i>x'\n");
    CHECK(sweep().status == 3);
    CHECK_THAT(read("out/results.csv"), Contains(",'=1+1,") && Contains("exit status 3: ") && Contains(",../<i>x,"));
    CHECK(summary(find("variant-..ix")).verdict != "failed");
    CHECK(read("out/report.html").find("../<i>x") == std::string::npos);
}

TEST_CASE_METHOD(Sweeping, "an interrupted sweep stops its runs, and goes on to the same draws", "[sweep]") {
    plan("[grid]\nsolver.pause = [1e-3]\nsampler = { draws = [100], warmup = [100], chains = [1] }\n");
    const pid_t process = start({"sweep", "s.toml", "--out", "out"});
    const Stopwatch watch;
    while (read(find("solver") + "/run.log").empty() && watch.seconds() < 60) {
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    kill(process, SIGINT);
    REQUIRE(finish(process).status == 130);
    const std::string folder = find("solver");
    CHECK_NOTHROW(RunFolder::open(*this / folder));  // A run that lived on would hold the lock

    const Result resumed = sweep();
    const Result whole = run("whole", {"sampler.draws=100", "sampler.warmup=100", "sampler.chains=1"});
    CHECK(resumed.status == whole.status);
    CHECK(summary(folder).quantities.front().estimate.mean == summary("whole").quantities.front().estimate.mean);
}
