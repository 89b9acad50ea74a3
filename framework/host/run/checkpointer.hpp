#pragma once

#include "run/checkpoint.hpp"
#include "run/progress.hpp"
#include "storage/folder.hpp"

#include <mutex>

namespace bbilo {

/// Books a run's time, and saves its checkpoint.
class Checkpointer {
public:
    /// `interval` is the seconds between saves. `clock` has run since the command began.
    Checkpointer(const RunFolder& folder, Checkpoint& checkpoint, double interval, Progress& progress, Stopwatch clock);

    /// Books the time so far to the phase that is ending.
    void enter(double Seconds::*phase);

    void save();
    void save_if_due() { save_after(interval_); }

    /// Saves if the last save is this old, or if one is due.
    void save_after(double seconds);

    /// Saves a run that has been asked to stop, and says how far it came and how to continue it.
    void save_and_stop();

    /// Does work that a plugin may draw out for any time. Meanwhile a second thread makes the saves that fall due, and
    /// ends the process if the work has not checked for an interrupt or the time limit in time. The work must hold
    /// `mutex` to change the checkpoint or to save it.
    template <typename Work>
    auto supervise(Work work) {
        const Ticker monitor([this] { tick(); });
        return work();
    }
    std::mutex& mutex() { return mutex_; }

    /// A context in which the checkpoint holds what the solver keeps. It is for use under `supervise`.
    Context keeping(Context context);

private:
    void tick();
    [[noreturn]] void end_process();

    const RunFolder& folder_;
    Checkpoint& checkpoint_;
    double interval_;
    Progress& progress_;
    Stopwatch clock_;
    Stopwatch since_saved_;
    double Seconds::*phase_ = nullptr;
    bool writable_ = true;
    std::mutex mutex_;
};

}  // namespace bbilo
