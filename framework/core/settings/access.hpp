#pragma once

#include <bbilo/plugin.hpp>

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace bbilo {

/// What the host may do with settings, and a plugin may not.
struct SettingsAccess {
    /// The spec in a file, however that is encoded.
    static Settings read(const std::filesystem::path& file);

    /// An empty spec in which required keys come back as dummies, so that a plugin can be asked what it reads.
    static Settings describing();

    /// A spec of its own, as this one stands: reading either leaves the other as it was.
    static Settings copy(const Settings& spec);

    /// Applies "dotted.path=value", before anything is read. Errors about the value will name `flag`.
    static void assign(const Settings& spec, const std::string& assignment, const std::string& flag = "--set");

    /// Records the text that stands in for a key that was read and is not written.
    static void fall_back(const Settings& settings, std::string_view key, std::string_view text);

    /// Accepts a table that nobody read. False if there is none of that name.
    static bool pass_over(const Settings& settings, std::string_view key);

    /// Throws if a key that nobody has read resembles one that was wanted and is absent. A misspelt key is the real
    /// cause of many other errors.
    static void refuse_misspelling(const Settings& settings);

    static std::vector<std::string> notes(const Settings& settings);

    /// What one reader of a spec leaves for those of its other tables, by topic.
    static void remember(const Settings& settings, const std::string& topic, Text text);
    static std::vector<Text> remembered(const Settings& settings, const std::string& topic);

    /// Every file that was read, once each.
    static std::vector<std::filesystem::path> files(const Settings& settings);

    /// As TOML, with every default written out, and with files under their new names.
    static std::string resolved(const Settings& settings,
                                const std::map<std::filesystem::path, std::string>& renamed = {});

    struct Description {
        std::string path;
        std::string value;  ///< As TOML; or "required", or "optional"
        std::string meaning;
    };

    /// Every key that was read.
    static std::vector<Description> descriptions(const Settings& settings);

    /// See `rows_of_texts`.
    static std::vector<std::vector<Text>> rows(Settings& table, std::string_view key, std::string_view meaning,
                                               bool one_may_be_flat);
};

}  // namespace bbilo
