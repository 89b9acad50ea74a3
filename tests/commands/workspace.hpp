#pragma once

#include "run/checkpoint.hpp"
#include "scratch.hpp"

#include <sys/resource.h>
#include <sys/types.h>

#include <string>
#include <vector>

namespace bbilo {

using Words = std::vector<std::string>;

struct Result {
    int status = 0;  ///< Minus the signal, if one ended it
    std::string out;
    std::string error;
};

/// A folder in which to run the real program. It starts with `e.toml` and `d.csv`: the line u = a + b t, with
/// normal priors and noise, whose posterior is normal.
class Workspace : public Scratch {
public:
    Workspace();

    /// `bbilo` with these words, and a `--set` for each setting.
    [[nodiscard]] pid_t start(Words words, const Words& settings = {}) const;
    [[nodiscard]] Result finish(pid_t process) const;
    Result bbilo(const Words& words, const Words& settings = {}) const { return finish(start(words, settings)); }

    /// Runs `e.toml` into a folder.
    Result run(const std::string& folder, const Words& settings = {}) const;

    [[nodiscard]] Summary summary(const std::string& folder) const {
        return read_summary(*this / folder / "summary.json");
    }
    [[nodiscard]] Checkpoint state(const std::string& folder) const {
        return read_checkpoint(*this / folder / "state.h5");
    }

    /// The codes of a run's findings, in order.
    [[nodiscard]] Words codes(const std::string& folder) const;

    /// A column of a CSV file.
    [[nodiscard]] std::vector<double> column(const std::string& file, const std::string& name) const;

    /// Changes the first `from` in a file.
    void replace(const std::string& file, const std::string& from, const std::string& to) const;

    std::string program = BBILO_PROGRAM;
    std::string plugin_path = BBILO_TEST_PLUGINS;
    rlim_t most_file_bytes = RLIM_INFINITY;
    int error_stream = -1;  ///< A descriptor to take the place of the file for standard error
    std::string terminal_kind = "xterm";
};

/// A spec for `d.csv` that the real solvers take, and that names none.
extern const char* const logistic_spec;

/// The exact posterior of a + b t.
struct Normal {
    double mean = 0;
    double sd = 0;
};
Normal line_at(double weight_of_a, double weight_of_b);

}  // namespace bbilo
