#pragma once

#include <bbilo/error.hpp>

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

/// A library offers the plugin that was asked for, but cannot be loaded.
class UnusablePlugin : public InputError {
public:
    using InputError::InputError;
};

/// Every library in the `bbilo` folder beside the core library, and then in the folders of BBILO_PLUGIN_PATH.
std::vector<Manifest> catalogue();

}  // namespace bbilo
