// A reduced head far from its snapshots, where only its own signs of error protect the posterior.
#include "bilo/options/thresholds.hpp"
#include "networks/toy.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>

using namespace bbilo;

namespace {

constexpr std::array times{1.1, 1.5, 2., 3., 5., 8., 12., 13.1, 14., 16., 20., 24., 25.1, 26., 28., 32., 36.};

/// Bateman's function for each of three doses, at ka, ke, V and the lag.
double level(const std::vector<double>& theta, double t) {
    const double ka = theta[0];
    const double ke = theta[1];
    double sum = 0;
    for (const double given : {0, 12, 24}) {
        const double since = std::max(0.0, t - given - theta[3]);
        sum += 100 * ka / (ka - ke) / theta[2] * (std::exp(-ke * since) - std::exp(-ka * since));
    }
    return sum;
}

const char* const doses = R"toml(
    data = [{ file = "data.csv", likelihood = "y ~ lognormal(log(c), 0.14)" }]
    [parameters]
    ka.prior = "lognormal(0, 0.5)"
    ke.prior = "lognormal(log(0.2), 0.5)"
    V.prior = "lognormal(log(50), 1)"
    lag.prior = "uniform(0, 1)"
    [model]
    domain = { t = [0, 60] }
    fields = ["gut", "c"]
    equations = ["gut_t = -ka*gut", "c_t = ka*gut/V - ke*c"]
    conditions = ["gut = 0 at t = 0", "c = 0 at t = 0"]
    events = [{ at = ["lag", "12 + lag", "24 + lag"], set = ["gut = gut + 100"] }]
)toml";

}  // namespace

// The posterior has a long, curved tail towards where the two rates swap. Beside it the true density is very low.
TEST_CASE("a reduced head neither walls off a tail nor makes one of its own") {
    const std::vector truth{1.2, 0.25, 30.0, 0.5};
    std::string data = "t,y\n";
    for (const double t : times) data += fmt::format("{},{}\n", t, level(truth, t));
    const int seed = GENERATE(range(1, 7));
    const Prepared prepared(doses, data, {fmt::format("seed={}", seed)});
    REQUIRE(prepared.experiment.solver->report().chosen.at("reduced_rank") > 0);

    // In noise sds over all the rows, as far as a chain could go.
    const auto misfit = [&](const auto& predict) {
        double sum = 0;
        for (std::size_t i = 0; i < times.size(); ++i) {
            const double ratio = predict(i) / level(truth, times.at(i));
            sum += ratio > 0 ? std::pow(std::log(ratio) / 0.14, 2) : INFINITY;
        }
        return std::min(std::sqrt(sum), 5.0);
    };
    const auto forward = prepared.experiment.solver->forward();
    std::vector<double> values(times.size());
    double worst = 0;
    for (int step = 0; step < 16; ++step) {
        const double ka = 0.26 + 0.04 * step;
        for (const double ke : {0.25, 0.29, 0.33, 0.37, 0.45}) {
            for (const double clearance : {3.5, 4.5, 5.5, 6.5, 7.5}) {
                const std::vector theta{ka, ke, clearance / ke, 0.1};
                const bool solved = forward->solve(theta, values);
                const double own = misfit([&](std::size_t i) { return solved ? values[i] : 0; });
                worst =
                    std::max(worst, std::abs(own - misfit([&](std::size_t i) { return level(theta, times.at(i)); })));
            }
        }
    }
    CAPTURE(seed);
    // This far out, a head knows its own error to within a factor of two.
    CHECK(worst < 2 * thresholds::escalation_error);
}

// Early growth hardly bounds the capacity, so its tail goes on for decades, and polynomials run wild there.
TEST_CASE("polynomials give way to the whole head, however low they put the density") {
    const auto logistic = [](double g, double capacity, double t) {
        return capacity / (1 + (capacity - 1) * std::exp(-g * t));
    };
    std::string data = "t,y\n";
    for (int t = 1; t <= 8; ++t) data += fmt::format("{},{}\n", t, logistic(0.55, 60, t));
    const Prepared prepared(R"toml(
        parameters = { g.prior = "lognormal(log(0.5), 1.5)", K.prior = "lognormal(log(100), 2)" }
        data = [{ file = "data.csv", likelihood = "y ~ normal(u, 0.7)" }]
        [model]
        domain = { t = [0, 8] }
        fields = ["u"]
        equations = ["u_t = g*u*(1 - u/K)"]
        conditions = ["u = 1 at t = 0"])toml",
                            data);
    REQUIRE(prepared.experiment.solver->report().chosen.contains("reduced_degree"));
    const auto forward = prepared.experiment.solver->forward();
    std::vector<double> values(8);
    for (const double capacity : {1e2, 1e3, 1e4, 1e5}) {
        REQUIRE(forward->solve(std::array{0.46, capacity}, values));
        CHECK(values.back() == Approx(logistic(0.46, capacity, 8)).margin(0.2));
    }
}
