#include "run/progress.hpp"

#include "run/interrupt.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

namespace bbilo {
namespace {

constexpr double seconds_between_bars = 0.1;
constexpr double seconds_between_lines = 10;
constexpr std::size_t bar_width = 24;

bool can_redraw() {
    const char* kind = std::getenv("TERM");
    return isatty(STDERR_FILENO) == 1 && (kind == nullptr || std::string_view(kind) != "dumb");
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

Progress::Progress() : terminal_(can_redraw()) {}

Progress::~Progress() {
    erase_bar();
}

void Progress::erase_bar() {
    if (std::exchange(bar_shown_, false)) show("\r\033[K");
}

void Progress::say(const std::string& line) {
    const std::scoped_lock lock(mutex_);
    erase_bar();
    show(printable(line) + '\n');
}

void Progress::begin(std::string label, std::size_t done, std::size_t total) {
    const std::scoped_lock lock(mutex_);
    label_ = std::move(label);
    first_ = done;
    total_ = total;
    since_begun_.lap();
}

void Progress::reach(std::size_t done) {
    const std::scoped_lock lock(mutex_);
    if (done <= first_ || since_shown_.seconds() < (terminal_ ? seconds_between_bars : seconds_between_lines)) return;
    since_shown_.lap();
    const std::string left = duration_text(since_begun_.seconds() * (total_ - done) / (done - first_));
    if (terminal_) {
        show(fmt::format("\r{} [{:<{}}] {}%, about {} left\033[K", label_, std::string(bar_width * done / total_, '='),
                         bar_width, 100 * done / total_, left));
        bar_shown_ = true;
    } else {
        show(fmt::format("{}: {}%, about {} left\n", label_, 100 * done / total_, left));
    }
}

Context Progress::context(std::uint64_t seed, std::size_t threads) {
    return {.seed = seed,
            .threads = threads,
            .say = [this](const std::string& line) { say(line); },
            .breathe = stop_if_interrupted,
            .budget = Budget(stop_if_interrupted)};
}

}  // namespace bbilo
