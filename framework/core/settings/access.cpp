#include "settings/access.hpp"

#include "settings/node.hpp"
#include "text/characters.hpp"
#include "text/encoding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace bbilo {
namespace {

using Type = SettingNode::Type;

constexpr std::size_t most_spec_bytes = 1 << 20;

SettingNode flag_value(const std::string& text, const std::string& flag) {
    try {
        SettingNode top = parse_toml("value = " + text, flag, {}, false);
        if (top.children.size() == 1) return std::move(top.children.front());
    } catch (const InputError&) {  // What is not TOML is a string
    }
    return {.type = Type::string, .text = text, .place = {flag}, .written = true};
}

/// The child that one step of a dotted path names, made if need be.
SettingNode& step_into(SettingNode& parent, const std::string& step, const std::string& flag) {
    std::size_t index = 0;
    const bool numeric =
        std::from_chars(step.data(), step.data() + step.size(), index).ptr == step.data() + step.size();
    if (parent.type == Type::absent) parent.type = numeric ? Type::list : Type::table;
    if (parent.type == Type::list) {
        if (!numeric || index > parent.children.size()) {
            throw InputError({flag}, fmt::format("{} is a list of {}; follow it with an index from 0, not {}",
                                                 quote(parent.key), parent.children.size(), quote(step)));
        }
        if (index < parent.children.size()) return *std::next(parent.children.begin(), static_cast<long>(index));
    } else if (parent.type != Type::table) {
        throw InputError({flag},
                         fmt::format("{} is a value, with no key {}; set it whole", quote(parent.key), quote(step)));
    } else if (SettingNode* found = parent.find(step)) {
        return *found;
    } else if (step == "0") {  // A single [data] stands for a list of one
        return parent;
    }
    return parent.children.emplace_back(
        SettingNode{.key = step, .key_place = {flag}, .place = {flag}, .written = true});
}

void mark_read(SettingNode& node) {
    node.read = true;
    for (auto& child : node.children) mark_read(child);
}

void collect_files(const SettingNode& node, std::vector<std::filesystem::path>& files) {
    if (!node.file.empty() && std::find(files.begin(), files.end(), node.file) == files.end()) {
        files.push_back(node.file);
    }
    for (const auto& child : node.children) collect_files(child, files);
}

}  // namespace

Settings SettingsAccess::read(const std::filesystem::path& file) {
    const Decoded decoded = decode(read_bytes(file, most_spec_bytes), file.string());
    return Settings::parse(decoded.text, file);
}

Settings SettingsAccess::describing() {
    Settings settings;
    settings.table_->document->describing = true;
    return settings;
}

Settings SettingsAccess::copy(const Settings& spec) {
    Settings other;
    *other.table_->document = *spec.table_->document;
    return other;
}

void SettingsAccess::assign(const Settings& spec, const std::string& assignment, const std::string& flag) {
    const std::string source = flag + " " + printable(assignment);
    const std::size_t equals = assignment.find('=');
    const std::string path(trimmed(std::string_view(assignment).substr(0, equals)));
    if (equals == std::string::npos || ("." + path + ".").find("..") != std::string::npos ||
        std::count(path.begin(), path.end(), '.') > static_cast<long>(deepest_setting)) {
        throw InputError({source}, "this is not KEY=VALUE; write, for example, network.width=64");
    }
    SettingNode* node = spec.table_->node;
    for (std::size_t start = 0; start < path.size();) {
        const std::size_t end = std::min(path.find('.', start), path.size());
        node = &step_into(*node, path.substr(start, end - start), source);
        start = end + 1;
    }
    SettingNode value = flag_value(assignment.substr(equals + 1), source);
    value.key = node->key;
    value.key_place = {source};
    *node = std::move(value);
}

void SettingsAccess::fall_back(const Settings& settings, std::string_view key, std::string_view text) {
    SettingNode& node = *settings.table_->node->find(key);
    node.type = text.empty() ? Type::absent : Type::string;
    node.text = text;
}

bool SettingsAccess::pass_over(const Settings& settings, std::string_view key) {
    SettingNode* node = settings.table_->node->find(key);
    if (node == nullptr) {  // Still a key to suggest
        settings.table_->node->children.push_back({.key = std::string(key), .read = true});
        return false;
    }
    if (node->read || node->type != Type::table) return false;
    mark_read(*node);
    return true;
}

std::vector<std::string> SettingsAccess::notes(const Settings& settings) {
    return settings.table_->document->notes;
}

void SettingsAccess::remember(const Settings& settings, const std::string& topic, Text text) {
    settings.table_->document->remembered[topic].push_back(std::move(text));
}

std::vector<Text> SettingsAccess::remembered(const Settings& settings, const std::string& topic) {
    return settings.table_->document->remembered[topic];
}

std::vector<std::filesystem::path> SettingsAccess::files(const Settings& settings) {
    std::vector<std::filesystem::path> files;
    collect_files(*settings.table_->node, files);
    return files;
}

}  // namespace bbilo
