#include "text/timeline.hpp"

#include "text/cell_values.hpp"
#include "text/characters.hpp"
#include "text/column_search.hpp"
#include "text/dates.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

constexpr double half_a_day = seconds_a_day / 2;

using Moments = std::vector<std::optional<Moment>>;

double seconds_between(const Moment& from, const Moment& to) {
    const int zones = from.offset && to.offset ? *to.offset - *from.offset : 0;
    return (to.day.value_or(0) - from.day.value_or(0)) * seconds_a_day + (to.seconds - from.seconds) - zones;
}

/// One column of dates or clock times.
class Timeline {
public:
    Timeline(CellGrid& grid, std::size_t column) : grid_(grid), scale_(*grid.options.time), column_(column) {
        const bool named = !scale_.clock.empty() && scale_.clock != "none";
        if (named) clock_ = find_column(grid, scale_.clock);
        if (named && !clock_ && scale_.required) {
            throw InputError(scale_.place,
                             fmt::format("no column {} in the header at {}:{}{}", quote(scale_.clock), grid.file,
                                         grid.header_line, suggestion(scale_.clock, grid.names)));
        }
        read_in_one_order();
        for (std::size_t row = 0; row < moments_.size(); ++row) {
            if (moments_[row]) rows_.push_back(row);
        }
        if (rows_.empty())
            throw InputError(grid.header_place(), "no row has both a date and a time of day; fill them in");
        for (const std::size_t row : rows_) check_alike(rows_[0], row);
        if (scale_.clock.empty() && scale_.required) check_other_half();
    }

    std::vector<double> numbers() {
        const Moment start = origin();
        if (!start.day) carry_past_midnight(start);
        std::vector<double> values(moments_.size(), NAN);
        for (const std::size_t row : rows_) values[row] = seconds_between(start, *moments_[row]) / scale_.unit;
        if (!start.day && std::ranges::count(text(rows_[0]), ':') == 1 && text(rows_[0]).find('.') == std::string::npos)
            grid_.note(fmt::format("times such as {} were read as hours and minutes", quote(text(rows_[0]))));
        if (scale_.start.empty()) {
            scale_.start = moment_text(start);
            grid_.note(fmt::format("{} counts from its earliest, {}", quote(grid_.names[column_]), scale_.start));
        }
        return values;
    }

private:
    /// Empty where it is missing.
    [[nodiscard]] std::string text(std::size_t row) const {
        const std::string_view date = grid_.cell(row, column_);
        const std::string_view clock = clock_ ? grid_.cell(row, *clock_) : "";
        if (is_missing(grid_, date) || (clock_ && is_missing(grid_, clock))) return "";
        return clock_ ? fmt::format("{} {}", date, clock) : std::string(date);
    }

    [[noreturn]] void refuse(std::size_t row, const std::string& cause) const {
        throw InputError(grid_.place(row),
                         fmt::format("{} in column {} {}", quote(text(row)), quote(grid_.names[column_]), cause));
    }

    /// The rows as far as the first that this order cannot read.
    [[nodiscard]] Moments read(DateOrder order) const {
        Moments moments;
        for (std::size_t row = 0; row < grid_.rows(); ++row) {
            const std::string cell = text(row);
            const auto moment = cell.empty() ? std::nullopt : read_moment(cell, order);
            if (!moment && !cell.empty()) break;
            moments.push_back(moment);
        }
        return moments;
    }

    /// Without the user's word, the order is the only one in which every cell is a date.
    void read_in_one_order() {
        moments_ = read(scale_.order);
        if (moments_.size() < grid_.rows() && scale_.order == DateOrder::unknown) {
            std::vector orders{DateOrder::day_first, DateOrder::month_first};
            if (text(moments_.size()).find('-') < 3) orders.push_back(DateOrder::year_first);
            for (const DateOrder order : orders) {
                Moments other = read(order);
                if (other.size() == grid_.rows() && moments_.size() == grid_.rows()) refuse_difference(other);
                if (other.size() <= moments_.size()) continue;
                moments_ = std::move(other);
                order_ = order;
            }
        }
        if (moments_.size() == grid_.rows()) return;
        refuse(moments_.size(), is_moment(text(moments_.size()))
                                    ? "has its day and month in another order than the rows above, or than 'order' "
                                      "says; write every date in one way"
                                    : "is not a date or a clock time; write it as 2024-03-01 14:30:00, list it under "
                                      "'missing', or list the row's first words under 'ignore'");
    }

    void refuse_difference(const Moments& other) const {
        for (std::size_t row = 0; row < other.size(); ++row) {
            if (!other[row] || other[row]->day == moments_[row]->day) continue;
            refuse(row, fmt::format(R"(could be {} or {}; under 'time', add order = "day-first", "month-first" or )"
                                    R"("year-first")",
                                    moment_text(*moments_[row]), moment_text(*other[row])));
        }
    }

    void check_alike(std::size_t first, std::size_t row) const {
        const Moment& a = *moments_[first];
        const Moment& b = *moments_[row];
        const bool dated = a.day.has_value() != b.day.has_value();
        if (!dated && a.offset.has_value() == b.offset.has_value()) return;
        refuse(row, fmt::format("differs from line {}, since only one of them has a {}; give one to all or to none",
                                grid_.lines[first], dated ? "date" : "time zone"));
    }

