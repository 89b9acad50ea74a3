#include "commands/commands.hpp"
#include "commands/printing.hpp"
#include "loading/catalogue.hpp"
#include "settings/access.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>
#include <utility>

namespace bbilo {
namespace {

void list(std::vector<Manifest> manifests) {
    std::sort(manifests.begin(), manifests.end(),
              [](const auto& a, const auto& b) { return std::tie(a.kind, a.name) < std::tie(b.kind, b.name); });
    Cells rows;
    std::vector<std::string> notes;
    for (const auto& manifest : manifests) {
        if (manifest.fault.empty()) {
            rows.push_back({manifest.kind, manifest.name, manifest.summary});
        } else {
            notes.push_back(fmt::format("cannot use {}: {}", manifest.file.string(), manifest.fault));
        }
    }
    print_columns(rows, "lll");
    print_notes(notes);
}

void describe_plugin(const Manifest& manifest) {
    Settings spec = SettingsAccess::describing();
    Settings settings = spec.table(manifest.kind);
    try {
        make_plugin(manifest.kind, {manifest.name, {"bbilo plugins"}}, settings, nullptr);
    } catch (const UnusablePlugin&) {
        throw;
    } catch (const std::exception&) {  // It has read its settings, and found the dummies wanting
    }
    fmt::print("{} {}: {}\n{}\n\n", printable(manifest.kind), printable(manifest.name), printable(manifest.summary),
               printable(manifest.file.string()));
    Cells rows{{"setting", "default", "meaning"}};
    const std::string own = manifest.kind + ".";
    for (const auto& [path, value, meaning] : SettingsAccess::descriptions(spec)) {
        if (path.starts_with(own)) {
            rows.push_back({path.substr(own.size()), value, meaning});
        } else if (const std::size_t dot = path.rfind('.'); dot != std::string::npos) {
            rows.push_back({fmt::format("[{}] {}", path.substr(0, dot), path.substr(dot + 1)), value, meaning});
        }
    }
    if (rows.size() == 1) rows = {{"It has no settings of its own."}};
    print_columns(rows, "lll");
    if (manifest.kind == "sampler")
        fmt::print("\nEvery sampler also takes chains, warmup, draws, target_ess and max_draws.\n");
}

}  // namespace

int plugins_command(const Arguments& arguments) {
    const std::vector<Manifest> manifests = catalogue();
    if (arguments.plugin.empty()) {
        list(manifests);
        return status::done;
    }
    std::vector<std::string> names;
    bool found = false;
    for (const auto& manifest : manifests) {
        names.push_back(manifest.name);
        if (manifest.name != arguments.plugin) continue;
        if (std::exchange(found, true)) fmt::print("\n");
        describe_plugin(manifest);
    }
    if (found) return status::done;
    throw InputError({"bbilo plugins"}, fmt::format("there is no plugin {}{}", quote(arguments.plugin),
                                                    suggestion(arguments.plugin, names)));
}

}  // namespace bbilo
