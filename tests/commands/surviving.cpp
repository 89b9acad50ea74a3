#include "commands/workspace.hpp"
#include "run/progress.hpp"

#include <catch2/catch.hpp>

#include <csignal>
#include <set>
#include <thread>

using namespace bbilo;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

void pause_for(double seconds) {
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

template <typename Condition>
void await(Condition condition) {
    const Stopwatch watch;
    while (!condition() && watch.seconds() < 60) pause_for(0.002);
    REQUIRE(condition());
}

/// 0 while preparing, 1 and 2 in the halves of warm-up, 3 in sampling, and 4 once the results are being written.
std::size_t phase_of(const Checkpoint& state, std::size_t draws) {
    return state.draws() == draws ? 4 : state.prepared() ? 1 + state.reviews : 0;
}

Words saving_often(const std::string& folder) {
    return {"run", "e.toml", "--out", folder, "--checkpoint-every", "0", "--threads", "2"};
}

/// Kills a run soon after it has entered each phase in turn, moves its folder, and resumes it.
void kill_and_resume(const Workspace& space, Words settings, std::size_t draws, std::size_t moments) {
    settings.insert(settings.end(), {"sampler.chains=3", "sampler.draws=" + std::to_string(draws)});
    REQUIRE(space.bbilo({"run", "e.toml", "--out", "whole", "--threads", "2"}, settings).status == 0);
    Random random(1);
    std::set<std::size_t> phases;
    for (std::size_t moment = 0; moment < moments; ++moment) {
        const pid_t process = space.start(saving_often("killed"), settings);
        await([&] { return fs::exists(space / "killed") && phase_of(space.state("killed"), draws) >= moment % 5; });
        pause_for(0.02 * random.uniform() * random.uniform());
        kill(process, SIGKILL);
        const Result killed = space.finish(process);
        phases.insert(phase_of(space.state("killed"), draws));

        fs::rename(space / "killed", space / "moved");
        const Result resumed = space.bbilo({"resume", "moved"});
        CAPTURE(moment, killed.status, resumed.error);
        REQUIRE(resumed.status == 0);
        CHECK((space.read("moved/chains.h5") == space.read("whole/chains.h5")));
        fs::remove_all(space / "moved");
    }
    CHECK(phases.size() >= 4);  // A busy machine can let a short phase slip by
}

}  // namespace

TEST_CASE_METHOD(Workspace, "a run that is killed at any moment and resumed writes the same chains") {
    const std::string drift = GENERATE("solver.drift=0", "solver.drift=1e-3");
    kill_and_resume(*this, {"sampler.warmup=30", "solver.pause=2e-4", "solver.error=0.5", drift}, 30, 10);
}

TEST_CASE_METHOD(Workspace, "so does a run of a real solver") {
    write("e.toml", logistic_spec);
    kill_and_resume(*this, {"sampler.warmup=200", GENERATE("solver.type=bilo", "solver.type=auto")}, 200, 15);
}

TEST_CASE_METHOD(Workspace, "pretraining is taken up where it was stopped") {
    write("e.toml", logistic_spec);
    const auto [signal, solver] = GENERATE(table<int, Words>({
        {SIGKILL, {"finetuner.type=lora", "solver.tolerance=10"}},
        {SIGTERM, {"finetuner.type=head", "network.depth=2"}},
        {SIGKILL, {"solver.type=bpinn"}},
    }));
    Words settings{"network.width=24", "solver.pretrain_steps=2000", "sampler={ type = 'mh', warmup = 4, draws = 4 }"};
    settings.insert(settings.end(), solver.begin(), solver.end());
    CAPTURE(settings);
    bbilo({"run", "e.toml", "--out", "whole", "--threads", "2"}, settings);

    const pid_t process = start(saving_often("cut"), settings);
    const auto pretraining = [](const auto& stage) { return stage.first.find("pretraining") != std::string::npos; };
    await([&] { return fs::exists(*this / "cut") && std::ranges::any_of(state("cut").kept, pretraining); });
    kill(process, signal);
    CHECK(finish(process).status == (signal == SIGKILL ? -SIGKILL : 130));
    CHECK_THAT(bbilo({"resume", "cut"}).error, Contains("pretraining: taken up after step"));
    CHECK(state("cut").kept.empty());
    CHECK((state("cut").solver == state("whole").solver));
    CHECK((read("cut/chains.h5") == read("whole/chains.h5")));
}

TEST_CASE_METHOD(Workspace, "a solver that is deaf for long holds up neither checkpoints nor an interrupt") {
    const int signal = GENERATE(SIGKILL, SIGINT);
    const pid_t process = start({"run", "e.toml", "--out", "r", "--checkpoint-every", signal == SIGKILL ? "0.5" : "99"},
                                {"solver.stall=90"});
    await([&] { return read("log/" + std::to_string(process) + ".error").ends_with("stalling\n"); });
    if (signal == SIGKILL) await([&] { return !state("r").kept.empty(); });
    const Stopwatch watch;
    kill(process, signal);
    CHECK(finish(process).status == (signal == SIGKILL ? -SIGKILL : 130));
    CHECK(watch.seconds() < 5);
    const Result resumed = bbilo({"resume", "r"});
    CHECK(resumed.status == 0);
    CHECK_THAT(resumed.error, !Contains("stalling"));
}

TEST_CASE_METHOD(Workspace, "a network that cannot fit in memory is refused at once") {
    write("e.toml", logistic_spec);
    const Words settings = GENERATE(Words{"network.width=4096", "solver.collocation=1000000", "finetuner.type=full"},
                                    Words{"network.width=4096", "network.depth=32", "solver.type=bpinn"},
                                    Words{"network.width=4096", "network.depth=32", "solver.collocation=1000000"});
    const Result result = bbilo({"check", "e.toml"}, settings);
    CHECK(result.status == 2);
    CHECK_THAT(result.error, Contains("GB of memory") && Contains("lower network.width"));
}

