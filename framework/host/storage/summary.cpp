#include "storage/summary.hpp"

#include "storage/files.hpp"
#include "text/encoding.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>

namespace bbilo {
namespace {

using Json = nlohmann::ordered_json;

template <typename Owner, typename Value, std::size_t count>
using Members = std::array<std::pair<const char*, Value Owner::*>, count>;

constexpr std::array<const char*, 3> severities{"note", "warning", "failure"};

constexpr Members<Estimate, double, 9> figures{{{"mean", &Estimate::mean},
                                                {"sd", &Estimate::sd},
                                                {"q5", &Estimate::q5},
                                                {"q50", &Estimate::q50},
                                                {"q95", &Estimate::q95},
                                                {"mcse", &Estimate::mcse},
                                                {"ess_bulk", &Estimate::ess_bulk},
                                                {"ess_tail", &Estimate::ess_tail},
                                                {"rhat", &Estimate::rhat}}};
constexpr Members<Effort, std::uint64_t, 5> work{{{"solves", &Effort::solves},
                                                  {"iterations", &Effort::iterations},
                                                  {"failures", &Effort::failures},
                                                  {"escalations", &Effort::escalations},
                                                  {"reference_solves", &Effort::reference_solves}}};
constexpr Members<Seconds, double, 5> phases{{{"pretrain", &Seconds::pretrain},
                                              {"warmup", &Seconds::warmup},
                                              {"sampling", &Seconds::sampling},
                                              {"audit", &Seconds::audit},
                                              {"total", &Seconds::total}}};
constexpr Members<Summary, std::string, 5> words{{{"bbilo_version", &Summary::version},
                                                  {"model", &Summary::model},
                                                  {"solver", &Summary::solver},
                                                  {"sampler", &Summary::sampler},
                                                  {"verdict", &Summary::verdict}}};
constexpr Members<Summary, std::size_t, 4> sizes{{{"threads", &Summary::threads},
                                                  {"chains", &Summary::chains},
                                                  {"warmup", &Summary::warmup},
                                                  {"draws", &Summary::draws}}};
constexpr Members<Termination, std::string, 3> reasons{{{"searching", &Termination::searching},
                                                        {"sampling", &Termination::sampling},
                                                        {"refining", &Termination::refining}}};
constexpr Members<Audit, double, 3> audit_figures{
    {{"shift_sd", &Audit::shift_sd}, {"sd_change", &Audit::sd_change}, {"log_density_sd", &Audit::spread}}};
constexpr Members<Audit, std::size_t, 3> audit_counts{
    {{"draws", &Audit::draws}, {"failures", &Audit::failures}, {"refinements", &Audit::refinements}}};
constexpr Members<Importance, double, 4> importance_figures{{{"ess", &Importance::ess},
                                                             {"pareto_k", &Importance::pareto_k},
                                                             {"shift_sd", &Importance::shift_sd},
                                                             {"sd_change", &Importance::sd_change}}};
constexpr Members<Shift, double, 2> shift_figures{{{"shift_sd", &Shift::mean}, {"sd_change", &Shift::sd}}};

template <typename Owner, typename List>
void put(Json& json, const Owner& owner, const List& members) {
    for (const auto& [key, member] : members) json[key] = owner.*member;
}

/// JSON writes null for what is not finite.
double number(const Json& json) {
    return json.is_null() ? NAN : json.get<double>();
}

std::vector<double> numbers(const Json& json) {
    std::vector<double> values;
    for (const auto& item : json) values.push_back(number(item));
    return values;
}

template <typename Owner, typename Value, std::size_t count>
void take(const Json& json, Owner& owner, const Members<Owner, Value, count>& members) {
    for (const auto& [key, member] : members) {
        if constexpr (std::is_same_v<Value, double>) {
            owner.*member = number(json.at(key));
        } else {
            json.at(key).get_to(owner.*member);
        }
    }
}

void put_posterior(Json& json, const Summary& summary) {
    for (const auto& quantity : summary.quantities) {
        Json& entry = json["parameters"][quantity.name];
        put(entry, quantity.estimate, figures);
    }
    for (std::size_t i = 0; i < summary.map.size(); ++i) {
        Json& entry = json["parameters"][summary.quantities[i].name];
        entry["map"] = summary.map[i];
        if (i + summary.derived >= summary.map.size()) entry["derived"] = true;
    }
    json["functions"] = Json::object();
    for (const auto& function : summary.functions) {
        json["functions"][function.name] = {{"coefficients", function.coefficients},
                                            {"identifiable", function.identifiable},
                                            {"mean_range", function.mean},
                                            {"sd_range", function.sd},
                                            {"map", function.map}};
    }
}

void take_posterior(const Json& json, Summary& summary) {
    for (const auto& [name, entry] : json.at("parameters").items()) {
        const std::size_t bracket = name.find_first_of("[(");
        Quantity quantity{name, bracket == std::string::npos || entry.contains("map") ? "" : name.substr(0, bracket)};
        summary.derived += quantity.function.empty() && entry.contains("derived") ? 1 : 0;
        take(entry, quantity.estimate, figures);
        if (quantity.function.empty()) summary.map.push_back(number(entry.at("map")));
        summary.quantities.push_back(quantity);
    }
    const auto range = [](const Json& ends) { return std::array{number(ends.at(0)), number(ends.at(1))}; };
    for (const auto& [name, entry] : json.at("functions").items()) {
        summary.functions.push_back({name, entry.at("coefficients"), entry.at("identifiable"),
                                     range(entry.at("mean_range")), range(entry.at("sd_range")),
                                     numbers(entry.at("map"))});
    }
}

Json encode_audit(const Audit& audit) {
    Json json;
    put(json, audit, audit_figures);
    put(json, audit, audit_counts);
    json["auditor"] = audit.method.name;
    json["independent"] = audit.method.independent;
    if (!audit.method.fallback.empty()) json["fallback"] = audit.method.fallback;
    if (audit.truncation) json["truncation"] = *audit.truncation;
    for (const Shift& shift : audit.quantities) put(json["parameters"][shift.name], shift, shift_figures);
    return json;
}

Audit decode_audit(const Json& json) {
    Audit audit;
    take(json, audit, audit_figures);
    take(json, audit, audit_counts);
    audit.method = {json.value("auditor", ""), json.value("independent", false), json.value("fallback", "")};
    if (json.contains("truncation")) audit.truncation = number(json.at("truncation"));
    for (const auto& [name, entry] : json.at("parameters").items()) {
        take(entry, audit.quantities.emplace_back(Shift{name}), shift_figures);
    }
    return audit;
}

Json encode_modes(const std::vector<ModeSummary>& modes) {
    Json list = Json::array();
    for (const ModeSummary& mode : modes) {
        Json at = Json::object();
        for (const auto& [name, value] : mode.at) at[name] = value;
        list.push_back({{"weight", mode.weight}, {"log_density", mode.log_density}, {"at", at}});
    }
    return list;
}

std::vector<ModeSummary> decode_modes(const Json& list) {
    std::vector<ModeSummary> modes;
    for (const Json& entry : list) {
        ModeSummary mode{number(entry.at("weight")), number(entry.at("log_density"))};
        for (const auto& [name, value] : entry.at("at").items()) mode.at.emplace_back(name, number(value));
        modes.push_back(std::move(mode));
    }
    return modes;
}

Json encode_loo(const CrossValidation& loo) {
    const auto [elpd, se] = total_of(loo.elpd);
    return {{"elpd", elpd},
            {"se", se},
            {"p_loo", loo.effective_parameters},
            {"rows", loo.elpd.size()},
            {"max_pareto_k", std::ranges::max(loo.pareto_k)},
            {"doubtful_rows", loo.doubtful()},
            {"observations", loo.observations},
            {"pointwise_elpd", loo.elpd},
            {"pareto_k", loo.pareto_k}};
}

std::optional<CrossValidation> decode_loo(const Json& json) {
    if (json.is_null() || json.at("pareto_k").empty()) return {};
    return CrossValidation{numbers(json.at("pointwise_elpd")), numbers(json.at("pareto_k")), number(json.at("p_loo")),
                           json.at("observations")};
}

Summary decode_summary(const Json& json) {
    Summary summary{.seed = json.at("seed"), .peak_memory_mb = number(json.at("peak_memory_mb"))};
    take(json, summary, words);
    take(json, summary, sizes);
    for (const auto& finding : json.at("findings")) {
        const std::string severity = finding.at("severity");
        const auto rank = std::find(severities.begin(), severities.end() - 1, severity) - severities.begin();
        summary.findings.push_back({static_cast<Finding::Severity>(rank), finding.at("code"), finding.at("message")});
    }
    take_posterior(json, summary);
    const Json scores = json.value("scores", Json::object());
    for (const auto& [key, value] : scores.items()) summary.scores[key] = number(value);
    const Json& lower = json.at("lower_level");
    if (!lower.at("finetuner").is_null()) lower.at("finetuner").get_to(summary.lower_level.finetuner);
    take(lower, summary.lower_level.effort, work);
    for (const auto& [key, value] : json.at("chosen").items()) summary.lower_level.chosen[key] = number(value);
    summary.lower_level.pretraining_loss = numbers(json.at("pretraining_loss"));
    if (!json.at("audit").is_null()) summary.audit = decode_audit(json.at("audit"));
    if (json.contains("importance")) take(json.at("importance"), summary.importance.emplace(), importance_figures);
    summary.lower_level.reason = json.value("solver_reason", "");
    summary.notes = json.value("notes", std::vector<std::string>());
    summary.loo = decode_loo(json.value("loo", Json()));
    summary.modes = decode_modes(json.value("modes", Json::array()));
    const Json termination = json.value("termination", Json::object());
    for (const auto& [key, member] : reasons) summary.termination.*member = termination.value(key, "");
    take(json.at("seconds"), summary.seconds, phases);
    return summary;
}

}  // namespace

std::string encode_summary(const Summary& summary) {
    Json json{{"format_version", format_version}};
    put(json, summary, words);
    if (!summary.lower_level.reason.empty()) json["solver_reason"] = summary.lower_level.reason;
    json["findings"] = Json::array();
    for (const auto& [severity, code, message] : summary.findings) {
        json["findings"].push_back(
            {{"severity", severities.at(static_cast<std::size_t>(severity))}, {"code", code}, {"message", message}});
    }
    json["notes"] = summary.notes;
    json["seed"] = summary.seed;
    put(json, summary, sizes);
    put_posterior(json, summary);
    json["modes"] = encode_modes(summary.modes);
    if (!summary.scores.empty()) json["scores"] = summary.scores;

    const SolverReport& report = summary.lower_level;
    json["lower_level"]["finetuner"] = report.finetuner.empty() ? Json() : Json(report.finetuner);
    put(json["lower_level"], report.effort, work);
    json["chosen"] = Json::object();
    for (const auto& [key, value] : report.chosen) {
        const bool whole = value == std::floor(value) && std::abs(value) < 1e15;
        json["chosen"][key] = whole ? Json(static_cast<std::int64_t>(value)) : Json(value);
    }
    json["audit"] = summary.audit ? encode_audit(*summary.audit) : Json();
    if (summary.importance) put(json["importance"], *summary.importance, importance_figures);
    put(json["termination"], summary.termination, reasons);
    put(json["seconds"], summary.seconds, phases);
    json["peak_memory_mb"] = summary.peak_memory_mb;
    json["loo"] = summary.loo ? encode_loo(*summary.loo) : Json();
    json["pretraining_loss"] = report.pretraining_loss;
    return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

Summary read_summary(const std::filesystem::path& file) {
    constexpr std::size_t most_bytes = 1 << 28;
    constexpr int deepest = 16;
    const auto shallow = [&](int depth, Json::parse_event_t, const Json&) {
        if (depth > deepest) refuse_damaged(file, "this file is not a summary");
        return true;
    };
    try {
        const Json json = Json::parse(read_bytes(file, most_bytes), shallow);
        check_format(file, number(json.at("format_version")));
        return decode_summary(json);
    } catch (const Json::exception&) {
        refuse_damaged(file, "this file is cut short, or is not a summary");
    }
}

}  // namespace bbilo
