#include "report/fit.hpp"

#include "experiment/expectation.hpp"
#include "experiment/function_graph.hpp"
#include "experiment/grid.hpp"
#include "expression/nonlocal.hpp"
#include "report/density.hpp"
#include "report/slicing.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace bbilo::report {
namespace {

constexpr std::size_t most_rows = 2000;
constexpr std::size_t most_subjects = 8;

constexpr std::size_t most_experiments = 60;

/// A statement's points that are not censored, in one experiment or in all. Rows are sorted by place, so a fixed stride
/// could fall in step with a grid; a seeded choice cannot.
std::vector<std::size_t> some_rows(const Statement& statement, const Points& points,
                                   std::optional<std::size_t> member) {
    std::vector<std::size_t> all;
    for (std::size_t row = 0; row < statement.rows.size(); ++row) {
        const bool censored = statement.sides && points.columns[*statement.sides][row] != 0;
        if (!censored && (!member || statement.experiments[row] == member)) all.push_back(row);
    }
    Random random(all.size());
    std::vector<std::size_t> rows;
    for (std::size_t i = 0; i < all.size(); ++i) {
        if (random.uniform() * (all.size() - i) < static_cast<double>(most_rows - rows.size())) rows.push_back(all[i]);
    }
    return rows;
}

Subject subject_for(const Problem& problem, const Statement& statement, const Expr& expression, const std::string& name,
                    std::optional<std::size_t> member = {}) {
    Subject subject = subject_of(problem.model, expression, name, "fit");
    for (std::size_t axis = 0; axis < statement.coordinates.size(); ++axis) {
        if (!statement.coordinates[axis].empty()) subject.titles[axis] = statement.coordinates[axis];
    }
    const Points& points = problem.terms[statement.term].points;
    if (!statement.rows.empty()) subject.data = rows_of(points, some_rows(statement, points, member));
    if (subject.data.count == 0) subject.data = {};
    return subject;
}

/// Pictures something in each of the first `most` experiments, or once if it is the same in all.
void plan_for_each(const Experiment& experiment, const Expr& expression, std::size_t most,
                   const std::function<Subject(std::size_t)>& subject_in, Ensemble& ensemble, Figures& figures) {
    if (!experiment.differs(expression)) return add_field_plots(experiment.stated, subject_in(0), ensemble, figures);
    for (const Member& member : std::span(experiment.members).first(std::min(most, experiment.members.size()))) {
        Subject subject = subject_in(member.index);
        subject.member = member.index;
        subject.label = member.label;
        add_field_plots(experiment.stated, subject, ensemble, figures);
    }
}

Plot residual_plot(const std::string& title, const Numbers& x, const Numbers& residuals) {
    const Extent range = range_of({&residuals});
    const double reach = 1.08 * std::max({-range[0], range[1], 3.0});
    return {.x = {title},
            .y = {"standardised residual", Extent{-reach, reach}},
            .layers = {{.mark = Mark::horizontal, .colour = colour::guide, .y = {0}, .thin = true},
                       {.mark = Mark::horizontal, .colour = colour::guide, .y = {-2, 2}, .dashed = true, .thin = true},
                       {Mark::points, "", colour::data, x, residuals}}};
}

/// For rows that have no curve, because the model's value there depends on other columns, or on no coordinate.
Plot agreement_plot(const Subject& subject, const Band& fitted) {
    const Numbers& observed = subject.data.columns.front();
    const Extent range = range_of({&observed, &fitted.low, &fitted.high});
    return {.x = {"fitted " + subject.name},
            .y = {subject.name},
            .layers = {{.colour = colour::guide, .x = evenly(range, 2), .y = evenly(range, 2), .thin = true},
                       {Mark::segments, "90% interval", colour::band, fitted.low, observed, fitted.high, observed},
                       {Mark::points, "data", colour::data, fitted.mean, observed}}};
}

void plan_residuals(const Subject& subject, const Expr& residual, bool curved, const std::vector<std::size_t>& members,
                    Ensemble& ensemble, Figure& figure) {
    const auto fitted = std::make_shared<Band>();
    ensemble.ask(
        subject.expression, subject.data, [fitted](const Band& band) { *fitted = band; }, members);
    ensemble.ask(
        residual, subject.data,
        [&figure, subject, fitted, curved](const Band& band) {
            if (!curved) figure.plots.push_back(agreement_plot(subject, *fitted));
            for (std::size_t axis = 0; axis < subject.titles.size(); ++axis) {
                const Numbers& values = subject.data.coordinates[axis];
                if (std::ranges::min(values) == std::ranges::max(values)) continue;
                figure.plots.push_back(residual_plot(subject.titles[axis], values, band.mean));
            }
            figure.plots.push_back(residual_plot("fitted " + subject.name, fitted->mean, band.mean));
        },
        members);
}

void plan_observations(const Experiment& experiment, const Statement& statement, bool curved, Ensemble& ensemble,
                       Figures& figures) {
    const Problem& problem = experiment.stated;
    const Expectation expected = expectation(statement.stated);
    const Subject subject = subject_for(problem, statement, expected.centre, statement.columns.front());
    const auto subject_in = [&](std::size_t member) {
        return experiment.differs(expected.centre)
                   ? subject_for(problem, statement, expected.centre, subject.name, member)
                   : subject;
    };
    if (curved) plan_for_each(experiment, expected.centre, most_experiments, subject_in, ensemble, figures);
    if (subject.data.count == 0) return;
    Figure& figure = figures.emplace_back(
        Figure{"residuals",
               fmt::format("Residuals of {}, in units of the noise. With normal noise and a sound model they show no "
                           "pattern, and 19 in 20 lie between the dashed lines.",
                           trimmed(statement.text.value))});
    if (subject.data.count < statement.rows.size()) {
        figure.caption += fmt::format(" The fit shows {} of {} rows, {}.", subject.data.count, statement.rows.size(),
                                      statement.sides ? "and none that is censored" : "chosen at random");
    }
    if (experiment.members.size() > most_experiments)
        figure.caption +=
            fmt::format(" They are of every experiment, but only the first {} have curves.", most_experiments);
    std::vector<std::size_t> members = some_rows(statement, problem.terms[statement.term].points, {});
    for (std::size_t& row : members) row = statement.experiments[row];
    plan_residuals(subject, expected.residual, curved, members, ensemble, figure);
}

/// Each bin's count against the intensity's integral over it. `mean` has `steps` intervals a bin.
Plot count_residuals(const Layer& bins, const Numbers& mean, std::size_t steps, const std::string& title) {
    Numbers centres;
    Numbers residuals;
    for (std::size_t bin = 0; bin < bins.x.size(); ++bin) {
        const double width = bins.x2[bin] - bins.x[bin];
        double expected = 0;
        for (std::size_t i = bin * steps; i < (bin + 1) * steps; ++i)
            expected += (mean[i] + mean[i + 1]) / 2 * width / steps;
        centres.push_back(bins.x[bin] + width / 2);
        residuals.push_back((bins.y2[bin] * width - expected) / std::sqrt(expected));
    }
    return residual_plot(title, centres, residuals);
}

void plan_process(const Problem& problem, const Statement& statement, const PointProcess& process, Ensemble& ensemble,
                  Figures& figures) {
    Subject subject = subject_for(problem, statement, process.intensity, "intensity");
    subject.fixed = process.region;
    subject.data.columns.clear();
    Axes free;
    for (std::size_t axis = 0; axis < subject.titles.size(); ++axis) {
        if (!process.region.at(axis)) free.push_back(axis);
    }
    if (free.size() != 1 || statement.rows.empty()) return add_field_plots(problem, subject, ensemble, figures);

    constexpr std::size_t steps = 6;
    const Coordinate& coordinate = problem.model.coordinates()[free.front()];
    const Extent range{coordinate.lower, coordinate.upper};
    const Numbers& events = problem.terms[statement.term].points.coordinates[coordinate.index];
    Layer bins = histogram(events, range, std::clamp<std::size_t>(std::lround(std::sqrt(events.size())), 5, 40), 1);
    bins.label = "data";
    bins.colour = colour::pale;
    Figure& figure = figures.emplace_back(Figure{
        "fit", fmt::format("The intensity of {}, over a histogram of its {}, and the residual of each bin's count.",
                           trimmed(statement.text.value), counted(events.size(), "point"))});
    Points grid = grid_on(problem.model, process.region, free, steps * bins.x.size() + 1);
    const auto use = [&figure, bins, range, x = grid.coordinates[coordinate.index],
                      title = subject.titles[coordinate.index]](const Band& band) {
        Plot plot{.x = {title, range}, .y = {"intensity"}, .layers = curve_layers(x, band, false)};
        plot.layers.insert(plot.layers.begin(), bins);
        plot.y.range = {0, 1.05 * range_of({&bins.y2, &band.high, &band.truth})[1]};
        figure.plots = {plot, count_residuals(bins, band.mean, steps, title)};
        for (Plot& each : figure.plots) each.width = 400, each.height = 240;
    };
    ensemble.ask(process.intensity, std::move(grid), use);
}

/// A function of a field, along each of its arguments with the others at the middle of their ranges.
void add_law(const Problem& problem, std::size_t function, const Ensemble& ensemble, Figures& figures) {
    const UnknownFunction& own = problem.functions[function];
    for (const Coordinate& along : own.family->arguments()) {
        FunctionGraph graph(problem, function, 121, along.index);
        const Band band = ensemble.function_band([&](std::span<const double> theta) { return graph.at(theta); });
        const Numbers& x = graph.points.coordinates[along.index];
        Figure& figure = figures.emplace_back(Figure{
            "function", fmt::format("The posterior mean of {} along {}{}, and its 90% band.", own.name, along.name,
                                    graph.arguments.size() > 1 ? ", with its other arguments half-way" : "")});
        figure.plots.push_back({.x = {along.name, Extent{along.lower, along.upper}},
                                .y = {own.name},
                                .layers = curve_layers(x, band, true),
                                .width = 520,
                                .height = 260});
        add_informed_curve(figure, x, band);
    }
}

}  // namespace

