// Tables as people lay them out. Each must give the plain one's numbers, or be refused by its cause.
#include "refusal.hpp"
#include "text/table.hpp"

#include <catch2/catch.hpp>

#include <algorithm>

using namespace bbilo;
using Catch::Contains;
using Numbers = std::vector<double>;
using Case = std::pair<std::string, std::string>;

namespace {

Table table_of(const std::string& bytes, TableOptions options = {}) {
    options.expected = {"x", "t", "y"};
    options.axes = {{"x", {0, 1}}, {"t", {0, 4}, true}};
    return {bytes, "d.csv", options};
}

Numbers column_of(const std::string& bytes, const std::string& name, const TableOptions& options = {}) {
    const Table table = table_of(bytes, options);
    return table.numbers(table.column({name, {"spec"}}));
}

Numbers times_of(const std::string& cells, const TimeScale& scale) {
    return column_of("t;y\n" + cells, "t", {.time = scale});
}

const std::string samples = "id,x,t,y\ns1,0.2,1,0.5\ns2,0.4,1,0.7\ns3,0.2,3,0.1\ns4,0.4,3,0.3\n";
const Numbers observed{0.5, 0.7, 0.1, 0.3};
constexpr double hour = 3600, day = 24 * hour;

}  // namespace

TEST_CASE("a footer is left out, with a note") {
    const std::string footer =
        GENERATE(as<std::string>(), "Average,0.3,2,0.4\n", "\nGrand Total,,8,1.6\n",
                 "Mean (n=4),0.3,2,0.4\nSD,0.1,1,0.2\nn,4,4,4\n", "MITTELWERT:,0.3,2,0.41\n", ",0.3,2,0.4\n",
                 "Keskiarvo,0.3,2,0.40\n", ",Sum,,1.6\n", "```\n",
                 "Std. dev.,0.1,1,0.2\nExported by the logger, version two, of the rig, in the lab, today\n");
    CAPTURE(footer);
    CHECK(column_of(samples + footer, "y") == observed);
    CHECK_THAT(table_of(samples + footer).notes().back(), Contains("below the data"));
}

TEST_CASE("a row that may be a summary is refused until the spec says") {
    const auto& [rows, label] = GENERATE(Case{"Max,0.4,3,0.7\n", "Max"}, Case{"Keskiarvo,0.3,2,0.45\n", "Keskiarvo"},
                                         Case{"A Average,0.3,2,0.5\ns5,0.2,4,0.1\n", "A Average"},
                                         Case{"Total,0.2,4,1\nTotal,0.4,4,2\n", "Total"});
    const std::string bytes = samples + rows;
    CHECK_THAT(refusal([&] { table_of(bytes); }), Contains("d.csv:6: ") && Contains("ignore = [\"" + label + "\"]"));
    const std::size_t all = std::ranges::count(bytes, '\n') - 1;
    CHECK(table_of(bytes, {.keep = {label}}).rows() == all);
    CHECK(table_of(bytes, {.ignore = {label}}).rows() == (label == "A Average" ? 5 : 4));
}

TEST_CASE("observations that only resemble a summary stay") {
    CHECK(column_of(samples + "s5,0.3,2,0.45\n", "y").size() == 5);
    CHECK(column_of("side,t,y\nS,1,2\nN,2,3\n", "y").size() == 2);
    CHECK(column_of(samples + "Max,0.2,4,0.4\nMax,0.4,4,0.2\n", "y").size() == 6);
    CHECK(column_of("t,y,remark\n1,2,\n2,3,mean of two\n", "y").size() == 2);
    CHECK(column_of("kind,t,y\nmean,1,2\nmean,2,3\n", "y").size() == 2);
    CHECK(column_of("id,y\ns1,1\ns10,2\n", "y", {.ignore = {"S1"}}) == Numbers{2});
}

