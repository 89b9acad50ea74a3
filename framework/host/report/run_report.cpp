#include "report/run_report.hpp"

#include "diagnostics/findings.hpp"
#include "experiment/truth.hpp"
#include "report/evidence.hpp"
#include "report/fit.hpp"
#include "report/mixing.hpp"
#include "run/ended_run.hpp"
#include "settings/access.hpp"
#include "storage/hdf5.hpp"
#include "text/characters.hpp"
#include "text/encoding.hpp"

#include <fmt/core.h>

#include <limits>
#include <utility>

namespace bbilo::report {
namespace {

constexpr std::size_t most_table_rows = 500;

void add_verdict(const Summary& summary, Page& page) {
    page.paragraph(work_sentence(summary));
    if (!summary.lower_level.reason.empty()) page.paragraph(summary.lower_level.reason);
    if (summary.verdict == "ok") {
        page.remark(Page::Tone::ok, "Verdict: ok.", "None of the checks found a reason to doubt these results.");
    } else if (summary.verdict == "warning") {
        page.remark(Page::Tone::warning, "Verdict: warning.",
                    "Read the findings below before you rely on these results.");
    } else {
        page.remark(Page::Tone::failure, "Verdict: failed.", "Do not use these results. The findings below say why.");
    }
    constexpr std::array<std::pair<Page::Tone, const char*>, 3> leads{
        {{Page::Tone::note, "Note:"}, {Page::Tone::warning, "Warning:"}, {Page::Tone::failure, "Failure:"}}};
    for (const Finding& finding : summary.findings) {
        const auto& [tone, lead] = leads.at(static_cast<std::size_t>(finding.severity));
        page.remark(tone, lead, finding.message);
    }
    for (const std::string& note : summary.notes) page.remark(Page::Tone::note, "Note:", note);
}

void add_estimates(const Finished& run, Page& page) {
    Cells rows = parameter_table(run.summary);
    rows.resize(std::min(rows.size(), most_table_rows));
    const auto add_column = [&](const char* title, const Numbers& theta) {
        rows.front().emplace_back(title);
        for (std::size_t i = 1; i < rows.size(); ++i)
            rows[i].push_back(i > theta.size() ? "" : rounded(theta[i - 1], run.summary.quantities[i - 1].estimate.sd));
    };
    add_column("MAP", run.summary.map);
    if (std::ranges::any_of(run.truth, [](double value) { return std::isfinite(value); }))
        add_column("truth", {run.truth.begin(), run.truth.begin() + std::ssize(run.experiment.problem.parameters)});
    page.table(rows);
    if (const Cells modes = mode_table(run.summary); !modes.empty()) {
        page.paragraph("The posterior has several modes. A weight is the share of the draws in that mode.");
        page.table(modes);
    }
    if (run.summary.loo) page.paragraph(loo_sentence(*run.summary.loo));
    if (!run.summary.scores.empty()) page.paragraph(scores_sentence(run.summary));
    for (const FunctionSummary& function : run.summary.functions) {
        std::vector<Quantity> own = run.summary.quantities;
        std::erase_if(own, [&](const Quantity& quantity) { return quantity.function != function.name; });
        if (own.empty()) continue;
        page.paragraph(fmt::format("{} is a function of {}. Its least effective size is {}, and its greatest R-hat {}.",
                                   function.name, counted(function.coefficients, "coefficient"),
                                   fixed(least_ess(own).estimate.ess(), 0),
                                   fixed(greatest_rhat(own).estimate.rhat, 3)));
    }
}

void add_section(Page& page, const char* heading, const Figures& figures, const std::string& remark = "") {
    if (std::ranges::all_of(figures, [](const Figure& figure) { return figure.plots.empty(); })) return;
    page.heading(heading);
    if (!remark.empty()) page.paragraph(remark);
    for (const Figure& figure : figures) page.figure(figure);
}

/// The same picture of several experiments becomes one figure.
void join_alike(Figures& figures) {
    for (std::size_t i = figures.size(); i-- > 1;) {
        if (figures[i].caption != figures[i - 1].caption) continue;
        std::ranges::move(std::exchange(figures[i].plots, {}), std::back_inserter(figures[i - 1].plots));
    }
    std::erase_if(figures, [](const Figure& figure) { return figure.plots.empty(); });
}

void add_model_panels(const Finished& run, Page& page) {
    const auto& make = run.experiment.problem.model.panels();
    if (!make) return;
    EndedRun results(run.experiment, run.checkpoint, std::max(0.1, 0.03 * run.summary.seconds.total));
    Panels panels;
    make(results, panels);
    add_section(page, "What the model shows", {panels.figures.begin(), panels.figures.end()});
}

void add_figures(const Finished& run, Page& page) {
    Ensemble ensemble(run);
    Figures fit;
    Figures functions;
    plan_fit(run.experiment, ensemble, fit);
    plan_functions(run.experiment, ensemble, functions);
    add_model_panels(run, page);
    const std::size_t draws = ensemble.answer();
    if (!run.experiment.roster.by.empty()) join_alike(fit);
    if (draws == 0)
        page.remark(Page::Tone::warning, "No fit is shown:", "the solver failed at every draw that was tried.");

    add_section(page, run.experiment.data.empty() ? "The solution under the prior" : "The fit", fit,
                fmt::format("Curves and maps come from {}, spread over the run. The command bbilo predict gives their "
                            "numbers, from more draws.",
                            counted(draws, "draw")));
    add_section(page, "Unknown functions", functions);
    const std::vector<Marginal> unknowns = marginals(run);
    add_section(page, "The posterior", {prior_and_posterior(run, unknowns), pairs(unknowns), spreads(run)});
    add_section(page, "The chains", {traces(run, unknowns), ranks(run, unknowns)});
}

void add_provenance(const Summary& summary, const RunFolder& folder, Page& page) {
    page.heading("To reproduce this");
    page.paragraph(fmt::format("In the run's folder, this command gives the same draws: bbilo run {} --threads {}",
                               RunFolder::spec_name, summary.threads));
    page.listing(read_bytes(folder.path() / RunFolder::spec_name, std::numeric_limits<std::size_t>::max()));
    page.table({{"software", "version"},
                {"bbilo, for the run", summary.version},
                {"bbilo, for this page", BBILO_VERSION},
                {"compiler", BBILO_COMPILER},
                {"HDF5", fmt::format("{}.{}.{}", H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE)},
                {"Vega", BBILO_VEGA_VERSION},
                {"Vega-Lite", BBILO_VEGA_LITE_VERSION}});
}

}  // namespace

void write_report(const Experiment& experiment, const Checkpoint& checkpoint, const Summary& summary,
                  const RunFolder& folder) {
    const Finished run{experiment, checkpoint, summary, constrain(experiment.problem, checkpoint.mode()),
                       recorded_truth(experiment.problem, SettingsAccess::files(experiment.spec))};
    Page page(printable(std::filesystem::canonical(folder.path()).filename().string()));
    add_verdict(summary, page);
    add_estimates(run, page);
    add_figures(run, page);
    page.heading("The solver's evidence");
    add_evidence(run, page);
    add_provenance(summary, folder, page);
    folder.write(RunFolder::report_name, page.html());
}

}  // namespace bbilo::report
