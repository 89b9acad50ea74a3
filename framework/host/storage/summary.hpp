#pragma once

#include <bbilo/solver.hpp>

#include "diagnostics/cross_validation.hpp"
#include "diagnostics/draws.hpp"
#include "diagnostics/importance.hpp"
#include "diagnostics/shift.hpp"

#include <array>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace bbilo {

struct Seconds {
    double pretrain = 0;
    double warmup = 0;
    double sampling = 0;
    double audit = 0;
    double total = 0;
};

/// Why each of the run's loops ended. Empty in a summary from before they were recorded.
struct Termination {
    std::string sampling;
    std::string refining;
    std::string searching;
};

/// A mode of the posterior that carries weight.
struct ModeSummary {
    double weight = 1;  ///< Its share of the draws
    double log_density = 0;
    std::vector<std::pair<std::string, double>> at;  ///< Each parameter
};

/// An unknown function in brief. Each range is over a few fixed points.
struct FunctionSummary {
    std::string name;
    std::size_t coefficients = 0;
    bool identifiable = true;
    std::array<double, 2> mean{};
    std::array<double, 2> sd{};
    std::vector<double> map;
};

/// What `summary.json` holds.
struct Summary {
    std::string version = BBILO_VERSION;
    std::string model;
    std::string solver;  ///< The one that answered
    std::string sampler;
    std::uint64_t seed = 0;
    std::size_t threads = 0;
    std::size_t chains = 0;
    std::size_t warmup = 0;
    std::size_t draws = 0;

    std::string verdict;
    std::vector<Finding> findings;
    std::vector<std::string> notes;    ///< What was assumed or had no effect, in reading the spec and its files
    std::vector<Quantity> quantities;  ///< The parameters come first, and then the derived numbers
    std::vector<double> map;           ///< Of each of those
    std::size_t derived = 0;           ///< How many of them are derived
    std::vector<FunctionSummary> functions;
    std::vector<ModeSummary> modes;        ///< Heaviest first; none in a summary from before they were sought
    std::map<std::string, double> scores;  ///< The model's own

    SolverReport lower_level;  ///< With the chains' work counted in, and its findings moved above
    std::optional<Audit> audit;
    std::optional<CrossValidation> loo;
    std::optional<Importance> importance;  ///< Where the sampler approximates
    Termination termination;
    Seconds seconds;
    double peak_memory_mb = 0;
};

std::string encode_summary(const Summary& summary);

/// Throws InputError if the file is damaged, or of a newer format.
Summary read_summary(const std::filesystem::path& file);

}  // namespace bbilo