TEST_CASE("headers, units and row names are told from the data") {
    const std::string bytes = GENERATE(
        as<std::string>(), "x [m],t (h),Y (mg/L)\n0,1,0.5\n1,2,0.25\n", "x / cm;t in s;y, mg\n0;1;0,5\n1;2;0,25\n",
        "x [m]  t [h]  y\n0 1 0.5\n1 2 0.25\n", "x,t,y\nm,h,1\n0,1,0.5\n1,2,0.25\n",
        "x t y\n(m) (h)\n0 1 0.5\n1 2 0.25\n", "Rig\nx,t,y\nm,h,g\n0,1,0.5\n\nRig\nX,t,y\nm,h,g\n1,2,0.25\n",
        "| x | t | y |\n|---|---|---|\n|0|1|0.5|\n|1|2|0.25|\n", "\"x\" \"t\" \"y\"\n\"1\" 0 1 0.5\n\"2\" 1 2 0.25\n",
        "x\tt\ty\n1\t0\t1\t0.5\n2\t1\t2\t0.25\n", "well,x,t,y\n#1,0,1,0.5\n# a remark\n#2,1,2,0.25\n",
        "well,x,t,y\nA,0,1,0.5\n#B,0,1,9\nC,1,2,0.25\n", "x,t,y\n0,1,50%\n1,2,25.0 %\n",
        "X,T,Y,replicate\n0,1,0.5,1\n1,2,0.25,2\n", "T,t (h),y\n20,1,0.5\n20,2,0.25\n");
    CAPTURE(bytes);
    CHECK(column_of(bytes, "t") == Numbers{1, 2});
    CHECK(column_of(bytes, "y") == Numbers{0.5, 0.25});
}

TEST_CASE("a layout with two readings is refused") {
    const auto& [bytes, cause] = GENERATE(
        Case{"hours,T,y\n1,3.5,1\n", "'T' may not be the time t: its letter case differs, and 'hours'"},
        Case{"aika,T,y\n1,3.5,1\n2,3.4,1\n", "'aika' could be that too"}, Case{"T (°C),y\n3,1\n", "a temperature"},
        Case{"T,y\nK,g\n3,1\n", "a temperature"}, Case{"t,y\n1,5%\n2,7\n", "d.csv:3: '7' in column 'y' has no % sign"},
        Case{"t,y\n1,2\ny,t\n3,4\n", "d.csv:3: this is a header again"},
        Case{"t (h),y\n1,2\nt (min),y\n3,4\n", "d.csv:3: this is a header again"},
        Case{"t y\n1 0.5 0.1\n2 0.4 0.1\n", "give every column a name"}, Case{"t,y (SD)\n1,2\n", "no column 'y'"},
        Case{"t,y\n2024-03-01,2\n", "time = { unit"},
        Case{"x,t,y\n0,1,9\n1,2,5\n0,3,4\n1,4,2\n0.5,2.5,5\n", "d.csv:6: this last row"});
    const std::string text = bytes;
    CHECK_THAT(refusal([&] { column_of(text, "t"), column_of(text, "y"); }), Contains(cause));
}

TEST_CASE("dates count across a leap day, however they are spelt") {
    const auto& [first, second] =
        GENERATE(Case{"2024-02-28", "2024-03-01"}, Case{"2024/2/28", "2024/3/1"}, Case{"28/02/2024", "01/03/2024"},
                 Case{"2/28/24", "3/1/24"}, Case{"28.02.2024", "1.3.2024"}, Case{"28 Feb 2024", "1 March 2024"},
                 Case{"28-FEB-24", "01MAR2024"}, Case{"Wed, February 28th, 2024", "Mar 1, 2024"},
                 Case{"20240228", "20240301"}, Case{"2024-02-28T00:00:00Z", "2024-03-01T01:30:00+01:30"},
                 Case{"2/28/2024 12:00 AM", "2/29/2024 24:00"}, Case{"2024年2月28日", "2024年3月1日"});
    const std::string cells = first + ";1\n" + second + ";1\n";
    CAPTURE(cells);
    CHECK(times_of(cells, {.unit = day}) == Numbers{0, 2});
    CHECK(times_of(cells, {.unit = hour, .start = "2024-02-27 12:00"}) == Numbers{12, 60});
}

