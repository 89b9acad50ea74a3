#include "sweep/results.hpp"

#include "diagnostics/findings.hpp"
#include "run/saved_run.hpp"
#include "text/characters.hpp"
#include "text/csv.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <fstream>

namespace bbilo::sweep {
namespace {

using Names = std::vector<std::string>;

/// A message's cause and its way out can take a line each.
std::string last_words(const std::filesystem::path& log) {
    std::ifstream lines(log);
    std::string before;
    std::string last;
    for (std::string line; std::getline(lines, line);) {
        if (!line.empty()) before = std::exchange(last, line);
    }
    return printable(before.empty() ? last : before + " / " + last);
}

Moments moments_of(const Outcome& outcome, const std::string& parameter) {
    const auto found = std::ranges::find(outcome.parameters, parameter, &Moments::parameter);
    return found == outcome.parameters.end() ? Moments{} : *found;
}

void add_once(Names& names, const std::string& name) {
    if (std::ranges::find(names, name) == names.end()) names.push_back(name);
}

Names swept_keys(const Plan& plan) {
    Names keys;
    for (const Factor& factor : plan.factors) {
        for (const Level& level : factor.levels) {
            for (const Setting& setting : level.settings) add_once(keys, setting.key);
        }
    }
    std::erase(keys, "seed");
    return keys;
}

/// Spreadsheets skip leading blanks before they look for a formula.
void add_text(Csv& csv, std::string_view text) {
    csv.text(trimmed(printable(text)));
}

void add_header(Csv& csv, const Plan& plan, bool variants, const Names& keys, const Names& parameters) {
    csv.text("run");
    if (variants) csv.text("variant");
    for (const auto& key : keys) add_text(csv, key);
    for (const char* name : {"seed", "verdict", "message"}) csv.text(name);
    for (const auto& name : parameters) {
        for (const char* moment : {"_mean", "_sd"}) add_text(csv, name + moment);
    }
    for (const Measure& measure : measures(plan)) csv.text(measure.column);
    csv.end_row();
}

}  // namespace

std::vector<Measure> measures(const Plan& plan) {
    std::vector<Measure> all{{"ess", "least ess", &Outcome::ess},
                             {"seconds", "seconds", &Outcome::seconds},
                             {"ess_per_second", "ess a second", &Outcome::ess_per_second},
                             {"peak_memory_mb", "peak memory, MB", &Outcome::peak_memory_mb},
                             {"shift_sd", "worst shift, sd", &Outcome::shift_sd},
                             {"sd_ratio", "worst sd ratio", &Outcome::sd_ratio},
                             {"audit_shift_sd", "audit's shift, sd", &Outcome::audit_shift_sd}};
    if (plan.forecast) {
        all.push_back({"predicted_mean", "prediction's mean", &Outcome::predicted_mean});
        all.push_back({"predicted_sd", "prediction's sd", &Outcome::predicted_sd});
    }
    return all;
}

Outcome read_outcome(const std::filesystem::path& folder) {
    Summary summary;
    try {
        summary = finished_summary(folder);
    } catch (const InputError&) {
        return {};
    }
    Outcome outcome{summary.verdict};
    for (const Finding& finding : summary.findings) {
        if (finding.severity == Finding::Severity::note) continue;
        outcome.message += (outcome.message.empty() ? "" : " / ") + finding.message;
    }
    for (const auto& [name, function, estimate] : summary.quantities) {
        if (function.empty()) outcome.parameters.push_back({name, estimate.mean, estimate.sd});
    }
    if (!summary.quantities.empty()) outcome.ess = least_ess(summary.quantities).estimate.ess();
    outcome.seconds = summary.seconds.total;
    outcome.ess_per_second = outcome.ess / outcome.seconds;
    outcome.peak_memory_mb = summary.peak_memory_mb;
    if (summary.audit) outcome.audit_shift_sd = summary.audit->shift_sd;
    return outcome;
}

Outcome ended_outcome(const std::filesystem::path& folder, int status) {
    Outcome outcome = read_outcome(folder);
    if (outcome.finished()) return outcome;
    if (status < 0) return {"error", fmt::format("ended by signal {} ({})", -status, strsignal(-status))};
    return {"error", fmt::format("exit status {}: {}", status, last_words(folder / log_name))};
}

std::size_t measure_shifts(std::vector<Outcome>& outcomes) {
    const auto baseline = std::ranges::find_if(outcomes, &Outcome::sound);
    for (Outcome& outcome : outcomes) {
        if (baseline == outcomes.end() || &outcome == &*baseline) continue;
        for (const auto& [parameter, mean, sd] : baseline->parameters) {
            const Moments own = moments_of(outcome, parameter);
            outcome.shift_sd = std::fmax(outcome.shift_sd, std::abs(own.mean - mean) / sd);
            const bool worse = std::abs(std::log(own.sd / sd)) > std::abs(std::log(outcome.sd_ratio));
            if (worse || std::isnan(outcome.sd_ratio)) outcome.sd_ratio = own.sd / sd;
        }
    }
    return baseline - outcomes.begin();
}

std::string results_csv(const Plan& plan, const std::vector<Point>& points, const std::vector<Outcome>& outcomes) {
    const Factor& first = plan.factors.front();
    const bool variants = first.name == "variant";
    const Names keys = swept_keys(plan);
    Names parameters;
    for (const Outcome& outcome : outcomes) {
        for (const Moments& moments : outcome.parameters) add_once(parameters, moments.parameter);
    }

    Csv csv;
    add_header(csv, plan, variants, keys, parameters);
    for (std::size_t i = 0; i < points.size(); ++i) {
        csv.text(points[i].name);
        if (variants) add_text(csv, first.levels[plan.choice(i).front()].label);
        const std::vector<Setting> settings = plan.settings(i);
        for (const auto& key : keys) {
            const auto found = std::ranges::find(settings, key, &Setting::key);
            add_text(csv, found == settings.end() ? "" : found->shown);
        }
        csv.text(std::to_string(points[i].seed));
        add_text(csv, outcomes[i].verdict);
        add_text(csv, outcomes[i].message);
        for (const auto& parameter : parameters) {
            const Moments moments = moments_of(outcomes[i], parameter);
            csv.number(moments.mean);
            csv.number(moments.sd);
        }
        for (const Measure& measure : measures(plan)) csv.number(outcomes[i].*measure.value);
        csv.end_row();
    }
    return csv.bytes();
}

}  // namespace bbilo::sweep
