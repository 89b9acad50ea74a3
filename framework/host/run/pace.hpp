#pragma once

#include <cstddef>
#include <optional>
#include <utility>

namespace bbilo {

/// Projects the end of a phase from the last half to three quarters of its time. A chain in a far tail may be a
/// thousand times slower than it was, and the mean pace would go on promising an end in seconds.
class Pace {
public:
    explicit Pace(std::size_t done = 0) : from_{0, done}, next_(from_), done_(done) {}

    /// `seconds` count from the start of the phase.
    void reach(std::size_t done, double seconds) {
        done_ = done;
        if (seconds >= 2 * next_.seconds) from_ = std::exchange(next_, {seconds, done});
    }

    [[nodiscard]] std::size_t done() const { return done_; }

    /// Empty before the first step, and after the last.
    [[nodiscard]] std::optional<double> seconds_left(std::size_t total, double seconds) const {
        if (done_ <= from_.done || done_ >= total) return {};
        return (seconds - from_.seconds) * (total - done_) / (done_ - from_.done);
    }

private:
    struct Mark {
        double seconds = 0;
        std::size_t done = 0;
    };

    Mark from_;
    Mark next_;  ///< Takes the place of `from_` when the phase is twice as old
    std::size_t done_;
};

}  // namespace bbilo
