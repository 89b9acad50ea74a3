#include <bbilo/model.hpp>

#include "conditions.hpp"
#include "domain.hpp"
#include "events.hpp"
#include "shapes.hpp"
#include "tables.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::equation {
namespace {

void declare_unknowns(const std::vector<Text>& fields, Settings spec, Model& model) {
    for (const Text& field : fields) declare_field(field, model);
    if (spec.has("experiments")) {
        for (const Text& name : spec.table("experiments").texts("constants", "Columns with one value an experiment")) {
            model.check_name(name.value, "constant", name.place);
            model.constant(name.value);
        }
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

std::string experiments_column(Settings spec) {
    return spec.has("experiments") ? spec.table("experiments").text("by", "The column that names them").value : "";
}

Model make(Settings& settings) {
    const Settings domain = settings.table("domain", "One to four coordinates with their ends; t is time");
    const auto fields = settings.texts("fields", "The names of the unknown fields; \"H(t)\" varies along t alone");
    const auto equations = settings.texts("equations", "One for each field, such as \"u_t = D*u_xx\"");
    const auto conditions =
        settings.texts("conditions", "Such as \"u = 0 at t = 0\", \"u_x = 0 at boundary\" or \"periodic in x\"");
    const Definitions definitions(settings.table("define", "Names for numbers and expressions, in any order"));
    const ShapeReader shapes(settings);
    const Settings files = settings.table("tables", "Functions of one argument, interpolated from files");
    const Settings guesses = settings.table("guess", "Where there are several solutions: roughly the one to follow");
    const std::vector<Settings> events = settings.tables("events", "Times at which fields jump, such as doses");

    const auto require = [&](bool present, std::string_view key, std::string_view example) {
        if (present) return;
        // A misspelt key is the likelier cause, and has the better message.
        const std::string close = nearest(key, settings.keys());
        throw InputError(settings.place(close),
                         close.empty() || close == key
                             ? fmt::format("the model has no {0}; add, say, {0} = {1}", key, example)
                             : fmt::format("unknown key '{}'; did you mean '{}'?", close, key));
    };
    require(!domain.keys().empty() || shapes.has_mesh(), "domain", "{ x = [0, 1], t = [0, 10] }");
    require(!fields.empty(), "fields", "[\"u\"]");
    require(!equations.empty(), "equations", "[\"u_t = D*u_xx\"]");

    Model model;
    shapes.add_coordinates(domain, model);
    const DomainReader ends(domain, definitions, model);
    declare_unknowns(fields, settings.spec(), model);
    const std::string by = experiments_column(settings.spec());
    const Tables tables(files, by, model);
    ends.read_moving_ends(definitions, model);
    shapes.add_geometry(definitions, model);
    definitions.add_to(model);
    for (std::size_t i = 0; i < equations.size(); ++i) {
        read_equation(equations[i], fmt::format("equation {}", i + 1), model);
    }
    read_conditions(conditions, model);
    for (const Settings& entry : events) read_events(entry, by, model);
    read_guesses(guesses, model);
    tables.check_coverage(model);
    return model;
}

}  // namespace
}  // namespace bbilo::equation

BBILO_PLUGIN(model, "equation", "Equations and conditions written in the spec", bbilo::equation::make)
