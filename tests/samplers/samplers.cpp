#include "allocations.hpp"
#include "problems.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;
using namespace bbilo::testing;

namespace {

/// A first-order autoregression with correlation `rho`; entry i has mean i and sd 10^(i mod 3 - 1). It fails beyond a
/// wall.
struct Gaussian : Target {
    Gaussian(std::size_t size, double rho) : size(size), rho(rho) {}

    static double sd(std::size_t i) { return std::pow(10, static_cast<double>(i % 3) - 1); }
    [[nodiscard]] std::size_t dimension() const override { return size; }

    double log_density(std::span<const double> x, std::span<double> gradient) override {
        gradients += gradient.empty() ? 0 : 1;
        if (x[0] > wall) return -INFINITY;
        std::ranges::fill(gradient, 0);
        const auto z = [&](std::size_t i) { return (x[i] - static_cast<double>(i)) / sd(i); };
        double total = 0;
        for (std::size_t i = 0; i < size; ++i) {
            const double surprise = i == 0 ? z(0) : z(i) - rho * z(i - 1);
            const double pull = i == 0 ? surprise : surprise / (1 - rho * rho);
            total -= surprise * pull / 2;
            if (gradient.empty()) continue;
            gradient[i] -= pull / sd(i);
            if (i > 0) gradient[i - 1] += rho * pull / sd(i - 1);
        }
        return total;
    }

    /// Off by an sd in place, threefold in scale, and blind to the correlation.
    [[nodiscard]] Laplace poor_guess() const {
        Laplace guess;
        for (std::size_t i = 0; i < size; ++i) {
            guess.mode.push_back(static_cast<double>(i) - sd(i));
            guess.scales.push_back(sd(i) * (i % 2 == 0 ? 3 : 1.0 / 3));
        }
        return guess;
    }

    std::size_t size;
    double rho;
    double wall = INFINITY;
    int gradients = 0;
};

struct Walk {
    Walk(const std::string& settings, Target& target, const Laplace& laplace) : target(target) {
        const auto sampler = load<kinds::sampler>(Settings::parse(settings), "nuts");
        Random random(11);
        warmup = sampler->default_warmup(target.dimension());
        chain = sampler->chain(target, laplace, laplace.mode, warmup, random);
    }

    Transition step() {
        Random random(11, 1, count++);
        return chain->step(target, random);
    }

    /// Warms up, then keeps draws in the user's units.
    void sample(int length) {
        while (count < warmup) step();
        for (int i = 0; i < length; ++i) {
            reports.push_back(step());
            target.to_user(chain->position(), draws.emplace_back(target.dimension()));
        }
    }

    [[nodiscard]] double mean(const Scalar& f) const {
        double sum = 0;
        for (const auto& draw : draws) sum += f(draw);
        return sum / static_cast<double>(draws.size());
    }

    template <typename Member>
    [[nodiscard]] double mean_report(Member Transition::*member) const {
        double sum = 0;
        for (const Transition& report : reports) sum += report.*member;
        return sum / static_cast<double>(reports.size());
    }

    Target& target;
    std::unique_ptr<Chain> chain;
    std::size_t warmup = 0;
    std::size_t count = 0;
    std::vector<std::vector<double>> draws;
    std::vector<Transition> reports;
};

std::string type(const std::string& name) {
    return "type = '" + name + "'\n";
}

Problem skewed() {
    return problem_of("parameters = { a.prior = 'gamma(3, 2)', b.prior = 'beta(2, 5)' }");
}

}  // namespace

TEST_CASE("each sampler recovers a correlated Gaussian from a poor guess") {
    const std::string name = GENERATE("nuts", "hmc", "mh", "map");
    INFO(name);
    Gaussian target(4, 0.9);
    Walk walk(type(name), target, target.poor_guess());
    walk.sample(name == "mh" ? 30000 : 10000);
    for (std::size_t i = 0; i < 4; ++i) {
        const auto z = [](auto x, std::size_t k) { return (x[k] - static_cast<double>(k)) / Gaussian::sd(k); };
        CHECK(walk.mean([&](auto x) { return z(x, i); }) == Approx(0).margin(0.05));
        CHECK(walk.mean([&](auto x) { return z(x, i) * z(x, 0); }) == Approx(std::pow(0.9, i)).margin(0.07));
        CHECK(walk.mean([&](auto x) { return z(x, i) * z(x, i); }) == Approx(1).margin(0.07));
    }
    CHECK(walk.mean_report(&Transition::diverging) == 0);
    if (name == "mh") CHECK(target.gradients == 0);
}

