#include "verdicts/generated.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace {

using Random = std::mt19937_64;
using Point = const std::vector<double>&;
using Parts = Generated::Parts;
using std::numbers::pi;

Generated::Prior wide(double median, double log_sd = 1) {
    return {false, median, log_sd};
}

Generated::Prior between(double lower, double upper) {
    return {true, lower, upper};
}

std::string model(const std::string& domain, const std::string& equation, const std::string& conditions) {
    return fmt::format("domain = {{ {} }}\nequations = ['{}']\nconditions = [{}]", domain, equation, conditions);
}

/// Of a wall with conductivity 1 up to the joint and k beyond, held at 0 and 1.
double wall(double joint, double k, double x) {
    const auto resistance = [&](double to) { return std::min(to, joint) + std::max(to - joint, 0.0) / k; };
    return resistance(x) / resistance(1);
}

Generated unknown_joint(Random& random) {
    const double k = log_uniform(random, 0.01, 100);
    return {
        "jump: an unknown joint",
        model("x = [0, 1]", fmt::format("diff(if(x < p, 1, {})*u_x, x) = 0", k), "'u = 0 at x = 0', 'u = a at x = 1'"),
        {{"x", 0, 1}},
        between(0.05, 0.95),
        [=](double p, Point x) {
            return Parts{0, wall(p, k, x[0])};
        }};
}

Generated steep_joint(Random& random) {
    const double joint = uniform(random, 0.1, 0.9);
    return {"jump: a steep tanh",
            model("x = [0, 1]",
                  fmt::format("diff((1 + (p - 1)*(1 + tanh((x - {})/{}))/2)*u_x, x) = 0", joint,
                              log_uniform(random, 1e-8, 1e-5)),
                  "'u = 0 at x = 0', 'u = a at x = 1'"),
            {{"x", 0, 1}},
            wide(1, 1.5),
            [=](double p, Point x) {
                return Parts{0, wall(joint, p, x[0])};
            }};
}

Generated switched_on(Random& random) {
    const double k = log_uniform(random, 0.2, 3);
    return {"jump: an unknown time",
            model("t = [0, 10]", fmt::format("u_t = {}*(a*step(t - p) - u)", k), "'u = 0 at t = 0'"),
            {{"t", 0, 10}},
            between(0.5, 9),
            [=](double p, Point t) {
                return Parts{0, -std::expm1(-k * std::max(t[0] - p, 0.0))};
            }};
}

Generated switch_in_field(Random& random) {
    const double hot = uniform(random, 0.5, 2);
    return {"jump: with the field",
            model("x = [0, 1]", "diff(if(u < 0, p, 1)*u_x, x) = 0",
                  fmt::format("'u = -1 at x = 0', 'u = {} at x = 1'", hot)),
            {{"x", 0, 1}},
            wide(1, 0.7),
            [=](double p, Point x) {
                const double kirchhoff = std::lerp(-p, hot, x[0]);
                return Parts{0, kirchhoff < 0 ? kirchhoff / p : kirchhoff};
            },
            "a*u"};
}

Generated unequal_pulses(Random& random) {
    const double large = log_uniform(random, 3, 300);
    const double late = uniform(random, 5, 8);
    return {"pulse: a small one after a large",
            model("t = [0, 10]",
                  fmt::format("u_t = ({0}*exp(-((t - 0.5)/{2})^2) + a*exp(-((t - {1})/{2})^2))/({2}*sqrt(pi)) - p*u",
                              large, late, log_uniform(random, 1e-7, 1e-4)),
                  "'u = 0 at t = 0'"),
            {{"t", 4, 10}},
            wide(1.2, 0.5),
            [=](double p, Point t) {
                return Parts{large * std::exp(-p * (t[0] - 0.5)), t[0] > late ? std::exp(-p * (t[0] - late)) : 0};
            }};
}

Generated pulse_train(Random& random) {
    const double period = uniform(random, 1.1, 3);
    const double width = log_uniform(random, 1e-4, 0.1);
    return {
        "pulse: a square train",
        model("t = [0, 10]", fmt::format("u_t = a*(mod(t, {0}) < {1})/{1} - p*u", period, width), "'u = 0 at t = 0'"),
        {{"t", 0, 10}},
        wide(1),
        [=](double p, Point t) {
            double sum = 0;
            for (int n = 0; n * period < t[0]; ++n) {
                const double since = t[0] - n * period;
                sum += (std::exp(-p * std::max(since - width, 0.0)) - std::exp(-p * since)) / (p * width);
            }
            return Parts{0, sum};
        }};
}

