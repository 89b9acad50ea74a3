#pragma once

#include <bbilo/plugin.hpp>

#include <cmath>

// A sweep file, understood.
namespace bbilo::sweep {

struct Setting {
    std::string key;    ///< Dotted, as `--set` takes it
    std::string toml;   ///< The value
    std::string shown;  ///< The value for people: a string has no quotes
    Place place;
};

/// One value of a grid's key, or one variant.
struct Level {
    std::string label;
    double number = NAN;  ///< If it is one
    std::vector<Setting> settings;
    std::filesystem::path base;  ///< A variant's own experiment; empty for the sweep's
};

/// Something that the sweep varies.
struct Factor {
    std::string name;
    std::vector<Level> levels;
};

/// A point's level of each factor.
using Choice = std::vector<std::size_t>;

/// `[predict]`: an expression at one point, whose posterior each run reports.
struct Forecast {
    Text expression;
    std::vector<std::pair<Text, double>> at;  ///< A value for each coordinate named
};

struct Plan {
    std::filesystem::path file;
    std::filesystem::path base;
    std::vector<Factor> factors;  ///< The variants, the grid's keys, and always last the seeds
    std::optional<Forecast> forecast;
    Settings engine;

    /// The number of points. They are numbered with the last factor changing fastest.
    [[nodiscard]] std::size_t size() const;
    [[nodiscard]] Choice choice(std::size_t point) const;
    [[nodiscard]] std::filesystem::path base_of(std::size_t point) const;
    [[nodiscard]] std::vector<Setting> settings(std::size_t point) const;

    /// "variant = lora8, network.width = 32, seed = 1". A brief one leaves out what all points share.
    [[nodiscard]] std::string label(std::size_t point, bool brief = false) const;
};

/// Throws InputError for a fault of the file itself. Whether its points can run is not checked here.
Plan read_plan(const std::filesystem::path& file);

}  // namespace bbilo::sweep
