#include "text/summary_rows.hpp"

#include "text/cell_values.hpp"
#include "text/characters.hpp"
#include "text/headings.hpp"
#include "text/summary_words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// With fewer rows, one is too likely to equal the mean of the others by design.
constexpr std::size_t fewest_rows = 4;

/// A summary's row under a label that we do not know may lie this far above the last.
constexpr std::size_t longest_footer = 6;

struct Label {
    std::size_t column = 0;
    Wording wording = Wording::none;
    bool leads = false;  ///< Nothing stands before it in its row
};

bool is_kept(const CellGrid& grid, std::string_view cell) {
    return std::ranges::any_of(grid.options.keep, [&](const auto& words) { return starts_with_words(cell, words); });
}

/// Further along a row, only a plain label counts: "mean of two" there is a remark on an observation.
Label label_of_row(const CellGrid& grid, std::size_t row) {
    bool leads = true;
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        const std::string_view cell = grid.cell(row, column);
        if (cell.empty()) continue;
        const Wording wording = likely_number(grid, cell) ? Wording::none : summary_wording(cell);
        if ((wording == Wording::plain || (wording == Wording::doubtful && leads)) && !is_kept(grid, cell))
            return {column, wording, leads};
        leads = false;
    }
    return {};
}

/// Half a unit in a number's last written place.
double rounding_of(std::string_view cell) {
    const std::size_t mark = cell.find_last_of(".,");
    if (mark == std::string_view::npos) return 0;
    const std::size_t end = std::min(cell.find_first_not_of("0123456789", mark + 1), cell.size());
    return cell.find_first_of("eE") == std::string_view::npos ? 0.51 * std::pow(0.1, end - mark - 1) : 0;
}

/// Of a row's numbers in columns that vary, how many are the mean or the sum of the rows above it.
struct Agreement {
    std::size_t numbers = 0;
    std::size_t agreeing = 0;

    [[nodiscard]] bool full() const { return agreeing >= 2 && agreeing == numbers; }
    [[nodiscard]] bool near() const { return agreeing >= 2 && agreeing + 1 >= numbers; }
};

Agreement agreement(const CellGrid& grid, std::size_t row) {
    Agreement found;
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        const auto value = likely_number(grid, grid.cell(row, column));
        double sum = 0, count = 0, least = INFINITY, most = -INFINITY;
        for (std::size_t above = 0; value && above < row; ++above) {
            const auto other = likely_number(grid, grid.cell(above, column));
            if (!other) continue;
            sum += *other, ++count;
            least = std::min(least, *other), most = std::max(most, *other);
        }
        if (count < fewest_rows || least == most) continue;
        const double slack =
            std::min(rounding_of(grid.cell(row, column)), 0.02 * (most - least)) + 1e-9 * (most - least);
        ++found.numbers;
        found.agreeing += std::abs(*value - sum / count) <= slack || std::abs(*value - sum) <= slack ? 1 : 0;
    }
    return found;
}

/// The column in which a row has a label unlike any above it, or lacks the label that they all have.
std::optional<std::size_t> odd_label(const CellGrid& grid, std::size_t row) {
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        const std::string_view cell = grid.cell(row, column);
        const std::vector<std::u32string> words = words_of(cell);
        if (is_value(grid, cell) || (!cell.empty() && cell.size() < 3 && static_cast<signed char>(cell[0]) > 0))
            continue;
        bool odd = !is_kept(grid, cell);
        for (std::size_t above = 0; odd && above < row; ++above) {
            const std::string_view other = grid.cell(above, column);
            odd = cell.empty() ? !other.empty() && column == 0 : words_of(other) != words;
        }
        if (odd) return column;
    }
    return {};
}

[[noreturn]] void refuse(const CellGrid& grid, std::size_t row, std::size_t column) {
    const std::string words = printable(grid.cell(row, column));
    bool leads = !words.empty();
    for (std::size_t before = 0; before < column; ++before) leads = leads && grid.cell(row, before).empty();
    throw InputError(
        grid.place(row),
        fmt::format("this row{} looks like a summary of others; leave it out {}, or, if it is an observation, {}",
                    words.empty() ? "" : ", labelled " + quote(words) + ",",
                    leads ? fmt::format("with ignore = [\"{}\"]", words) : "by starting its line with #",
                    words.empty() ? "fill in its first cell" : fmt::format("say so with keep = [\"{}\"]", words)));
}

/// The first row of a footer that only its numbers give away; `end` if there is none.
std::size_t unlabelled_footer(CellGrid& grid, std::size_t end) {
    for (std::size_t row = end; row-- > std::max(fewest_rows, end - std::min(end, longest_footer));) {
        const auto odd = odd_label(grid, row);
        const Agreement found = odd || row + 1 == end ? agreement(grid, row) : Agreement{};
        if (odd && found.full() && row + 1 == end) return row;
        if (odd && found.near()) refuse(grid, row, *odd);
        if (odd) continue;
        if (!found.full()) break;
        if (grid.lines[row] > grid.lines[row - 1] + 1 && grid.lines[1] == grid.lines[0] + 1) return row;
        // Only its numbers set it apart, and in two columns a straight line does that: its middle is the mean of the
        // rest.
        if (found.agreeing <= 2) break;
        throw InputError(grid.place(row),
                         "this last row holds the means or the sums of those above it; remove it, or, if it is an "
                         "observation, move it up");
    }
    return end;
}

}  // namespace

bool is_labelled_summary(const CellGrid& grid, std::size_t row) {
    return label_of_row(grid, row).wording != Wording::none;
}

void drop_summaries(CellGrid& grid) {
    std::vector<std::pair<std::size_t, Label>> labelled;
    std::map<std::string_view, std::size_t> uses;
    for (std::size_t row = 0; row < grid.rows(); ++row) {
        const Label label = label_of_row(grid, row);
        if (label.wording == Wording::none) continue;
        labelled.emplace_back(row, label);
        ++uses[grid.cell(row, label.column)];
    }
    if (labelled.size() == grid.rows()) return;  // A table of means
    // A subject may well be called Max, and then has several rows; or N, among other letters. That is less likely in a
    // table that is known to have summaries.
    std::erase_if(labelled, [&](const auto& entry) {
        const auto& [row, label] = entry;
        const std::string_view cell = grid.cell(row, label.column);
        const bool lettered = cell.size() == 1 && grid.cell(row > 0 ? 0 : 1, label.column).size() == 1;
        return label.wording == Wording::doubtful && (lettered || (uses[cell] > 1 && grid.options.ignore.empty()));
    });

    // A footer has each label once, and one of them is plain.
    std::size_t end = grid.rows();
    bool plain = false;
    auto first = labelled.end();
    for (; first != labelled.begin() && first[-1].first + 1 == end; --first, --end) {
        const auto& [row, label] = first[-1];
        if (uses[grid.cell(row, label.column)] > 1) break;
        plain = plain || (label.wording == Wording::plain && label.leads);
    }
    if (first != labelled.begin()) refuse(grid, labelled[0].first, labelled[0].second.column);
    if (first != labelled.end() && !plain && !agreement(grid, end).full()) refuse(grid, end, first->second.column);

    std::vector<std::size_t> footer;
    for (std::size_t row = unlabelled_footer(grid, end); row < grid.rows(); ++row) footer.push_back(row);
    grid.drop(footer, "below the data, as a summary of them");
}

}  // namespace bbilo
