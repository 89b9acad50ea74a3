#include "commands/sweep.hpp"

#include <bbilo/engine.hpp>

#include "commands/commands.hpp"
#include "run/interrupt.hpp"
#include "run/machine.hpp"
#include "sweep/forecast.hpp"
#include "sweep/overview.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdio>
#include <cstdlib>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view default_engine = "local";

/// A closed standard error must not end the sweep.
void say(const std::string& line) {
    std::fprintf(stderr, "%s\n", line.c_str());
}

/// The bytes of a run on another machine: the engine's `memory`, in megabytes or as in "4G". Where that does not say,
/// each run checks for itself as it starts.
std::optional<double> memory_elsewhere(Settings engine) {
    const std::string text = engine.has("memory") ? engine.text("memory", "").value : "";
    char* unit = nullptr;
    const double size = std::strtod(text.c_str(), &unit);
    const std::size_t power =
        std::string_view("KMGT").find(*unit == '\0' ? 'M' : static_cast<char>(std::toupper(*unit)));
    return size > 0 && power != std::string_view::npos ? size * std::pow(1024, power + 1) : INFINITY;
}

class Sweep {
public:
    explicit Sweep(const SweepArguments& arguments) : arguments_(arguments), plan_(sweep::read_plan(arguments.file)) {
        const bool named = plan_.engine.has("type");
        const Text written = plugin_type(plan_.engine, default_engine);
        // A table that names its engine holds settings for that one alone.
        if (named && !arguments.engine.empty() && arguments.engine != written.value) plan_.engine = {};
        const Text type = arguments.engine.empty() ? written : Text{arguments.engine, {"--engine"}};
        engine_ = load_named<kinds::engine>(type, plan_.engine);
        plan_.engine.finish();
        points_ =
            sweep::check_points(plan_, type.value == default_engine ? std::nullopt : memory_elsewhere(plan_.engine));
    }

    void list() const {
        for (std::size_t i = 0; i < points_.size(); ++i) {
            const bool begun = !arguments_.out.empty() && fs::exists(folder(i));
            const char* state = !begun ? "new" : sweep::read_outcome(folder(i)).finished() ? "done" : "begun";
            fmt::print("{:5}  {}\n", state, plan_.label(i));
        }
        say(counted(points_.size(), "point") + " checked; nothing was run");
    }

    int run() {
        const FolderLock lock = sweep::claim_folder(arguments_.out);
        catch_interrupts();
        std::vector<std::size_t> missing;
        for (std::size_t i = 0; i < points_.size(); ++i) {
            outcomes_.push_back(sweep::read_outcome(folder(i)));
            if (!outcomes_.back().finished()) missing.push_back(i);
        }
        if (const std::size_t strays = sweep::count_strays(arguments_.out, points_); strays > 0) {
            say(fmt::format("note: the settings or data have changed; keeping {} that the results leave out",
                            counted(strays, "earlier run")));
        }
        say(fmt::format("{}, {} to run", counted(points_.size(), "point"), missing.size()));
        if (!missing.empty()) execute(missing);
        write_results();
        if (!interrupted()) {
            return std::ranges::any_of(outcomes_, &sweep::Outcome::troubled) ? status::failed : status::done;
        }
        say("interrupted, and saved; the same command continues it");
        return status::interrupted;
    }

private:
    [[nodiscard]] fs::path folder(std::size_t point) const {
        return fs::absolute(arguments_.out / points_[point].name);
    }

    /// It follows the whole sweep and not what is missing, so a rerun has the same threads, and so the same draws.
    [[nodiscard]] Allotment allot() const {
        const std::size_t wanted = std::min(arguments_.jobs.value_or(points_.size()), points_.size());
        const Allotment granted = engine_->allot(wanted, usable_cores());
        const bool fewer = arguments_.jobs && granted.jobs < wanted;
        say(fmt::format("{} at a time, with {} each{}", counted(granted.jobs, "run"),
                        counted(granted.threads, "thread"), fewer ? "; there are no cores for more" : ""));
        return granted;
    }

    void execute(const std::vector<std::size_t>& missing) {
        SweepWork work{.allotment = allot(), .interrupted = interrupted};
        const std::string program = fs::read_symlink("/proc/self/exe");
        const std::string threads = std::to_string(work.allotment.threads);
        for (const std::size_t i : missing) {
            if (interrupted()) return;
            if (!fs::exists(folder(i))) sweep::create_run(plan_, i, folder(i), work.allotment.threads);
            work.jobs.push_back({{program, "resume", folder(i), "--threads", threads}, folder(i) / sweep::log_name});
        }
        std::size_t ended = 0;
        work.ended = [&](std::size_t job, int status) {
            const std::size_t i = missing[job];
            sweep::Outcome& outcome = outcomes_[i];
            outcome = interrupted() ? sweep::read_outcome(folder(i)) : sweep::ended_outcome(folder(i), status);
            say(fmt::format("[{}/{}] {}: {}{}", ++ended, missing.size(), plan_.label(i, true),
                            printable(outcome.verdict), outcome.verdict == "error" ? ", " + outcome.message : ""));
        };
        engine_->run(work);
    }

    void write_results() {
        for (std::size_t i = 0; plan_.forecast && i < points_.size() && !interrupted(); ++i) {
            if (outcomes_[i].finished()) sweep::add_forecast(*plan_.forecast, folder(i), outcomes_[i]);
        }
        const std::size_t baseline = sweep::measure_shifts(outcomes_);
        const fs::path table = arguments_.out / "results.csv";
        const fs::path page = arguments_.out / "report.html";
        replace_file(table, sweep::results_csv(plan_, points_, outcomes_));
        replace_file(page, sweep::overview_page(plan_, outcomes_, baseline));
        for (const char* verdict : {"ok", "warning", "failed", "error", "unfinished"}) {
            const auto count = std::ranges::count(outcomes_, verdict, &sweep::Outcome::verdict);
            if (count > 0) fmt::print("{}: {}\n", verdict, count);
        }
        fmt::print("results: {}\nreport: {}\n", printable(table.string()), printable(page.string()));
    }

    const SweepArguments& arguments_;
    sweep::Plan plan_;
    std::unique_ptr<SweepEngine> engine_;
    std::vector<sweep::Point> points_;
    std::vector<sweep::Outcome> outcomes_;
};

}  // namespace

int sweep_command(const SweepArguments& arguments) {
    if (arguments.out.empty() && !arguments.dry_run) {
        throw InputError({"bbilo sweep"}, "the runs need a folder; give --out DIR, or --dry-run to list them");
    }
    Sweep sweep(arguments);
    if (!arguments.dry_run) return sweep.run();
    sweep.list();
    return status::done;
}

}  // namespace bbilo
