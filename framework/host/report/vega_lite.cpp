#include "report/vega_lite.hpp"

#include "text/characters.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

// The names of fields are fixed, and a user's text is only ever a title or a datum: in a field's name, Vega would read
// dots and brackets as a path.
namespace bbilo::report {
namespace {

using Json = nlohmann::json;

constexpr int page_width = 1000;
constexpr int axis_width = 70;
constexpr int shades_width = 80;

constexpr const char* style = R"({
    "font": "Helvetica Neue, Helvetica, Arial, sans-serif", "aria": false, "view": {"stroke": "#555"},
    "title": {"fontSize": 13, "fontWeight": "normal", "frame": "group", "offset": 6},
    "axis": {"grid": false, "labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal", "labelFlush": false,
             "labelOverlap": true, "labelSeparation": 6, "domainColor": "#555", "tickColor": "#555", "tickSize": 4},
    "legend": {"labelFontSize": 11, "gradientThickness": 10, "labelLimit": 400},
    "concat": {"spacing": 18}})";

/// To a ten-thousandth of their range, which no picture can tell from exact, and which halves the page.
Json rounded(const Numbers& values, bool log) {
    const Extent range = range_of({&values});
    const double digits = 4 - std::floor(std::log10(range[1] - range[0]));
    const bool exact = log || values.size() < 4 || std::abs(digits) > 22;
    const double unit = std::pow(10, std::abs(digits));
    Json::array_t list;
    list.reserve(values.size());
    for (const double value : values) {
        const double near = digits > 0 ? std::round(value * unit) / unit : std::round(value / unit) * unit;
        list.emplace_back(exact ? value : near);
    }
    return list;
}

Extent extent(const Plot& plot, const Scale& scale, Numbers Layer::*first, Numbers Layer::*second) {
    if (scale.range) return *scale.range;
    const Numbers zero{0};
    std::vector<const Numbers*> lists;
    for (const Layer& layer : plot.layers) {
        lists.insert(lists.end(), {&(layer.*first), &(layer.*second)});
        if (layer.mark == Mark::bars) lists.push_back(&zero);
    }
    const auto [low, high] = range_of(lists);
    if (scale.log) return {low > 0 ? low / 1.5 : high / 10, high * 1.5};
    const double margin = first == &Layer::value ? 0 : 0.04 * (high - low);
    const bool from_zero = low == 0 && lists.back() == &zero;
    return {from_zero ? 0 : low - margin, high + margin};
}

/// Ticks, for an axis or a colour bar.
Json guide(const Scale& scale, const Extent& range, int ticks) {
    const double size = std::max(std::abs(range[0]), std::abs(range[1]));
    const bool plain = scale.log ? range[0] > 1e-4 && size < 1e6 : size >= 1e-3 && size < 1e6;
    Json json{{"tickCount", ticks}, {"format", plain ? (scale.log ? "~r" : "~f") : "~e"}};
    json["labelExpr"] = "datum.value === 0 ? '0' : replace(datum.label, 'e+', 'e')";
    json["title"] = scale.title.empty() || scale.hidden ? Json() : Json(printable(scale.title));
    return json;
}

Json position(const char* field, const Scale& scale, const Extent& range, int length) {
    Json axis = guide(scale, range, std::max(3, length / (field[0] == 'x' ? 55 : 35)));
    axis["titleLimit"] = length + 30;
    axis["labels"] = !scale.hidden;
    axis["ticks"] = !scale.hidden;
    axis["labelBound"] = scale.tight && field[0] == 'x';
    const Json mapping{{"type", scale.log ? "log" : "linear"}, {"domain", range}, {"nice", false}, {"zero", false}};
    Json json{{"field", field}, {"type", "quantitative"}, {"scale", mapping}, {"axis", axis}};
    if (scale.log) json["scale"].erase("zero");
    return json;
}

