#include "run/checkpointer.hpp"

#include "run/interrupt.hpp"
#include "run/machine.hpp"
#include "text/characters.hpp"

#include <algorithm>
#include <cstdlib>

namespace bbilo {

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
    const char* saved = checkpoint_.prepared() ? "and saved; continue" : "before the solver was ready; try again";
    progress_.say_stopped(std::string(saved) + " with: bbilo resume " + shell_word(folder_.path()));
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

void Checkpointer::tick() {
    const std::scoped_lock lock(mutex_);
    if (stop_is_overdue()) end_process();
    try {
        if (writable_) save_if_due();
    } catch (const std::exception&) {
        writable_ = false;  // The save stays due, so the work's own next one meets the fault and reports it
    }
}

void Checkpointer::end_process() {
    try {
        save_and_stop();
    } catch (const std::exception& error) {
        progress_.say(error.what());
        std::_Exit(EXIT_FAILURE);
    }
    std::_Exit(stop_status());
}

}  // namespace bbilo
