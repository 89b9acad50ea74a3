#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

// Each command prints its results and returns its exit status; `main` turns what they throw into the other statuses.
namespace bbilo {

namespace status {
inline constexpr int done = 0;
inline constexpr int error = 1;
inline constexpr int bad_input = 2;
inline constexpr int failed = 3;
inline constexpr int interrupted = 130;
}  // namespace status

/// Everything that the command line can say. A command looks only at its own.
struct Arguments {
    std::filesystem::path spec;
    std::filesystem::path folder;
    std::filesystem::path out;
    std::vector<std::string> assignments;
    std::optional<std::size_t> threads;
    std::optional<std::size_t> draws;
    double checkpoint_seconds = 20;
    std::optional<double> max_seconds;
    bool force = false;
    bool json = false;

    std::vector<std::string> values;  ///< simulate: "NAME=VALUE"
    std::optional<std::size_t> data;  ///< simulate: which table
    std::string expression;           ///< predict
    std::filesystem::path points;     ///< predict
    std::string plugin;
    std::vector<std::filesystem::path> folders;  ///< compare
    std::string kind;                            ///< new
};

int run_command(const Arguments& arguments);
int resume_command(const Arguments& arguments);
int summary_command(const Arguments& arguments);
int check_command(const Arguments& arguments);
int simulate_command(const Arguments& arguments);
int predict_command(const Arguments& arguments);
int report_command(const Arguments& arguments);
int compare_command(const Arguments& arguments);
int new_command(const Arguments& arguments);
int plugins_command(const Arguments& arguments);

}  // namespace bbilo
