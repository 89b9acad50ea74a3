#pragma once

#include <exception>

namespace bbilo {

class Interrupted : public std::exception {
public:
    [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
};

/// From now on, Ctrl-C, SIGTERM and a hang-up ask the run to save and stop. A second Ctrl-C ends it at once.
void catch_interrupts();

/// Throws Interrupted once one of those has come. Any thread may call it.
void stop_if_interrupted();

}  // namespace bbilo
