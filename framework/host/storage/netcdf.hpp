#pragma once

#include <functional>
#include <string>
#include <vector>

namespace bbilo {

struct Dimension {
    std::string name;
    std::size_t size = 0;
    std::vector<std::string> labels;  ///< Stored as numbers if they all are. Without any, it counts from 0
};

struct Variable {
    enum class Type { real, integer, boolean };

    std::string name;
    std::vector<Dimension> dimensions;
    Type type = Type::real;

    /// Gives the values when they are written, with the last dimension changing fastest.
    std::function<std::vector<double>()> values;
};

struct Group {
    std::string name;
    std::vector<Variable> variables;
};

/// An HDF5 file that is also netCDF-4. Empty groups are left out, and names are made legal and distinct.
std::string encode_netcdf(const std::vector<Group>& groups);

}  // namespace bbilo
