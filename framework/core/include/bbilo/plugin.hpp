#pragma once

#include <bbilo/error.hpp>

#include <cstdint>
#include <filesystem>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

/// Raised whenever a public header changes so that plugins need to be built again.
#define BBILO_API_VERSION "6"

namespace bbilo {

/// The values that a number may take, ends included.
struct Range {
    double least = -std::numeric_limits<double>::infinity();
    double most = std::numeric_limits<double>::infinity();
};

inline constexpr Range positive{std::numeric_limits<double>::min()};

/// One table of the spec; copies share it. Reading a key declares it: its default and meaning appear in
/// `bbilo plugins NAME` and in the resolved spec, and a key that nobody read is an error. So a plugin reads all its
/// settings when it is made, before it checks any. A value of the wrong type or out of range throws InputError.
class Settings {
public:
    /// An empty table, in which everything takes its default.
    Settings();

    /// The top table of a TOML document. Relative paths in it start from the folder of `file`.
    static Settings parse(std::string_view toml, const std::filesystem::path& file = "experiment.toml");

    double number(std::string_view key, double fallback, std::string_view meaning, Range range = {});
    std::int64_t integer(std::string_view key, std::int64_t fallback, std::string_view meaning, Range range = {});
    bool flag(std::string_view key, bool fallback, std::string_view meaning);

    /// One of `choices`, of which the first is the default.
    std::string choice(std::string_view key, const std::vector<std::string>& choices, std::string_view meaning);

    /// A value that is left to the plugin unless the user gives it: empty where the key is absent or "auto".
    std::optional<double> number_or_auto(std::string_view key, std::string_view meaning, Range range = {});
    std::optional<std::int64_t> integer_or_auto(std::string_view key, std::string_view meaning, Range range = {});

    /// A required string. A number is accepted too, and comes as text that reads back exactly.
    Text text(std::string_view key, std::string_view meaning);
    std::optional<Text> optional_text(std::string_view key, std::string_view meaning);

    /// A list of strings or numbers, as text. A single one is a list of one, and an absent key an empty list.
    std::vector<Text> texts(std::string_view key, std::string_view meaning);

    /// A list of numbers. A single one is a list of one, and an absent key an empty list.
    std::vector<double> numbers(std::string_view key, std::string_view meaning);

    /// A required file, which must exist. It is copied into the run folder.
    std::filesystem::path file(std::string_view key, std::string_view meaning);

    /// A table below this one, empty if absent.
    Settings table(std::string_view key, std::string_view meaning = {});

    /// An array of tables, such as `[[data]]`.
    std::vector<Settings> tables(std::string_view key, std::string_view meaning = {});

    /// The top table, through which a plugin reaches the tables of the plugins that it is built from.
    [[nodiscard]] Settings spec() const;

    /// The keys that the user wrote, in the order written. Neither this nor `has` counts as reading them.
    [[nodiscard]] std::vector<std::string> keys() const;
    [[nodiscard]] bool has(std::string_view key) const;

    /// Where a key was written; where the table starts, if it was not.
    [[nodiscard]] Place place(std::string_view key = {}) const;

    /// Tells the user what was assumed or skipped in reading the spec. `check` and `run` print it.
    void note(const std::string& message);

    /// Notes that a key which has been read has no effect, if the user wrote it. An empty key stands for all of them.
    void idle(std::string_view key, std::string_view because);

    /// Throws for the first key, here or in a table below, that nobody read, and suggests the nearest known key.
    void finish() const;

private:
    friend struct SettingsAccess;
    struct Table;
    explicit Settings(std::shared_ptr<Table> table);
    std::shared_ptr<Table> table_;
};

/// Loads the library that offers a plugin, if it is not loaded yet, and runs its factory into `product`, which is
/// null when only the plugin's settings are wanted. Use `load`.
void make_plugin(std::string_view kind, const Text& name, Settings& settings, void* product);

/// Makes the plugin called `name`. Each kind is a struct in `bbilo::kinds` with a `name` and a `Product`.
template <typename Kind>
typename Kind::Product load_named(const Text& name, Settings settings) {
    typename Kind::Product product;
    make_plugin(Kind::name, name, settings, &product);
    return product;
}

/// The `type` of a table: the name of its plugin.
Text plugin_type(Settings& settings, std::string_view fallback);

/// Makes the plugin that a table's `type` names.
template <typename Kind>
typename Kind::Product load(Settings settings, std::string_view fallback) {
    const Text name = plugin_type(settings, fallback);
    return load_named<Kind>(name, settings);
}

}  // namespace bbilo

/// Makes a shared library a plugin; write it once, outside any namespace. `factory` takes `Settings&` and returns
/// the kind's product. The manifest has a section of its own, so the host can list and vet a library without running
/// it.
#define BBILO_PLUGIN(kind, name, summary, factory)                                                        \
    [[gnu::used, gnu::section(".bbilo")]] static const char bbilo_manifest[] =                            \
        BBILO_API_VERSION "\n" #kind "\n" name "\n" summary;                                              \
    extern "C" [[gnu::visibility("default")]] void bbilo_make(bbilo::Settings& settings, void* product) { \
        using Product = bbilo::kinds::kind::Product;                                                      \
        Product made = (factory)(settings);                                                               \
        if (product != nullptr) *static_cast<Product*>(product) = std::move(made);                        \
    }
