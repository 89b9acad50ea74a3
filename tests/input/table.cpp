#include "text/table.hpp"

#include <bbilo/sampler.hpp>

#include "refusal.hpp"
#include "text/csv.hpp"
#include "text/numeral.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>

using namespace bbilo;
using namespace std::string_literals;
using Catch::Contains;
using Numbers = std::vector<double>;

namespace {

Numbers column_of(const std::string& bytes, const std::string& name = "y", TableOptions options = {}) {
    options.expected = {"x", name};
    const Table table(bytes, "d.csv", options);
    return table.numbers(table.column({name, {"spec"}}));
}

std::string widened(const std::string& ascii, bool little_endian) {
    std::string wide;
    for (const char c : ascii) wide += little_endian ? std::string{c, '\0'} : std::string{'\0', c};
    return wide;
}

template <typename Item>
Item pick(Random& random, std::initializer_list<Item> items) {
    return *(items.begin() + random() % items.size());
}

/// A random table of these values, in a random dialect.
std::string saved(const std::vector<Numbers>& rows, Random& random) {
    const auto separator = pick<std::string>(random, {",", ";", "\t", " ", "|", " , ", "   "});
    const auto line_end = pick<std::string>(random, {"\n", "\r\n", "\r"});
    const auto quote = pick<std::string>(random, {"", "\""});
    const bool comma = (separator.find(',') == std::string::npos || !quote.empty()) && random() % 2 == 0;
    const char exponent = pick(random, {'e', 'E', 'D'});
    const std::string tail = pick<std::string>(random, {"", separator}) + line_end;

    std::string text = pick<std::string>(random, {"", "Run 3, of 12" + line_end + line_end, "# x; y" + line_end});
    text += quote + pick<std::string>(random, {"x", "X"}) + quote + separator + quote + "y" + quote + tail;
    for (const auto& row : rows) {
        for (std::size_t i = 0; i < row.size(); ++i) {
            std::string cell = fmt::format("{:.17e}", row[i]);
            std::replace(cell.begin(), cell.end(), 'e', exponent);
            std::replace(cell.begin(), cell.end(), '.', comma ? ',' : '.');
            text += fmt::format("{0}{1}{0}{2}", quote, cell, i == 0 ? separator : tail);
        }
        if (random() % 5 == 0) text += line_end;
    }
    return pick(random, {text, "\uFEFF" + text, "\xFF\xFE" + widened(text, true), widened(text, false)});
}

}  // namespace

TEST_CASE("a table reads the same however it was saved") {
    const std::string bytes = GENERATE(
        as<std::string>(), "x,y\n1,-0.5\n2,0.001\n", "x;y\r\n1;-0,5\r\n2;0,001", "x\ty\r1\t-.5\r2\t1.0D-3\r",
        "  x    y\n  1  -0.5\n  2\t1e-3\n", "\"x\",\"y\"\n\"1\",\"-0,5\"\n\"2\",\"0,001\"\n", "x,y\n1,−0.5\n2,1E−3\n",
        "Plot of y against x\nTemperature,25\n\nx,y\n1,-0.5\n,\n# again\n2,+0.001\n", "# x y\n1 -0.5\n2 0.001\n",
        "sep=;\n X ; Y ;;\n1;-0.5;;\n2;0.001;;\n", ",x,y,remark\n0,1,-0.5,\"a, \"\"b\"\"\nc\"\n1,2,0.001,5\" tall\n",
        "y\n-0,5\n0,001\n", "x,y\r\r\n1,\u00A0-0.5\r\r\n2,0.001\r\r\n\x1A");
    CAPTURE(bytes);
    CHECK(column_of(bytes) == Numbers{-0.5, 0.001});
}

TEST_CASE("a legacy code page is recognised by the names that the spec expects") {
    CHECK(column_of("x,L (\xB5m)\n1,2\n", "L (μm)") == Numbers{2});
    CHECK(column_of("x,\xE2\xF0\xE5\xEC\xFF\n1,2\n", "Время") == Numbers{2});
    CHECK(column_of("x,T (\xA1"
                    "C)\n1,2\n",
                    "T (°C)") == Numbers{2});
}

TEST_CASE("missing cells come back as not a number") {
    const Numbers values =
        column_of("y,x\n,1\nNA,2\nnan,3\n#N/A,4\n-9999.0,5\nbdl,6\n7,7\n", "y", {.missing = {"-9999", "bdl"}});
    REQUIRE(values.size() == 7);
    CHECK(std::count_if(values.begin(), values.end(), [](double value) { return std::isnan(value); }) == 6);
    CHECK(values.back() == 7);
}

