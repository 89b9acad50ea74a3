// Starves the acceptance cases on purpose. No run that is far off may have the verdict `ok`, and no default run may
// get an audit warning.
#include "benchmarks/whole_run.hpp"

#include <fmt/format.h>

using namespace bbilo;

namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

constexpr double far_off = 0.5;

struct Case {
    std::string name;
    std::vector<int> widths;
    std::vector<int> points;
    std::vector<double> tolerances;
};

const std::vector<Case> cases{{"nonlinear_poisson", {8, 12, 16, 20}, {16, 20, 28}, {1}},
                              {"reaction_chain", {3, 4, 5, 6, 7}, {4, 6, 8}, {1}},
                              {"heat_flux", {8, 20, 30, 45}, {20, 30, 60}, {1e12}},
                              {"scratch_assay", {20, 40, 70}, {40, 100}, {1}},
                              {"lynx_hare", {12, 16, 20}, {16, 24}, {1e3}},
                              {"point_process", {4, 6, 8}, {6, 10}, {1e6}},
                              {"sand_column"},
                              {"darcy"}};

std::vector<Words> diets(const Case& one) {
    std::vector<Words> all;
    for (const int width : one.widths) all.push_back({fmt::format("network.width={}", width), "finetuner.type=head"});
    for (const int points : one.points)
        all.push_back({fmt::format("solver.collocation={}", points), "finetuner.type=head"});
    for (const double tolerance : one.tolerances) all.push_back({fmt::format("solver.tolerance={}", tolerance)});
    if (one.name != "nonlinear_poisson" && one.name != "reaction_chain") return all;
    for (const char* finetuner : {"lora", "full"}) {
        all.push_back({fmt::format("finetuner.type={}", finetuner), "network.width=8", "solver.pretrain_steps=300",
                       "solver.tolerance=10", "sampler.type=mh", "sampler.draws=1500"});
    }
    return all;
}

/// The worst mean's distance from the case's reference posterior, in that one's sds.
double distance(const Summary& summary, const fs::path& folder) {
    Settings expected = read_spec(folder / "expected.toml").table("posterior");
    double worst = 0;
    for (const std::string& name : expected.keys()) {
        Settings entry = expected.table(name);
        const std::vector<double> means = entry.numbers("mean", "");
        const std::vector<double> sds = entry.numbers("sd", "");
        for (std::size_t i = 0; i < means.size(); ++i) {
            const auto quantity = std::ranges::find(
                summary.quantities, means.size() == 1 ? name : fmt::format("{}[{}]", name, i), &Quantity::name);
            if (quantity == summary.quantities.end()) throw std::runtime_error("the run has no " + name);
            worst = std::max(worst, std::abs(quantity->estimate.mean - means[i]) / sds[i]);
        }
    }
    return worst;
}

struct Tally {
    int starved = 0;
    int refused = 0;
    int far = 0;
    int far_but_ok = 0;
    int far_but_audit_silent = 0;
    int defaults_faulted = 0;

    void add(const fs::path& folder, const Words& diet) {
        fmt::print("| {} | {} | ", folder.filename().string(), fmt::join(diet, " "));
        try {
            const Summary summary = WholeRun(folder / "experiment.toml", diet).summary;
            const double off = distance(summary, folder);
            const bool faulted = std::ranges::count(summary.findings, std::string("audit"), &Finding::code) > 0;
            fmt::print("{:.2f} | {:.2f} | {} |\n", off, summary.audit ? summary.audit->shift_sd : NAN, summary.verdict);
            if (diet.empty()) {
                defaults_faulted += faulted || !summary.audit ? 1 : 0;
                return;
            }
            ++starved;
            if (off <= far_off) return;
            ++far;
            far_but_ok += summary.verdict == "ok" ? 1 : 0;
            far_but_audit_silent += faulted ? 0 : 1;
        } catch (const SolverError&) {
            fmt::print("| | no solution |\n");
            ++(diet.empty() ? defaults_faulted : refused);
        }
    }
};

}  // namespace

int main(int count, char** words) try {
    if (count != 2) throw std::invalid_argument("usage: bench_starved CASES_FOLDER");
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    fmt::print("| case | settings | worst mean off, in sd | audit.shift_sd | verdict |\n|---|---|---|---|---|\n");
    Tally tally;
    for (const Case& one : cases) {
        tally.add(fs::path(words[1]) / one.name, {});
        for (const Words& diet : diets(one)) tally.add(fs::path(words[1]) / one.name, diet);
    }
    fmt::print(
        "\n{} starved runs ended, and {} found no solution. {} were over {} sd off, of which {} were `ok` and {} "
        "had no audit finding.\n{} default runs had an audit finding, or no audit.\n",
        tally.starved, tally.refused, tally.far, far_off, tally.far_but_ok, tally.far_but_audit_silent,
        tally.defaults_faulted);
    return tally.starved >= 30 && tally.far >= 10 && tally.far_but_ok == 0 && tally.defaults_faulted == 0 ? 0 : 1;
} catch (const std::exception& error) {
    fmt::print("{}\n", error.what());
    return 1;
}
