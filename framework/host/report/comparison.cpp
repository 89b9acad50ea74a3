#include "report/comparison.hpp"

#include "diagnostics/findings.hpp"
#include "report/density.hpp"
#include "report/evidence.hpp"
#include "run/saved_run.hpp"
#include "storage/folder.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::report {
namespace {

constexpr std::size_t most_overlaid = 12;

const Quantity* find(const Summary& summary, const std::string& name) {
    const auto found = std::ranges::find(summary.quantities, name, &Quantity::name);
    return found == summary.quantities.end() ? nullptr : &*found;
}

double shift(const Estimate& estimate, const Estimate& baseline) {
    return (estimate.mean - baseline.mean) / baseline.sd;
}

/// Over the quantities that both have, functions included.
double worst_shift(const Summary& summary, const Summary& first) {
    double worst = NAN;
    for (const Quantity& quantity : first.quantities) {
        if (const Quantity* own = find(summary, quantity.name))
            worst = std::fmax(worst, std::abs(shift(own->estimate, quantity.estimate)));
    }
    return worst;
}

bool same_observations(const Summary& a, const Summary& b) {
    return a.loo && b.loo && a.loo->observations == b.loo->observations && a.loo->elpd.size() == b.loo->elpd.size();
}

double effective_size(const Summary& summary) {
    return least_ess(summary.quantities).estimate.ess();
}

double effective_rate(const Summary& summary) {
    return effective_size(summary) / summary.seconds.total;
}

std::string brief(double value) {
    return value >= 100 || !std::isfinite(value) ? fixed(value, 0) : fmt::format("{:.3g}", value);
}

/// Where a quantity stands in theta. A function that is watched by its values has none there.
std::optional<std::size_t> place_in_theta(const Summary& summary, const std::string& name) {
    std::size_t index = 0;
    for (; index + summary.derived < summary.map.size(); ++index) {
        if (summary.quantities[index].name == name) return index;
    }
    for (const FunctionSummary& function : summary.functions) {
        for (std::size_t i = 0; i < function.coefficients; ++i, ++index) {
            if (function.identifiable && name == fmt::format("{}[{}]", function.name, i)) return index;
        }
    }
    return {};
}

const char* colour_of(std::size_t run) {
    return colour::series.at(run % colour::series.size());
}

Figure overlay(const std::vector<ComparedRun>& runs) {
    Figure figure{"posteriors", "The posteriors of each run. The first run's is dashed."};
    for (const Quantity& quantity : runs.front().summary.quantities) {
        if (figure.plots.size() == most_overlaid || !place_in_theta(runs.front().summary, quantity.name)) continue;
        figure.plots.push_back({.x = {quantity.name}, .y = {"density"}});
    }
    for (std::size_t i = 0; i < runs.size(); ++i) {
        const Checkpoint checkpoint = read_checkpoint(runs[i].folder / RunFolder::state_name);
        expect_draws(runs[i].folder, checkpoint, runs[i].summary);
        for (Plot& plot : figure.plots) {
            const auto index = place_in_theta(runs[i].summary, plot.x.title);
            if (!index) continue;
            Layer& line =
                plot.layers.emplace_back(smooth_density(marginal_of(checkpoint, *index, runs[i].summary.draws).sorted));
            line.label = runs[i].label;
            line.colour = colour_of(i);
            line.dashed = i == 0;
            plot.y.range = {0, std::max(plot.y.range.value_or(Extent{})[1], 1.05 * std::ranges::max(line.y))};
        }
    }
    return figure;
}

Figure accuracy_and_speed(const std::vector<ComparedRun>& runs) {
    Plot plot{.x = {.title = "effective draws a second", .log = true},
              .y = {"worst shift, in sd of the first run"},
              .width = 420,
              .height = 260};
    double top = tolerable_shift;
    for (std::size_t i = 0; i < runs.size(); ++i) {
        const double worst = worst_shift(runs[i].summary, runs.front().summary);
        if (!(effective_rate(runs[i].summary) > 0) || !std::isfinite(worst)) continue;
        plot.layers.push_back({Mark::points, runs[i].label, colour_of(i), {effective_rate(runs[i].summary)}, {worst}});
        top = std::max(top, worst);
    }
    if (plot.layers.empty()) return {};
    plot.y.range = {-top / 20, 1.1 * top};
    return {"accuracy",
            "Accuracy against speed: lower and further right is better. The time includes preparing the solver.",
            {plot}};
}

Figure costs(const std::vector<ComparedRun>& runs) {
    Figure figure{"cost", "What each run cost."};
    const auto add = [&](const char* title, double (*measure)(const Summary&)) {
        std::vector<std::string> names;
        Numbers values;
        for (const ComparedRun& run : runs) {
            names.push_back(run.label);
            values.push_back(measure(run.summary));
        }
        figure.plots.push_back(bar_plot(title, names, values));
        figure.plots.back().width = 200;
    };
    add("effective draws a second", effective_rate);
    add("seconds", [](const Summary& summary) { return summary.seconds.total; });
    add("peak memory, MB", [](const Summary& summary) { return summary.peak_memory_mb; });
    return figure;
}

}  // namespace

