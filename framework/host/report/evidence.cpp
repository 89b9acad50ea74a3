#include "report/evidence.hpp"

#include "report/density.hpp"
#include "text/characters.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::report {
namespace {

constexpr std::size_t most_audited = 12;
constexpr std::size_t most_points = 150;

Plot shift_plot(const std::vector<Shift>& shifts, double Shift::*member, const std::string& title) {
    std::vector<std::string> names;
    Numbers values;
    for (const Shift& shift : shifts) {
        names.push_back(shift.name);
        values.push_back(shift.*member);
    }
    const Extent range = range_of({&values});
    const double reach = std::ranges::count(values, 0.0) == std::ssize(values) ? 0 : std::max(-range[0], range[1]);
    Plot plot = bar_plot(title, names, values);
    plot.x.range = {-1.2 * std::max(reach, tolerable_shift), 1.2 * std::max(reach, tolerable_shift)};
    plot.width = 320;
    plot.layers.push_back({.mark = Mark::vertical, .colour = colour::guide, .x = {0}, .thin = true});
    plot.layers.push_back({.mark = Mark::vertical,
                           .label = "limit for a warning",
                           .colour = colour::truth,
                           .x = {-tolerable_shift, tolerable_shift},
                           .dashed = true});
    return plot;
}

void add_audit(const Audit& audit, Page& page) {
    page.paragraph(
        fmt::format("The audit solved again at {}, {}. It estimates that the solver's error may have "
                    "moved a mean by {}, and changed an sd by {}.",
                    counted(audit.draws, "draw"), auditor_words(audit), shift_in_words(audit.shift_sd, "up to"),
                    change_in_words(audit.sd_change, "up to")));
    std::vector<Shift> shifts = audit.quantities;
    std::erase_if(shifts, [](const Shift& shift) { return !std::isfinite(shift.mean + shift.sd); });
    if (shifts.empty()) return;
    Figure figure{"audit",
                  "What the solver's error has done to each posterior. A bar too short to see is a negligible error."};
    if (shifts.size() > most_audited) {
        std::ranges::sort(shifts, std::greater(), [](const Shift& shift) { return std::abs(shift.mean); });
        figure.caption += fmt::format(" These are the {} most moved of {}.", most_audited, shifts.size());
        shifts.resize(most_audited);
    }
    figure.plots = {shift_plot(shifts, &Shift::mean, "shift of the mean, in posterior sd"),
                    shift_plot(shifts, &Shift::sd, "relative change of the sd")};
    page.figure(figure);
}

std::optional<Plot> loss_plot(const Numbers& losses) {
    Layer line;
    const std::size_t stride = losses.size() / (4 * most_points) + 1;
    for (std::size_t i = 0; i < losses.size(); i += stride) {
        if (!(losses[i] > 0)) continue;
        line.x.push_back(i + 1.0);
        line.y.push_back(losses[i]);
    }
    if (line.x.size() < 2) return {};
    return Plot{.title = "pretraining", .x = {"stage"}, .y = {.title = "loss", .log = true}, .layers = {line}};
}

/// Averaged over the chains, and over stretches of transitions.
std::optional<Plot> iteration_plot(const Finished& run) {
    const std::size_t total = run.checkpoint.warmup + run.summary.draws;
    const std::size_t stretch = total / most_points + 1;
    Layer line;
    for (std::size_t first = 0; first + stretch <= total; first += stretch) {
        double sum = 0;
        for (const ChainRecord& chain : run.checkpoint.chains) {
            for (std::size_t i = first; i < first + stretch; ++i)
                sum += chain.statistics[i * statistic::count + statistic::lower_iterations];
        }
        line.x.push_back(first + stretch / 2.0);
        line.y.push_back(sum / static_cast<double>(stretch * run.checkpoint.chains.size()));
    }
    const double most = std::ranges::max(line.y);
    if (!(most > 0)) return {};
    const Layer boundary{.mark = Mark::vertical,
                         .label = "end of warm-up",
                         .colour = colour::guide,
                         .x = {static_cast<double>(run.checkpoint.warmup)},
                         .dashed = true};
    return Plot{"lower level",
                {"transition", Extent{0, 1.0 * total}},
                {"iterations a transition", Extent{0, 1.05 * most}},
                {line, boundary}};
}

Cells solver_table(const Summary& summary) {
    const Effort& effort = summary.lower_level.effort;
    Cells rows{{"solver", summary.solver}};
    if (!summary.lower_level.finetuner.empty()) rows.push_back({"fine-tuner", summary.lower_level.finetuner});
    const Numbers& losses = summary.lower_level.pretraining_loss;
    if (!losses.empty()) rows.push_back({"loss after pretraining", fmt::format("{:.2g}", losses.back())});
    for (const auto& [key, value] : summary.lower_level.chosen) {
        std::string words = key;
        std::ranges::replace(words, '_', ' ');
        rows.push_back({words, value == std::floor(value) ? fixed(value, 0) : fmt::format("{:.2g}", value)});
    }
    for (const auto& [name, count] : {std::pair{"solves", effort.solves},
                                      {"iterations", effort.iterations},
                                      {"failed solves", effort.failures},
                                      {"numerical solves, outside the audit", effort.reference_solves}}) {
        rows.push_back({name, std::to_string(count)});
    }
    rows.push_back({"peak memory, MB", fixed(summary.peak_memory_mb, 0)});
    return rows;
}

}  // namespace

Plot bar_plot(const std::string& title, std::vector<std::string> names, Numbers values) {
    const int height = 22 * static_cast<int>(names.size()) + 12;
    return {.x = {title},
            .layers = {{.mark = Mark::bars, .x = std::move(values), .names = std::move(names)}},
            .height = height};
}

void add_evidence(const Finished& run, Page& page) {
    const Summary& summary = run.summary;
    if (summary.audit) {
        add_audit(*summary.audit, page);
    } else {
        page.paragraph("No audit was made, so the solver's error has not been measured against another method.");
    }
    Figure work{"solver", "The solver's work, and where the time went."};
    for (const auto& plot : {loss_plot(summary.lower_level.pretraining_loss), iteration_plot(run)}) {
        if (plot) work.plots.push_back(*plot);
    }
    const Seconds& seconds = summary.seconds;
    work.plots.push_back(bar_plot("seconds", {"preparing", "warm-up", "sampling", "audit"},
                                  {seconds.pretrain, seconds.warmup, seconds.sampling, seconds.audit}));
    work.plots.back().title = "time";
    work.plots.back().height = work.plots.front().height;
    page.figure(work);
    page.table(solver_table(summary));
}

}  // namespace bbilo::report
