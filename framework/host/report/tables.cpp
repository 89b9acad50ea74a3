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
    constexpr std::size_t most_listed = 12;  // Of one function's coefficients
    Cells rows{{"", "mean", "sd", "5%", "50%", "95%", "ess bulk", "ess tail", "R-hat"}};
    for (const auto& [name, function, e] : summary.quantities) {
        const auto owner = std::ranges::find(summary.functions, function, &FunctionSummary::name);
        if (!function.empty() &&
            (owner == summary.functions.end() || !owner->identifiable || owner->coefficients > most_listed))
            continue;
        rows.push_back({name, rounded(e.mean, e.sd), rounded(e.sd, e.sd), rounded(e.q5, e.sd), rounded(e.q50, e.sd),
                        rounded(e.q95, e.sd), fixed(e.ess_bulk, 0), fixed(e.ess_tail, 0), fixed(e.rhat, 3)});
    }
    return rows;
}

Cells mode_table(const Summary& summary) {
    constexpr std::size_t most_columns = 8;
    if (summary.modes.size() < 2) return {};
    const std::size_t columns = std::min(most_columns, summary.modes.front().at.size());
    Cells rows{{"mode", "weight", "log density"}};
    for (std::size_t i = 0; i < columns; ++i) rows.front().push_back(summary.modes.front().at[i].first);
    for (const ModeSummary& mode : summary.modes) {
        std::vector<std::string> row{std::to_string(rows.size()), fixed(mode.weight, 3), fixed(mode.log_density, 1)};
        for (std::size_t i = 0; i < columns; ++i)
            row.push_back(i < mode.at.size() ? rounded(mode.at[i].second, 0) : "-");
        rows.push_back(std::move(row));
    }
    return rows;
}

std::string loo_sentence(const CrossValidation& loo) {
    const auto [elpd, se] = total_of(loo.elpd);
    const std::string trust = loo.doubtful() == 0 ? fmt::format("every Pareto k is under {}", trusted_k)
                                                  : fmt::format("Pareto k is over {} for {}, so the figure is rough",
                                                                trusted_k, counted(loo.doubtful(), "row"));
    return fmt::format("Leave-one-out over {}: elpd {} (standard error {}), {} effective parameters; {}.",
                       counted(loo.elpd.size(), "row"), fixed(elpd, 1), fixed(se, 1),
                       fixed(loo.effective_parameters, 1), trust);
}

std::string auditor_words(const Audit& audit) {
    if (audit.method.name.empty()) return "by a finer method";
    return fmt::format("by {}the {} solver", audit.method.independent ? "" : "a finer copy of ",
                       printable(audit.method.name));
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
