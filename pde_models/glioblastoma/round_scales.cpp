#include "scales.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include <array>
#include <cmath>
#include <utility>
#include <vector>

namespace glioblastoma {
namespace {

constexpr std::size_t rings = 240;
constexpr int steps = 60;

/// The density at two radii when t = 1. Finite volumes on rings; Strang splitting between the exact logistic flow and
/// Crank-Nicolson diffusion, on steps that start short.
std::array<double, 2> densities(std::size_t dimensions, const Scales& scales, const std::array<double, 2>& radii) {
    const double width = (1.3 * radii[0] + 8 + 4 * std::sqrt(scales.diffusion / scales.growth)) / rings;
    std::vector<double> u(rings + 1);
    std::vector<double> upper(rings);
    std::vector<double> right(rings);
    std::vector<double> faces(rings + 1);
    for (std::size_t i = 0; i < rings; ++i) {
        u[i] = seed_height * std::exp(-seed_decay * std::pow((i + 0.5) * width, 2));
        faces[i] = i == 0 ? 0 : std::pow(i, dimensions - 1);
    }
    for (int step = 0; step < steps; ++step) {
        const double length = std::pow((step + 1.0) / steps, 1.5) - std::pow(1.0 * step / steps, 1.5);
        const auto grow = [&, factor = std::expm1(scales.growth * length / 2)] {
            for (double& value : u) value *= (1 + factor) / (1 + factor * std::max(value, 0.0));
        };
        grow();
        for (std::size_t i = 0; i < rings; ++i) {
            const double rate = scales.diffusion * length / (2 * width * width * std::pow(i + 0.5, dimensions - 1));
            const double inner = rate * faces[i];
            const double outer = rate * faces[i + 1];
            const std::size_t before = i == 0 ? 0 : i - 1;
            const double pivot = 1 + inner + outer - inner * upper[before];
            right[i] = (u[i] + outer * (u[i + 1] - u[i]) + inner * (u[before] - u[i] + right[before])) / pivot;
            upper[i] = outer / pivot;
        }
        for (std::size_t i = rings; i-- > 0;) u[i] = right[i] + upper[i] * u[i + 1];
        grow();
    }
    const auto at = [&](double radius) {
        const double place = std::max(radius / width - 0.5, 0.0);
        const auto ring = static_cast<std::size_t>(place);
        return std::lerp(u[ring], u[ring + 1], place - static_cast<double>(ring));
    };
    return {at(radii[0]), at(radii[1])};
}

/// Where a rising function crosses zero, sought in the logarithm within a factor of 200 from a guess. The search goes
/// no further out than it must, since extreme rates are beyond the scheme.
template <typename Rising>
std::optional<double> root(Rising f, double guess) {
    constexpr double factor = 1.5;
    double least = guess;
    double most = guess;
    double low = f(guess);
    double high = low;
    for (int step = 0; step < 13 && !(low < 0 && high >= 0); ++step) {
        if (low >= 0) {
            most = least;
            high = std::exchange(low, f(least /= factor));
        } else {
            least = most;
            low = std::exchange(high, f(most *= factor));
        }
    }
    if (!(low < 0 && high >= 0)) return std::nullopt;
    std::uintmax_t iterations = 60;
    const auto [a, b] =
        boost::math::tools::toms748_solve([&](double x) { return f(std::exp(x)); }, std::log(least), std::log(most),
                                          low, high, [](double x, double y) { return y - x < 1e-5; }, iterations);
    return std::exp((a + b) / 2);
}

}  // namespace

std::optional<Scales> round_scales(std::size_t dimensions, double whole_radius, double core_radius) {
    const std::array radii{whole_radius, core_radius};
    // Growth sets the density at the core's edge. With that fixed, diffusion sets how much lies beyond it.
    const auto growth_for = [&](double diffusion) {
        return root(
            [&](double growth) {
                return densities(dimensions, {diffusion, growth}, radii)[1] - core_density;
            },
            7);
    };
    const auto excess = [&](double diffusion) {
        const auto growth = growth_for(diffusion);
        return growth ? densities(dimensions, {diffusion, *growth}, radii)[0] - whole_density : NAN;
    };
    const auto diffusion = root(excess, std::max(1.0, whole_radius * (whole_radius - core_radius) / 5));
    const auto growth = diffusion ? growth_for(*diffusion) : std::nullopt;
    if (!growth || std::abs(excess(*diffusion)) > 0.01) return std::nullopt;
    return Scales{*diffusion, *growth};
}

}  // namespace glioblastoma
