#include "settings/node.hpp"
#include "settings/toml_preprocess.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>

#include <tuple>
#include <vector>

namespace bbilo {
namespace {

using Type = SettingNode::Type;

class Document {
public:
    Document(std::string_view toml, std::string source, std::filesystem::path folder, bool numbered)
        : source_(std::move(source)), folder_(std::move(folder)), numbered_(numbered) {
        for (std::size_t start = 0; start <= toml.size();) {
            const std::size_t end = std::min(toml.find('\n', start), toml.size());
            lines_.push_back(toml.substr(start, end - start));
            start = end + 1;
        }
    }

    [[nodiscard]] SettingNode convert(const toml::node& value) const {
        SettingNode node{.place = place(value.source().begin), .folder = folder_, .written = true};
        node.key_place = node.place;
        if (const auto* table = value.as_table()) {
            node.type = Type::table;
            for (const auto& [key, item] : *table) {
                SettingNode& child = node.children.emplace_back(convert(item));
                child.key = key.str();
                child.key_place = place(key.source().begin);
            }
            node.children.sort([](const SettingNode& a, const SettingNode& b) {
                return std::tie(a.key_place.line, a.key_place.column) < std::tie(b.key_place.line, b.key_place.column);
            });
        } else if (const auto* array = value.as_array()) {
            node.type = Type::list;
            for (const auto& item : *array) node.children.push_back(convert(item));
        } else {
            fill_scalar(value, node);
        }
        return node;
    }

    [[noreturn]] void refuse(const toml::parse_error& error) const {
        const auto start = error.source().begin;
        const std::string_view whole = line(start);
        std::string message = "not valid TOML: " + printable(error.description());
        if (whole.find("“") != std::string_view::npos || whole.find("‘") != std::string_view::npos) {
            message += "; use straight quotes (\")";
        } else if (whole.find('\\') != std::string_view::npos) {
            message += "; write paths with /, or put them in single quotes";
        } else if (whole.find('"') == std::string_view::npos && whole.find('=') != std::string_view::npos) {
            message += "; words and expressions go in quotes, and numbers are written as 0.5 or 5e-1";
        }
        throw InputError(Text{std::string(whole), {source_, static_cast<int>(start.line), 1}}, offset(start), 1,
                         message);
    }

    [[nodiscard]] std::string_view line(toml::source_position position) const {
        return position.line >= 1 && position.line <= lines_.size() ? lines_[position.line - 1] : "";
    }

    /// The byte of its line that a position stands at.
    [[nodiscard]] std::size_t offset(toml::source_position position) const {
        const std::string_view whole = line(position);
        std::size_t byte = 0;
        for (std::size_t column = 1; column < position.column && byte < whole.size(); ++column) {
            do ++byte;
            while (character_start(whole, byte) != byte);
        }
        return byte;
    }

private:
    [[nodiscard]] Place place(toml::source_position position) const {
        if (!numbered_) return {source_};
        return {source_, static_cast<int>(position.line), static_cast<int>(position.column)};
    }

    [[nodiscard]] Place inside_quotes(toml::source_position position) const {
        const std::string_view rest = line(position).substr(offset(position));
        if (!rest.starts_with(R"(""")") && !rest.starts_with("'''")) return place({position.line, position.column + 1});
        return rest.size() == 3 ? place({position.line + 1, 1}) : place({position.line, position.column + 3});
    }

    void fill_scalar(const toml::node& value, SettingNode& node) const {
        if (const auto* text = value.as_string()) {
            node.type = Type::string;
            node.text = text->get();
            node.place = inside_quotes(value.source().begin);
        } else if (const auto* whole = value.as_integer()) {
            node.type = Type::integer;
            node.integer = whole->get();
            node.real = static_cast<double>(node.integer);
            node.text = std::to_string(node.integer);
        } else if (const auto* real = value.as_floating_point()) {
            node.type = Type::real;
            node.real = real->get();
            node.text = fmt::format("{}", node.real);
        } else if (const auto* flag = value.as_boolean()) {
            node.type = Type::boolean;
            node.text = flag->get() ? "true" : "false";
        } else {  // A date or a time is read as it is spelt
            node.type = Type::string;
            const std::size_t start = offset(value.source().begin);
            node.text = line(value.source().begin).substr(start, offset(value.source().end) - start);
        }
    }

    std::string source_;
    std::filesystem::path folder_;
    bool numbered_;
    std::vector<std::string_view> lines_;
};

}  // namespace

SettingNode parse_toml(std::string_view toml, const std::string& source, const std::filesystem::path& folder,
                       bool numbered) {
    const std::string strict = to_strict_toml(toml, source);
    const Document document(strict, source, folder, numbered);
    try {
        SettingNode top = document.convert(toml::parse(strict));
        top.place = top.key_place = {source};
        return top;
    } catch (const toml::parse_error& error) {
        document.refuse(error);
    }
}

}  // namespace bbilo
