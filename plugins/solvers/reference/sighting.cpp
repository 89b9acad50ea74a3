#include "sighting.hpp"

#include "posterior/joint_likelihood.hpp"

#include <cmath>
#include <limits>

namespace bbilo::reference {
namespace {

/// An additive recurrence with irrational steps, which falls on no grid.
Points scattered_points(const Model& model) {
    constexpr std::size_t count = 256;
    constexpr std::array<double, max_coordinates> primes{2, 3, 5, 7};
    Points points{count};
    for (const Coordinate& coordinate : model.coordinates()) {
        auto& values = points.coordinates.emplace_back(count);
        for (std::size_t p = 0; p < count; ++p) {
            const double share = std::fmod(static_cast<double>(p + 1) * std::sqrt(primes.at(coordinate.index)), 1);
            values[p] = coordinate.lower + share * coordinate.length();
        }
    }
    return points;
}

double norm(std::span<const double> values) {
    double squares = 0;
    for (const double value : values) squares += value * value;
    return std::sqrt(squares);
}

}  // namespace

Distance distance(const Sighting& coarse, const Sighting& fine) {
    std::vector<double> gaps;
    for (std::size_t i = 0; i < fine.readings.values.size(); ++i) {
        // Where the finer solution has no finite reading either, the grid is not to blame.
        if (!std::isfinite(fine.readings.values[i])) continue;
        gaps.push_back((coarse.readings.values[i] - fine.readings.values[i]) * fine.readings.precisions[i]);
    }
    Distance result{norm(gaps)};
    if (std::isnan(result.data)) result.data = std::numeric_limits<double>::infinity();

    double floor = std::numeric_limits<double>::min();
    for (const auto& field : fine.fields) floor = std::max(floor, 1e-9 * norm(field));
    for (std::size_t f = 0; f < fine.fields.size(); ++f) {
        gaps.resize(fine.fields[f].size());
        std::ranges::transform(coarse.fields[f], fine.fields[f], gaps.begin(), std::minus());
        result.fields = std::max(result.fields, norm(gaps) / (norm(fine.fields[f]) + floor));
    }
    return result;
}

std::vector<std::optional<Sighting>> sightings_of(const Problem& problem, Forward& forward, const Thetas& thetas) {
    std::vector<std::optional<Sighting>> sightings(thetas.size());
    const Points points = scattered_points(problem.model);
    std::vector<Forward::Reader> readers;
    for (std::size_t field = 0; field < problem.model.fields().size(); ++field) {
        readers.push_back(forward.reader({{Symbol::Kind::field, field}, &points}));
    }
    JointLikelihood likelihood(problem);
    std::vector<double> probed(likelihood.probed_size());
    for (std::size_t i = thetas.size(); i-- > 0;) {
        if (!forward.solve(thetas[i], probed)) continue;
        Sighting sighting{likelihood.readings(thetas[i], probed)};
        for (const auto& read : readers) read(sighting.fields.emplace_back(points.count));
        sightings[i] = std::move(sighting);
    }
    return sightings;
}

}  // namespace bbilo::reference
