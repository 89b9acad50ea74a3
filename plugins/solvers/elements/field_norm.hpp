#pragma once

#include "elements/space.hpp"

namespace bbilo::elements {

/// The largest change in a field, against that field. The space must outlive it.
class FieldNorm {
public:
    explicit FieldNorm(const Space& space) : space_(space) {}

    /// Against the larger of `a` and `b`. A field that is next to nothing counts against the others.
    double operator()(const Vector& change, const Vector& a, const Vector& b) const;

    /// Forgets which fields vanish.
    void set_theta(std::span<const double> theta);

    /// Rounding error in a field that should be zero never gets smaller, so such a field is measured by the size that
    /// the others give it. True if a state has some, and they were not known.
    bool finds_vanishing_fields(const Vector& state);

private:
    [[nodiscard]] double largest(const Vector& coefficients, std::size_t field) const;

    const Space& space_;
    std::vector<double> theta_;
    std::vector<double> floors_;
};

}  // namespace bbilo::elements
