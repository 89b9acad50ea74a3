#include "settings/access.hpp"
#include "settings/node.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

using Type = SettingNode::Type;

std::string joined(const std::string& path, std::string_view key) {
    return path.empty() ? std::string(key) : fmt::format("{}.{}", path, key);
}

/// A key that is being read.
struct Entry {
    SettingNode& node;
    std::string path;

    [[noreturn]] void refuse(const SettingNode& value, std::string_view wanted) const {
        const std::string found = value.type == Type::table    ? "a table"
                                  : value.type == Type::list   ? "a list"
                                  : value.type == Type::string ? "the text " + quote(value.text)
                                                               : value.text;
        throw InputError(value.place, fmt::format("{} must be {}, not {}", quote(path), wanted, found));
    }

    void fall_back(Type type, std::string text) const {
        node.type = type;
        node.text = std::move(text);
    }

    [[nodiscard]] double number(const SettingNode& value, Range range, std::string_view wanted) const {
        if ((value.type != Type::integer && value.type != Type::real) || std::isnan(value.real)) refuse(value, wanted);
        if (value.real < range.least) {
            refuse(value, range.least == positive.least ? "positive" : fmt::format("at least {}", range.least));
        }
        if (value.real > range.most) refuse(value, fmt::format("at most {}", range.most));
        return value.real;
    }

    [[nodiscard]] double finite(Range range, std::string_view wanted) const {
        if (std::isinf(node.real)) refuse(node, "finite");
        return number(node, range, wanted);
    }

    [[nodiscard]] std::int64_t integer(Range range, std::string_view wanted) const {
        const double value = finite(range, wanted);
        if (node.type == Type::integer) return node.integer;
        if (value != std::floor(value) || std::abs(value) > 0x1p53) refuse(node, wanted);
        return static_cast<std::int64_t>(value);
    }

    [[nodiscard]] Text text(const SettingNode& value) const {
        if (value.type != Type::string && value.type != Type::integer && value.type != Type::real) {
            refuse(value, "text in quotes, or a number");
        }
        return {value.text, value.place};
    }

    /// True where the choice is left to the reader.
    [[nodiscard]] bool automatic() const {
        if (!node.written) fall_back(Type::string, "auto");
        const bool left = node.type == Type::string && node.text == "auto";
        node.usual = node.written && left;
        return left;
    }

    /// The items of a list, of which a single value is one.
    [[nodiscard]] std::vector<const SettingNode*> items() const {
        if (!node.written) node.type = Type::list;
        if (node.type != Type::list) return {&node};
        std::vector<const SettingNode*> found;
        for (const auto& child : node.children) found.push_back(&child);
        return found;
    }
};

Entry declare(SettingNode& table, const std::string& path, std::string_view key, std::string_view meaning) {
    SettingNode* node = table.find(key);
    if (node == nullptr) {
        node = &table.children.emplace_back(SettingNode{.key = std::string(key)});
        node->place = node->key_place = table.key_place;
    }
    node->read = true;
    if (!meaning.empty()) node->meaning = meaning;
    return {*node, joined(path, key)};
}

/// Throws for a key that nobody read. With `misspelt_only`, just for one that resembles a known key not written.
void refuse_unread(const SettingNode& table, const std::string& path, bool misspelt_only) {
    std::vector<std::string> known;
    for (const auto& child : table.children) {
        if (child.read && !(misspelt_only && child.written)) known.push_back(child.key);
    }
    std::size_t index = 0;
    for (const auto& child : table.children) {
        if (table.type == Type::list) {
            refuse_unread(child, joined(path, std::to_string(index++)), misspelt_only);
        } else if (child.read) {
            refuse_unread(child, joined(path, child.key), misspelt_only);
        } else if (!misspelt_only || !nearest(child.key, known).empty()) {
            const std::string where = path.empty() ? "at the top of the spec" : "in [" + printable(path) + "]";
            const std::string way_out = known.empty() ? ", which takes none" : suggestion(child.key, known);
            throw InputError(child.key_place, fmt::format("unknown key {} {}{}", quote(child.key), where, way_out));
        }
    }
}

std::size_t count_usual(const SettingNode& node) {
    std::size_t count = node.usual ? 1 : 0;
    for (const auto& child : node.children) count += count_usual(child);
    return count;
}

