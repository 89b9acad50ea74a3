#include "experiment/data.hpp"

#include "experiment/grid.hpp"
#include "experiment/shape_checks.hpp"
#include "experiment/source.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

/// The table's column behind each coordinate and each column of a term, where there is one.
struct Origins {
    std::vector<std::optional<std::size_t>> coordinates;
    std::vector<std::optional<std::size_t>> columns;
};

Expr column_symbol(std::size_t index) {
    return Expr(Symbol{Kind::column, index});
}

/// Makes the terms of one `[[data]]`.
class TermMaker {
public:
    TermMaker(Source& source, std::span<const std::size_t> experiments, Problem& problem, Purpose purpose)
        : source_(source), experiments_(experiments), problem_(problem), purpose_(purpose) {}

    Statement observations(const Likelihood& likelihood);
    Statement process(const Likelihood& likelihood, std::optional<std::size_t> nodes);

private:
    Origins locate(const std::vector<bool>& needed, Statement& statement);
    std::vector<std::size_t> complete_rows(const Origins& origins, const Text& statement);
    Points gather(const Origins& origins, const std::vector<std::size_t>& rows);
    void check_observed(const Statement& statement, const Points& points) const;
    void check_arguments(const Likelihood& likelihood, const Scope& scope, const Statement& statement,
                         const Origins& origins);
    void mark_censored(std::size_t column, Statement& statement, Points& points) const;
    void add(const std::string& name, Term term);

    Source& source_;
    std::span<const std::size_t> experiments_;
    Problem& problem_;
    Purpose purpose_;
};

Origins TermMaker::locate(const std::vector<bool>& needed, Statement& statement) {
    Origins origins;
    for (const auto& coordinate : problem_.model.coordinates()) {
        auto& origin = origins.coordinates.emplace_back();
        if (needed[coordinate.index] && !source_.fixed().at(coordinate.index)) {
            origin = source_.column({coordinate.name, statement.text.place},
                                    fmt::format("Name this coordinate's column with columns = {{ {0} = \"...\" }}, or "
                                                "fix its value with at = {{ {0} = ... }}",
                                                coordinate.name));
        }
        statement.coordinates.push_back(origin ? source_.table().names()[*origin] : "");
    }
    return origins;
}

std::vector<std::size_t> TermMaker::complete_rows(const Origins& origins, const Text& statement) {
    const Table& table = source_.table();
    std::vector<const std::vector<double>*> needed;
    for (const auto* group : {&origins.coordinates, &origins.columns}) {
        for (const auto& origin : *group) {
            if (origin) needed.push_back(&source_.values(*origin));
        }
    }
    std::vector<std::size_t> rows;
    std::string lines;
    for (std::size_t row = 0; row < table.rows(); ++row) {
        if (std::none_of(needed.begin(), needed.end(),
                         [&](const auto* values) { return std::isnan((*values)[row]); })) {
            rows.push_back(row);
        } else if (const std::size_t before = row - rows.size(); before <= 5) {
            lines += before == 5 ? ", ..." : (before > 0 ? ", " : "") + std::to_string(table.place(row).line);
        }
    }
    if (const std::size_t skipped = table.rows() - rows.size(); skipped > 0) {
        source_.note(fmt::format("{}: skipped {} of {} with a missing value for {} (line{} {})",
                                 table.header_place().file, skipped, counted(table.rows(), "row"),
                                 quote(statement.value), skipped > 1 ? "s" : "", lines));
    }
    std::stable_sort(rows.begin(), rows.end(), [&](std::size_t a, std::size_t b) {
        if (experiments_[a] != experiments_[b]) return experiments_[a] < experiments_[b];
        for (const auto* values : needed) {
            if ((*values)[a] != (*values)[b]) return (*values)[a] < (*values)[b];
        }
        return false;
    });
    return rows;
}

Points TermMaker::gather(const Origins& origins, const std::vector<std::size_t>& rows) {
    const auto pick = [&](const std::optional<std::size_t>& origin, double otherwise) {
        std::vector<double> picked(rows.size(), otherwise);
        if (!origin) return picked;
        const std::vector<double>& values = source_.values(*origin);
        for (std::size_t i = 0; i < rows.size(); ++i) picked[i] = values[rows[i]];
        return picked;
    };
    Points points{.count = rows.size()};
    for (const auto& coordinate : problem_.model.coordinates()) {
        auto values = pick(origins.coordinates[coordinate.index],
                           source_.fixed().at(coordinate.index).value_or(coordinate.lower));
        for (std::size_t i = 0; i < rows.size(); ++i) {
            if (values[i] >= coordinate.lower && values[i] <= coordinate.upper) continue;
            values[i] = within_domain(values[i], coordinate, source_.table().place(rows[i]));
        }
        points.coordinates.push_back(std::move(values));
    }
    const auto is_given = [&](const Coordinate& axis) {
        return axis.index == problem_.model.time() || origins.coordinates[axis.index] || source_.fixed().at(axis.index);
    };
    if (std::ranges::all_of(problem_.model.coordinates(), is_given))
        move_onto_shape(problem_.model, points, [&](std::size_t i) { return source_.table().place(rows[i]); });
    for (const auto& origin : origins.columns) {
        if (origin && !points.columns.empty()) source_.refuse_limits(*origin);
        points.columns.push_back(pick(origin, NAN));
    }
    return points;
}

