#pragma once

#include "sweep/points.hpp"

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
    double sd_ratio = NAN;
    double audit_shift_sd = NAN;
    double predicted_mean = NAN;
    double predicted_sd = NAN;

    [[nodiscard]] bool finished() const { return verdict != "unfinished" && verdict != "error"; }
    [[nodiscard]] bool sound() const { return verdict == "ok" || verdict == "warning"; }
    [[nodiscard]] bool troubled() const { return verdict == "failed" || verdict == "error"; }
};

struct Measure {
    const char* column;
    const char* title;
    double Outcome::*value;
};

/// Those that a sweep reports.
std::vector<Measure> measures(const Plan& plan);

/// Of a run folder; unfinished unless it has a summary that can be read.
Outcome read_outcome(const std::filesystem::path& folder);

/// The same, after its process has ended with an exit status, or minus a signal. Without a summary it is an error.
Outcome ended_outcome(const std::filesystem::path& folder, int status);

/// Fills in each run's shift and sd ratio from the first sound run, whose index it returns; the number of runs, if
/// there is none.
std::size_t measure_shifts(std::vector<Outcome>& outcomes);

std::string results_csv(const Plan& plan, const std::vector<Point>& points, const std::vector<Outcome>& outcomes);

}  // namespace bbilo::sweep