[[noreturn]] void refuse_missing_file(const Text& name, const std::filesystem::path& file) {
    std::error_code error;
    if (std::filesystem::is_directory(file, error)) {
        throw InputError(name.place, fmt::format("{} is a folder; name a file", quote(file.string())));
    }
    std::vector<std::string> neighbours;
    for (const auto& entry : std::filesystem::directory_iterator(file.parent_path() / ".", error)) {
        neighbours.push_back(entry.path().filename().string());
    }
    std::sort(neighbours.begin(), neighbours.end());
    const std::string near = nearest(file.filename().string(), neighbours);
    const std::string way_out = !near.empty()          ? "did you mean " + quote(near) + "?"
                                : name.place.line == 0 ? "a path on the command line starts from the working directory"
                                                       : "a path in a spec starts from the spec's folder";
    throw InputError(name.place, fmt::format("there is no file {}; {}", quote(file.string()), way_out));
}

}  // namespace

SettingNode* SettingNode::find(std::string_view name) {
    const auto found = std::find_if(children.begin(), children.end(), [&](const auto& c) { return c.key == name; });
    return found == children.end() ? nullptr : &*found;
}

Settings::Settings() : Settings(parse("", "")) {}

Settings::Settings(std::shared_ptr<Table> table) : table_(std::move(table)) {}

Settings Settings::parse(std::string_view toml, const std::filesystem::path& file) {
    const auto document = std::make_shared<SettingsDocument>();
    document->top = parse_toml(toml, file.string(), file.parent_path());
    return Settings(std::make_shared<Table>(Table{document, &document->top, ""}));
}

double Settings::number(std::string_view key, double fallback, std::string_view meaning, Range range) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    entry.node.usual = entry.node.written && entry.node.real == fallback;
    // Infinity is a value only where it is the default, as for a bound.
    if (entry.node.written && std::isinf(fallback)) return entry.number(entry.node, range, "a number");
    if (entry.node.written) return entry.finite(range, "a number");
    entry.fall_back(Type::real, fmt::format("{}", fallback));
    return fallback;
}

std::int64_t Settings::integer(std::string_view key, std::int64_t fallback, std::string_view meaning, Range range) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    entry.node.usual = entry.node.written && entry.node.real == static_cast<double>(fallback);
    if (entry.node.written) return entry.integer(range, "a whole number");
    entry.fall_back(Type::integer, std::to_string(fallback));
    return fallback;
}

bool Settings::flag(std::string_view key, bool fallback, std::string_view meaning) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    if (!entry.node.written) entry.fall_back(Type::boolean, fallback ? "true" : "false");
    if (entry.node.type != Type::boolean) entry.refuse(entry.node, "true or false");
    entry.node.usual = entry.node.written && (entry.node.text == "true") == fallback;
    return entry.node.text == "true";
}

std::string Settings::choice(std::string_view key, const std::vector<std::string>& choices, std::string_view meaning) {
    std::string listed;
    for (const auto& name : choices) listed += fmt::format("{}\"{}\"", listed.empty() ? "" : ", ", name);
    const Entry entry = declare(*table_->node, table_->path, key, fmt::format("{} ({})", meaning, listed));
    if (!entry.node.written) entry.fall_back(Type::string, choices.front());
    const Text chosen = entry.text(entry.node);
    if (std::find(choices.begin(), choices.end(), chosen.value) == choices.end()) {
        throw InputError(chosen.place, fmt::format("{} cannot be {}{}", quote(entry.path), quote(chosen.value),
                                                   suggestion(chosen.value, choices)));
    }
    entry.node.usual = entry.node.written && chosen.value == choices.front();
    return chosen.value;
}

std::optional<double> Settings::number_or_auto(std::string_view key, std::string_view meaning, Range range) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    if (entry.automatic()) return {};
    return entry.finite(range, R"(a number or "auto")");
}

std::optional<std::int64_t> Settings::integer_or_auto(std::string_view key, std::string_view meaning, Range range) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    if (entry.automatic()) return {};
    return entry.integer(range, R"(a whole number or "auto")");
}

Text Settings::text(std::string_view key, std::string_view meaning) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    entry.node.required = true;
    if (entry.node.written) return entry.text(entry.node);
    if (table_->document->describing) return {"1", {}};
    SettingsAccess::refuse_misspelling(*this);
    throw InputError(place(), fmt::format("{} is missing; add it ({})", quote(entry.path), meaning));
}

std::optional<Text> Settings::optional_text(std::string_view key, std::string_view meaning) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    if (!entry.node.written) return {};
    return entry.text(entry.node);
}

std::vector<Text> Settings::texts(std::string_view key, std::string_view meaning) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    std::vector<Text> values;
    for (const auto* item : entry.items()) values.push_back(entry.text(*item));
    return values;
}