    /// Loggers often write the date and the time of day apart, and either alone would be read without a fault.
    void check_other_half() {
        const bool dated = moments_[rows_[0]]->day.has_value();
        if (dated && text(rows_[0]).find(':') != std::string::npos) return;
        for (std::size_t column = 0; column < grid_.columns(); ++column) {
            const std::string_view first = grid_.cell(rows_[0], column);
            const auto differs = [&](std::size_t row) { return grid_.cell(row, column) != first; };
            if (column == column_ || !is_moment(first) || std::ranges::none_of(rows_, differs)) continue;
            const auto other = read_moment(first, DateOrder::unknown);
            const bool clock = other && !other->day;
            const std::string& name = grid_.names[column];
            if (dated && clock) {
                refuse(rows_[0],
                       fmt::format(R"(has no time of day, but {} has; under 'time', add clock = "{}", or, to )"
                                   R"(count whole days, clock = "none")",
                                   quote(name), printable(name)));
            }
            if (dated || clock) continue;
            grid_.note(
                fmt::format("the dates in {0} do not count. If they should, make {0} the column of time, with "
                            "clock = \"{1}\"",
                            quote(name), printable(grid_.names[column_])));
        }
    }

    /// What the start leaves out, a date or a zone, is that of the earliest row.
    [[nodiscard]] Moment origin() const {
        const Moment& earliest = *moments_[*std::ranges::min_element(
            rows_, [&](std::size_t a, std::size_t b) { return seconds_between(*moments_[a], *moments_[b]) > 0; })];
        if (scale_.start.empty()) return earliest;
        auto start = read_moment(scale_.start, order_);
        if (!start) {
            throw InputError(scale_.place, fmt::format("the start {} is not a date or a clock time with one reading; "
                                                       "write it as 2024-03-01, 2024-03-01 14:30 or 14:30:00",
                                                       quote(scale_.start)));
        }
        if (!start->day || !earliest.day) start->day = earliest.day;
        if (!start->offset) start->offset = earliest.offset;
        return *start;
    }

    /// A clock that goes back by over half a day, to before it began, has passed midnight.
    void carry_past_midnight(const Moment& start) {
        const double first = scale_.start.empty() ? moments_[rows_[0]]->seconds : start.seconds;
        std::optional<std::size_t> midnight;
        for (std::size_t i = 1; i < rows_.size(); ++i) {
            const double before = moments_[rows_[i - 1]]->seconds;
            const double now = moments_[rows_[i]]->seconds;
            if (!midnight && now < first && before - now > half_a_day && before < seconds_a_day) midnight = rows_[i];
            if (midnight && before < first && now >= first && now - before < half_a_day)
                refuse(rows_[i], "could be on the first day or the second; add the dates, or count on past 24:00");
        }
        if (!midnight) return;
        if (scale_.start.empty())
            refuse(*midnight,
                   R"(may be after midnight; under 'time', say when the clock began, as in start = "22:00")");
        grid_.note(fmt::format("the clock passes midnight on line {}, so times before the start are on the next day",
                               grid_.lines[*midnight]));
        for (const std::size_t row : rows_)
            moments_[row]->seconds += moments_[row]->seconds < first ? seconds_a_day : 0;
    }

    CellGrid& grid_;
    TimeScale& scale_;
    std::size_t column_;
    std::optional<std::size_t> clock_;
    DateOrder order_ = scale_.order;
    Moments moments_;
    std::vector<std::size_t> rows_;  ///< Those that have one
};

/// A number such as 20240301 is a date only in the column of time.
bool holds_moments(const CellGrid& grid, std::size_t column, const TableAxis& axis) {
    for (std::size_t row = 0; row < grid.rows(); ++row) {
        const std::string_view cell = grid.cell(row, column);
        if (is_missing(grid, cell)) continue;
        const bool compact = cell.size() == 8 && cell.find_first_not_of("0123456789") == std::string_view::npos;
        if (is_moment(cell) || (axis.time && compact && read_moment(cell, DateOrder::unknown))) return true;
        if (likely_number(grid, cell)) return false;
    }
    return false;
}

}  // namespace

void read_times(CellGrid& grid) {
    std::optional<std::size_t> likeliest;
    for (const TableAxis& axis : grid.options.axes) {
        const auto found = find_column(grid, axis.heading);
        if (!found && axis.time) return;  // Its reader will miss the column, and has the better message
        if (!found) continue;
        if (axis.time || !likeliest) likeliest = found;
        if (holds_moments(grid, *found, axis)) grid.times[*found] = Timeline(grid, *found).numbers();
    }
    if (!grid.times.empty() || !grid.options.time->required || !likeliest || grid.rows() == 0) return;
    throw InputError(grid.place(0),
                     fmt::format("the spec sets 'time', but {} in column {} is not a date or a clock time; write it as "
                                 "2024-03-01 14:30:00. Give a spreadsheet's serial numbers a date format, and for "
                                 "plain numbers remove 'time'",
                                 quote(grid.cell(0, *likeliest)), quote(grid.names[*likeliest])));
}

}  // namespace bbilo
