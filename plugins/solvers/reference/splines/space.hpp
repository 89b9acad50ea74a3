#pragma once

#include "form.hpp"
#include "spline.hpp"

#include <cstdint>
#include <type_traits>

namespace bbilo::reference {

inline constexpr std::size_t most_stages = 5;
inline constexpr std::size_t most_points = 12;

/// A discretisation.
struct Grid {
    std::size_t points = 4;                   ///< Of collocation, in each element along each axis
    std::size_t stages = 1;                   ///< In each time step
    std::vector<std::vector<double>> breaks;  ///< The ends of the elements along each axis
    std::vector<double> times{0, 1};          ///< The ends of the steps, as shares of the whole time

    /// Above 0, each solve divides those steps anew, until their errors are this share of the fields' sizes.
    double adaptive_tolerance = 0;

    bool operator==(const Grid&) const = default;
};

/// Calls `use` with the number of stages as a constant, so that the loops over them unroll.
template <typename Use>
void with_stages(std::size_t stages, Use use) {
    static_assert(most_stages == 5);
    // clang-format off
    switch (stages) {
        case 1: return use(std::integral_constant<std::size_t, 1>());
        case 2: return use(std::integral_constant<std::size_t, 2>());
        case 3: return use(std::integral_constant<std::size_t, 3>());
        case 4: return use(std::integral_constant<std::size_t, 4>());
        default: return use(std::integral_constant<std::size_t, 5>());
    }
    // clang-format on
}

/// A sparse matrix with `width` entries in each row. It acts on vectors that hold `stages` values for each index.
struct Sampling {
    std::size_t width = 1;
    std::vector<std::uint32_t> columns;
    std::vector<double> weights;

    [[nodiscard]] std::size_t rows() const { return columns.size() / width; }
    void apply(const double* x, std::size_t stages, double* out) const;
    void add_transposed(const double* in, std::size_t stages, double* x) const;
};

/// Tensor products of splines for some components, each shaped like one of the fields. Their coefficients are numbered
/// across the domain, so that an equation's unknowns lie in a band.
class Space {
public:
    Space(const Form& form, const Grid& grid, std::span<const std::size_t> fields);

    [[nodiscard]] std::size_t size() const { return components_of_.size(); }
    [[nodiscard]] std::size_t components() const { return components_.size(); }
    [[nodiscard]] std::size_t component_of(std::size_t column) const { return components_of_[column]; }
    [[nodiscard]] const std::vector<std::uint32_t>& columns(std::size_t component) const {
        return components_[component].columns;
    }

    /// The map from coefficients to a sample at some points. The sample's index is a component; time is ignored.
    [[nodiscard]] Sampling sampling(const Symbol& sample, const Points& points) const;

    /// The same in place, which allocates nothing the second time.
    void resample(const Symbol& sample, const Points& points, Sampling& result) const;

private:
    struct Component {
        std::array<Spline, most_axes> splines;
        std::vector<std::uint32_t> columns;  ///< The second axis runs fastest
    };

    void number(const Form& form);

    std::vector<std::size_t> coordinates_;
    std::vector<Component> components_;
    std::vector<std::uint32_t> components_of_;
};

/// The space whose components are the fields.
Space field_space(const Form& form, const Grid& grid);

}  // namespace bbilo::reference
