#include "commands/commands.hpp"
#include "commands/printing.hpp"
#include "report/comparison.hpp"
#include "report/run_report.hpp"
#include "run/progress.hpp"
#include "run/saved_run.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

namespace bbilo {

int report_command(const Arguments& arguments) {
    Progress progress;
    progress.begin("reading");
    const Summary summary = finished_summary(arguments.folder);
    const RunFolder folder = RunFolder::open(arguments.folder);
    const SavedRun run(folder.path());
    expect_draws(folder.path(), run.checkpoint, summary);
    progress.begin("loading the solver");
    run.experiment.solver->load(run.checkpoint.solver, progress.context(run.experiment.seed, run.checkpoint.threads));
    progress.begin("writing the report");
    report::write_report(run.experiment, run.checkpoint, summary, folder);
    progress.end();
    fmt::print("report: {}\n", printable((folder.path() / RunFolder::report_name).string()));
    return status::done;
}

int compare_command(const Arguments& arguments) {
    const auto runs = report::read_compared_runs(arguments.folders);
    if (!arguments.out.empty() && arguments.out.extension() != ".html") {
        throw InputError({arguments.out.string()}, "--out is a web page; give it a name that ends in .html");
    }
    for (const auto& folder : arguments.folders) {
        if (!is_one_of(arguments.out, {folder / RunFolder::report_name})) continue;
        throw InputError({arguments.out.string()}, "this file is a run's own report; choose another --out");
    }
    if (const Cells shifts = report::shift_table(runs); shifts.size() > 1) {
        print_columns(shifts, "llrrrrr");
        fmt::print("\n");
    }
    print_columns(report::cost_table(runs), "llllrrrrr");
    fmt::print("\nShifts are in posterior sds of {}; one under twice \"by chance\" may be sampling noise.\n",
               runs.front().label);
    if (const Cells loo = report::loo_table(runs); !loo.empty()) {
        fmt::print("\n");
        print_columns(loo, "lrrrrrr");
        fmt::print("\n");
        print_wrapped(report::loo_legend);
    }
    if (arguments.out.empty()) return status::done;
    write_output(arguments.out, report::comparison_page(runs));
    fmt::print("report: {}\n", printable(arguments.out.string()));
    return status::done;
}

}  // namespace bbilo
