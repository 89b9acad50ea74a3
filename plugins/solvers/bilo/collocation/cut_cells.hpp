#pragma once

#include <bbilo/domain.hpp>

// Residuals on a domain whose boundary and interfaces run through cells.
namespace bbilo {

/// Such a residual's points have these columns: a join's mirror image, the normal along each coordinate, and then for
/// each marker whether the row's own piece is inside it, and whether the piece across a join is.
inline constexpr std::size_t first_normal_column = 1;
inline constexpr std::size_t first_marker_column = first_normal_column + max_coordinates;

/// The regions that a model's expressions ask about with `inside`.
class Markers {
public:
    Markers() = default;
    explicit Markers(const Model& model);

    /// With `inside` and the normal read from columns. Across a join, the fields are numbered on from the model's.
    [[nodiscard]] Expr in_columns(const Expr& e) const;
    [[nodiscard]] Expr from_across(const Expr& in_columns) const;

    /// Adds the columns but for the first, for a rule in one region, which a join reads against another.
    void fill(Quadrature& rule, std::size_t own, std::size_t across) const;

private:
    std::size_t fields_ = 0;
    std::vector<std::string> names_;
    std::vector<std::vector<bool>> inside_;  ///< By region, and then by name
};

/// What is continuous across a curved interface: the fields, and each equation's normal flux. Throws InputError for an
/// equation of higher order whose flux jumps there.
std::vector<Expr> interface_joins(const Model& model, std::span<const Constraint> equations);

}  // namespace bbilo
