#include "sweep/overview.hpp"

#include "report/page.hpp"
#include "sweep/forecast.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

namespace bbilo::sweep {
namespace {

using namespace report;
using Outcomes = std::vector<Outcome>;

constexpr std::size_t most_rows = 500;
constexpr std::size_t most_remarks = 20;

const char* colour_of(std::size_t index) {
    return colour::series.at(index % colour::series.size());
}

/// A combination is the points that differ only in their seed.
std::size_t seeds_of(const Plan& plan) {
    return plan.factors.back().levels.size();
}

/// A combination's values that are known, in rising order.
Numbers over_seeds(const Plan& plan, const Outcomes& outcomes, std::size_t first, const Measure& measure) {
    Numbers values;
    for (std::size_t i = first; i < first + seeds_of(plan); ++i) {
        if (std::isfinite(outcomes[i].*measure.value)) values.push_back(outcomes[i].*measure.value);
    }
    std::sort(values.begin(), values.end());
    return values;
}

double median(const Numbers& sorted) {
    return (sorted[(sorted.size() - 1) / 2] + sorted[sorted.size() / 2]) / 2;
}

std::string spread(const Numbers& sorted) {
    const auto brief = [](double value) { return value >= 100 ? fixed(value, 0) : fmt::format("{:.3g}", value); };
    if (sorted.size() < 2) return sorted.empty() ? "-" : brief(sorted.front());
    return fmt::format("{} ({} to {})", brief(median(sorted)), brief(sorted.front()), brief(sorted.back()));
}

/// A combination's levels, without that of one factor, or those that all combinations share.
std::string label_without(const Plan& plan, std::size_t point, std::size_t omitted) {
    const Choice choice = plan.choice(point);
    std::string label;
    for (std::size_t i = 0; i + 1 < choice.size(); ++i) {
        const Factor& factor = plan.factors[i];
        if (i == omitted || (factor.levels.size() < 2 && plan.size() > seeds_of(plan))) continue;
        label += fmt::format("{}{} = {}", label.empty() ? "" : ", ", factor.name, factor.levels[choice[i]].label);
    }
    return label;
}

Cells combination_table(const Plan& plan, const Outcomes& outcomes) {
    Cells rows{{"settings"}};
    for (const Measure& measure : measures(plan)) rows.front().emplace_back(measure.title);
    for (std::size_t first = 0; first < outcomes.size() && rows.size() <= most_rows; first += seeds_of(plan)) {
        auto& row = rows.emplace_back(1, label_without(plan, first, plan.factors.size()));
        for (const Measure& measure : measures(plan)) row.push_back(spread(over_seeds(plan, outcomes, first, measure)));
    }
    return rows;
}

/// A point for each run, and a line through the medians for each combination of the other factors.
Plot against_numbers(const Plan& plan, const Outcomes& outcomes, std::size_t index, const Measure& measure) {
    const Factor& factor = plan.factors[index];
    // In the order written, and with the empty ones, so that a curve has the same colour in every plot.
    std::map<Choice, std::pair<std::string, std::map<double, Numbers>>> curves;
    for (std::size_t first = 0; first < outcomes.size(); first += seeds_of(plan)) {
        Choice others = plan.choice(first);
        const double x = factor.levels[std::exchange(others[index], 0)].number;
        auto& [label, curve] = curves[others];
        label = label_without(plan, first, index);
        Numbers values = over_seeds(plan, outcomes, first, measure);
        if (!values.empty()) curve[x] = std::move(values);
    }
    const auto [least, most] = std::ranges::minmax_element(factor.levels, {}, &Level::number);
    Plot plot{.x = {.title = factor.name, .log = least->number > 0 && most->number >= 8 * least->number},
              .y = {measure.title}};
    const bool keyed = curves.size() <= colour::series.size();
    std::size_t count = 0;
    for (const auto& [others, labelled] : curves) {
        const auto& [label, curve] = labelled;
        Layer line{Mark::line, keyed ? label : "", colour_of(keyed ? count++ : 0)};
        if (curve.empty()) continue;
        Layer runs{Mark::points, "", line.colour};
        for (const auto& [x, values] : curve) {
            line.x.push_back(x);
            line.y.push_back(median(values));
            runs.x.insert(runs.x.end(), values.size(), x);
            runs.y.insert(runs.y.end(), values.begin(), values.end());
        }
        plot.layers.push_back(std::move(line));
        plot.layers.push_back(std::move(runs));
    }
    return plot;
}

/// A column of points for each level, in the order written.
Plot against_names(const Plan& plan, const Outcomes& outcomes, std::size_t index, const Measure& measure) {
    const Factor& factor = plan.factors[index];
    Plot plot{.x = {.title = factor.name, .range = Extent{-0.5, factor.levels.size() - 0.5}, .hidden = true},
              .y = {measure.title}};
    for (const Level& level : factor.levels) {
        plot.layers.push_back({Mark::points, level.label, colour_of(plot.layers.size())});
    }
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
        if (!std::isfinite(outcomes[i].*measure.value)) continue;
        const std::size_t level = plan.choice(i)[index];
        plot.layers[level].x.push_back(static_cast<double>(level));
        plot.layers[level].y.push_back(outcomes[i].*measure.value);
    }
    std::erase_if(plot.layers, [](const Layer& layer) { return layer.x.empty(); });
    return plot;
}

Figure against(const Plan& plan, const Outcomes& outcomes, std::size_t index) {
    const Factor& factor = plan.factors[index];
    const bool numeric = std::ranges::all_of(factor.levels, [](const Level& one) { return std::isfinite(one.number); });
    Figure figure{"sweep", fmt::format("Cost and accuracy against {}. Each point is a run{}.", factor.name,
                                       numeric ? ", and the lines join the medians over seeds" : "")};
    for (const Measure& measure : measures(plan)) {
        Plot plot = (numeric ? against_numbers : against_names)(plan, outcomes, index, measure);
        if (!plot.layers.empty()) figure.plots.push_back(std::move(plot));
    }
    return figure;
}

/// A point for each run, coloured by its level of the first factor.
Plot against_speed(const Plan& plan, const Outcomes& outcomes, Scale y, double Outcome::*value) {
    const Factor& factor = plan.factors.front();
    const bool keyed = factor.levels.size() <= colour::series.size();
    Plot plot{.x = {.title = "effective draws a second", .log = true}, .y = std::move(y)};
    for (std::size_t level = 0; level < (keyed ? factor.levels.size() : 1); ++level) {
        const std::string name = factor.name == "variant" ? "" : factor.name + " = ";
        const std::string& label = factor.levels[level].label;
        plot.layers.push_back({Mark::points, keyed && !label.empty() ? name + label : "", colour_of(level)});
    }
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
        const double figure = outcomes[i].*value;
        if (!(outcomes[i].ess_per_second > 0) || !std::isfinite(figure) || (plot.y.log && figure <= 0)) continue;
        Layer& layer = plot.layers[keyed ? plan.choice(i).front() : 0];
        layer.x.push_back(outcomes[i].ess_per_second);
        layer.y.push_back(figure);
    }
    std::erase_if(plot.layers, [](const Layer& layer) { return layer.x.empty(); });
    return plot;
}

