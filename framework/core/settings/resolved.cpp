#include "settings/access.hpp"
#include "settings/node.hpp"
#include "settings/spelling.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

// toml++ writes keys in alphabetical order, but the order of coordinates and parameters has meaning.
namespace bbilo {
namespace {

using Type = SettingNode::Type;
using Renamed = std::map<std::filesystem::path, std::string>;

std::string spell_string(std::string_view text) {
    std::string spelt = "\"";
    for (const char c : text) {
        if (c == '"' || c == '\\') spelt += '\\';
        const bool control = (c >= 0 && c < ' ') || c == '\x7F';
        spelt += control ? fmt::format("\\u{:04X}", static_cast<int>(c)) : std::string(1, c);
    }
    return spelt + '"';
}

std::string spell_key(const std::string& key) {
    const auto* bare = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-";
    return !key.empty() && key.find_first_not_of(bare) == std::string::npos ? key : spell_string(key);
}

/// False for a key that has no value, and for a table or list that the user left out and no default fills.
bool has_value(const SettingNode& node) {
    if (node.written) return true;
    if (node.type != Type::table && node.type != Type::list) return node.type != Type::absent;
    return std::any_of(node.children.begin(), node.children.end(), has_value);
}

std::string spell_value(const SettingNode& node, const Renamed& renamed) {
    if (const auto found = renamed.find(node.file); found != renamed.end()) return spell_string(found->second);
    if (node.type == Type::string) return spell_string(node.text);
    if (node.type != Type::table && node.type != Type::list) return node.text;
    std::string items;
    for (const auto& child : node.children) {
        if (!has_value(child)) continue;
        if (!items.empty()) items += ", ";
        if (node.type == Type::table) items += spell_key(child.key) + " = ";
        items += spell_value(child, renamed);
    }
    return node.type == Type::list ? "[" + items + "]" : items.empty() ? "{}" : "{ " + items + " }";
}

bool is_table(const SettingNode& node) {
    return node.type == Type::table;
}

void write_table(const SettingNode& table, const Renamed& renamed, std::string& toml) {
    for (const auto& child : table.children) {
        if (has_value(child)) toml += fmt::format("{} = {}\n", spell_key(child.key), spell_value(child, renamed));
    }
}

void describe(const SettingNode& table, const std::string& prefix, std::vector<SettingsAccess::Description>& found) {
    for (const auto& child : table.children) {
        if (!child.read) continue;
        if (is_table(child) && !child.children.empty()) {
            describe(child, prefix + child.key + ".", found);
        } else {
            const std::string value = has_value(child) ? spell_value(child, {})
                                      : child.required ? "required"
                                                       : "optional";
            found.push_back({prefix + child.key, value, child.meaning});
        }
    }
}

}  // namespace

std::string spell_toml(const SettingNode& value) {
    return spell_value(value, {});
}

std::string SettingsAccess::resolved(const Settings& settings, const Renamed& renamed) {
    std::string values;
    std::string tables;
    for (const auto& child : settings.table_->node->children) {
        if (!has_value(child)) continue;
        const auto& items = child.children;
        if (is_table(child)) {
            tables += fmt::format("\n[{}]\n", spell_key(child.key));
            write_table(child, renamed, tables);
        } else if (!items.empty() && std::all_of(items.begin(), items.end(), is_table)) {
            for (const auto& item : items) {
                tables += fmt::format("\n[[{}]]\n", spell_key(child.key));
                write_table(item, renamed, tables);
            }
        } else {
            values += fmt::format("{} = {}\n", spell_key(child.key), spell_value(child, renamed));
        }
    }
    return values + tables;
}

std::vector<SettingsAccess::Description> SettingsAccess::descriptions(const Settings& settings) {
    std::vector<Description> found;
    describe(*settings.table_->node, "", found);
    return found;
}

}  // namespace bbilo
