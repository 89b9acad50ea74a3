#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace bbilo {

struct SweepArguments {
    std::filesystem::path file;
    std::filesystem::path out;
    std::string engine;
    std::optional<std::size_t> jobs;
    bool dry_run = false;
};

int sweep_command(const SweepArguments& arguments);

}  // namespace bbilo
