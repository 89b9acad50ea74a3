#include <bbilo/model.hpp>

#include "conditions.hpp"
#include "definitions.hpp"
#include "tables.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::equation {
namespace {

void read_domain(Settings domain, const Scope& numbers, Model& model) {
    for (const std::string& name : domain.keys()) {
        const Place place = domain.place(name);
        model.check_name(name, "coordinate", place);
        std::vector<double> ends;
        for (const Text& end : domain.texts(name, "The two ends")) {
            ends.push_back(parse(end, numbers, fmt::format("the domain of '{}'", name)).constant().value_or(0));
        }
        if (ends.size() != 2 || !(ends[0] < ends[1])) {
            throw InputError(place,
                             fmt::format("the domain of '{0}' needs two ends, the lower first: {0} = [0, 1]", name));
        }
        if (model.coordinates().size() == max_coordinates) {
            throw InputError(
                place, fmt::format("'{}' is one coordinate too many; a domain has at most {}", name, max_coordinates));
        }
        model.coordinate(name, ends[0], ends[1]);
    }
}

void declare_unknowns(const std::vector<Text>& fields, Settings spec, Model& model) {
    for (const Text& name : fields) {
        model.check_name(name.value, "field", name.place);
        model.field(name.value);
    }
    const Settings parameters = spec.table("parameters");
    for (const std::string& name : parameters.keys()) {
        model.check_name(name, "parameter", parameters.place(name));
        model.parameter(name);
    }
    const Settings functions = spec.table("functions");
    for (const std::string& name : functions.keys()) {
        model.check_name(name, "function", functions.place(name));
        model.function(name);
    }
}

void read_guesses(Settings guesses, Model& model) {
    std::vector<std::string> fields;
    for (const Field& field : model.fields()) fields.push_back(field.name);
    for (const std::string& name : guesses.keys()) {
        const Text text = guesses.text(name, "Roughly the solution to follow");
        if (std::ranges::count(fields, name) == 0) {
            throw InputError(guesses.place(name),
                             fmt::format("a guess for '{}', which is not a field{}", name, suggestion(name, fields)));
        }
        const Expr value = parse(text, model.scope(), fmt::format("the guess for '{}'", name));
        if (!symbols(value, Symbol::Kind::field).empty()) {
            throw InputError(
                text.place,
                fmt::format("the guess for '{}' uses a field; write it in coordinates and parameters", name));
        }
        model.guess(model.scope().names.at(name).value, value);
    }
}

Model make(Settings& settings) {
    const Settings domain = settings.table("domain", "One to four coordinates with their ends; t is time");
    const auto fields = settings.texts("fields", "The names of the unknown fields");
    const auto equations = settings.texts("equations", "One for each field, such as \"u_t = D*u_xx\"");
    const auto conditions =
        settings.texts("conditions", "Such as \"u = 0 at t = 0\", \"u_x = 0 at boundary\" or \"periodic in x\"");
    const Definitions definitions(settings.table("define", "Names for numbers and expressions, in any order"));
    const Settings files = settings.table("tables", "Functions of one argument, interpolated from files");
    const Settings guesses = settings.table("guess", "Where there are several solutions: roughly the one to follow");

    const auto require = [&](bool present, std::string_view key, std::string_view example) {
        if (present) return;
        // A misspelt key is the likelier cause, and has the better message.
        const std::string close = nearest(key, settings.keys());
        throw InputError(settings.place(close),
                         close.empty() || close == key
                             ? fmt::format("the model has no {0}; add, say, {0} = {1}", key, example)
                             : fmt::format("unknown key '{}'; did you mean '{}'?", close, key));
    };
    require(!domain.keys().empty(), "domain", "{ x = [0, 1], t = [0, 10] }");
    require(!fields.empty(), "fields", "[\"u\"]");
    require(!equations.empty(), "equations", "[\"u_t = D*u_xx\"]");

    Model model;
    read_domain(domain, definitions.numbers(), model);
    declare_unknowns(fields, settings.spec(), model);
    const Tables tables(files, model);
    definitions.add_to(model);
    for (std::size_t i = 0; i < equations.size(); ++i) {
        read_equation(equations[i], fmt::format("equation {}", i + 1), model);
    }
    for (std::size_t i = 0; i < conditions.size(); ++i) {
        read_condition(conditions[i], fmt::format("condition {}", i + 1), model);
    }
    read_guesses(guesses, model);
    tables.check_coverage(model);
    return model;
}

}  // namespace
}  // namespace bbilo::equation

BBILO_PLUGIN(model, "equation", "Equations and conditions written in the spec", bbilo::equation::make)
