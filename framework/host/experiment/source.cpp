#include "experiment/source.hpp"

#include "experiment/grid.hpp"
#include "expression/lexer.hpp"
#include "settings/table_settings.hpp"
#include "text/characters.hpp"
#include "text/column_search.hpp"
#include "text/csv.hpp"
#include "text/headings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

Table offered_table(const Model& model, const Text& name, TableOptions options) {
    const auto found = model.offers().find(name.value);
    if (found == model.offers().end()) {
        std::vector<std::string> names;
        for (const auto& offer : model.offers()) names.push_back(offer.first);
        throw InputError(name.place, fmt::format("this model offers no table {}{}", quote(name.value),
                                                 names.empty() ? "; name a file instead, with file = \"data.csv\""
                                                               : suggestion(name.value, names)));
    }
    const Columns& columns = found->second;
    Csv csv;
    for (const auto& column : columns) csv.text(column.first);
    csv.end_row();
    for (std::size_t row = 0; row < columns.at(0).second.size(); ++row) {
        for (const auto& column : columns) csv.number(column.second.at(row));
        csv.end_row();
    }
    options.decimal = '.';
    return {csv.bytes(), "the model's table " + quote(name.value), std::move(options)};
}

TableAxis table_axis(const Model& model, const Coordinate& coordinate, const std::string& heading) {
    const Range range = coordinate.moving ? Range{} : Range{coordinate.lower, coordinate.upper};
    return {heading, range, model.time() == coordinate.index};
}

bool has_meaning(const std::string& name, const Model& model) {
    try {
        parse({name, {}}, model.scope(), "a name");
        return true;
    } catch (const InputError&) {
        return false;
    }
}

}  // namespace

TableOptions point_options(const Model& model, const std::string& by, std::span<const DataTable> data) {
    TableOptions options;
    for (const Coordinate& coordinate : model.coordinates()) {
        options.expected.push_back(coordinate.name);
        options.axes.push_back(table_axis(model, coordinate, coordinate.name));
    }
    if (!by.empty()) options.expected.push_back(by);
    for (const DataTable& each : data) {
        if (!options.time) options.time = each.table.time_scale();
    }
    if (options.time) options.time->required = false;
    return options;
}

Source::Source(Settings settings, const Model& model, const std::string& by) : settings_(settings), model_(model) {
    read_likelihoods();
    Settings columns = settings.table("columns", "The header's name for a coordinate or a column");
    for (const auto& name : columns.keys()) renamed_.emplace(name, columns.text(name, "A name in the header"));
    const Settings at = settings.table("at", "Values of the coordinates that the file lacks");
    read_fixed(at, by);
    TableOptions options = read_table_options(settings);
    read_wide_options(settings, options);
    decimal_ = options.decimal;
    const auto offered = settings.optional_text("table", "A table that the model offers, in place of a file");
    if (offered && settings.has("file"))
        throw InputError(offered->place, "this names both a table and a file; remove one");
    offered_ = offered.has_value();
    const auto file = offered ? std::filesystem::path() : settings.file("file", "The table of observations");
    settings.finish();

    expect_columns(by, options);
    table_ = offered ? offered_table(model, *offered, options) : open_table(settings, file, options);
    for (const auto& name : at.keys()) {
        if (renamed_.contains(name) || std::count(table_->names().begin(), table_->names().end(), name) > 0) {
            throw InputError(at.place(name), fmt::format("{} is fixed here, but is also a column of {}; remove one",
                                                         quote(name), table_->header_place().file));
        }
    }
    if (likelihoods_.empty()) {
        throw InputError(settings.place(),
                         "this table has no likelihood; add one, as in likelihood = \"y ~ normal(u, sigma)\"");
    }
}

void Source::expect_columns(const std::string& by, TableOptions& options) const {
    const auto spelt = [&](const std::string& name) {
        return renamed_.contains(name) ? renamed_.at(name).value : name;
    };
    const auto expect = [&](const std::string& name) {
        if (std::ranges::count(options.expected, spelt(name)) == 0) options.expected.push_back(spelt(name));
    };
    for (const auto& entry : renamed_) expect(entry.first);
    for (const Coordinate& coordinate : model_.coordinates()) {
        expect(coordinate.name);
        if (!fixed_.at(coordinate.index))
            options.axes.push_back(table_axis(model_, coordinate, spelt(coordinate.name)));
    }
    for (const auto& likelihood : likelihoods_) {
        expect(likelihood.observed.front().value);
        for (const std::string& name : names_in(likelihood.distribution, "the likelihood")) {
            if (!has_meaning(name, model_)) expect(name);
        }
    }
    for (const std::string& name : model_.constants()) expect(name);
    if (!by.empty()) expect(by);
    if (!options.across) return;
    options.across->value = spelt(options.across->value);
    options.value = spelt(options.value);
}

void Source::read_likelihoods() {
    for (const auto& text : settings_.texts("likelihood", "Statements of the form 'column ~ distribution'"))
        likelihoods_.push_back(split_likelihood(text));
    if (std::ranges::none_of(likelihoods_, [](const auto& each) { return each.intensity.has_value(); })) return;
    const double most = std::floor(std::pow(Table::most_rows, 1.0 / likelihoods_.front().observed.size()));
    nodes_ = settings_.integer_or_auto("quadrature", "Nodes a coordinate for the intensity's integral", {4, most});
}

