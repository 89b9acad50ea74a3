#include "report/tables.hpp"

#include "run/progress.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::report {

std::string fixed(double value, int decimals) {
    return std::isfinite(value) ? fmt::format("{:.{}f}", value, decimals) : "-";
}

std::string rounded(double value, double sd) {
    if (!std::isfinite(value)) return "-";
    if (!(sd > 0) || !std::isfinite(sd)) return fmt::format("{:.4g}", value);
    const int last = static_cast<int>(std::floor(std::log10(sd))) - 1;
    const int first = static_cast<int>(std::floor(std::log10(std::max(std::abs(value), sd))));
    if (first < -4 || first > 5) return fmt::format("{:.{}e}", value, std::min(first - last, 16));
    const double unit = std::pow(10, std::max(last, 0));
    return fixed(last > 0 ? std::round(value / unit) * unit : value, std::max(-last, 0));
}

Cells parameter_table(const Summary& summary) {
    Cells rows{{"", "mean", "sd", "5%", "50%", "95%", "ess bulk", "ess tail", "R-hat"}};
    for (const auto& [name, function, e] : summary.quantities) {
        if (!function.empty()) continue;
        rows.push_back({name, rounded(e.mean, e.sd), rounded(e.sd, e.sd), rounded(e.q5, e.sd), rounded(e.q50, e.sd),
                        rounded(e.q95, e.sd), fixed(e.ess_bulk, 0), fixed(e.ess_tail, 0), fixed(e.rhat, 3)});
    }
    return rows;
}

std::string work_sentence(const Summary& summary) {
    const SolverReport& lower = summary.lower_level;
    return fmt::format("{} of {} by {} in {}. Solver {}{}: {}, {} failed.", counted(summary.chains, "chain"),
                       counted(summary.draws, "draw"), summary.sampler, duration_text(summary.seconds.total),
                       summary.solver, lower.finetuner.empty() ? "" : " (" + lower.finetuner + ")",
                       counted(lower.effort.solves, "solve"), lower.effort.failures);
}

std::string scores_sentence(const Summary& summary) {
    std::string text;
    for (const auto& [name, value] : summary.scores)
        text += fmt::format("{} {} {:.3g}", text.empty() ? "The model's scores:" : ",", printable(name), value);
    return text + '.';
}

}  // namespace bbilo::report
