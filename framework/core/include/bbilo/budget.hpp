#pragma once

#include <bbilo/error.hpp>

#include <functional>
#include <memory>
#include <string>

namespace bbilo {

/// Thrown by the draw that overspends a Budget. Its message names the activity that was under way.
class OutOfBudget : public SolverError {
public:
    using SolverError::SolverError;
};

/// The work that a solver may still do, and its line to the run: progress, the deadline and interruption.
///
/// Work is counted, never timed, so that what a solver decides by it depends on the seed alone. A solver estimates it
/// from the sizes of what it computes, in units of about a nanosecond of one core. Copies share one account, and any
/// thread may draw on it.
class Budget {
public:
    /// Without a limit. `check` is called at every draw, and throws at the deadline or after an interrupt.
    explicit Budget(std::function<void()> check);
    Budget();

    /// An account of at most `work`, whose draws also count here.
    [[nodiscard]] Budget part(double work) const;

    /// Counts work that has been done. Throws OutOfBudget if that passes a limit, and whatever `check` throws.
    void draw(double work) const;

    [[nodiscard]] double spent() const;

    /// The least that is left in this account and in those that it is part of. Infinite without a limit.
    [[nodiscard]] double left() const;

    /// Says what the work is, as in "refining near x = 0.2". It is cheap, and prints nothing: the run shows the latest
    /// when it has been silent for a while, and when it stops early.
    void doing(std::string activity) const;
    [[nodiscard]] std::string activity() const;

private:
    struct Account;
    std::shared_ptr<Account> account_;
};

}  // namespace bbilo
