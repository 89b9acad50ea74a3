#include "diagnostics/findings.hpp"
#include "run/checkpoint.hpp"
#include "run/stopping.hpp"

#include <catch2/catch.hpp>

#include <algorithm>

using namespace bbilo;

namespace {

/// Four stationary chains with unit variance and lag-one correlation `phi`.
std::vector<double> autoregressive(double phi, std::size_t length) {
    Random random(7);
    std::vector<double> draws(4 * length);
    for (std::size_t i = 0; i < draws.size(); ++i) {
        draws[i] = i % length == 0 ? random.normal() : phi * draws[i - 1] + std::sqrt(1 - phi * phi) * random.normal();
    }
    return draws;
}

Watched watched(const std::vector<double>& draws) {
    const std::size_t length = draws.size() / 4;
    return {{{"k", "", Convergence(4, length).estimate(draws)}}, {4, length, {draws}}};
}

std::vector<std::string> codes(const std::vector<Finding>& findings) {
    std::vector<std::string> found(findings.size());
    std::ranges::transform(findings, found.begin(), &Finding::code);
    return found;
}

const Sampling automatic{.chains = 4, .target_ess = 600, .max_draws = 5000};

}  // namespace

TEST_CASE("effective size and error of AR(1) chains match their closed forms") {
    const double phi = GENERATE(-0.3, 0.0, 0.5, 0.9);
    const Estimate estimate = Convergence(4, 20'001).estimate(autoregressive(phi, 20'001));
    const double ess = 80'000 * (1 - phi) / (1 + phi);
    CHECK(estimate.ess_bulk == Approx(ess).epsilon(0.1));
    CHECK(estimate.mcse == Approx(1 / std::sqrt(ess)).epsilon(0.1));
    CHECK(estimate.q95 == Approx(1.645).margin(0.1));
    CHECK(estimate.rhat < 1.003);
    if (phi == 0) CHECK(estimate.ess_tail == Approx(ess).epsilon(0.1));
}

TEST_CASE("R-hat sees a chain that is shifted, wider, or drifting") {
    const auto change = GENERATE(
        as<double (*)(double, double)>(), [](double x, double) { return x + 1; },
        [](double x, double) { return 3 * x; }, [](double x, double time) { return x + 4 * (time - 0.5); });
    std::vector<double> draws = autoregressive(0, 1000);
    for (std::size_t i = 0; i < 1000; ++i) draws[i] = change(draws[i], i / 1000.0);
    CHECK(watched(draws).quantities[0].estimate.rhat > 1.05);
}

TEST_CASE("sampling stops only at its targets or its cap") {
    CHECK(reason_to_stop(automatic, watched(autoregressive(0, 400))) == "target_ess");
    CHECK(reason_to_stop(automatic, watched(autoregressive(0.8, 400))).empty());
    CHECK(reason_to_stop(automatic, watched(autoregressive(0.999, 5000))) == "max_draws");
    CHECK(next_goal(automatic, watched(autoregressive(0.8, 400))) > 1000);
    CHECK(next_goal(automatic, watched(autoregressive(0.999, 4000))) == 5000);
    CHECK(next_goal(automatic, watched(std::vector<double>(1600, 1.0))) == 1600);
}

TEST_CASE("each trouble in sampling has its finding") {
    using Codes = std::vector<std::string>;
    std::vector<double> draws = autoregressive(0, 400);
    CHECK(sampling_findings(watched(draws), {}, automatic).empty());
    const auto troubled = sampling_findings(watched(draws), {3, 100, 2}, automatic);
    CHECK(codes(troubled) == Codes{"divergences", "lower_level_failures", "tree_depth"});
    CHECK(verdict_of(troubled) == "warning");
    CHECK(verdict_of(sampling_findings(watched(draws), {800, 0, 0}, automatic)) == "failed");
    CHECK(verdict_of(sampling_findings(watched(std::vector<double>(1600, 1.0)), {}, automatic)) == "failed");

    for (std::size_t i = 0; i < 400; ++i) draws[i] += 20;
    CHECK(codes(sampling_findings(watched(draws), {}, automatic)) == Codes{"multimodal", "rhat", "low_ess"});
}

TEST_CASE("an sd that rests on a heavy tail is noted, with its error") {
    const auto transformed = [](std::size_t length, auto function) {
        std::vector<double> draws = autoregressive(0, length);
        std::ranges::transform(draws, draws.begin(), function);
        return sampling_findings(watched(draws), {}, automatic);
    };
    const auto lognormal = [](double x) { return std::exp(1.5 * x); };
    CHECK(codes(transformed(400, lognormal)) == std::vector<std::string>{"heavy_tail"});
    CHECK(verdict_of(transformed(400, lognormal)) == "ok");

    // A share p of the draws is far off. The sd's relative error is then 1 / (2 sqrt(p n)), which is 10% at p n = 25.
    const auto with_outliers = [&](std::size_t length) {
        return transformed(length, [count = 0](double x) mutable { return x + (++count % 64 == 0 ? 1000 : 0); });
    };
    REQUIRE(with_outliers(400).size() == 1);
    CHECK_THAT(with_outliers(400).front().message, Catch::Contains("k (error 10%)"));
    CHECK(with_outliers(4000).empty());
}

TEST_CASE("a spread stays bounded and evenly spaced") {
    Spread spread;
    for (int i = 0; i < 1000; ++i) spread.show(std::vector<double>{1.0 * i, -1.0 * i});
    REQUIRE(spread.positions.size() == 2 * 250);
    for (std::size_t i = 0; i < 250; ++i) REQUIRE(spread.positions[2 * i + 1] == -4.0 * i);
}
