#include "run/progress.hpp"

#include "text/characters.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

namespace bbilo {
namespace {

// The longest silences. A redrawn line costs the reader nothing, and every line of a log stays.
constexpr double seconds_between_redrawings = 0.15;
constexpr double seconds_between_terminal_lines = 3;
constexpr double seconds_between_log_lines = 10;

constexpr std::size_t bar_width = 20;
constexpr std::size_t fewest_columns_for_bar = 50;  ///< With fewer, it would push out the percentage

bool on_terminal() {
    return isatty(STDERR_FILENO) == 1;
}

bool can_redraw() {
    const char* kind = std::getenv("TERM");
    return on_terminal() && (kind == nullptr || std::string_view(kind) != "dumb");
}

double seconds_between_beats() {
    if (can_redraw()) return seconds_between_redrawings;
    return on_terminal() ? seconds_between_terminal_lines : seconds_between_log_lines;
}

std::size_t terminal_columns() {
    if (winsize size{}; ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0) return size.ws_col;
    const char* stated = std::getenv("COLUMNS");
    const std::size_t columns = stated == nullptr ? 0 : std::strtoul(stated, nullptr, 10);
    return columns > 0 ? columns : 80;
}

/// A line that wraps cannot be drawn over.
std::string cut_to_terminal(std::string line) {
    if (const std::size_t columns = terminal_columns(); line.size() >= columns)
        line.resize(character_start(line, columns - 1));
    return line;
}

/// A message that cannot be written is no reason to stop a run.
void show(const std::string& text) {
    std::fputs(text.c_str(), stderr);
}

}  // namespace

double Stopwatch::lap() {
    const Clock::time_point before = std::exchange(start_, Clock::now());
    return std::chrono::duration<double>(start_ - before).count();
}

std::string duration_text(double seconds) {
    if (seconds < 10) return fmt::format("{:.{}f} s", seconds, seconds < 1 ? 2 : 1);
    const long whole = std::lround(seconds);
    if (whole < 100) return fmt::format("{} s", whole);
    if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
    return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

Progress::Progress()
    : redraws_(can_redraw()), seconds_between_beats_(seconds_between_beats()), budget_(stop_if_interrupted) {}

Progress::~Progress() {
    end();
}

void Progress::erase_status() {
    if (std::exchange(status_shown_, false)) show("\r\033[K");
}

void Progress::say(const std::string& line) {
    const std::scoped_lock lock(mutex_);
    erase_status();
    show(printable(line) + '\n');
    since_shown_.lap();
}

void Progress::note(const std::vector<std::string>& notes) {
    for (const std::string& line : notes) say("note: " + line);
}

void Progress::begin(std::string phase, std::size_t done, std::size_t total) {
    const std::scoped_lock lock(mutex_);
    erase_status();
    phase_ = std::move(phase);
    pace_ = Pace(done);
    total_ = total;
    budget_.doing("");
    since_begun_.lap();
}

void Progress::reach(std::size_t done) {
    const std::scoped_lock lock(mutex_);
    pace_.reach(done, since_begun_.seconds());
}

std::string Progress::activity() const {
    const std::string doing = budget_.activity();
    return doing.empty() ? "" : ": " + printable(doing);
}

std::string Progress::status() const {
    const double seconds = since_begun_.seconds();
    std::string line = phase_;
    if (total_ > 0) {
        if (redraws_ && terminal_columns() >= fewest_columns_for_bar)
            line += fmt::format(" [{:<{}}]", std::string(bar_width * pace_.done() / total_, '='), bar_width);
        line += fmt::format(" {}%", 100 * pace_.done() / total_);
    }
    line += ", " + duration_text(seconds);
    if (const auto left = pace_.seconds_left(total_, seconds))
        line += fmt::format(", about {} left", duration_text(*left));
    return line + activity();
}

void Progress::beat() {
    const std::scoped_lock lock(mutex_);
    if (phase_.empty() || since_shown_.seconds() < seconds_between_beats_) return;
    since_shown_.lap();
    show(redraws_ ? "\r" + cut_to_terminal(status()) + "\033[K" : status() + '\n');
    status_shown_ = redraws_;
}

void Progress::say_stopped(const std::string& way_on) {
    std::unique_lock lock(mutex_);
    const std::string share = total_ > 0 ? fmt::format(" ({}% done)", 100 * pace_.done() / total_) : "";
    const std::string place = fmt::format("stopped while {}{}{}", phase_, share, activity());
    lock.unlock();
    end();
    say(place);
    say(fmt::format("{}, {}", stop_cause(), way_on));
}

Context Progress::context(std::uint64_t seed, std::size_t threads) {
    return {.seed = seed,
            .threads = threads,
            .say = [this](const std::string& line) { say(line); },
            .breathe = stop_if_interrupted,
            .budget = budget_};
}

}  // namespace bbilo
