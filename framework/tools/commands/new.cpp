#include <bbilo/error.hpp>

#include "commands/commands.hpp"
#include "loading/catalogue.hpp"
#include "storage/folder.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

namespace bbilo {

/// The build makes these from the files in `starter/`.
namespace embedded {
std::string_view starter_spec();
std::string_view starter_data();
std::string_view starter_small_spec();
std::string_view starter_small_data();
std::string_view starter_project();
std::string_view starter_model_source();
std::string_view starter_model_spec();
std::string_view starter_architecture_source();
std::string_view starter_architecture_spec();
std::string_view starter_finetuner_source();
std::string_view starter_finetuner_spec();
std::string_view starter_sampler_source();
std::string_view starter_sampler_spec();
}  // namespace embedded

namespace {

namespace fs = std::filesystem;

/// A plugin's project. Its texts have blanks: @NAME@, @KIND@, and @EXPERIMENT@ for the starter experiment.
struct Starter {
    std::string kind;
    std::string_view source;
    std::string_view spec;
    bool small = false;  ///< It trains a network, so it takes the experiment in `small/`
};

std::vector<Starter> starters() {
    using namespace embedded;
    return {{"model", starter_model_source(), starter_model_spec()},
            {"architecture", starter_architecture_source(), starter_architecture_spec(), true},
            {"finetuner", starter_finetuner_source(), starter_finetuner_spec(), true},
            {"sampler", starter_sampler_source(), starter_sampler_spec()}};
}

void make_empty_folder(const fs::path& folder) {
    std::error_code error;
    if (folder.empty() ||
        (fs::exists(folder, error) && !(fs::is_directory(folder, error) && fs::is_empty(folder, error)))) {
        throw InputError({folder.string()}, "this name is taken, and nothing is overwritten; choose another");
    }
    if (fs::create_directories(folder, error); error) throw WriteError(folder, error.value());
}

void start_experiment(const fs::path& folder) {
    make_empty_folder(folder);
    replace_file(folder / "data.csv", embedded::starter_data());
    replace_file(folder / RunFolder::spec_name, embedded::starter_spec());
    fmt::print("wrote experiment.toml and data.csv; run them with: bbilo run {}\n",
               shell_word(folder / RunFolder::spec_name));
}

/// The folder's own name, which goes as it is into C++, CMake and TOML.
std::string plugin_name(const fs::path& folder, const std::string& kind) {
    std::string name = (folder.has_filename() ? folder : folder.parent_path()).filename();
    const auto* allowed = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-";
    if (name.empty() || name.front() == '-' || name.find_first_not_of(allowed) != std::string::npos) {
        throw InputError({"bbilo new"},
                         fmt::format("{} cannot name a plugin; use letters, digits and _, as in heat_2d", quote(name)));
    }
    for (const Manifest& manifest : catalogue()) {
        if (manifest.kind != kind || manifest.name != name) continue;
        throw InputError({"bbilo new"},
                         fmt::format("the {} {} exists already; choose another name", kind, quote(name)));
    }
    return name;
}

std::string filled(std::string text, std::string_view blank, std::string_view value) {
    for (std::size_t at = text.find(blank); at != std::string::npos; at = text.find(blank, at + value.size())) {
        text.replace(at, blank.size(), value);
    }
    return text;
}

void start_plugin(const fs::path& folder, const Starter& starter) {
    const std::string name = plugin_name(folder, starter.kind);
    const auto experiment = starter.small ? embedded::starter_small_spec() : embedded::starter_spec();
    const auto write = [&](const std::string& file, std::string_view pattern) {
        const std::string text = filled(filled(std::string(pattern), "@NAME@", name), "@KIND@", starter.kind);
        replace_file(folder / file, filled(text, "@EXPERIMENT@", experiment));
    };
    make_empty_folder(folder);
    write("CMakeLists.txt", embedded::starter_project());
    write(name + ".cpp", starter.source);
    write(RunFolder::spec_name, starter.spec);
    write("data.csv", starter.small ? embedded::starter_small_data() : embedded::starter_data());
    fmt::print(
        "wrote CMakeLists.txt, {0}.cpp, experiment.toml and data.csv; with bbilo installed in PREFIX, run:\n"
        "  cmake -S {1} -B {2} -DCMAKE_PREFIX_PATH=PREFIX && cmake --build {2}\n"
        "  BBILO_PLUGIN_PATH={2} bbilo run {3}\n",
        name, shell_word(folder), shell_word(folder / "build"), shell_word(folder / RunFolder::spec_name));
}

}  // namespace

int new_command(const Arguments& arguments) {
    if (arguments.kind == "experiment") {
        start_experiment(arguments.folder);
        return status::done;
    }
    std::vector<std::string> kinds{"experiment"};
    for (const Starter& starter : starters()) {
        kinds.push_back(starter.kind);
        if (starter.kind != arguments.kind) continue;
        start_plugin(arguments.folder, starter);
        return status::done;
    }
    throw InputError({"bbilo new"},
                     fmt::format("unknown kind {}{}", quote(arguments.kind), suggestion(arguments.kind, kinds)));
}

}  // namespace bbilo
