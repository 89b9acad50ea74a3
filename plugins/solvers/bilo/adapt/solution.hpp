#pragma once

#include "bilo/collocation/feature_matrix.hpp"
#include "bilo/collocation/formulation.hpp"

namespace bbilo {

/// The fields in one slab.
struct Solution {
    std::shared_ptr<const Basis> basis;
    Vector weights;
};

/// The weights that come nearest to a solution in another basis. Beyond its own slab it keeps its last values.
Vector project(const Solution& solution, const Basis& basis, const Formulation& formulation);

/// How large the fields are, over the slabs that it has been shown.
class FieldSizes {
public:
    FieldSizes() = default;
    explicit FieldSizes(std::span<const double> saved);
    [[nodiscard]] std::vector<double> save() const;

    void add(const Solution& solution, const Formulation& formulation);

    [[nodiscard]] bool empty() const { return fields_.empty(); }
    [[nodiscard]] std::vector<Range> ranges() const;
    [[nodiscard]] double magnitude(std::size_t field) const;

    /// How much a field varies, or a small share of its size if it hardly does.
    [[nodiscard]] double spread(std::size_t field) const;

    /// The share of the domain over which the most localised field varies.
    [[nodiscard]] double support() const;

private:
    /// The moments are about a first value, so that a large offset does not drown them.
    struct Moments {
        Range range{INFINITY, -INFINITY};
        double origin = 0;
        double volume = 0;
        double first = 0;
        double second = 0;
    };

    std::vector<Moments> fields_;
};

}  // namespace bbilo