void Source::read_fixed(Settings at, const std::string& by) {
    std::vector<std::string> names = model_.constants();
    for (const std::string& name : names) {
        if (at.has(name)) constants_[name] = at.number(name, 0, "The constant's value for every row");
    }
    if (!by.empty()) names.push_back(by);
    if (!by.empty() && at.has(by)) experiment_ = label_of(at.text(by, "The experiment of every row").value);
    for (const auto& coordinate : model_.coordinates()) {
        names.push_back(coordinate.name);
        if (!at.has(coordinate.name)) continue;
        const double value = at.number(coordinate.name, 0, "Where every row was observed");
        fixed_.at(coordinate.index) = within_domain(value, coordinate, at.place(coordinate.name));
    }
    for (const auto& name : at.keys()) {
        if (std::count(names.begin(), names.end(), name) > 0) continue;
        throw InputError(at.place(name), fmt::format("{} is not a coordinate{}", quote(name), suggestion(name, names)));
    }
}

std::optional<std::size_t> Source::find(const std::string& name) {
    if (const auto renamed = renamed_.find(name); renamed != renamed_.end()) return table_->find(renamed->second.value);
    const auto found = table_->find(name);
    if (!found) return {};
    const std::string& heading = table_->names()[*found];
    std::string rival = claims_.emplace(*found, name).first->second;
    for (const auto& [other, text] : renamed_) {
        if (heading != name && heading == text.value) rival = other;
    }
    if (rival != name) refuse_shared_column(table_->header_place(), heading, rival, name);
    return found;
}

std::size_t Source::column(const Text& name, std::string_view way_out) {
    if (const auto found = find(name.value)) return *found;
    if (const auto renamed = renamed_.find(name.value); renamed != renamed_.end()) {
        return table_->column(renamed->second);
    }
    std::vector<std::string> names = table_->names();
    for (const auto& [other, heading] : renamed_) names.push_back(other);
    const Place header = table_->header_place();
    const std::string suggested = suggestion(name.value, names);
    throw InputError(name.place, fmt::format("no column {} in the header at {}:{}{}{}{}", quote(name.value),
                                             header.file, header.line, suggested,
                                             way_out.empty()            ? ""
                                             : suggested.ends_with('?') ? " "
                                                                        : ". ",
                                             way_out));
}

std::size_t Source::observed_column(const Text& name) {
    const std::size_t found = column(name);
    if (!values_.contains(found)) values_.emplace(found, table_->numbers_or_limits(found));
    return found;
}

void Source::refuse_limits(std::size_t column) const {
    for (std::size_t row = 0; row < table_->rows(); ++row) {
        if (!table_->limit(row, column)) continue;
        throw InputError(table_->place(row), fmt::format("{} is censored here, so it can stand only on the left of '~'",
                                                         quote(table_->names()[column])));
    }
}

std::string Source::heading(const std::string& name) {
    if (const auto found = find(name)) return table_->names()[*found];
    return renamed_.contains(name) ? renamed_.at(name).value : name;
}

const std::vector<double>& Source::values(std::size_t column) {
    if (!values_.contains(column)) values_.emplace(column, table_->numbers(column));
    return values_.at(column);
}

Scope Source::scope(const Likelihood& likelihood) {
    Scope scope = model_.scope();
    const auto offer = [&](const std::string& name, std::size_t column) {
        if (name == likelihood.observed.front().value) return;
        scope.names.emplace(name, Scope::Entry{Expr(Symbol{Symbol::Kind::column, column}), "column"});
    };
    const auto& headings = table_->names();
    for (const auto& name : names_in(likelihood.distribution, "the likelihood")) {
        if (name == likelihood.observed.front().value) continue;
        const bool named = renamed_.contains(name) || std::count(headings.begin(), headings.end(), name) > 0;
        const auto taken = model_.scope().names.find(name);
        if (taken != model_.scope().names.end()) {
            if (named && taken->second.role != "coordinate" && taken->second.role != "constant") {
                note(fmt::format("in {}, {} is the model's {}, not the column of that name",
                                 quote(likelihood.whole.value), quote(name), taken->second.role));
            }
        } else if (named) {
            offer(name, column({name, likelihood.distribution.place}));
        } else if (const auto found = table_->find(name); found && name != "pi" && !claims_.contains(*found)) {
            // A derivative keeps its meaning beside a column such as "u_x (1/m)".
            if (same_name(headings[*found], name) || !has_meaning(name, model_)) offer(name, *found);
        }
    }
    // The rest are there to be suggested.
    for (std::size_t i = 0; i < headings.size(); ++i) offer(headings[i], i);
    for (const auto& [name, heading] : renamed_) {
        if (const auto found = table_->find(heading.value)) offer(name, *found);
    }
    return scope;
}

DataTable Source::release(std::vector<Statement> statements) && {
    return {std::move(*table_), decimal_, std::move(statements), offered_};
}

}  // namespace bbilo