TEST_CASE("a mark that could group thousands is settled by other cells or by the user") {
    CHECK(column_of("x;y\n0,5;1,234\n") == Numbers{1.234});
    CHECK(column_of("x,y\n1,1.234\n") == Numbers{1.234});
    CHECK(column_of("x;y\n1;1.234,5\n2;1 000,5\n") == Numbers{1234.5, 1000.5});
    CHECK(column_of("x;y\n1;1,234\n", "y", {.decimal = '.'}) == Numbers{1234});
    CHECK(column_of("x;y\n1;1,234\n", "y", {.decimal = ','}) == Numbers{1.234});
}

TEST_CASE("what is doubtful or broken is refused, with its line") {
    const auto [bytes, message] = GENERATE(table<std::string, std::string>({
        {"x;y\n1;1,234\n", "d.csv:2: '1,234' in column 'y' could be 1234 or 1.234"},
        {"x;y\n1;0,5\n2;1.234\n", "d.csv:3: '1.234' in column 'y' could be"},
        {"x,y\n1,0,5\n", "d.csv:2: this row has 3 cells, but the header on line 1 has 2; if the numbers have decimal"},
        {"x y z\n1 2 3\n1 2\n", "d.csv:3: this row has 2 cells"},
        {"x,y\n\n1,2\n2,1O\n", "d.csv:4: '1O' in column 'y' is not a number"},
        {"x,y\n1,1e999\n", "is not a number"},
        {"x,y\n1,\"2\n3,4\n", "d.csv:2: a quote opens here"},
        {"x,y,y\n1,2,3\n", "d.csv:1: columns 2 and 3 could both be 'y'"},
        {"x,yy\n1,2\n", "spec: no column 'y' in the header at d.csv:1; did you mean 'yy'?"},
        {"1,2\n3,4\n", "d.csv:1: the table has no header"},
        {"\n\n", "this file is empty"},
        {"PK\3\4", "save it as CSV"},
        {"x,y\n1,2\n3,\0 4\n"s, "d.csv:3: a zero byte"},
    }));
    const std::string text = bytes;
    CHECK_THAT(refusal([&] { column_of(text); }), Contains(message));
}

TEST_CASE("whatever is passed over is mentioned") {
    const Table table("Title\nx,y,z\n1,2,3\n#2,3,4\n3,4\n4,5,\"a\nb\"\n", "d.csv", {.expected = {"x"}});
    REQUIRE(table.notes().size() == 4);
    CHECK(table.notes()[0] == "d.csv: 1 line passed over above the header on line 2");
    CHECK(table.rows() == 3);
    CHECK(table.place(1).line == 5);
}

TEST_CASE("numerals are read whole or not at all") {
    for (const char* text : {"", "-", ".", "e5", "1e", "1.2.3", "1,23", "0,123", "0x10", "inf", "1 2", "--1", "5%"}) {
        CAPTURE(text);
        CHECK(!read_numeral(text));
    }
}

TEST_CASE("random tables in random dialects read back exactly") {
    for (std::uint64_t seed = 0; seed < 500; ++seed) {
        Random random(seed);
        std::vector<Numbers> rows(1 + random() % 6);
        Numbers expected;
        for (auto& row : rows) {
            row = {random.uniform(), expected.emplace_back(random.normal() * std::exp(20 * random.normal()))};
        }
        const std::string bytes = saved(rows, random);
        CAPTURE(seed, bytes);
        REQUIRE(column_of(bytes) == expected);
    }
}

TEST_CASE("a damaged table is read or refused, and never invents values") {
    for (std::uint64_t seed = 0; seed < 2000; ++seed) {
        Random random(seed);
        std::string bytes = saved({{1, 2}, {3, 4}, {5, 6}}, random);
        bytes[random() % bytes.size()] = pick(random, {'"', ',', ';', '\n', '#', ' ', static_cast<char>(random())});
        CAPTURE(seed);
        Numbers values;
        refusal([&] { values = column_of(bytes); });
        std::erase_if(values, [](double value) { return std::isnan(value); });
        REQUIRE(values.size() <= 4);  // A line break can cut one row in two
    }
}

TEST_CASE("text that we write stays text, and reads back") {
    Csv csv;
    for (const char* cell : {"x", "=SUM(A1)", "a,\"b\""}) csv.text(cell);
    csv.end_row();
    for (const double value : {0.1, -2.0, std::nan("")}) csv.number(value);
    csv.end_row();
    CHECK(csv.bytes() == "x,'=SUM(A1),\"a,\"\"b\"\"\"\n0.1,-2,NA\n");
    CHECK(column_of(csv.bytes(), "=SUM(A1)") == Numbers{-2});
}