std::vector<ComparedRun> read_compared_runs(const std::vector<std::filesystem::path>& folders) {
    std::vector<ComparedRun> runs;
    for (const auto& folder : folders) {
        Summary summary = finished_summary(folder);
        const auto shared = [&](const Quantity& quantity) {
            return find(runs.front().summary, quantity.name) != nullptr;
        };
        if (!runs.empty() && std::ranges::none_of(summary.quantities, shared) &&
            !same_observations(summary, runs.front().summary)) {
            throw InputError(
                {folder.string()},
                fmt::format(
                    "this run shares no parameter with {}; compare runs of the same unknowns, or of the same data",
                    quote(folders.front().string())));
        }
        runs.push_back({folder, printable(std::filesystem::canonical(folder).filename().string()), std::move(summary)});
    }
    // Folders of one name are told apart by their order.
    const std::vector<ComparedRun> named = runs;
    for (std::size_t i = 0; i < runs.size(); ++i) {
        if (std::ranges::count(named, named[i].label, &ComparedRun::label) > 1)
            runs[i].label += fmt::format(" ({})", i + 1);
    }
    return runs;
}

Cells cost_table(const std::vector<ComparedRun>& runs) {
    Cells rows{
        {"run", "solver", "sampler", "verdict", "worst shift", "least ess", "seconds", "ess a second", "memory MB"}};
    for (const auto& [folder, label, summary] : runs) {
        const std::string& tuner = summary.lower_level.finetuner;
        rows.push_back({label, summary.solver + (tuner.empty() ? "" : " (" + tuner + ")"), summary.sampler,
                        summary.verdict, rows.size() == 1 ? "-" : fixed(worst_shift(summary, runs.front().summary), 2),
                        fixed(effective_size(summary), 0), brief(summary.seconds.total), brief(effective_rate(summary)),
                        fixed(summary.peak_memory_mb, 0)});
    }
    return rows;
}

Cells shift_table(const std::vector<ComparedRun>& runs) {
    Cells rows{{"", "run", "mean", "sd", "shift", "by chance", "sd ratio"}};
    for (const auto& [name, function, first] : runs.front().summary.quantities) {
        if (!function.empty()) continue;
        rows.push_back(
            {name, runs.front().label, rounded(first.mean, first.sd), rounded(first.sd, first.sd), "-", "-", "-"});
        for (std::size_t i = 1; i < runs.size(); ++i) {
            const Quantity* own = find(runs[i].summary, name);
            if (own == nullptr) continue;
            const Estimate& e = own->estimate;
            rows.push_back({"", runs[i].label, rounded(e.mean, first.sd), rounded(e.sd, std::fmin(e.sd, first.sd)),
                            fixed(shift(e, first), 2), fixed(std::hypot(e.mcse, first.mcse) / first.sd, 2),
                            fixed(e.sd / first.sd, 2)});
        }
    }
    return rows;
}

Cells loo_table(const std::vector<ComparedRun>& runs) {
    std::vector<std::pair<std::string, CrossValidation>> ranked;
    for (const auto& [folder, label, summary] : runs) {
        if (summary.loo && same_observations(summary, runs.front().summary)) ranked.emplace_back(label, *summary.loo);
    }
    if (ranked.size() < 2) return {};
    std::ranges::stable_sort(ranked, std::greater(), [](const auto& run) { return total_of(run.second.elpd).value; });
    Cells rows{{"run", "elpd", "se", "from the best", "its se", "effective parameters", "k over 0.7"}};
    for (const auto& [label, loo] : ranked) {
        Numbers differences(loo.elpd.size());
        std::ranges::transform(loo.elpd, ranked.front().second.elpd, differences.begin(), std::minus());
        const Total own = total_of(loo.elpd);
        const Total behind = rows.size() == 1 ? Total() : total_of(differences);
        rows.push_back({label, fixed(own.value, 1), fixed(own.se, 1), fixed(behind.value, 1), fixed(behind.se, 1),
                        fixed(loo.effective_parameters, 1), std::to_string(loo.doubtful())});
    }
    return rows;
}

std::string comparison_page(const std::vector<ComparedRun>& runs) {
    Page page(fmt::format("A comparison of {}", counted(runs.size(), "run")));
    page.paragraph(fmt::format(
        "The baseline is {}. A shift is a difference of posterior means, in the baseline's posterior sds. Beside it "
        "stands its Monte Carlo standard error: a shift under twice that may be chance.",
        runs.front().label));
    for (const ComparedRun& run : runs) {
        if (run.summary.verdict == "failed")
            page.remark(Page::Tone::failure, run.label, "has the verdict failed; its own report says why.");
    }
    page.table(cost_table(runs));
    if (const Cells loo = loo_table(runs); !loo.empty()) {
        page.heading("Which model predicts better");
        page.table(loo);
        page.paragraph(loo_legend);
    }
    page.heading("The posteriors");
    page.figure(overlay(runs));
    page.table(shift_table(runs));
    page.heading("Accuracy and cost");
    page.figure(accuracy_and_speed(runs));
    page.figure(costs(runs));
    return page.html();
}

}  // namespace bbilo::report
