#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace bbilo {

/// Calls a function ten times a second on a thread of its own, for as long as it lives. The function must not throw.
class Ticker {
public:
    explicit Ticker(std::function<void()> tick)
        : thread_([tick = std::move(tick)](const std::stop_token& done) {
              constexpr std::chrono::milliseconds period{100};
              std::mutex mutex;
              std::condition_variable_any woken;
              std::unique_lock lock(mutex);
              while (!woken.wait_for(lock, done, period, [&] { return done.stop_requested(); })) tick();
          }) {}

private:
    std::jthread thread_;
};

}  // namespace bbilo