void plan_fit(const Experiment& experiment, Ensemble& ensemble, Figures& figures) {
    const Problem& problem = experiment.stated;
    std::set<Symbol> shown;
    // A model's own panels know better how to show its own tables, and fields that change from cell to cell.
    const bool own_panels = static_cast<bool>(experiment.problem.model.panels());
    std::vector<const Statement*> statements;
    for (const DataTable& table : experiment.data) {
        if (own_panels && table.offered) continue;
        for (const Statement& statement : table.statements) statements.push_back(&statement);
    }
    for (std::size_t i = 0; i < std::min(statements.size(), most_subjects); ++i) {
        const Statement& statement = *statements[i];
        const Expr centre = statement.process ? statement.process->intensity : expectation(statement.stated).centre;
        const bool curved = symbols(centre, Symbol::Kind::column).empty() &&
                            std::ranges::count(coordinates_used(problem, centre), true) > 0;
        if (statement.process) {
            plan_process(problem, statement, *statement.process, ensemble, figures);
        } else if (statement.rows.empty()) {
            continue;
        } else {
            plan_observations(experiment, statement, curved, ensemble, figures);
        }
        if (const auto fields = symbols(centre, Symbol::Kind::field);
            curved && fields.size() == 1 && !has_nonlocal(centre))
            shown.insert(fields.front());
    }
    if (own_panels && problem.model.on_lattice()) return;
    for (std::size_t i = 0; i < std::min(problem.model.fields().size(), most_subjects); ++i) {
        const std::string& name = problem.model.fields()[i].name;
        const Expr& field = problem.model.scope().names.at(name).value;
        if (shown.contains(field.symbol().value_or(Symbol{}))) continue;
        const auto subject_in = [&](std::size_t /*member*/) { return subject_of(problem.model, field, name, "field"); };
        plan_for_each(experiment, field, 3, subject_in, ensemble, figures);
    }
}

void plan_functions(const Experiment& experiment, Ensemble& ensemble, Figures& figures) {
    const Problem& problem = experiment.stated;
    std::vector<std::pair<std::string, Expr>> named;
    for (std::size_t i = 0; i < problem.functions.size(); ++i) {
        const std::string& name = problem.functions[i].name;
        if (problem.functions[i].family->arguments().empty()) {
            named.emplace_back(name, problem.model.scope().names.at(name).value);
        } else {
            add_law(experiment.problem, i, ensemble, figures);
        }
    }
    for (const auto& [name, entry] : problem.model.scope().names) {
        const auto uses = [&value = entry.value](Symbol::Kind kind) { return !symbols(value, kind).empty(); };
        if (entry.role == "definition" && uses(Symbol::Kind::function) && !uses(Symbol::Kind::field))
            named.emplace_back(name, entry.value);
    }
    named.resize(std::min(named.size(), most_subjects));
    for (const auto& [name, expression] : named) {
        Subject subject = subject_of(problem.model, expression, name, "function");
        subject.with_map = true;
        plan_for_each(
            experiment, expression, 3, [&](std::size_t /*member*/) { return subject; }, ensemble, figures);
    }
}

}  // namespace bbilo::report