TEST_CASE("each Markov sampler recovers a bounded, skewed target") {
    const std::string settings = GENERATE(type("nuts"), type("hmc"), type("mh"), type("hmc") + "steps = 5",
                                          type("hmc") + "adapt = false\nsteps = 7\nstep_size = 0.2");
    INFO(settings);
    const Problem problem = skewed();
    Posterior target(problem, nullptr);
    Walk walk(settings, target, {{0, 0}, {1, 1}});
    walk.sample(40000);
    CHECK(walk.mean([](auto x) { return x[0]; }) == Approx(1.5).epsilon(0.02));
    CHECK(walk.mean([](auto x) { return std::pow(x[0] - 1.5, 2); }) == Approx(0.75).epsilon(0.06));
    CHECK(walk.mean([](auto x) { return std::pow(x[0] - 1.5, 3); }) == Approx(0.75).epsilon(0.2));
    CHECK(walk.mean([](auto x) { return x[1]; }) == Approx(2.0 / 7).epsilon(0.02));
    CHECK(walk.mean([](auto x) { return std::pow(x[1] - 2.0 / 7, 2); }) == Approx(10.0 / 392).epsilon(0.06));
}

TEST_CASE("map finds the peak in the user's units, or with the Jacobian if asked or on a bound") {
    const auto peak = [](const Problem& problem, const std::string& more) {
        Posterior target(problem, nullptr);
        Walk walk(type("map") + more, target,
                  {std::vector(target.dimension(), 0.3), std::vector(target.dimension(), 1.0)});
        walk.sample(1);
        return constrain(problem, walk.chain->mode());
    };
    CHECK(relative_gap(peak(skewed(), ""), std::array{1.0, 0.2}) < 1e-4);
    CHECK(relative_gap(peak(skewed(), "jacobian = true"), std::array{1.5, 2.0 / 7}) < 1e-4);
    CHECK(peak(problem_of("parameters.a.prior = 'exponential(4)'"), "")[0] == Approx(0.25).epsilon(1e-4));

    const Problem problem = problem_of("parameters.a.prior = 'gamma(26, 5)'");  // Its peak is 5, with curvature 1
    Posterior target(problem, nullptr);
    Walk walk(type("map"), target, {{1.5}, {0.2}});
    walk.sample(20000);
    CHECK(walk.mean([](auto x) { return x[0]; }) == Approx(5).margin(0.025));
    CHECK(walk.mean([](auto x) { return std::pow(x[0] - 5, 2); }) == Approx(1).margin(0.04));
}

TEST_CASE("warm-up repairs the metric, dense or diagonal, and meets its acceptance rate") {
    Gaussian target = GENERATE(Gaussian(10, 0.95), Gaussian(100, 0));
    Walk walk(type("nuts"), target, target.poor_guess());
    walk.sample(500);
    CHECK(walk.mean_report(&Transition::n_steps) < 10);
    // A diagonal metric follows a normal exactly, so that nearly every step is accepted.
    CHECK(walk.mean_report(&Transition::acceptance_rate) == Approx(target.size == 10 ? 0.82 : 1).margin(0.08));
}

TEST_CASE("the steps of a transition do not grow with the dimension, where the target is close to normal") {
    Gaussian target(GENERATE(64, 2048), 0);
    Walk walk("", target, target.poor_guess());
    walk.sample(100);
    CHECK(walk.mean_report(&Transition::n_steps) < 7.5);
    const double variance = walk.mean([](std::span<const double> x) {
        double squares = 0;
        for (std::size_t i = 0; i < x.size(); ++i)
            squares += std::pow((x[i] - static_cast<double>(i)) / Gaussian::sd(i), 2);
        return squares / static_cast<double>(x.size());
    });
    CHECK(variance == Approx(1).margin(0.08));
}

TEST_CASE("without adaptation hmc keeps its steps, and nuts reports a cut trajectory") {
    Gaussian target(3, 0.5);
    Walk fixed(type("hmc") + "adapt = false\nsteps = 7\nstep_size = 0.03125", target, target.poor_guess());
    fixed.sample(16);
    CHECK(fixed.mean_report(&Transition::n_steps) == 7);
    CHECK(fixed.mean_report(&Transition::step_size) == 0.03125);
    Walk shallow(type("nuts") + "max_depth = 1\ntarget_accept = 0.99", target, target.poor_guess());
    shallow.sample(100);
    CHECK(shallow.mean_report(&Transition::saturated) > 0.5);
}

