#pragma once

#include <functional>
#include <string>
#include <vector>

namespace bbilo::slurm {

using Words = std::vector<std::string>;

struct Reply {
    bool ok = false;
    std::string out;
    std::string error;  ///< On one line
};

/// Runs one of Slurm's programs, with no shell. It is ended if `give_up` turns true, since sbatch can retry for
/// minutes. Throws InputError if the program is not on the PATH.
Reply ask(Words words, const std::string& input = "", const std::function<bool()>& give_up = {});

}  // namespace bbilo::slurm
