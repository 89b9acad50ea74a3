#include "report/page.hpp"

#include "report/embedded.hpp"
#include "report/vega_lite.hpp"

#include <fmt/core.h>

namespace bbilo::report {
namespace {

/// With the scripts and a listing, the page then stays under 5 MB.
constexpr std::size_t most_figure_bytes = 3'400'000;
constexpr std::size_t most_listed_bytes = 100'000;

/// The browser itself then refuses any request. Vega compiles its expressions, which takes `unsafe-eval`.
constexpr const char* policy =
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:";

std::string escaped(std::string_view text) {
    std::string html;
    for (const char c : text) {
        switch (c) {
            case '&':
                html += "&amp;";
                break;
            case '<':
                html += "&lt;";
                break;
            case '>':
                html += "&gt;";
                break;
            case '"':
                html += "&quot;";
                break;
            default:
                html += c;
        }
    }
    return html;
}

/// JSON has '<' only within strings, where an escape means the same and cannot end the script.
std::string script_safe(std::string_view json) {
    std::string safe;
    for (std::size_t at = json.find('<'); at != std::string_view::npos; at = json.find('<')) {
        safe.append(json.substr(0, at)).append("\\u003c");
        json.remove_prefix(at + 1);
    }
    return safe.append(json);
}

}  // namespace

Page::Page(std::string_view title) : title_(escaped(title)), body_(fmt::format("<h1>{}</h1>\n", title_)) {}

void Page::heading(std::string_view text) {
    body_ += fmt::format("<h2>{}</h2>\n", escaped(text));
}

void Page::paragraph(std::string_view text) {
    body_ += fmt::format("<p>{}</p>\n", escaped(text));
}

void Page::remark(Tone tone, std::string_view lead, std::string_view text) {
    constexpr std::array<const char*, 4> classes{"note", "ok", "warning", "failure"};
    body_ += fmt::format("<p class=\"remark {}\"><strong>{}</strong> {}</p>\n",
                         classes.at(static_cast<std::size_t>(tone)), escaped(lead), escaped(text));
}

void Page::listing(std::string_view text) {
    body_ += fmt::format("<pre>{}</pre>\n", escaped(text.substr(0, most_listed_bytes)));
    if (text.size() > most_listed_bytes) paragraph("The rest is left out, to keep this page small.");
}

void Page::table(const Cells& rows) {
    if (rows.size() < 2) return;
    body_ += "<div class=\"table\"><table>\n";
    for (const auto& row : rows) {
        body_ += "<tr>";
        for (const auto& cell : row)
            body_ += fmt::format("<{0}>{1}</{0}>", &row == rows.data() ? "th" : "td", escaped(cell));
        body_ += "</tr>\n";
    }
    body_ += "</table></div>\n";
}

void Page::figure(const Figure& figure) {
    if (figure.plots.empty()) return;
    const std::string spec = script_safe(vega_lite_spec(figure));
    if (body_.size() + spec.size() > most_figure_bytes) {
        return remark(Tone::note, "A figure is left out, to keep this page small.", figure.caption);
    }
    body_ += fmt::format(
        "<figure id=\"figure-{0}-{1}\"><script type=\"application/json\">{2}</script>\n"
        "<figcaption><strong>Figure {0}.</strong> {3}</figcaption></figure>\n",
        ++figures_, escaped(figure.name), spec, escaped(figure.caption));
}

std::string Page::html() const {
    return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{}</title>
<style>{}</style>
</head>
<body>
<noscript>The figures need JavaScript.</noscript>
{}
<script>/* Vega. {} */
{}</script>
<script>/* Vega-Lite. {} */
{}</script>
<script>{}</script>
</body>
</html>
)",
                       policy, title_, embedded::page_style(), body_, embedded::vega_licence(), embedded::vega(),
                       embedded::vega_lite_licence(), embedded::vega_lite(), embedded::page_script());
}

}  // namespace bbilo::report
