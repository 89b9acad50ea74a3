#include "loading/catalogue.hpp"
#include "settings/access.hpp"
#include "text/characters.hpp"

#include <dlfcn.h>
#include <fmt/core.h>
#include <boost/dll/shared_library.hpp>

#include <algorithm>

namespace bbilo {
namespace {

using Factory = void(Settings&, void*);

[[noreturn]] void refuse_library(const Text& name, const Manifest& manifest, std::string_view fault) {
    throw UnusablePlugin(name.place, fmt::format("cannot use the plugin {} in {}: {}", quote(name.value),
                                                 manifest.file.string(), fault));
}

Manifest find_plugin(std::string_view kind, const Text& name) {
    static const std::vector<Manifest> manifests = catalogue();  // It opens every library, and a run makes dozens
    std::optional<Manifest> found;
    std::vector<std::string> names;
    std::string other_kind;
    for (const auto& manifest : manifests) {
        if (manifest.kind == kind) names.push_back(manifest.name);
        if (manifest.name != name.value) continue;
        if (manifest.kind == kind || (manifest.kind.empty() && !found)) {
            // Quietly taking the sound one of two would run code that the user did not mean.
            if (!manifest.fault.empty()) refuse_library(name, manifest, manifest.fault);
            found = manifest;
        } else {
            other_kind = fmt::format(" (there is a {} of that name)", manifest.kind);
        }
    }
    if (found) return *found;
    std::sort(names.begin(), names.end());
    const std::string way_out = names.empty() ? "; none is installed, so check BBILO_PLUGIN_PATH" : "";
    throw InputError(name.place, fmt::format("unknown {} {}{}{}{}", kind, quote(name.value), other_kind,
                                             suggestion(name.value, names), way_out));
}

}  // namespace

void make_plugin(std::string_view kind, const Text& name, Settings& settings, void* product) {
    const Manifest manifest = find_plugin(kind, name);
    Factory* factory = nullptr;
    try {
        // A library is never unloaded: its products, and the exceptions that it throws, outlive this call.
        // Binding at once turns a missing symbol into a message. It would also bind all of LibTorch, for a backend.
        const int binding = kind == "backend" ? RTLD_LAZY : RTLD_NOW;
        const auto mode = static_cast<boost::dll::load_mode::type>(binding | RTLD_NODELETE);
        const boost::dll::shared_library library(manifest.file.string(), mode);
        factory = &library.get<Factory>("bbilo_make");
    } catch (const std::exception& error) {
        refuse_library(name, manifest, fmt::format("{}; build it again on this machine", error.what()));
    }
    try {
        factory(settings, product);
    } catch (const InputError&) {
        SettingsAccess::refuse_misspelling(settings);
        throw;
    }
}

}  // namespace bbilo