void TermMaker::check_observed(const Statement& statement, const Points& points) const {
    const Family& family = *statement.stated.family;
    for (std::size_t i = 0; i < points.count; ++i) {
        const double value = points.columns[0][i];
        if (statement.sides && points.columns[*statement.sides][i] != 0) continue;
        if (const auto reason = family.refuses(value)) {
            throw InputError(source_.table().place(statement.rows[i]),
                             fmt::format("{} is {}, but a {} observation {}; correct the row, list the value under "
                                         "'missing', or choose another distribution",
                                         quote(statement.columns[0]), value, family.name, *reason));
        }
    }
}

/// The parser checks arguments that are numbers, so it is shown the rows with each column's least and greatest value.
void TermMaker::check_arguments(const Likelihood& likelihood, const Scope& scope, const Statement& statement,
                                const Origins& origins) {
    std::set<std::size_t> extremes;
    for (std::size_t i = 1; i < origins.columns.size(); ++i) {
        const std::vector<double>& values = source_.values(*origins.columns[i]);
        const auto ends = std::minmax_element(statement.rows.begin(), statement.rows.end(),
                                              [&](std::size_t a, std::size_t b) { return values[a] < values[b]; });
        extremes.insert({*ends.first, *ends.second});
    }
    for (const std::size_t row : extremes) {
        Scope numbers = scope;
        for (auto& [name, entry] : numbers.names) {
            const auto symbol = entry.value.symbol();
            if (symbol && symbol->kind == Kind::column &&
                std::count(origins.columns.begin(), origins.columns.end(), symbol->index) > 0) {
                entry.value = source_.values(symbol->index)[row];
            }
        }
        try {
            parse_distribution({likelihood.distribution.value, {}}, numbers, "the likelihood");
        } catch (const InputError& error) {
            throw InputError(source_.table().place(row), fmt::format("with this row's values, {}", error.what()));
        }
    }
}

/// A limit on a count becomes the nearest count that it allows.
void TermMaker::mark_censored(std::size_t column, Statement& statement, Points& points) const {
    const Family& family = *statement.stated.family;
    std::vector<double> sides(points.count);
    for (std::size_t i = 0; i < points.count; ++i) {
        const auto limit = source_.table().limit(statement.rows[i], column);
        if (!limit) continue;
        const double side = sides[i] = limit->above ? 1 : -1;
        double& value = points.columns[0][i];
        if (!family.support) value = side * (limit->strict ? std::floor(side * value) + 1 : std::ceil(side * value));
        if (const auto reason = family.refuses(value)) {
            throw InputError(
                source_.table().place(statement.rows[i]),
                fmt::format("{} is {}, but a {} observation {}; correct the limit, or choose another "
                            "distribution",
                            quote(statement.columns[0]), printable(source_.table().text(statement.rows[i], column)),
                            family.name, *reason));
        }
    }
    if (std::ranges::count(sides, 0) == std::ssize(sides)) return;
    statement.sides = points.columns.size();
    points.columns.push_back(std::move(sides));
}

void TermMaker::add(const std::string& name, Term term) {
    term.name = name;
    const auto taken = [&](const Term& other) { return other.name == term.name; };
    for (int copy = 2; std::any_of(problem_.terms.begin(), problem_.terms.end(), taken); ++copy) {
        term.name = fmt::format("{}_{}", name, copy);
    }
    problem_.terms.push_back(std::move(term));
}

