#include "refusal.hpp"
#include "scratch.hpp"
#include "settings/access.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;
using Catch::Contains;
using Words = std::vector<std::string>;

TEST_CASE("a message underlines its fault by characters, not bytes") {
    const Text text{"ρ*Dd + 1", {"e.toml", 6, 10}};
    CHECK(std::string(InputError(text, 3, 2, "unknown").what()) == "e.toml:6:12: unknown\n  ρ*Dd + 1\n    ^~");
    const Text two_lines{"a +\n b?", {"e.toml", 6, 10}};
    CHECK(std::string(InputError(two_lines, 6, 1, "odd").what()) == "e.toml:7:3: odd\n   b?\n    ^");
    const Text long_line{std::string(5000, 'a'), {"--of"}};
    CHECK(std::string(InputError(long_line, 2500, 1, "odd").what()).size() < 300);
}

TEST_CASE("suggestions are made only for near misses") {
    const Words known{"width", "depth", "D"};
    CHECK(nearest("widht", known) == "width");
    CHECK(nearest("Dd", known) == "D");
    CHECK(nearest("DEPTH", known) == "depth");
    CHECK(nearest("k", known).empty());
    CHECK(suggestion("layers", known) == "; the choices are 'width', 'depth', 'D'");
}

TEST_CASE("settings keep the order written, and the place of each text") {
    Settings spec = Settings::parse("[domain]\nz = 'a'\nρ = 2\nb = \"\"\"\nc\"\"\"\n");
    Settings domain = spec.table("domain");
    CHECK(domain.keys() == Words{"z", "ρ", "b"});
    CHECK(domain.text("z", "").place.column == 6);
    CHECK(domain.text("ρ", "").value == "2");
    CHECK(domain.text("b", "").place.line == 5);
    CHECK_NOTHROW(spec.finish());
}

TEST_CASE("a wrong setting is refused with its place") {
    const auto [toml, message] = GENERATE(table<std::string, std::string>({
        {"name = 'a'\nwidht = 3",
         "experiment.toml:2:1: unknown key 'widht' at the top of the spec; did you mean 'width'?"},
        {"nmae = 'a'", "experiment.toml:1:1: unknown key 'nmae' at the top of the spec; did you mean 'name'?"},
        {"", "'name' is missing"},
        {"width = 2.5", "experiment.toml:1:9: 'width' must be a whole number or \"auto\", not 2.5"},
        {"width = 0", "'width' must be at least 1, not 0"},
        {"rate = 0", "'rate' must be positive"},
        {"rate = inf", "'rate' must be finite"},
        {"rate = nan", "'rate' must be a number"},
        {"rate = '1'", "'rate' must be a number, not the text '1'"},
        {"kind = 'tahn'", "'kind' cannot be 'tahn'; did you mean 'tanh'?"},
        {"name = “a”", "use straight quotes"},
        {"name = \"C:\\data\"", "write paths with /"},
        {"name = " + std::string(100, '['), "may nest 32 deep"},
    }));
    const std::string text = toml;
    CHECK_THAT(refusal([&] {
                   Settings spec = Settings::parse(text);
                   spec.integer_or_auto("width", "", {1});
                   spec.number("rate", 1, "", positive);
                   spec.choice("kind", {"tanh", "sin"}, "");
                   spec.text("name", "");
                   spec.finish();
               }),
               Contains(message));
}

TEST_CASE("a flag overrides the spec, and is named when it is at fault") {
    Settings spec = Settings::parse("[[data]]\nfile = 'a.csv'\n", "folder/e.toml");
    for (const char* assignment : {"data.0.file=other b.csv", "net.sizes=[1, 2]", "net.rate=fast", "day=2024-01-02"}) {
        SettingsAccess::assign(spec, assignment);
    }
    CHECK(spec.tables("data")[0].text("file", "").value == "other b.csv");
    CHECK(spec.table("net").numbers("sizes", "") == std::vector<double>{1, 2});
    CHECK(spec.text("day", "").value == "2024-01-02");
    CHECK_THAT(refusal([&] { spec.table("net").number("rate", 1, ""); }), Catch::StartsWith("--set net.rate=fast: "));
    CHECK_THAT(refusal([&] { spec.tables("data")[0].file("file", ""); }), Contains("no file 'other b.csv'"));
    CHECK_THAT(refusal([&] { SettingsAccess::assign(spec, "data.5.file=x"); }), Contains("a list of 1"));
    CHECK_THAT(refusal([&] { SettingsAccess::assign(spec, "seed"); }), Contains("not KEY=VALUE"));
}

TEST_CASE("the resolved spec spells out defaults, renames files and reads back the same") {
    const Scratch scratch;
    const auto file = scratch.write("sub/d.csv", "");
    const auto read = [](Settings spec) {
        Settings table = spec.table("t");
        table.text("ρ", "");
        table.number("rate", 0.1, "");
        table.integer_or_auto("width", "");
        table.optional_text("absent", "");
        plugin_type(table, "mlp");
        spec.tables("data")[0].file("file", "");
        return spec;
    };
    const std::string windows = "\xEF\xBB\xBF[t]\r\n\u00A0ρ = \"a\\\"\\n\"\r\n[[data]]\r\nfile = 'sub\\d.csv'\r\n";
    const Settings spec = read(SettingsAccess::read(scratch.write("e.toml", windows)));
    REQUIRE(SettingsAccess::files(spec) == std::vector{file});
    const std::string resolved = SettingsAccess::resolved(spec, {{file, "sub/d.csv"}});
    CHECK(resolved ==
          "\n[t]\n\"ρ\" = \"a\\\"\\u000A\"\nrate = 0.1\nwidth = \"auto\"\ntype = \"mlp\"\n\n[[data]]\nfile = "
          "\"sub/d.csv\"\n");
    CHECK(SettingsAccess::resolved(read(SettingsAccess::read(scratch.write("again.toml", resolved)))) == resolved);
}
