#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace bbilo {

/// What a library says about itself. It is read from the file, so none of the library's code runs.
struct Manifest {
    std::filesystem::path file;
    std::string kind;
    std::string name;
    std::string summary;
    std::string fault;  ///< Why it cannot be used, and what to do; empty if it can
};

/// Every library in the `bbilo` folder beside the core library, and then in the folders of BBILO_PLUGIN_PATH.
std::vector<Manifest> catalogue();

}  // namespace bbilo
