// The verdict against exact answers: no run that is far off may be `ok`, and few good ones may be doubted.
#include "recovery/trial.hpp"
#include "verdicts/generated.hpp"

#include <fmt/format.h>
#include <catch2/catch.hpp>
#include <nlohmann/json.hpp>

#include <map>
#include <set>

namespace {

constexpr double far_off = 0.5;
constexpr double near_enough = 0.1;

/// Findings about the solver or the modes. The rest are about the chains, the priors or the model.
const std::set<std::string> doubts{"audit",        "balance",          "solver_error",        "coarse_grid",
                                   "multimodal",   "search_cut_short", "search_unsettled",    "mode_omitted",
                                   "mode_weights", "zero_density",     "lower_level_failures"};

std::string starving(bool bilo, std::mt19937_64& random) {
    const auto from = [&](int least, int most) { return least + static_cast<int>(random() % (most - least + 1)); };
    const std::vector<std::string> of_bilo{
        fmt::format("--set network.width={} --set finetuner.type=head", from(4, 16)),
        fmt::format("--set solver.collocation={} --set finetuner.type=head", from(8, 30)),
        fmt::format("--set solver.tolerance=1e-{}", from(0, 3)),
        fmt::format("--set network.width={} --set solver.collocation={}", from(10, 40), from(20, 80)),
        "--set solver.basis.degree=3",
        "--set sampler.search=1"};
    const std::vector<std::string> of_reference{
        fmt::format("--set solver.grid={} --set solver.time_steps={}", from(2, 8), from(2, 12)),
        fmt::format("--set solver.stages=1 --set solver.time_steps={} --set solver.grid={}", from(5, 60), from(4, 30)),
        fmt::format(
            "--set solver.stages=2 --set solver.time_steps={} --set solver.element_points=1 --set solver.grid={}",
            from(3, 20), from(4, 30)),
        "--set solver.tolerance=30",
        "--set solver.tolerance=1000",
        "--set sampler.search=1"};
    return (bilo ? of_bilo : of_reference).at(random() % of_bilo.size());
}

struct Tally {
    int runs = 0;
    int refused = 0;
    int far = 0;
    int far_but_ok = 0;
    int near = 0;
    int near_but_doubted = 0;

    void add(std::optional<double> off, bool ok, bool doubted) {
        ++runs;
        refused += off ? 0 : 1;
        far += off > far_off ? 1 : 0;
        far_but_ok += off > far_off && ok ? 1 : 0;
        near += off && off < near_enough ? 1 : 0;
        near_but_doubted += off && off < near_enough && doubted ? 1 : 0;
    }
};

using Tallies = std::map<std::string, Tally>;

/// A problem's number fixes its kind, its solver, whether it is starved, and all that is drawn.
void judge(std::size_t number, Tallies& tallies) {
    std::mt19937_64 random(number);
    const Generated problem = generators()[number % generators().size()](random);
    const Instance exact(problem, random);
    const bool bilo = number % 2 == 0;
    const bool starved = number % 8 >= 6;
    const std::string flags = fmt::format("--set seed={} --set solver.type={} {}", number + 1,
                                          bilo ? "bilo" : "reference", starved ? starving(bilo, random) : "");
    const Trial trial;
    trial.write("experiment.toml", exact.spec);
    trial.write("data.csv", exact.data);
    trial.command("run experiment.toml --out run --max-seconds 30 " + flags, true);

    std::optional<double> off;
    std::string verdict = "no answer";
    std::set<std::string> codes;
    double seconds = 0;
    if (const std::string text = trial.read("run/summary.json"); !text.empty()) {
        const auto summary = nlohmann::json::parse(text);
        const auto distance = [&](const char* name, Moments truth) {
            return std::abs(summary["parameters"][name]["mean"].get<double>() - truth.mean) / truth.sd;
        };
        off = std::max(distance("p", exact.p), distance("a", exact.a));
        verdict = summary["verdict"];
        seconds = summary["seconds"]["total"];
        for (const auto& finding : summary["findings"]) {
            if (finding["severity"] != "note") codes.insert(finding["code"].get<std::string>());
        }
    }
    fmt::print("{:3} {:<36} {:5.1f} s {:8.2f} sd  {} [{}] p = {:.4g} +- {:.2g} {}\n", number, problem.kind, seconds,
               off.value_or(NAN), verdict, fmt::join(codes, " "), exact.p.mean, exact.p.sd, flags);
    std::fflush(stdout);
    const bool doubted = std::ranges::any_of(codes, [](const std::string& code) { return doubts.contains(code); });
    for (const std::string& group :
         {std::string(bilo ? "bilo" : "reference") + (starved ? ", starved" : ""), std::string("all")})
        tallies[group].add(off, verdict == "ok", doubted);
}

Tally judge_all(std::size_t first, std::size_t count) {
    Tallies tallies;
    for (std::size_t number = first; number < first + count; ++number) judge(number, tallies);
    fmt::print(
        "\n| runs | count | no answer | over {} sd off | of those, `ok` | under {} sd off | of those, doubted |\n",
        far_off, near_enough);
    fmt::print("|---|---|---|---|---|---|---|\n");
    for (const auto& [group, tally] : tallies) {
        fmt::print("| {} | {} | {} | {} | {} | {} | {} |\n", group, tally.runs, tally.refused, tally.far,
                   tally.far_but_ok, tally.near, tally.near_but_doubted);
    }
    const Tally all = tallies["all"];
    CHECK(all.far_but_ok == 0);
    CHECK(all.near >= all.runs / 2);
    return all;
}

}  // namespace

TEST_CASE("the verdict is right on a few generated problems") {
    const Tally all = judge_all(0, 2 * generators().size());
    CHECK(all.far > 0);
    CHECK(all.near_but_doubted <= 1);
}

TEST_CASE("the verdict is right on hundreds of generated problems", "[.long]") {
    const Tally all = judge_all(0, 36 * generators().size());
    CHECK(all.far >= 20);
    CHECK(all.near_but_doubted <= 0.05 * all.near);
}