Statement TermMaker::observations(const Likelihood& likelihood) {
    const Text& observed = likelihood.observed.front();
    Statement statement{.text = likelihood.whole, .term = problem_.terms.size()};
    std::vector<std::optional<std::size_t>> columns(1);
    if (purpose_ == Purpose::inference) columns[0] = source_.observed_column(observed);
    statement.columns = {source_.heading(observed.value)};

    const Scope scope = source_.scope(likelihood);
    statement.stated = parse_distribution(likelihood.distribution, scope, "the likelihood");
    for (Expr& argument : statement.stated.arguments) {
        argument = substitute(argument, [&](const Symbol& symbol) {
            if (symbol.kind != Kind::column) return Expr(symbol);
            const std::string& heading = source_.table().names()[symbol.index];
            if (heading == statement.columns[0]) {
                throw InputError(observed.place, fmt::format("the column {} stands on both sides of '~'; use it on the "
                                                             "left alone",
                                                             quote(heading)));
            }
            const std::size_t index = std::find(columns.begin(), columns.end(), symbol.index) - columns.begin();
            if (index == columns.size()) {
                columns.emplace_back(symbol.index);
                statement.columns.push_back(heading);
            }
            return column_symbol(index);
        });
    }
    const Expr density = statement.stated.family->log_density(column_symbol(0), statement.stated.arguments);
    Origins origins = locate(coordinates_used(problem_, density), statement);
    origins.columns = columns;
    statement.rows = complete_rows(origins, statement.text);
    if (statement.rows.empty()) {
        throw InputError(source_.table().header_place(),
                         fmt::format("no row has all the values that {} needs; fill the table, or remove the statement",
                                     quote(statement.text.value)));
    }
    for (const std::size_t row : statement.rows) statement.experiments.push_back(experiments_[row]);
    Term term{.points = gather(origins, statement.rows)};
    if (const auto column = columns[0]) {
        mark_censored(*column, statement, term.points);
        check_observed(statement, term.points);
    }
    check_arguments(likelihood, scope, statement, origins);
    add(observed.value, std::move(term));
    return statement;
}

/// The region that a process fills: free along the coordinates left of '~', and fixed along the rest.
Region process_region(const Likelihood& likelihood, const Problem& problem, const Expr& intensity, Region region) {
    std::vector<std::string> free;
    for (const auto& coordinate : problem.model.coordinates()) {
        if (!region.at(coordinate.index)) free.push_back(coordinate.name);
    }
    for (const Text& name : likelihood.observed) {
        if (std::erase(free, name.value) > 0) continue;
        throw InputError(name.place, fmt::format("the points of a process scatter along coordinates that 'at' leaves "
                                                 "free, and {} is not one{}",
                                                 quote(name.value), suggestion(name.value, free)));
    }
    const std::vector<bool> used = coordinates_used(problem, intensity);
    for (const auto& coordinate : problem.model.coordinates()) {
        if (std::count(free.begin(), free.end(), coordinate.name) == 0) continue;
        if (used[coordinate.index]) {
            throw InputError(likelihood.whole.place,
                             fmt::format("the intensity varies along '{0}' too; write '{1}, {0} ~' if the points "
                                         "scatter along it, or fix it with at = {{ {0} = ... }}",
                                         coordinate.name, likelihood.observed.front().value));
        }
        region.at(coordinate.index) = coordinate.lower;
    }
    return region;
}

Statement TermMaker::process(const Likelihood& likelihood, std::optional<std::size_t> nodes) {
    Statement statement{.text = likelihood.whole, .term = problem_.terms.size()};
    const Expr f = parse(*likelihood.intensity, problem_.model.scope(), "the intensity");
    const Region region = process_region(likelihood, problem_, f, source_.fixed());
    statement.process = {f, region};
    for (const Coordinate& coordinate : problem_.model.coordinates()) {
        if (!coordinate.moving || region.at(coordinate.index)) continue;
        throw InputError(statement.text.place, fmt::format("the ends of '{}' move, so no process can scatter along it; "
                                                           "count the points in bins, and use poisson",
                                                           coordinate.name));
    }

    std::vector<bool> scattered;
    for (const auto& coordinate : problem_.model.coordinates()) scattered.push_back(!region.at(coordinate.index));
    Origins origins{.coordinates = decltype(Origins::coordinates)(scattered.size())};
    if (purpose_ == Purpose::inference) {
        origins = locate(scattered, statement);
        statement.rows = complete_rows(origins, statement.text);
    } else {
        for (const auto& coordinate : problem_.model.coordinates()) {
            statement.coordinates.push_back(scattered[coordinate.index] ? source_.heading(coordinate.name) : "");
        }
    }
    const std::string& name = likelihood.observed.front().value;
    if (!statement.rows.empty()) add(name, {.points = gather(origins, statement.rows)});
    statement.experiments.resize(statement.rows.size());
    add(name + "_integral", {.points = quadrature(problem_.model, region, nodes)});
    return statement;
}

}  // namespace

DataTable read_data(Source source, std::span<const std::size_t> experiments, Problem& problem, Purpose purpose) {
    TermMaker maker(source, experiments, problem, purpose);
    std::vector<Statement> statements;
    for (const auto& each : source.likelihoods())
        statements.push_back(each.intensity ? maker.process(each, source.nodes()) : maker.observations(each));
    return std::move(source).release(std::move(statements));
}

}  // namespace bbilo
