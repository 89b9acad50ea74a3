#include "march.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {

// The first steps are short, to follow the quick modes while they die away.
double Pace::longest(const Coordinate& axis, double time, std::size_t taken, double bound) const {
    const double even = axis.length() / static_cast<double>(steps);
    const auto parts = static_cast<double>(split);
    if (scheme == Scheme::chebyshev)
        return even * std::min(1.0, 16 * (time - axis.lower) / axis.length() + 1.0 / 32) / parts;
    const double ease = std::min(1.0, 0.2 * (1 + static_cast<double>(taken + 1) / parts));
    return std::min(even, ease * stability / bound) / parts;
}

double Pace::negligible() const {
    return scheme == Scheme::rough ? 1e-2 : 1e-6 / std::pow(split, 4);
}

void LatticeMarch::start_tangent(std::span<const double> direction, std::span<double> whole) {
    const std::size_t cells = tiles_.tiling->lattice.size();
    if (tiles_.starts.empty()) std::ranges::fill(whole, 0);
    for (std::size_t field = 0; field < tiles_.starts.size(); ++field)
        tiles_.starts[field].tangent(direction, whole.subspan(field * cells, cells));
}

bool LatticeMarch::finite() const {
    return std::ranges::all_of(tiles_.state, [](double value) { return std::isfinite(value); });
}

}  // namespace bbilo::reference
