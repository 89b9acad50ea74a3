#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

// A figure as plain data. Every string may be a user's text.
namespace bbilo::report {

using Numbers = std::vector<double>;
using Extent = std::array<double, 2>;

/// From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
namespace colour {
inline constexpr const char* posterior = "#0072b2";
inline constexpr const char* band = "#b9d9ec";
inline constexpr const char* data = "#1a1a1a";
inline constexpr const char* map = "#e69f00";
inline constexpr const char* truth = "#d55e00";
inline constexpr const char* guide = "#808080";
inline constexpr const char* pale = "#d9d9d9";
inline constexpr std::array<const char*, 8> series{"#0072b2", "#e69f00", "#009e73", "#cc79a7",
                                                   "#56b4e9", "#d55e00", "#1a1a1a", "#808080"};
}  // namespace colour

enum class Mark {
    line,        ///< Through x, y
    band,        ///< From y to y2 along x
    points,      ///< At x, y; coloured by `value`, if there is one
    dust,        ///< Many faint points
    boxes,       ///< From x, y to x2, y2; coloured by `value`, if there is one
    segments,    ///< From x, y to x2, y2
    vertical,    ///< Across the plot at x
    horizontal,  ///< Across the plot at y
    bars,        ///< From 0 to x, one for each of `names`
};

struct Layer {
    Mark mark = Mark::line;
    std::string label;  ///< In the key, which leaves out those with none
    const char* colour = colour::posterior;
    Numbers x;
    Numbers y;
    Numbers x2;
    Numbers y2;
    Numbers value;
    std::vector<std::string> names;
    bool dashed = false;
    bool thin = false;
};

struct Scale {
    std::string title;
    std::optional<Extent> range;  ///< By default, that of the layers
    bool log = false;
    bool hidden = false;  ///< Without ticks or a title
    bool tight = false;   ///< Without labels that pass its ends, where they would meet a neighbour's
};

enum class Shades { level, spread, difference };

struct Plot {
    std::string title;
    Scale x;
    Scale y;
    std::vector<Layer> layers;
    Scale value;
    Shades shades = Shades::level;
    int width = 250;
    int height = 170;
};

struct Figure {
    std::string name;  ///< Of its saved files; letters and hyphens
    std::string caption;
    std::vector<Plot> plots;
    bool triangle = false;  ///< In rows of 1, 2, 3, ... plots, which do not wrap
};

/// The least and the greatest finite value in any of the lists. Where they are equal, or there is none, it is widened.
Extent range_of(const std::vector<const Numbers*>& lists);

/// Segments along which heights cross a level. They stand on the grid of `x` and `y`, with x changing fastest.
Layer contour(const Numbers& x, const Numbers& y, const Numbers& heights, double level);

}  // namespace bbilo::report
