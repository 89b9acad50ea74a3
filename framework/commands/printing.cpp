#include "commands/printing.hpp"

#include "commands/commands.hpp"
#include "diagnostics/findings.hpp"
#include "run/progress.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <sstream>

namespace bbilo {
namespace {

constexpr std::size_t line_width = 100;

std::string fixed(double value, int decimals) {
    return std::isfinite(value) ? fmt::format("{:.{}f}", value, decimals) : "-";
}

/// To the place of the sd's second digit: further digits are sampling noise.
std::string rounded(double value, double sd) {
    if (!std::isfinite(value)) return "-";
    if (!(sd > 0) || !std::isfinite(sd)) return fmt::format("{:.4g}", value);
    const int last = static_cast<int>(std::floor(std::log10(sd))) - 1;
    const int first = static_cast<int>(std::floor(std::log10(std::max(std::abs(value), sd))));
    if (first < -4 || first > 5) return fmt::format("{:.{}e}", value, std::min(first - last, 16));
    const double unit = std::pow(10, std::max(last, 0));
    return fixed(last > 0 ? std::round(value / unit) * unit : value, std::max(-last, 0));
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

void print_parameters(const Summary& summary) {
    Cells rows{{"", "mean", "sd", "5%", "50%", "95%", "ess bulk", "ess tail", "R-hat"}};
    for (const auto& [name, function, e] : summary.quantities) {
        if (!function.empty()) continue;
        rows.push_back({name, rounded(e.mean, e.sd), rounded(e.sd, e.sd), rounded(e.q5, e.sd), rounded(e.q50, e.sd),
                        rounded(e.q95, e.sd), fixed(e.ess_bulk, 0), fixed(e.ess_tail, 0), fixed(e.rhat, 3)});
    }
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

void print_notes(const std::vector<std::string>& notes) {
    for (const auto& note : notes) std::fputs(fmt::format("note: {}\n", printable(note)).c_str(), stderr);
}

int print_summary(const Summary& summary) {
    print_parameters(summary);
    for (const auto& function : summary.functions) print_function(function, summary.quantities);

    const SolverReport& lower = summary.lower_level;
    print_wrapped(fmt::format("{} of {} by {} in {}. Solver {}{}: {}, {} failed.", counted(summary.chains, "chain"),
                              counted(summary.draws, "draw"), summary.sampler, duration_text(summary.seconds.total),
                              summary.solver, lower.finetuner.empty() ? "" : " (" + lower.finetuner + ")",
                              counted(lower.effort.solves, "solve"), lower.effort.failures));
    if (summary.audit) {
        fmt::print("Audit at {}: the solver's error moves a mean by about {:.2g} sd at most.\n",
                   counted(summary.audit->draws, "draw"), summary.audit->shift_sd);
    }
    constexpr std::array<const char*, 3> labels{"note", "warning", "failure"};
    for (const auto& finding : summary.findings) {
        print_wrapped(fmt::format("{}: {}", labels.at(static_cast<std::size_t>(finding.severity)), finding.message));
    }
    fmt::print("verdict: {}\n", printable(summary.verdict));
    return summary.verdict == "failed" ? status::failed : status::done;
}

}  // namespace bbilo
