#include "commands/workspace.hpp"
#include "run/progress.hpp"

#include <catch2/catch.hpp>

#include <poll.h>
#include <pty.h>
#include <unistd.h>

#include <array>
#include <csignal>

using namespace bbilo;
using Catch::Contains;

namespace {

/// A command whose standard error is a terminal of 60 columns, or a pipe. It is killed at the end of the scope.
class Listener {
public:
    Listener(Workspace& space, bool terminal, const Words& words, const Words& settings = {}) : space_(space) {
        std::array<int, 2> ends{};
        const winsize size{.ws_row = 24, .ws_col = 60};
        REQUIRE((terminal ? openpty(ends.data(), &ends[1], nullptr, nullptr, &size) : pipe(ends.data())) == 0);
        stream_ = ends[0];
        space.error_stream = ends[1];
        process_ = space.start(words, settings);
        close(std::exchange(space.error_stream, -1));
    }
    Listener(const Listener&) = delete;
    Listener& operator=(const Listener&) = delete;
    ~Listener() {
        kill(process_, SIGKILL);
        static_cast<void>(space_.finish(process_));
        close(stream_);
    }

    /// What it says until `wanted` has come `times` times, or until it has been silent for `seconds`.
    std::string hear(const std::string& wanted, int times, int seconds) {
        std::string heard;
        std::array<char, 256> bytes{};
        pollfd ready{.fd = stream_, .events = POLLIN};
        for (std::size_t from = 0; times > 0;) {
            if (const std::size_t at = heard.find(wanted, from); at != std::string::npos) {
                from = at + 1;
                --times;
                continue;
            }
            const ssize_t count = poll(&ready, 1, 1000 * seconds) == 1 ? read(stream_, bytes.data(), bytes.size()) : 0;
            if (count <= 0) FAIL("silence, in place of '" << wanted << "', after: " << heard);
            heard.append(bytes.data(), count);
        }
        return heard;
    }

private:
    const Workspace& space_;
    int stream_ = -1;
    pid_t process_ = 0;
};

Words stalling_in(const std::string& call) {
    return {"solver.stall=90", "solver.stall_in=" + call, "sampler.draws=20"};
}

}  // namespace

TEST_CASE_METHOD(Workspace, "on a terminal, every phase shows its name, its time and the solver's activity") {
    const Words running{"run", "e.toml", "--out", "r"};
    const Words simulating{"simulate", "e.toml", "--out", "s.csv"};
    const auto [words, settings, phase, activity] = GENERATE_REF(table<Words, Words, std::string, std::string>({
        {running, stalling_in("bind"), "\rreading, ", " s"},
        {running, stalling_in("prepare"), "\rpreparing, ", " s: stalling in prepare"},
        {running, {"solver.pause=1e-3", "sampler.warmup=100000"}, "\rwarming up [", "%, "},
        {running, stalling_in("review"), "\rreviewing the solver", " s: stalling in rev"},
        {running, {"solver.pause=1e-3", "sampler.warmup=2", "sampler.draws=100000"}, "\rsampling [", "%, "},
        {running, stalling_in("auditor"), "\rauditing, ", " s: stalling in auditor"},
        {running, stalling_in("reader"), "\rwriting the report, ", " s"},
        {simulating, stalling_in("prepare_at"), "\rsolving, ", " s: stalling in prepare_at"},
    }));
    const std::string heard = Listener(*this, true, words, settings).hear(phase, 3, 5);
    CHECK_THAT(heard.substr(heard.find(phase)), Contains(activity));
    const std::size_t start = heard.find(phase) + 1;
    CHECK(heard.find("\033[K", start) - start < 60);
}

TEST_CASE_METHOD(Workspace, "so does predict") {
    REQUIRE(run("r", stalling_in("load")).status == 0);
    Listener listener(*this, true, {"predict", "r", "--of", "u", "--out", "p.csv"});
    CHECK_THAT(listener.hear("\rloading the solver, ", 3, 5), Contains("stalling in load"));
}

TEST_CASE_METHOD(Workspace, "a log, and a terminal that cannot redraw, get plain lines") {
    terminal_kind = "dumb";
    Listener log(*this, false, {"run", "e.toml", "--out", "logged"}, stalling_in("prepare"));
    Listener dumb(*this, true, {"run", "e.toml", "--out", "shown"}, stalling_in("prepare"));
    CHECK_THAT(dumb.hear(" s: stalling in prepare", 2, 5), Contains("\npreparing, ") && !Contains("\033"));
    CHECK_THAT(log.hear(" s: stalling in prepare\n", 1, 20), Contains("\npreparing, 1") && !Contains("\r"));
}
