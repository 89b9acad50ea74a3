#pragma once

#include <bbilo/plugin.hpp>

#include <cstdint>
#include <filesystem>
#include <list>
#include <map>
#include <string>
#include <vector>

namespace bbilo {

/// A value of the spec, written by the user or filled in as a default, and what its reader said about it.
struct SettingNode {
    enum class Type { absent, boolean, integer, real, string, list, table };

    std::string key;
    Type type = Type::absent;
    std::string text;  ///< A string's value, or a number or boolean as TOML spells it
    double real = 0;
    std::int64_t integer = 0;
    std::list<SettingNode> children;  ///< In the order written. Settings point at them, so they never move

    Place key_place;
    Place place;
    std::filesystem::path folder;  ///< Where a relative path starts
    bool written = false;

    bool read = false;
    bool required = false;
    bool usual = false;  ///< It is written, and is the default
    std::string meaning;
    std::filesystem::path file;  ///< Set if it was read as a file

    [[nodiscard]] SettingNode* find(std::string_view name);
};

struct SettingsDocument {
    SettingNode top;
    bool describing = false;
    std::vector<std::string> notes;
    std::map<std::string, std::vector<Text>> remembered;
};

struct Settings::Table {
    std::shared_ptr<SettingsDocument> document;
    SettingNode* node = nullptr;
    std::string path;  ///< Dotted, as `--set` takes it
};

/// How deep tables and lists may nest, far beyond any real spec.
inline constexpr std::size_t deepest_setting = 32;

/// The top table of a TOML document. With `numbered` false, places name `source` alone, as suits a flag.
SettingNode parse_toml(std::string_view toml, const std::string& source, const std::filesystem::path& folder,
                       bool numbered = true);

}  // namespace bbilo
