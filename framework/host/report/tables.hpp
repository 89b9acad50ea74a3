#pragma once

#include "storage/summary.hpp"

#include <string>
#include <vector>

// A summary's figures as text, for the terminal and the page alike.
namespace bbilo::report {

using Cells = std::vector<std::vector<std::string>>;

/// A dash stands for what is not finite.
std::string fixed(double value, int decimals);

/// To the place of the sd's second digit: further digits are sampling noise.
std::string rounded(double value, double sd);

/// A header, and a row for each parameter.
Cells parameter_table(const Summary& summary);

/// A header, and a row for each mode; or nothing, where there is just one.
Cells mode_table(const Summary& summary);

/// "Leave-one-out: elpd 12.3 with a standard error of 4.1, ..."
std::string loo_sentence(const CrossValidation& loo);

/// "by the reference solver", or "by a finer copy of the bilo solver".
std::string auditor_words(const Audit& audit);

/// "4 chains of 500 draws by nuts in 2 s. Solver bilo (head): 100 solves, 0 failed."
std::string work_sentence(const Summary& summary);

/// "The model's scores: dice_tc 0.91, dice_wt 0.87."
std::string scores_sentence(const Summary& summary);

}  // namespace bbilo::report