Figure trade_off(const Plan& plan, const Outcomes& outcomes) {
    Figure figure{"accuracy",
                  "Accuracy against speed. Each point is a run, and its time includes preparing the solver."};
    figure.plots = {against_speed(plan, outcomes, {"worst shift, sd"}, &Outcome::shift_sd),
                    against_speed(plan, outcomes, {"worst sd ratio"}, &Outcome::sd_ratio)};
    if (plan.forecast) {
        const Scale y{.title = "sd of " + describe(*plan.forecast), .log = true};
        figure.plots.push_back(against_speed(plan, outcomes, y, &Outcome::predicted_sd));
    }
    std::erase_if(figure.plots, [](const Plot& plot) { return plot.layers.empty(); });
    return figure;
}

void add_troubles(const Plan& plan, const Outcomes& outcomes, Page& page) {
    std::size_t count = 0;
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
        if (!outcomes[i].troubled() || ++count > most_remarks) continue;
        page.remark(Page::Tone::failure, plan.label(i, true),
                    fmt::format("{}. {}", outcomes[i].verdict, outcomes[i].message));
    }
    if (const auto left = std::ranges::count(outcomes, "unfinished", &Outcome::verdict); left > 0) {
        page.paragraph(fmt::format("Still unfinished: {}.", counted(left, "run")));
    }
    if (count > most_remarks) page.paragraph(fmt::format("results.csv has {} more like these.", count - most_remarks));
}

}  // namespace

std::string overview_page(const Plan& plan, const Outcomes& outcomes, std::size_t baseline) {
    Page page(fmt::format("{}: a sweep of {}", printable(plan.file.stem().string()), counted(outcomes.size(), "run")));
    if (baseline < outcomes.size()) {
        page.paragraph(fmt::format(
            "The baseline is the run with {}. A run's worst shift is the greatest distance of a parameter's mean from "
            "the baseline's, in the baseline's posterior sds; the baseline's other seeds show how much is chance. "
            "The audit's shift is a run's own estimate of how far its solver's error has moved a mean.",
            plan.label(baseline, true)));
    }
    if (plan.forecast) page.paragraph(fmt::format("The prediction is of {}.", describe(*plan.forecast)));
    if (const Figure figure = trade_off(plan, outcomes); !figure.plots.empty()) {
        page.heading("Accuracy against speed");
        page.figure(figure);
    }
    add_troubles(plan, outcomes, page);
    for (std::size_t i = 0; i + 1 < plan.factors.size(); ++i) {
        if (plan.factors[i].levels.size() < 2) continue;
        page.heading(plan.factors[i].name);
        page.figure(against(plan, outcomes, i));
    }
    page.heading("The median and range over seeds");
    page.table(combination_table(plan, outcomes));
    if (outcomes.size() / seeds_of(plan) > most_rows) page.paragraph("The table is cut short; results.csv has all.");
    return page.html();
}

}  // namespace bbilo::sweep
