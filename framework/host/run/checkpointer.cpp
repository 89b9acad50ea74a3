#include "run/checkpointer.hpp"

#include "run/interrupt.hpp"
#include "run/machine.hpp"
#include "text/characters.hpp"

#include <algorithm>
#include <condition_variable>
#include <cstdlib>

namespace bbilo {
namespace {

constexpr std::chrono::milliseconds tick{250};

/// The ticks that work gets to stop by itself after an interrupt.
constexpr int ticks_of_grace = 4;

}  // namespace

Checkpointer::Checkpointer(const RunFolder& folder, Checkpoint& checkpoint, double interval, Progress& progress,
                           Stopwatch clock)
    : folder_(folder), checkpoint_(checkpoint), interval_(interval), progress_(progress), clock_(clock) {}

void Checkpointer::enter(double Seconds::*phase) {
    const double seconds = clock_.lap();
    checkpoint_.seconds.total += seconds;
    if (phase_ != nullptr) checkpoint_.seconds.*phase_ += seconds;
    checkpoint_.peak_memory_mb = std::max(checkpoint_.peak_memory_mb, peak_memory_mb());
    phase_ = phase;
}

void Checkpointer::save() {
    enter(phase_);
    folder_.write(RunFolder::state_name, encode_checkpoint(checkpoint_));
    since_saved_.lap();
}

void Checkpointer::save_after(double seconds) {
    if (since_saved_.seconds() >= std::min(seconds, interval_)) save();
}

void Checkpointer::save_and_stop() {
    save();
    progress_.say("interrupted, and saved; continue with: bbilo resume " + shell_word(folder_.path()));
}

Context Checkpointer::keeping(Context context) {
    context.keep = [this](const std::string& stage, State progress) {
        const std::scoped_lock lock(mutex_);
        checkpoint_.kept[stage] = std::move(progress);
        save_if_due();
    };
    context.recall = [this](const std::string& stage) {
        const std::scoped_lock lock(mutex_);
        const auto found = checkpoint_.kept.find(stage);
        return found == checkpoint_.kept.end() ? State() : found->second;
    };
    return context;
}

void Checkpointer::monitor(const std::stop_token& done) {
    std::condition_variable_any woken;
    std::unique_lock lock(mutex_);
    bool writable = true;
    for (int ignored = 0; !woken.wait_for(lock, done, tick, [&] { return done.stop_requested(); });) {
        if (interrupted() && ++ignored > ticks_of_grace) end_process();
        try {
            if (writable) save_if_due();
        } catch (const std::exception&) {
            writable = false;  // The save stays due, so the work's own next one meets the fault and reports it
        }
    }
}

void Checkpointer::end_process() {
    try {
        save_and_stop();
    } catch (const std::exception& error) {
        progress_.say(error.what());
        std::_Exit(EXIT_FAILURE);
    }
    std::_Exit(interrupted_status);
}

}  // namespace bbilo