std::vector<std::vector<Text>> SettingsAccess::rows(Settings& table, std::string_view key, std::string_view meaning,
                                                    bool one_may_be_flat) {
    const Entry entry = declare(*table.table_->node, table.table_->path, key, meaning);
    std::vector<std::vector<Text>> all;
    const auto items = entry.items();
    if (one_may_be_flat && !items.empty() && items.front()->type != Type::list) return {table.texts(key, meaning)};
    for (const auto* row : items) {
        if (row->type != Type::list) entry.refuse(*row, "a list of lists, as in [[0, 0], [1, 0]]");
        all.emplace_back();
        for (const auto& item : row->children) all.back().push_back(entry.text(item));
    }
    return all;
}

std::vector<double> Settings::numbers(std::string_view key, std::string_view meaning) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    std::vector<double> values;
    for (const auto* item : entry.items()) values.push_back(entry.number(*item, {}, "numbers"));
    return values;
}

std::filesystem::path Settings::file(std::string_view key, std::string_view meaning) {
    Text name = text(key, meaning);
    if (table_->document->describing) return {};
    SettingNode& node = *table_->node->find(key);
    std::error_code error;
    if (!std::filesystem::exists(node.folder / name.value, error)) {  // The spec may come from Windows
        std::replace(name.value.begin(), name.value.end(), '\\', '/');
    }
    const auto file = node.folder / name.value;
    if (!std::filesystem::is_regular_file(file, error)) refuse_missing_file(name, file);
    return node.file = file;
}

Settings Settings::table(std::string_view key, std::string_view meaning) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    if (!entry.node.written) entry.node.type = Type::table;
    if (entry.node.type != Type::table) entry.refuse(entry.node, "a table, as in { key = value }");
    return Settings(std::make_shared<Table>(Table{table_->document, &entry.node, entry.path}));
}

std::vector<Settings> Settings::tables(std::string_view key, std::string_view meaning) {
    const Entry entry = declare(*table_->node, table_->path, key, meaning);
    if (!entry.node.written) entry.node.type = Type::list;
    if (entry.node.type == Type::table) return {table(key)};
    const std::string wanted = fmt::format("tables, each headed [[{}]]", entry.path);
    if (entry.node.type != Type::list) entry.refuse(entry.node, wanted);
    std::vector<Settings> found;
    for (auto& item : entry.node.children) {
        if (item.type != Type::table) entry.refuse(item, wanted);
        const std::string path = joined(entry.path, std::to_string(found.size()));
        found.push_back(Settings(std::make_shared<Table>(Table{table_->document, &item, path})));
    }
    return found;
}

Settings Settings::spec() const {
    return Settings(std::make_shared<Table>(Table{table_->document, &table_->document->top, ""}));
}

std::vector<std::string> Settings::keys() const {
    std::vector<std::string> written;
    for (const auto& child : table_->node->children) {
        if (child.written) written.push_back(child.key);
    }
    return written;
}

bool Settings::has(std::string_view key) const {
    const SettingNode* node = table_->node->find(key);
    return node != nullptr && node->written;
}

Place Settings::place(std::string_view key) const {
    return (has(key) ? table_->node->find(key) : table_->node)->key_place;
}

void Settings::note(const std::string& message) {
    auto& notes = table_->document->notes;
    if (std::find(notes.begin(), notes.end(), message) == notes.end()) notes.push_back(message);
}

void Settings::idle(std::string_view key, std::string_view because) {
    // A spec that spells out its defaults, as a run folder's does, means nothing by them.
    constexpr std::size_t many_defaults = 8;
    const bool spelt_out = count_usual(table_->document->top) >= many_defaults;
    for (const SettingNode& child : table_->node->children) {
        if (!child.written || (!key.empty() && child.key != key)) continue;
        if (child.usual && (spelt_out || child.text == "auto")) continue;
        note(fmt::format("{} had no effect, because {}", joined(table_->path, child.key), because));
    }
}

void Settings::finish() const {
    refuse_unread(*table_->node, table_->path, false);
}

void SettingsAccess::refuse_misspelling(const Settings& settings) {
    refuse_unread(*settings.table_->node, settings.table_->path, true);
}

Text plugin_type(Settings& settings, std::string_view fallback) {
    if (auto type = settings.optional_text("type", "The plugin; `bbilo plugins` lists them")) return *type;
    SettingsAccess::fall_back(settings, "type", fallback);
    return {std::string(fallback), settings.place()};
}

}  // namespace bbilo