TEST_CASE("clock times count from their start") {
    CHECK(times_of("09:00:30;1\n9:02;1\n", {.unit = 60, .start = "09:00:00"}) == Numbers{0.5, 2});
    CHECK(times_of("0:00:00,5;1\n36:00:01.5;1\n", {}) == Numbers{0, 36 * hour + 1});
    CHECK(times_of("11:30 AM;1\n12:30 pm;1\n1:30 PM;1\n", {.unit = hour}) == Numbers{0, 1, 2});
    CHECK(times_of("23:00;1\n01:00;1\n23:00;1\n", {.unit = hour, .start = "22:00"}) == Numbers{1, 3, 1});
    CHECK(column_of("t,at\n2024-03-01,23:00\n2024-03-02,01:00\n", "t", {.time = {{.unit = hour, .clock = "at"}}}) ==
          Numbers{0, 2});
}

TEST_CASE("a time of day beside the dates is not lost") {
    const std::string bytes = "t,at\n2024-03-01,23:00\n2024-03-02,01:00\n";
    CHECK_THAT(refusal([&] { table_of(bytes, {.time = TimeScale{}}); }), Contains("add clock = \"at\""));
    CHECK(column_of(bytes, "t", {.time = {{.unit = hour, .clock = "none"}}}) == Numbers{0, 24});
    const Table clocked = table_of("on,t\n2024-03-01,10:00\n2024-03-02,11:00\n", {.time = TimeScale{}});
    CHECK_THAT(clocked.notes().front(), Contains("the dates in 'on' do not count"));
}

TEST_CASE("a date with two readings is refused until the spec says which") {
    const std::string cells = "01/02/2024;1\n01/03/2024;1\n";
    CHECK_THAT(refusal([&] { times_of(cells, {}); }), Contains("could be 2024-02-01 or 2024-01-02"));
    CHECK(times_of(cells, {.unit = day, .order = DateOrder::day_first}) == Numbers{0, 29});
    CHECK(times_of(cells, {.unit = day, .order = DateOrder::month_first}) == Numbers{0, 1});

    const auto& [others, cause] =
        GENERATE(Case{"13/02/2024;1\n02/14/2024;1\n",
                      "d.csv:3: '02/14/2024' in column 't' has its day and month in another order"},
                 Case{"24-02-27;1\n24-02-28;1\n", "could be 2027-02-24 or 2024-02-27"},
                 Case{"2023-02-28;1\n2023-02-29;1\n", "d.csv:3: '2023-02-29' in column 't' is not a date"},
                 Case{"23:00;1\n01:00;1\n", "may be after midnight"}, Case{"45350;1\n", "serial numbers"},
                 Case{"2024-03-01 10:00Z;1\n2024-03-01 11:00;1\n", "time zone"});
    const std::string text = others;
    CHECK_THAT(refusal([&] { times_of(text, {}); }), Contains(cause));
}

TEST_CASE("a wide table has a row for each of its values") {
    const TableOptions wide{.across = Text{"x"}, .value = "y"};
    const std::string header = GENERATE(as<std::string>(), "t;0.25;0.5", "t (h);x = 0,25;x = 0,5", "t\\x;0.25 m;0.5 m",
                                        "t;X0.25;X0.5;Mean", "x;t;y\n0.25;1;7\n0.5;1;8\n0.25;2;9\n0.5;2;6\n#");
    const std::string bytes = header + (header.ends_with('#') ? "" : "\n1;7;8\n2;9;6\n");
    CAPTURE(bytes);
    CHECK(column_of(bytes, "x", wide) == Numbers{0.25, 0.5, 0.25, 0.5});
    CHECK(column_of(bytes, "t", wide) == Numbers{1, 1, 2, 2});
    CHECK(column_of(bytes, "y", wide) == Numbers{7, 8, 9, 6});
}

TEST_CASE("the headers of a wide table must be values, in one unit") {
    const TableOptions wide{.across = Text{"x"}, .value = "y"};
    CHECK_THAT(refusal([&] { table_of("t,probe 1,probe 2\n1,2,3\n", wide); }), Contains("no header here is a value"));
    CHECK_THAT(refusal([&] { table_of("t,0.25,O.5\n1,2,3\n", wide); }), Contains("'O.5' of column 3 is not a value"));
    CHECK_THAT(refusal([&] { table_of("t,5 mm,1 cm\n1,2,3\n", wide); }), Contains("differ in their unit"));
    CHECK(column_of("x,2024-03-01,2024-03-04\n0,1,2\n", "t",
                    {.time = {{.unit = day}}, .across = Text{"t"}, .value = "y"}) == Numbers{0, 3});
}
