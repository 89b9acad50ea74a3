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
std::string_view starter_model_project();
std::string_view starter_model_source();
std::string_view starter_model_spec();
}  // namespace embedded

namespace {

namespace fs = std::filesystem;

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
std::string model_name(const fs::path& folder) {
    std::string name = (folder.has_filename() ? folder : folder.parent_path()).filename();
    const auto* allowed = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-";
    if (name.empty() || name.front() == '-' || name.find_first_not_of(allowed) != std::string::npos) {
        throw InputError(
            {"bbilo new"},
            fmt::format("{} cannot name a plugin; use letters, digits and _, as in fisher_kpp", quote(name)));
    }
    for (const Manifest& manifest : catalogue()) {
        if (manifest.kind != "model" || manifest.name != name) continue;
        throw InputError({"bbilo new"}, fmt::format("there is already a model {}; choose another name", quote(name)));
    }
    return name;
}

std::string named(std::string_view pattern, const std::string& name) {
    constexpr std::string_view blank = "@NAME@";
    std::string text(pattern);
    for (std::size_t at = text.find(blank); at != std::string::npos; at = text.find(blank, at)) {
        text.replace(at, blank.size(), name);
    }
    return text;
}

void start_model(const fs::path& folder) {
    const std::string name = model_name(folder);
    make_empty_folder(folder);
    replace_file(folder / "CMakeLists.txt", named(embedded::starter_model_project(), name));
    replace_file(folder / (name + ".cpp"), named(embedded::starter_model_source(), name));
    replace_file(folder / RunFolder::spec_name, named(embedded::starter_model_spec(), name));
    replace_file(folder / "data.csv", embedded::starter_data());
    fmt::print(
        "wrote CMakeLists.txt, {0}.cpp, experiment.toml and data.csv; with bbilo installed in PREFIX, run:\n"
        "  cmake -G Ninja -S {1} -B {2} -DCMAKE_PREFIX_PATH=PREFIX && cmake --build {2}\n"
        "  BBILO_PLUGIN_PATH={2} bbilo run {3}\n",
        name, shell_word(folder), shell_word(folder / "build"), shell_word(folder / RunFolder::spec_name));
}

}  // namespace

int new_command(const Arguments& arguments) {
    if (arguments.kind == "experiment") {
        start_experiment(arguments.folder);
    } else if (arguments.kind == "model") {
        start_model(arguments.folder);
    } else {
        throw InputError({"bbilo new"},
                         fmt::format("unknown kind {}; write `bbilo new experiment NAME` or `bbilo new model NAME`",
                                     quote(arguments.kind)));
    }
    return status::done;
}

}  // namespace bbilo