Json shading(const Plot& plot) {
    constexpr std::array<const char*, 3> schemes{"viridis", "magma", "blueorange"};
    const Extent range = extent(plot, plot.value, &Layer::value, &Layer::value);
    Json legend = guide(plot.value, range, 5);
    legend.update({{"gradientLength", plot.height},
                   {"offset", 10},

                   {"titleFontWeight", "normal"},
                   {"titleFontSize", 12},
                   {"titleAnchor", "start"}});
    // A long title runs along the bar. A letter would be misread that way: u as n.
    if (character_count(plot.value.title) > 6) {
        legend.update({{"titleOrient", "right"}, {"titleAnchor", "middle"}});
    } else {
        legend["gradientLength"] = plot.height - 18;
    }
    const Json scale{{"scheme", schemes.at(static_cast<std::size_t>(plot.shades))}, {"domain", range}, {"clamp", true}};
    return {{"field", "value"}, {"type", "quantitative"}, {"scale", scale}, {"legend", legend}};
}

Json mark(const Layer& layer, bool clipped) {
    constexpr std::array<const char*, 9> types{"line", "area", "circle", "circle", "rect",
                                               "rule", "rule", "rule",   "bar"};
    const std::string type = types.at(static_cast<std::size_t>(layer.mark));
    Json json{{"type", type}, {"clip", clipped}, {"opacity", layer.mark == Mark::dust ? 0.3 : 1}};
    if (layer.value.empty()) json["color"] = layer.colour;
    if (type == "line" || type == "rule") json["strokeWidth"] = layer.thin ? 0.8 : 1.8;
    if (layer.dashed) json["strokeDash"] = {5, 3};
    if (layer.mark == Mark::segments) json["strokeCap"] = "round";
    if (layer.mark == Mark::dust) json["size"] = 7;
    if (layer.mark == Mark::points) {
        const double dot = layer.x.size() == 1 ? 70 : layer.x.size() > 300 ? 8 : 20;
        json["size"] = layer.value.empty() ? dot : std::clamp(20000.0 / layer.x.size(), 12.0, 70.0);
    }
    return json;
}

Json layer_spec(const Layer& layer, const Plot& plot, const Json& x, const Json& y) {
    Json columns;
    Json encoding;
    const auto add = [&](const char* name, const Numbers& values, const Scale& scale, const char* channel,
                         const Json& how) {
        if (values.empty()) return;
        columns[name] = rounded(values, scale.log);
        encoding[channel] = how;
    };
    add("x", layer.x, plot.x, "x", x);
    add("y", layer.y, plot.y, "y", y);
    add("x2", layer.x2, plot.x, "x2", {{"field", "x2"}});
    add("y2", layer.y2, plot.y, "y2", {{"field", "y2"}});
    if (!layer.value.empty()) add("value", layer.value, plot.value, "fill", shading(plot));
    if (layer.mark == Mark::bars) {
        columns["name"] = layer.names;
        encoding["x"]["stack"] = nullptr;
        encoding["y"] = {{"field", "name"}, {"type", "nominal"}, {"sort", nullptr}, {"title", nullptr}};
        encoding["y"]["scale"] = {{"paddingInner", 0.3}, {"paddingOuter", 0.3}};
        encoding["y"]["axis"] = {{"labelOverlap", false}, {"labelLimit", 220}};
    }
    Json flatten{{"flatten", Json::array()}};
    for (const auto& column : columns.items()) flatten["flatten"].push_back(column.key());
    Json json{{"mark", mark(layer, layer.mark != Mark::points)}, {"encoding", std::move(encoding)}};
    json["transform"] = Json::array({flatten});
    json["data"]["values"].push_back(std::move(columns));
    return json;
}

Json plot_spec(const Plot& plot) {
    const Json x = position("x", plot.x, extent(plot, plot.x, &Layer::x, &Layer::x2), plot.width);
    const Json y = position("y", plot.y, extent(plot, plot.y, &Layer::y, &Layer::y2), plot.height);
    Json json{{"width", plot.width}, {"height", plot.height}, {"layer", Json::array()}};
    if (!plot.title.empty()) json["title"] = {{"text", printable(plot.title)}, {"limit", plot.width + 40}};
    for (const Layer& layer : plot.layers) {
        if (!layer.x.empty() || !layer.y.empty()) json["layer"].push_back(layer_spec(layer, plot, x, y));
    }
    return json;
}

