#pragma once

#include "sweep/points.hpp"

#include <array>

// What a sweep's runs came to.
namespace bbilo::sweep {

inline constexpr const char* log_name = "run.log";

struct Moments {
    std::string parameter;
    double mean = NAN;
    double sd = NAN;
};

/// One run. What is not known is not a number.
struct Outcome {
    std::string verdict = "unfinished";  ///< Or the run's own, or "error"
    std::string message;
    std::vector<Moments> parameters;
    double ess = NAN;
    double seconds = NAN;
    double ess_per_second = NAN;
    double peak_memory_mb = NAN;
    double shift_sd = NAN;
    double audit_shift_sd = NAN;

    [[nodiscard]] bool finished() const { return verdict != "unfinished" && verdict != "error"; }
    [[nodiscard]] bool sound() const { return verdict == "ok" || verdict == "warning"; }
};

struct Measure {
    const char* column;
    const char* title;
    double Outcome::*value;
};

inline constexpr std::array<Measure, 6> measures{{
    {"ess", "least ess", &Outcome::ess},
    {"seconds", "seconds", &Outcome::seconds},
    {"ess_per_second", "ess a second", &Outcome::ess_per_second},
    {"peak_memory_mb", "peak memory, MB", &Outcome::peak_memory_mb},
    {"shift_sd", "worst shift, sd", &Outcome::shift_sd},
    {"audit_shift_sd", "audit's shift, sd", &Outcome::audit_shift_sd},
}};

/// Of a run folder; unfinished unless it has a summary that can be read.
Outcome read_outcome(const std::filesystem::path& folder);

/// The same, after its process has ended with an exit status, or minus a signal. Without a summary it is an error.
Outcome ended_outcome(const std::filesystem::path& folder, int status);

/// Fills in each run's shift from the first sound run, whose index it returns; the number of runs, if there is none.
std::size_t measure_shifts(std::vector<Outcome>& outcomes);

std::string results_csv(const Plan& plan, const std::vector<Point>& points, const std::vector<Outcome>& outcomes);

}  // namespace bbilo::sweep
