#include "commands/printing.hpp"

#include "commands/commands.hpp"
#include "diagnostics/findings.hpp"
#include "text/characters.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <sstream>

namespace bbilo {
namespace {

using report::fixed;
using report::rounded;

constexpr std::size_t line_width = 100;

void print_parameters(const Summary& summary) {
    const Cells rows = report::parameter_table(summary);
    if (rows.size() == 1) return;
    print_columns(rows, "lrrrrrrrr");
    fmt::print("\n");
}

void print_function(const FunctionSummary& function, const std::vector<Quantity>& quantities) {
    std::vector<Quantity> own;
    std::copy_if(quantities.begin(), quantities.end(), std::back_inserter(own),
                 [&](const Quantity& quantity) { return quantity.function == function.name; });
    fmt::print("{}: a function of {}; `bbilo predict` gives its values\n", printable(function.name),
               counted(function.coefficients, "coefficient"));
    fmt::print("  over the domain, its mean runs from {} to {}, and its sd from {:.2g} to {:.2g}\n",
               rounded(function.mean[0], function.sd[0]), rounded(function.mean[1], function.sd[0]), function.sd[0],
               function.sd[1]);
    if (own.empty()) return;
    fmt::print("  least effective size {} at {}, greatest R-hat {} at {}\n\n", fixed(least_ess(own).estimate.ess(), 0),
               printable(least_ess(own).name), fixed(greatest_rhat(own).estimate.rhat, 3),
               printable(greatest_rhat(own).name));
}

}  // namespace

void print_columns(const Cells& rows, std::string_view alignment, std::string_view indent) {
    std::vector<std::size_t> widths(alignment.size());
    for (const auto& row : rows) {
        for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], character_count(row[i]));
    }
    for (const auto& row : rows) {
        std::string line(indent);
        for (std::size_t i = 0; i < row.size(); ++i) {
            const std::string padding(widths[i] - character_count(row[i]), ' ');
            line += (alignment[i] == 'l' ? printable(row[i]) + padding : padding + printable(row[i])) + "  ";
        }
        fmt::print("{}\n", line.substr(0, line.find_last_not_of(' ') + 1));
    }
}

void print_wrapped(const std::string& text) {
    std::istringstream words(printable(text));
    std::string line;
    for (std::string word; words >> word;) {
        if (!line.empty() && character_count(line + word) >= line_width) {
            fmt::print("{}\n", line);
            line = " ";
        }
        line += (line.empty() ? "" : " ") + word;
    }
    fmt::print("{}\n", line);
}

void print_notes(const std::vector<std::string>& notes) {
    for (const auto& note : notes) std::fputs(fmt::format("note: {}\n", printable(note)).c_str(), stderr);
}

int print_summary(const Summary& summary) {
    print_parameters(summary);
    for (const auto& function : summary.functions) print_function(function, summary.quantities);

    if (const Cells modes = report::mode_table(summary); !modes.empty()) {
        print_columns(modes, std::string(modes.front().size(), 'r'));
        fmt::print("\n");
    }
    if (summary.loo) print_wrapped(report::loo_sentence(*summary.loo));
    if (!summary.scores.empty()) print_wrapped(report::scores_sentence(summary));
    print_wrapped(report::work_sentence(summary));
    if (!summary.lower_level.reason.empty()) print_wrapped(summary.lower_level.reason);
    if (summary.audit) {
        fmt::print("Audit at {}, {}:\n  the solver's error may move a mean by {}.\n",
                   counted(summary.audit->draws, "draw"), report::auditor_words(*summary.audit),
                   shift_in_words(summary.audit->shift_sd, "up to"));
    }
    constexpr std::array<const char*, 3> labels{"note", "warning", "failure"};
    for (const auto& finding : summary.findings) {
        print_wrapped(fmt::format("{}: {}", labels.at(static_cast<std::size_t>(finding.severity)), finding.message));
    }
    fmt::print("verdict: {}\n", printable(summary.verdict));
    return summary.verdict == "failed" ? status::failed : status::done;
}

}  // namespace bbilo