TEST_CASE("a failed density is a divergence, and never a draw") {
    Gaussian target(2, 0.5);
    target.wall = Gaussian::sd(0);
    Walk walk(type(GENERATE("nuts", "hmc", "mh", "map")), target, target.poor_guess());
    walk.sample(20000);
    CHECK(walk.mean_report(&Transition::diverging) > 0.01);
    CHECK(walk.mean([&](auto x) { return x[0] > target.wall; }) == 0);
    CHECK(walk.mean([](auto x) { return x[0] / Gaussian::sd(0); }) == Approx(-0.2876).margin(0.04));
}

TEST_CASE("nuts divides its steps in a funnel's neck, and so finds all of it") {
    // v is normal with sd 2, and x normal with variance exp(v).
    struct Funnel : Target {
        [[nodiscard]] std::size_t dimension() const override { return 2; }
        double log_density(std::span<const double> z, std::span<double> gradient) override {
            const double squares = z[1] * z[1] * std::exp(-z[0]);
            if (!gradient.empty())
                std::ranges::copy(std::array{(squares - 1) / 2 - z[0] / 4, -z[1] * std::exp(-z[0])}, gradient.begin());
            return -z[0] * z[0] / 8 - (squares + z[0]) / 2;
        }
    } target;
    Walk walk(type("nuts"), target, {{0, 0}, {2, 1}});
    walk.sample(200'000);
    CHECK(walk.mean_report(&Transition::diverging) < 1e-3);
    CHECK(walk.mean([](auto z) { return z[0]; }) == Approx(0).margin(0.08));
    CHECK(walk.mean([](auto z) { return z[0] < -4; }) == Approx(0.02275).margin(0.005));
}

TEST_CASE("a jump in the density neither shrinks the step of nuts nor counts as a divergence") {
    struct Ledge : Target {
        [[nodiscard]] std::size_t dimension() const override { return 1; }
        std::size_t piece(std::span<const double> x) override { return x[0] > 0 ? 1 : 0; }
        double log_density(std::span<const double> x, std::span<double> gradient) override {
            if (!gradient.empty()) gradient[0] = -x[0];
            return -x[0] * x[0] / 2 - (x[0] > 0 ? drop : 0);
        }
        double drop = 0;
    } target;
    target.drop = GENERATE(2, 15, 5000);
    Walk walk(type("nuts"), target, {{-1}, {1}});
    walk.sample(40'000);
    CHECK(walk.mean_report(&Transition::diverging) == 0);
    CHECK(walk.mean_report(&Transition::step_size) > 0.1);
    CHECK(walk.mean([](auto x) { return x[0] > 0; }) == Approx(1 / (1 + std::exp(target.drop))).margin(0.01));
}

TEST_CASE("a transition allocates nothing, and a loaded chain goes on exactly") {
    const std::string settings = type(GENERATE("nuts", "hmc", "mh", "map"));
    const std::size_t pause = GENERATE(1, 50, 600);
    Gaussian target(3, 0.7);
    Walk walk(settings, target, target.poor_guess());
    while (walk.count < pause) walk.step();
    Walk resumed(settings, target, target.poor_guess());
    resumed.chain->load(walk.chain->save());
    resumed.count = pause;
    walk.sample(20);
    resumed.sample(20);
    CHECK(resumed.draws == walk.draws);

    const std::size_t before = allocations();
    for (int i = 0; i < 100; ++i) walk.step();
    const std::size_t after = allocations();
    CHECK(after == before);
}

TEST_CASE("a drifting target is restored whenever the chain stays") {
    struct Drifting final : Gaussian {
        using Gaussian::Gaussian;
        [[nodiscard]] bool drifts() const override { return true; }
        double log_density(std::span<const double> x, std::span<double> gradient) override {
            tuned_at = x[0];
            return Gaussian::log_density(x, gradient);
        }
        void remember() override { remembered = tuned_at; }
        void restore() override { tuned_at = remembered; }
        double tuned_at = 0;
        double remembered = 0;
    } target(1, 0);
    Walk walk(type(GENERATE("nuts", "hmc", "mh")), target, target.poor_guess());
    int stays = 0;
    for (int i = 0; i < 200; ++i) {
        const double start = walk.chain->position()[0];
        walk.step();
        REQUIRE(target.remembered == start);
        if (walk.chain->position()[0] != start) continue;
        ++stays;
        REQUIRE(target.tuned_at == start);
    }
    CHECK(stays > 5);
}