const char* key_shape(const Layer& layer) {
    if (layer.mark == Mark::points || layer.mark == Mark::dust) return "M-.45,0a.45,.45 0 1 0 .9,0a.45,.45 0 1 0-.9,0Z";
    if (layer.mark == Mark::band || layer.mark == Mark::boxes || layer.mark == Mark::bars) return "M-1,-.7H1V.7H-1Z";
    return layer.dashed ? "M-1,-.14H-.2V.14H-1ZM.2,-.14H1V.14H.2Z" : "M-1,-.14H1V.14H-1Z";
}

/// A layer without data, whose legend is the figure's key. Null if nothing has a label.
Json key(const Figure& figure) {
    std::vector<std::string> labels;
    Json colours;
    Json shapes;
    std::size_t longest = 0;
    for (const Plot& plot : figure.plots) {
        for (const Layer& layer : plot.layers) {
            if (layer.label.empty() || std::ranges::find(labels, layer.label) != labels.end()) continue;
            labels.push_back(layer.label);
            colours.push_back(layer.colour);
            shapes.push_back(key_shape(layer));
            longest = std::max(longest, character_count(layer.label));
        }
    }
    if (labels.empty()) return {};
    Json legend{
        {"title", nullptr}, {"orient", "top"}, {"symbolSize", 220}, {"labelFontSize", 12}, {"gridAlign", "each"}};
    legend["columns"] = longest > 24 ? 1 : longest > 14 ? 3 : 5;
    const auto channel = [&](const Json& range) {
        const Json scale{{"domain", labels}, {"range", range}};
        return Json{{"field", "label"}, {"type", "nominal"}, {"scale", scale}, {"legend", legend}};
    };
    Json json{{"mark", {{"type", "point"}, {"filled", true}, {"opacity", 1}}}};
    json["data"]["values"] = Json::array();
    json["encoding"] = {{"color", channel(colours)}, {"shape", channel(shapes)}};
    return json;
}

Json in_triangle(Json plots) {
    Json json{{"spacing", 10}};
    for (std::size_t first = 0, count = 1; first < plots.size(); first += count++) {
        Json row{{"spacing", 10}};
        for (std::size_t i = first; i < first + count; ++i) row["hconcat"].push_back(std::move(plots.at(i)));
        json["vconcat"].push_back(std::move(row));
    }
    return json;
}

/// As few rows as the page allows, and then as even as they can be.
Json in_rows(Json plots, const Figure& figure) {
    int width = 0;
    for (const Plot& plot : figure.plots) {
        const bool shaded = std::ranges::any_of(plot.layers, [](const Layer& layer) { return !layer.value.empty(); });
        width = std::max(width, plot.width + (plot.y.hidden ? 25 : axis_width) + (shaded ? shades_width : 0));
    }
    const std::size_t most = std::max(1, page_width / width);
    const std::size_t rows = (plots.size() + most - 1) / most;
    Json json{{"columns", (plots.size() + rows - 1) / rows}, {"usermeta", {{"panelWidth", width}}}};
    json["concat"] = std::move(plots);
    json["resolve"]["scale"] = {{"fill", "independent"}};
    return json;
}

}  // namespace

std::string vega_lite_spec(const Figure& figure) {
    Json plots;
    for (const Plot& plot : figure.plots) plots.push_back(plot_spec(plot));
    if (Json legend = key(figure); !legend.is_null()) plots.at(0)["layer"].push_back(std::move(legend));
    Json json = figure.triangle ? in_triangle(std::move(plots)) : in_rows(std::move(plots), figure);
    json["config"] = Json::parse(style);
    if (figure.triangle) json["config"]["axisY"] = {{"titleX", -52}};  // The titles then line up
    return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace bbilo::report