TEST_CASE_METHOD(Workspace, "a lengthened run has the draws of a long one") {
    const std::string sampler =
        GENERATE("sampler.type=nuts", "sampler.type=hmc", "sampler.type=mh", "sampler.type=map");
    CAPTURE(sampler);
    REQUIRE(run("long", {sampler, "sampler.draws=300"}).status == 0);
    REQUIRE(run("short", {sampler, "sampler.draws=70"}).status == 0);
    REQUIRE(bbilo({"resume", "short", "--draws", "300"}).status == 0);
    CHECK((read("short/chains.h5") == read("long/chains.h5")));
    CHECK(read("short/experiment.toml") == read("long/experiment.toml"));
    CHECK_THAT(bbilo({"resume", "short", "--draws", "100"}).error, Contains("already has 300 draws"));
}

TEST_CASE_METHOD(Workspace, "a signal saves and stops a run, which nobody else can write meanwhile") {
    const int signal = GENERATE(SIGINT, SIGTERM);
    const pid_t process = start(saving_often("r"), {"sampler.draws=100000", "sampler.warmup=20", "solver.pause=1e-4"});
    await([&] { return fs::exists(*this / "r") && state("r").draws() > 0; });
    const Result resumed = bbilo({"resume", "r"});
    const Result forced = bbilo({"run", "e.toml", "--out", "r", "--force"});
    const Stopwatch watch;
    kill(process, signal);
    const Result result = finish(process);
    CHECK(watch.seconds() < 5);
    CHECK(result.status == 130);
    CHECK_THAT(result.error, Contains("continue with: bbilo resume r"));
    CHECK_THAT(resumed.error, Contains("another bbilo is writing"));
    CHECK_THAT(forced.error, Contains("another bbilo is writing"));
    CHECK_THAT(bbilo({"summary", "r"}).error, Contains("has not finished"));
}

TEST_CASE_METHOD(Workspace, "a write that fails leaves the last checkpoint whole") {
    REQUIRE(run("r", {"sampler.draws=100"}).status == 0);
    const std::string before = read("r/state.h5");
    most_file_bytes = before.size();
    const Result result = bbilo({"resume", "r", "--draws", "2000"});
    CHECK(result.status == 1);
    CHECK_THAT(result.error, Contains("cannot write r/state.h5") && Contains("make room"));
    CHECK((read("r/state.h5") == before));
    CHECK(!fs::exists(*this / "r/.state.h5.partial"));

    most_file_bytes = RLIM_INFINITY;
    REQUIRE(bbilo({"resume", "r"}).status == 0);
    CHECK(summary("r").draws == 2000);
    CHECK_THAT(run("d.csv/r").error, Contains("cannot write d.csv"));
}

TEST_CASE_METHOD(Workspace, "force replaces a run, and nothing else") {
    REQUIRE(run("r").status == 0);
    CHECK_THAT(run("r").error, Contains("already holds a run"));
    write("r/notes.txt", "mine");
    write("r/inputs/extra.csv", "mine");
    fs::rename(*this / "d.csv", *this / "new.csv");
    REQUIRE(bbilo({"run", "e.toml", "--out", "r", "--force"}, {"data.0.file=new.csv"}).status == 0);
    REQUIRE(bbilo({"run", "r/experiment.toml", "--out", "r", "--force"}, {"seed=5"}).status == 0);
    CHECK(summary("r").seed == 5);
    CHECK(read("r/notes.txt") + read("r/inputs/extra.csv") == "minemine");
    CHECK(!fs::exists(*this / "r/inputs/d.csv"));

    write("project/experiment.toml", "mine");
    CHECK(bbilo({"run", "r/experiment.toml", "--out", "project", "--force"}).status == 2);
    CHECK(read("project/experiment.toml") == "mine");
}

TEST_CASE_METHOD(Workspace, "a damaged or newer folder is named as such") {
    REQUIRE(run("r").status == 0);
    const auto complaint = [&](const char* command, const std::string& file, const std::string& bytes) {
        const std::string sound = read(file);
        write(file, bytes);
        const Result result = bbilo({command, "r"});
        write(file, sound);
        CHECK(result.status == 2);
        return result.error;
    };
    std::string bytes = read("r/state.h5");
    CHECK_THAT(complaint("resume", "r/state.h5", bytes.substr(0, bytes.size() / 2)), Contains("damaged"));
    const double draw = state("r").chains[1].theta.at(101);
    bytes.at(bytes.find(std::string(reinterpret_cast<const char*>(&draw), sizeof draw))) ^= 1;
    CHECK_THAT(complaint("resume", "r/state.h5", bytes), Contains("damaged"));
    CHECK_THAT(complaint("resume", "r/inputs/d.csv", "t,y\n1,2\n"), Contains("changed or damaged"));
    CHECK_THAT(complaint("summary", "r/summary.json", "{\"format_version\": 1"), Contains("damaged"));
    CHECK_THAT(complaint("summary", "r/summary.json", "{\"format_version\": 2}"),
               Contains("version 2, which is newer"));

    program = "/usr/bin/python3";
    REQUIRE(bbilo({"-c", "import h5py; h5py.File('r/state.h5', 'a').attrs['format_version'] = 2"}).status == 0);
    program = BBILO_PROGRAM;
    CHECK_THAT(bbilo({"resume", "r"}).error, Contains("version 2, which is newer"));
}
