#pragma once

#include "geometry/boundary.hpp"
#include "problems.hpp"

#include <numeric>

namespace bbilo::testing {

/// A spec's geometry, measured by its mesh.
struct Measured {
    explicit Measured(const std::string& model)
        : problem(problem_of("[model]\nfields = 'u'\nequations = 'u = 0'\n" + model)),
          partition(problem.model.geometry()->partition()),
          measures(partition) {}

    [[nodiscard]] double volume() const { return std::reduce(measures.volumes.begin(), measures.volumes.end()); }

    [[nodiscard]] double inside(const std::string& name) const {
        double sum = 0;
        for (std::size_t k = 0; k < partition.regions.size(); ++k)
            sum += partition.regions[k].contains(name) ? measures.volumes[k] : 0;
        return sum;
    }

    [[nodiscard]] double surface(const std::string& name) const {
        double sum = 0;
        for (std::size_t k = 0; k < partition.sides.size(); ++k)
            sum += partition.sides[k].names.contains(name) ? measures.areas[k] : 0;
        return sum;
    }

    Problem problem;
    const geometry::Partition& partition;
    geometry::Measures measures;
};

}  // namespace bbilo::testing
