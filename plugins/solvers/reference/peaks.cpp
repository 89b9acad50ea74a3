#include "peaks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo::reference {
namespace {

/// A peak is hidden if it stands this share of the term's whole range above what the nodes see.
constexpr double hidden_share = 0.3;

using Profile = std::vector<double>;

bool varies_along(const Expr& e, std::size_t coordinate) {
    return std::ranges::count(symbols(e, Symbol::Kind::coordinate), coordinate, &Symbol::index) > 0;
}

/// The residual and each sample's coefficient, with every field and function at 1 and level.
std::vector<Expr> known_terms(const Constraint& constraint) {
    const auto level = [&](const Symbol& leaf) -> Expr {
        if (leaf.kind == Symbol::Kind::field || leaf.kind == Symbol::Kind::function)
            return leaf.order == Order{} ? 1 : 0;
        if (leaf.kind != Symbol::Kind::coordinate) return Expr(leaf);
        const std::optional<double> fixed = constraint.region[leaf.index];
        return fixed ? Expr(*fixed) : Expr(leaf);
    };
    std::vector<Expr> terms{substitute(constraint.residual, level)};
    for (const Symbol& sample : symbols(constraint.residual, Symbol::Kind::field))
        terms.push_back(substitute(partial(constraint.residual, sample), level));
    return terms;
}

/// At even steps along a coordinate, the greatest of a term over the other coordinates, and of its negative.
std::array<Profile, 2> profiles(const Problem& problem, std::span<const double> theta, const Expr& term,
                                const Coordinate& along) {
    const std::size_t others = symbols(term, Symbol::Kind::coordinate).size() - 1;
    const std::size_t steps = others == 0 ? 4096 : 512;
    const std::size_t lines = others == 0 ? 1 : 64;
    Points points{steps * lines};
    for (const Coordinate& coordinate : problem.model.coordinates()) {
        const double stride = std::sqrt(std::array{2.0, 3.0, 5.0, 7.0}.at(coordinate.index));
        auto& values = points.coordinates.emplace_back();
        for (std::size_t line = 1; line <= lines; ++line) {
            const double across = std::fmod(line * stride, 1.0);
            for (std::size_t i = 0; i < steps; ++i) {
                const double share = coordinate.index == along.index ? (i + 0.5) / steps : across;
                values.push_back(coordinate.lower + coordinate.length() * share);
            }
        }
    }
    Pointwise pointwise(problem, term, points);
    pointwise.set_theta(theta);
    const auto values = pointwise.values();
    std::array<Profile, 2> both{Profile(steps, -INFINITY), Profile(steps, -INFINITY)};
    for (std::size_t p = 0; p < points.count; ++p) {
        both[0][p % steps] = std::max(both[0][p % steps], values[p]);
        both[1][p % steps] = std::max(both[1][p % steps], -values[p]);
    }
    return both;
}

void split(const Profile& profile, double range, std::span<const double> nodes, std::size_t most_breaks,
           std::vector<double>& breaks) {
    const double start = breaks.front();
    const double step = (breaks.back() - start) / profile.size();
    for (std::size_t i = 1; i + 1 < profile.size(); ++i) {
        if (!(profile[i] > profile[i - 1] && profile[i] >= profile[i + 1])) continue;
        while (breaks.size() < most_breaks) {
            const auto right = std::ranges::upper_bound(breaks, start + (i + 0.5) * step);
            const double left = *(right - 1);
            const auto sees = [&](double node) {
                const auto place = static_cast<std::size_t>((std::lerp(left, *right, node) - start) / step);
                return profile[std::min(place, profile.size() - 1)] >= profile[i] - hidden_share * range;
            };
            if (*right - left < step || std::ranges::any_of(nodes, sees)) break;
            breaks.insert(right, std::midpoint(left, *right));
        }
    }
}

}  // namespace

std::vector<double> around_peaks(const Problem& problem, std::span<const double> theta, const Coordinate& along,
                                 std::vector<double> breaks, std::span<const double> nodes, std::size_t most_breaks) {
    for (const auto* constraints : {&problem.model.equations(), &problem.model.conditions()}) {
        for (const Constraint& constraint : *constraints) {
            for (const Expr& term : known_terms(constraint)) {
                if (!varies_along(term, along.index)) continue;
                const auto both = profiles(problem, theta, term, along);
                const double highest = std::ranges::max(both[0]);
                const double range = highest + std::ranges::max(both[1]);
                if (!std::isfinite(range) || range <= 1e-9 * std::abs(highest)) continue;
                for (const Profile& profile : both) split(profile, range, nodes, most_breaks, breaks);
            }
        }
    }
    return breaks;
}

}  // namespace bbilo::reference
