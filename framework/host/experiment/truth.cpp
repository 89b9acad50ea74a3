#include "experiment/truth.hpp"

#include <bbilo/solver.hpp>

#include "experiment/experiment.hpp"
#include "posterior/coefficients.hpp"
#include "text/characters.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>

namespace bbilo {
namespace {

constexpr std::string_view truth_label = "true values: ";

double read_number(const std::string& text, const Place& place) {
    const auto value = parse({text, place}, {}, "the value").constant();
    if (!value || !std::isfinite(*value)) throw InputError(place, "this value is not a finite number; give one");
    return *value;
}

void read_coefficients(std::string_view text, const Place& place, std::span<double> coefficients) {
    if (text == "prior") return;
    if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
    std::vector<double> values;
    std::istringstream items{std::string(text)};
    for (std::string item; std::getline(items, item, ',');) values.push_back(read_number(item, place));
    if (values.size() != coefficients.size()) {
        throw InputError(place, fmt::format("this function has {}, not {}; list them all, or write 'prior' for a draw",
                                            counted(coefficients.size(), "coefficient"), values.size()));
    }
    std::ranges::copy(values, coefficients.begin());
}

/// Reads "NAME = VALUE" into theta. A name that the problem lacks is passed over.
void read_entry(const Problem& problem, std::string_view entry, std::span<double> theta) {
    const std::size_t equals = entry.find('=');
    if (equals == std::string_view::npos) return;
    const std::string_view name = trimmed(entry.substr(0, equals));
    const std::string value(trimmed(entry.substr(equals + 1)));
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
        if (problem.parameters[i].name == name) theta[i] = read_number(value, {});
    }
    for (const UnknownFunction& function : problem.functions) {
        if (function.name == name)
            read_coefficients(value, {}, theta.subspan(function.offset, function.family->size()));
    }
}

}  // namespace

std::vector<double> read_truth(const Problem& problem, const std::vector<std::string>& words, Random& random) {
    std::vector<double> theta = initial_theta(problem);
    std::vector<std::string> names;
    names.reserve(problem.parameters.size());
    for (const auto& parameter : problem.parameters) names.push_back(parameter.name);
    for (const UnknownFunction& function : problem.functions) names.push_back(function.name);
    std::vector<bool> given(problem.parameters.size());
    std::map<std::string, Text> listed;
    for (const auto& word : words) {
        const std::size_t equals = word.find('=');
        const std::string name(trimmed(std::string_view(word).substr(0, equals)));
        const Place place{"--at " + printable(name)};
        if (equals == std::string::npos) throw InputError(place, "this is not NAME=VALUE; write, for example, k=0.7");
        const std::string value(trimmed(std::string_view(word).substr(equals + 1)));
        const auto is_meant = [&](const std::string& known) { return known == name || known.starts_with(name + "["); };
        if (std::ranges::none_of(names, is_meant)) {
            throw InputError(place,
                             fmt::format("{} is not a parameter or function{}", quote(name), suggestion(name, names)));
        }
        for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
            if (is_meant(names[i])) {
                theta[i] = read_number(value, place);
                given[i] = true;
            }
        }
        listed[name] = {value, place};
    }
    for (const UnknownFunction& function : problem.functions) {
        draw_coefficients(problem, function, theta, random);
        if (const auto own = listed.find(function.name); own != listed.end()) {
            read_coefficients(own->second.value, own->second.place,
                              std::span(theta).subspan(function.offset, function.family->size()));
        }
    }
    for (std::size_t i = 0; i < given.size(); ++i) {
        const Parameter& parameter = problem.parameters[i];
        if (parameter.per_experiment && !given[i]) theta[i] = parameter.quantile(random.uniform(), theta, random);
    }
    const std::vector<double> position = unconstrain(problem, theta);
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
        if (std::isfinite(position[i])) continue;
        throw InputError({"--at " + names[i]}, fmt::format("{} is not strictly within the bounds of the prior of {}; "
                                                           "choose another value, or widen the prior with --set",
                                                           theta[i], quote(names[i])));
    }
    return theta;
}

std::string truth_comment(const Problem& problem, std::span<const double> theta) {
    std::vector<std::string> entries;
    entries.reserve(problem.parameters.size());
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
        entries.push_back(fmt::format("{} = {}", problem.parameters[i].name, theta[i]));
    }
    for (const auto& [name, family, offset] : problem.functions) {
        entries.push_back(fmt::format("{} = [{}]", name, fmt::join(theta.subspan(offset, family->size()), ", ")));
    }
    return fmt::format("{}{}", truth_label, fmt::join(entries, "; "));
}

std::vector<double> recorded_truth(const Problem& problem, const std::vector<std::filesystem::path>& files) {
    std::vector<double> theta(problem.dimension(), NAN);
    for (const auto& file : files) {
        std::ifstream stream(file);
        std::string line;
        std::getline(stream, line);
        const std::size_t label = line.substr(0, 2 * truth_label.size()).find(truth_label);
        if (label == std::string::npos) continue;
        std::istringstream entries(line.substr(label + truth_label.size()));
        for (std::string entry; std::getline(entries, entry, ';');) {
            try {
                read_entry(problem, entry, theta);
            } catch (const InputError&) {
                continue;  // A comment is free text, and a function may since have been given other modes
            }
        }
    }
    return theta;
}

}  // namespace bbilo
