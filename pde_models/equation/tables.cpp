#include "tables.hpp"

#include "expression/listing.hpp"
#include "interpolation.hpp"
#include "settings/table_settings.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo::equation {
namespace {

/// One row for each x; or, for a jump, the first and the last that the file has there.
std::vector<Row> merged(std::vector<Row> rows, bool jump) {
    if (std::ranges::is_sorted(rows, std::greater(), &Row::x)) std::ranges::reverse(rows);
    std::ranges::stable_sort(rows, {}, &Row::x);
    std::vector<Row> result;
    for (auto first = rows.begin(); first != rows.end();) {
        const auto end = std::ranges::upper_bound(first, rows.end(), first->x, {}, &Row::x);
        double sum = 0;
        for (auto row = first; row != end; ++row) sum += row->y;
        result.push_back({first->x, jump ? first->y : sum / static_cast<double>(end - first)});
        if (jump && end - first > 1) result.push_back(*(end - 1));
        first = end;
    }
    return result;
}

/// The rows in order, without those that miss a value, by experiment. The name is empty for a table that serves all.
std::map<std::string, std::vector<Row>> read_rows(Settings& entry, const std::string& name, const std::string& by) {
    const Text of = entry.text("of", "The column of the argument");
    const Text value = entry.text("value", "The column of the values");
    const bool jump =
        entry.choice("repeated", {"mean", "jump"}, "What rows with the same argument stand for") == "jump";
    TableOptions options = read_table_options(entry);
    options.expected = {of.value, value.value};
    if (!by.empty()) options.expected.push_back(by);
    options.axes = {{.heading = of.value, .time = of.value == "t"}};
    const Table table = open_table(entry, entry.file("file", "A table with a header"), options);
    const auto x = table.numbers(table.column(of));
    const auto y = table.numbers(table.column(value));
    const std::string file = table.header_place().file;

    const auto names = by.empty() ? std::nullopt : table.find(by);
    std::map<std::string, std::vector<Row>> split;
    std::size_t skipped = 0;
    for (std::size_t row = 0; row < x.size(); ++row) {
        const std::string experiment = names ? table.label(row, *names) : "";
        if (std::isnan(x[row]) || std::isnan(y[row]) || (names && experiment.empty())) {
            ++skipped;
        } else {
            split[experiment].push_back({x[row], y[row]});
        }
    }
    if (skipped > 0) entry.note(fmt::format("{}: skipped {} of {} rows with a missing value", file, skipped, x.size()));
    if (split.empty()) split[""];
    for (auto& [experiment, rows] : split) {
        const std::size_t written = rows.size();
        rows = merged(rows, jump);
        if (rows.size() < written) {
            entry.note(fmt::format(
                "{}: {}", file,
                jump ? fmt::format("of three or more rows with the same '{}', the first and the last make the jump",
                                   of.value)
                     : fmt::format("rows with the same '{}' were averaged; for a jump there, set repeated = \"jump\"",
                                   of.value)));
        }
        if (!rows.empty() && rows.front().x != rows.back().x) continue;
        throw InputError(table.header_place(),
                         fmt::format("the table '{}' needs values at two or more different '{}'{}", name, of.value,
                                     experiment.empty() ? "" : " for " + quote(experiment)));
    }
    return split;
}

Interpolation read_interpolation(Settings& entry) {
    const std::string word =
        entry.choice("interpolation", {"linear", "previous", "cubic"}, "The curve between the rows");
    return word == "previous" ? Interpolation::previous
           : word == "cubic"  ? Interpolation::cubic
                              : Interpolation::linear;
}

/// The least and the greatest value at a region's corners, if the expression uses coordinates alone.
std::optional<Range> range_at_corners(const Expr& e, const Model& model, const Region& region) {
    std::vector<double> values;
    for (unsigned corner = 0; corner < 1U << model.coordinates().size(); ++corner) {
        const Expr there = substitute(e, [&](const Symbol& leaf) -> Expr {
            if (leaf.kind != Symbol::Kind::coordinate) return Expr(leaf);
            const Coordinate& coordinate = model.coordinates()[leaf.index];
            if (coordinate.moving) return Expr(leaf);
            return region[leaf.index].value_or((corner >> leaf.index & 1U) != 0 ? coordinate.upper : coordinate.lower);
        });
        const auto value = there.constant();
        if (!value) return std::nullopt;
        values.push_back(*value);
    }
    return Range{std::ranges::min(values), std::ranges::max(values)};
}

/// The steps that count whichever way each `if` goes. A table in one branch need only cover that branch.
std::vector<bool> read_everywhere(const Listing& listing) {
    std::vector<bool> read(listing.steps.size());
    read[listing.roots[0]] = true;
    for (std::size_t i = read.size(); i-- > 0;) {
        const auto& [expression, arguments] = listing.steps[i];
        const std::size_t count = expression.node().op == Op::choose ? 1 : arguments.size();
        for (std::size_t k = 0; read[i] && k < count; ++k) read[arguments[k]] = true;
    }
    return read;
}

}  // namespace

Tables::Tables(Settings tables, const std::string& by, Model& model) {
    for (const std::string& name : tables.keys()) {
        model.check_name(name, "table", tables.place(name));
        Settings entry = tables.table(name);
        const bool held = entry.choice("outside", {"refuse", "hold"},
                                       "Whether the first and last values hold where the rows do not cover the "
                                       "domain") == "hold";
        const Interpolation interpolation = read_interpolation(entry);
        for (const auto& [experiment, rows] : read_rows(entry, name, by)) {
            if (experiment.empty()) {
                model.table(name, interpolant(rows, interpolation));
            } else {
                model.table(name, experiment, interpolant(rows, interpolation), tables.place(name));
            }
            if (held) continue;
            extents_.emplace(
                model.scope().tables.at(name).get(),
                Extent{quote(name) + (experiment.empty() ? "" : " for " + quote(experiment)), tables.place(name),
                       rows.front().x, rows.back().x, interpolation == Interpolation::previous});
        }
    }
}

void Tables::check_coverage(const Model& model) const {
    if (extents_.empty()) return;
    for (const Constraint& equation : model.equations()) check_coverage(model, equation);
    for (const Constraint& condition : model.conditions()) check_coverage(model, condition);
}

void Tables::check_coverage(const Model& model, const Constraint& constraint) const {
    const Listing listing(constraint.residual);
    const std::vector<bool> read = read_everywhere(listing);
    for (std::size_t i = 0; i < read.size(); ++i) {
        const Expr::Node& node = listing.steps[i].expression.node();
        const auto [from, to] = extents_.equal_range(node.primitive.get());
        if (!read[i] || from == to) continue;
        const auto needed = range_at_corners(node.arguments[0], model, constraint.region);
        for (auto found = from; found != to && needed; ++found) {
            const auto& [name, place, first, last, open_ended] = found->second;
            const double slack = 1e-6 * (last - first);
            if (needed->least >= first - slack && (open_ended || needed->most <= last + slack)) continue;
            throw InputError(place,
                             fmt::format("the table {} runs from {} to {}, but {} reads it from {} to {}; add "
                                         "rows, narrow the domain, or set outside = \"hold\" to keep its end values",
                                         name, first, last, constraint.label, needed->least, needed->most));
        }
    }
}

}  // namespace bbilo::equation
