#include "tables.hpp"

#include "expression/listing.hpp"
#include "text/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo::equation {
namespace {

struct Knots {
    std::vector<double> x;  ///< Increasing
    std::vector<double> y;
};

/// The broken line through some knots, level beyond them; or its slope.
class BrokenLine final : public Primitive {
public:
    BrokenLine(std::shared_ptr<const Knots> knots, bool is_slope) : knots_(std::move(knots)) {
        if (!is_slope) slope_ = std::make_shared<BrokenLine>(knots_, true);
    }

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        const auto& [x, y] = *knots_;
        for (std::size_t i = 0; i < values.size(); ++i) {
            const double at = arguments[0][i];
            const double inside = std::clamp(at, x.front(), x.back());
            const std::size_t right = std::upper_bound(x.begin() + 1, x.end() - 1, inside) - x.begin();
            const double slope = (y[right] - y[right - 1]) / (x[right] - x[right - 1]);
            values[i] = slope_ ? y[right - 1] + slope * (inside - x[right - 1]) : inside == at ? slope : 0;
        }
    }

    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> arguments) const override {
        return slope_ ? call(slope_, {arguments[0]}) : 0;
    }

private:
    std::shared_ptr<const Knots> knots_;
    std::shared_ptr<const BrokenLine> slope_;  ///< Empty if this is the slope
};

/// The rows in order, without those that miss a value. Repeated points are averaged.
Knots read_knots(Settings& entry, const std::string& name) {
    const Text of = entry.text("of", "The column of the argument");
    const Text value = entry.text("value", "The column of the values");
    TableOptions options = read_table_options(entry);
    options.expected = {of.value, value.value};
    const Table table(entry.file("file", "A table with a header"), options);
    const auto x = table.numbers(table.column(of));
    const auto y = table.numbers(table.column(value));

    for (const auto& message : table.notes()) entry.note(message);

    std::map<double, std::pair<double, double>> sums_and_counts;
    std::size_t complete = 0;
    for (std::size_t row = 0; row < x.size(); ++row) {
        if (std::isnan(x[row]) || std::isnan(y[row])) continue;
        auto& [sum, count] = sums_and_counts[x[row]];
        sum += y[row];
        ++count;
        ++complete;
    }
    if (complete < x.size()) {
        entry.note(fmt::format("{}: skipped {} of {} rows with a missing value", table.header_place().file,
                               x.size() - complete, x.size()));
    }
    if (complete > sums_and_counts.size()) {
        entry.note(fmt::format("{}: rows with the same '{}' were averaged", table.header_place().file, of.value));
    }
    if (sums_and_counts.size() < 2) {
        throw InputError(table.header_place(),
                         fmt::format("the table '{}' needs values at two or more different '{}'", name, of.value));
    }
    Knots knots;
    for (const auto& [at, sum_and_count] : sums_and_counts) {
        knots.x.push_back(at);
        knots.y.push_back(sum_and_count.first / sum_and_count.second);
    }
    return knots;
}

/// The least and the greatest value at a region's corners, if the expression uses coordinates alone.
std::optional<Range> range_at_corners(const Expr& e, const Model& model, const Region& region) {
    std::vector<double> values;
    for (unsigned corner = 0; corner < 1U << model.coordinates().size(); ++corner) {
        const Expr there = substitute(e, [&](const Symbol& leaf) -> Expr {
            if (leaf.kind != Symbol::Kind::coordinate) return Expr(leaf);
            const Coordinate& coordinate = model.coordinates()[leaf.index];
            return region[leaf.index].value_or((corner >> leaf.index & 1U) != 0 ? coordinate.upper : coordinate.lower);
        });
        const auto value = there.constant();
        if (!value) return std::nullopt;
        values.push_back(*value);
    }
    return Range{std::ranges::min(values), std::ranges::max(values)};
}

}  // namespace

Tables::Tables(Settings tables, Model& model) {
    for (const std::string& name : tables.keys()) {
        model.check_name(name, "table", tables.place(name));
        Settings entry = tables.table(name);
        const bool held = entry.choice("outside", {"refuse", "hold"},
                                       "Whether the first and last values hold where the rows do not cover the "
                                       "domain") == "hold";
        const auto knots = std::make_shared<const Knots>(read_knots(entry, name));
        const auto line = std::make_shared<BrokenLine>(knots, false);
        model.table(name, line);
        if (!held) extents_.emplace(line.get(), Extent{name, tables.place(name), knots->x.front(), knots->x.back()});
    }
}

void Tables::check_coverage(const Model& model) const {
    if (extents_.empty()) return;
    for (const Constraint& equation : model.equations()) check_coverage(model, equation);
    for (const Constraint& condition : model.conditions()) check_coverage(model, condition);
}

void Tables::check_coverage(const Model& model, const Constraint& constraint) const {
    const Listing listing(constraint.residual);
    for (const auto& step : listing.steps) {
        const Expr::Node& node = step.expression.node();
        const auto found = extents_.find(node.primitive.get());
        if (found == extents_.end()) continue;
        const auto& [name, place, first, last] = found->second;
        const auto needed = range_at_corners(node.arguments[0], model, constraint.region);
        const double slack = 1e-6 * (last - first);
        if (!needed || (needed->least >= first - slack && needed->most <= last + slack)) continue;
        throw InputError(place, fmt::format("the table '{}' runs from {} to {}, but {} reads it from {} to {}; add "
                                            "rows, narrow the domain, or set outside = \"hold\" to keep its end values",
                                            name, first, last, constraint.label, needed->least, needed->most));
    }
}

}  // namespace bbilo::equation
