#include <bbilo/error.hpp>

#include "commands/commands.hpp"
#include "storage/folder.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

namespace bbilo {

/// The build makes these from the files in `starter/`.
namespace embedded {
std::string_view starter_spec();
std::string_view starter_data();
}  // namespace embedded

int new_command(const Arguments& arguments) {
    namespace fs = std::filesystem;
    if (arguments.kind != "experiment") {
        throw InputError({"bbilo new"},
                         fmt::format("unknown kind {}; write `bbilo new experiment NAME`", quote(arguments.kind)));
    }
    const fs::path& folder = arguments.folder;
    std::error_code error;
    if (folder.empty() ||
        (fs::exists(folder, error) && !(fs::is_directory(folder, error) && fs::is_empty(folder, error)))) {
        throw InputError({folder.string()}, "this name is taken, and nothing is overwritten; choose another");
    }
    if (fs::create_directories(folder, error); error) throw WriteError(folder, error.value());
    replace_file(folder / "data.csv", embedded::starter_data());
    replace_file(folder / RunFolder::spec_name, embedded::starter_spec());
    fmt::print("wrote experiment.toml and data.csv; run them with: bbilo run {}\n",
               shell_word(folder / RunFolder::spec_name));
    return status::done;
}

}  // namespace bbilo
