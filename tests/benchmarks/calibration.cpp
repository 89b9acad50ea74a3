// Simulation-based calibration (Talts et al., 2018) of the default solver and sampler. Parameters are drawn from their
// priors and data from a closed form, so the truth's rank among the posterior draws must be uniform.
#include "benchmarks/whole_run.hpp"

#include <fmt/core.h>
#include <boost/math/special_functions/gamma.hpp>

#include <numbers>

using namespace bbilo;

namespace {

constexpr std::size_t data_sets = 200;
constexpr std::size_t ranked_draws = 99;
constexpr std::size_t thinning = 8;
constexpr std::size_t bins = 10;
constexpr double family_level = 0.01;

using Theta = std::vector<double>;

struct Lognormal {
    const char* name;
    double median;
    double spread;
};

struct Study {
    const char* name;
    const char* model;
    std::vector<Lognormal> priors;  ///< The noise's sd comes last
    std::vector<double> places;     ///< Of x, or one zero where there is no such coordinate
    std::vector<double> times;
    double (*solution)(const Theta& theta, double x, double t);
};

const std::vector<Study> studies{
    {"logistic growth",
     R"toml(domain = { t = [0, 8] }
            fields = ["u"]
            equations = ["u_t = r*u*(1 - u/K)"]
            conditions = ["u = start at t = 0"])toml",
     {{"r", 1, 0.3}, {"K", 2, 0.3}, {"start", 0.1, 0.4}, {"sigma", 0.05, 0.4}},
     {0},
     {0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8},
     [](const Theta& p, double /*x*/, double t) { return p[1] / (1 + (p[1] / p[2] - 1) * std::exp(-p[0] * t)); }},
    {"diffusion with decay",
     R"toml(domain = { x = [0, 1], t = [0, 1] }
            fields = ["u"]
            equations = ["u_t = D*u_xx - k*u"]
            conditions = ["u = sin(pi*x) + sin(2*pi*x) at t = 0", "u = 0 at boundary"])toml",
     {{"D", 0.04, 0.5}, {"k", 0.6, 0.5}, {"sigma", 0.03, 0.4}},
     {0.2, 0.4, 0.6, 0.8},
     {0.25, 0.5, 0.75, 1},
     [](const Theta& p, double x, double t) {
         const auto mode = [&](double wave) { return std::sin(wave * x) * std::exp(-(p[0] * wave * wave + p[1]) * t); };
         return mode(std::numbers::pi) + mode(2 * std::numbers::pi);
     }},
    // Swapping the rates, and scaling the volume, leaves the curve as it was: most data sets have two modes.
    {"absorption and elimination",
     R"toml(domain = { t = [0, 12] }
            fields = ["gut", "u"]
            equations = ["gut_t = -ka*gut", "u_t = ka*gut/V - ke*u"]
            conditions = ["gut = 1 at t = 0", "u = 0 at t = 0"])toml",
     {{"ka", 0.7, 0.8}, {"ke", 0.4, 0.8}, {"V", 1, 0.8}, {"sigma", 0.015, 0.4}},
     {0},
     {0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12},
     [](const Theta& p, double /*x*/, double t) {
         return p[0] / p[2] * (std::exp(-p[1] * t) - std::exp(-p[0] * t)) / (p[0] - p[1]);
     }}};

std::string spec_of(const Study& study) {
    std::string spec = "data = [{ file = 'data.csv', likelihood = 'y ~ normal(u, sigma)' }]\n";
    for (const auto& [name, median, spread] : study.priors)
        spec += fmt::format("parameters.{}.prior = 'lognormal(log({}), {})'\n", name, median, spread);
    return spec + "[model]\n" + study.model;
}

std::string simulated(const Study& study, const Theta& truth, Random& random) {
    std::string table = "x,t,y\n";
    for (const double x : study.places) {
        for (const double t : study.times)
            table += fmt::format("{},{},{}\n", x, t, study.solution(truth, x, t) + truth.back() * random.normal());
    }
    return table;
}

class Ranks {
public:
    void add(const std::vector<double>& draws, double truth) {
        std::size_t rank = 0;
        for (std::size_t k = 0; k < ranked_draws; ++k) rank += draws.at(k * thinning) < truth ? 1 : 0;
        ++counts_[rank * bins / (ranked_draws + 1)];
    }

    /// Of Pearson's chi-squared test against the uniform.
    [[nodiscard]] double p_value() const {
        constexpr double expected = 1.0 * data_sets / bins;
        double statistic = 0;
        for (const double count : counts_) statistic += (count - expected) * (count - expected) / expected;
        return boost::math::gamma_q((bins - 1) / 2.0, statistic / 2);
    }

private:
    std::array<double, bins> counts_{};
};

/// Passes if the ranks look uniform, and would not with every posterior moved by half an sd.
bool calibrated(const Study& study, std::uint64_t stream, double level) {
    const Scratch folder;
    const auto spec = folder.write("experiment.toml", spec_of(study));
    std::map<std::string, std::pair<Ranks, Ranks>> ranks;
    for (std::size_t set = 0; set < data_sets; ++set) {
        Random random(1, stream, set);
        Theta truth;
        for (const Lognormal& prior : study.priors)
            truth.push_back(prior.median * std::exp(prior.spread * random.normal()));
        folder.write("data.csv", simulated(study, truth, random));
        const WholeRun run(spec, {fmt::format("seed={}", set + 1), "sampler.chains=2",
                                  fmt::format("sampler.draws={}", (ranked_draws + 1) * thinning / 2)});
        const Draws draws = run.checkpoint.series(&ChainRecord::theta, run.summary.warmup, run.summary.draws);
        for (std::size_t i = 0; i < truth.size(); ++i) {
            const auto& quantities = run.summary.quantities;
            const auto quantity = std::ranges::find(quantities, std::string(study.priors[i].name), &Quantity::name);
            const auto& series = draws.series.at(quantity - quantities.begin());
            ranks[quantity->name].first.add(series, truth[i]);
            ranks[quantity->name].second.add(series, truth[i] - quantity->estimate.sd / 2);
        }
    }
    bool passed = true;
    for (const auto& [name, both] : ranks) {
        fmt::print("| {} | {} | {:.2g} | {:.1g} |\n", study.name, name, both.first.p_value(), both.second.p_value());
        passed = passed && both.first.p_value() >= level && both.second.p_value() < level;
    }
    std::fflush(stdout);
    return passed;
}

}  // namespace

int main() try {
    double tests = 0;
    for (const Study& study : studies) tests += study.priors.size();
    fmt::print("Each p must be {:.2g} or more.\n\n", family_level / tests);
    fmt::print("| problem | parameter | p | p, were the draws moved by 0.5 sd |\n|---|---|---|---|\n");
    bool passed = true;
    for (std::size_t i = 0; i < studies.size(); ++i) passed = calibrated(studies[i], i, family_level / tests) && passed;
    return passed ? 0 : 1;
} catch (const std::exception& error) {
    fmt::print("{}\n", error.what());
    return 1;
}