/// With sensors on one side alone, the data hardly tell a weak near source from a strong far one.
Generated narrow_source(Random& random) {
    const double width = log_uniform(random, 1e-5, 1e-2);
    return {"pulse: a source at an unknown place",
            model("x = [0, 1]", fmt::format("-u_xx = 4*a*exp(-((x - p)/{0})^2)/({0}*sqrt(pi))", width),
                  "'u = 0 at boundary'"),
            {{"x", 0, uniform(random, 0.5, 1)}},
            between(0.08, 0.92),
            [=](double p, Point x) {
                const double z = (x[0] - p) / width;
                const double ramp = width * (z * std::erfc(-z) + std::exp(-z * z) / std::sqrt(pi)) / 2;
                return Parts{0, 4 * ((1 - p) * x[0] - ramp)};
            }};
}

Generated free_oscillator(Random& random) {
    const double damping = log_uniform(random, 0.02, 0.3);
    return {"oscillation: an unknown frequency",
            model("t = [0, 10]", fmt::format("u_tt + 2*{0}*u_t + (p^2 + {0}^2)*u = 0", damping),
                  fmt::format("'u = a at t = 0', 'u_t = -{}*a at t = 0'", damping)),
            {{"t", 0, 10}},
            wide(2, 0.8),
            [=](double p, Point t) {
                return Parts{0, std::exp(-damping * t[0]) * std::cos(p * t[0])};
            }};
}

Generated forced_relaxation(Random& random) {
    const double k = log_uniform(random, 1, 10);
    return {"oscillation: an unknown forcing",
            model("t = [0, 10]", fmt::format("u_t = {}*(a*sin(p*t) - u)", k), "'u = 0 at t = 0'"),
            {{"t", 0, 10}},
            between(0.3, 10),
            [=](double p, Point t) {
                const double shape = k * std::sin(p * t[0]) - p * std::cos(p * t[0]) + p * std::exp(-k * t[0]);
                return Parts{0, k * shape / (k * k + p * p)};
            }};
}

Generated standing_wave(Random& random) {
    const int waves = 1 + static_cast<int>(random() % 2);
    return {"oscillation: an unknown wave speed",
            model("x = [0, 1], t = [0, 2]", "u_tt = p^2*u_xx",
                  fmt::format("'u = a*sin({}*pi*x) at t = 0', 'u_t = 0 at t = 0', 'u = 0 at boundary'", waves)),
            {{"x", 0, 1}, {"t", 0, 2}},
            between(0.2, 3),
            [=](double p, Point x) {
                return Parts{0, std::sin(waves * pi * x[0]) * std::cos(waves * pi * p * x[1])};
            }};
}

/// The two modes are at p and 1/p.
Generated mirrored_rate(Random& random) {
    return {"wide prior: two true modes",
            model("t = [0, 3]", "u_t = -(p + 1/p)*u/4", "'u = a at t = 0'"),
            {{"t", 0, 3}},
            wide(uniform(random, 0.6, 1.6), 1.5),
            [](double p, Point t) {
                return Parts{0, std::exp(-(p + 1 / p) * t[0] / 4)};
            }};
}

Generated diffusion(Random& random) {
    const double second = uniform(random, -1, 1);
    return {"wide prior: a diffusivity",
            model("x = [0, 1], t = [0, 1]", "u_t = p*u_xx",
                  fmt::format("'u = a*sin(pi*x) + {}*sin(3*pi*x) at t = 0', 'u = 0 at boundary'", second)),
            {{"x", 0, 1}, {"t", 0, 1}},
            wide(0.05, 1.5),
            [=](double p, Point x) {
                const auto mode = [&](double wave) {
                    return std::sin(wave * x[0]) * std::exp(-p * wave * wave * x[1]);
                };
                return Parts{second * mode(3 * pi), mode(pi)};
            }};
}

Generated boundary_layer(Random& random) {
    return {"wide prior: a boundary layer",
            model("x = [0, 1]", "u_xx = p^2*u", "'u = a at x = 0', 'u_x = 0 at x = 1'"),
            {{"x", 0, uniform(random, 0.1, 1)}},
            wide(10, 1.2),
            [](double p, Point x) {
                return Parts{0, (std::exp(-p * x[0]) + std::exp(p * (x[0] - 2))) / (1 + std::exp(-2 * p))};
            }};
}

}  // namespace

const std::vector<Generator>& generators() {
    static const std::vector<Generator> all{unknown_joint,     steep_joint,   switched_on,   switch_in_field,
                                            unequal_pulses,    pulse_train,   narrow_source, free_oscillator,
                                            forced_relaxation, standing_wave, mirrored_rate, diffusion,
                                            boundary_layer};
    return all;
}
