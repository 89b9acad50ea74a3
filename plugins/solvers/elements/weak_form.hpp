#pragma once

#include "elements/setting.hpp"

namespace bbilo::elements {

/// The columns of an integral's points: the normal, Nitsche's penalty, and then one for each of the form's `markers`.
inline constexpr std::size_t penalty_column = 3;
inline constexpr std::size_t first_marker_column = 4;

/// A value is component 0, and its slopes along the coordinates of space follow.
inline constexpr int most_components = 4;

/// An expression that one component of one field's test functions multiplies. Time is a parameter, after theta.
struct Integrand {
    /// One of the formula's samples.
    struct Input {
        std::size_t field = 0;
        int component = 0;
        bool rate = false;
    };

    std::size_t field = 0;
    int component = 0;
    Expr expression;
    Formula formula;
    std::vector<Input> inputs;
    bool timed = false;
};

/// Those of each of a form's integrals.
using Integrands = std::vector<std::vector<Integrand>>;

/// The equations, or the projection that gives the fields their start or their guess.
enum Stage : std::uint8_t { evolving, starting };

/// Over the cells, over some sides of the boundary, or at a point.
struct Integral {
    std::vector<int> sides;
    std::optional<geometry::Point> point;
};

struct Unknown {
    /// A pressure is one degree lower, as in Taylor and Hood's element. A `number` holds a condition at a point.
    enum class Kind : std::uint8_t { field, pressure, number };

    Kind kind = Kind::field;
    bool differential = false;           ///< It has a rate, and so a value at the start
    std::optional<std::size_t> rate_of;  ///< For a velocity, the field that has a second derivative in time
};

/// Galerkin's form of the equations: each flux is integrated by parts, conditions on a derivative replace its normal
/// part, and conditions on a value are met by Nitsche's symmetric method.
struct WeakForm {
    /// Throws InputError where the equations are not of second order in space, or do not fit.
    explicit WeakForm(std::shared_ptr<const Setting> setting);

    [[nodiscard]] const Problem& problem() const { return setting->problem(); }

    /// Of an expression that is in the mesh's terms.
    [[nodiscard]] Integrand integrand(std::size_t field, int component, const Expr& e) const;
    [[nodiscard]] bool is_timed(const Expr& e) const;

    std::shared_ptr<const Setting> setting;
    std::vector<Unknown> unknowns;         ///< The model's fields first
    std::vector<Integral> integrals;       ///< That over the cells first
    std::array<Integrands, 2> integrands;  ///< By Stage
    std::vector<std::string> markers;
    bool linear = true;
    bool autonomous = true;   ///< No slope depends on time
    bool timed = false;       ///< Something does
    bool fixed_start = true;  ///< The start does not depend on theta
};

/// An equation as diff(fluxes[0], x) + diff(fluxes[1], y) + ... + source = 0.
struct Balance {
    std::vector<Expr> fluxes;
    Expr source;
};

/// The space in which a weak form is written.
struct Axes {
    [[nodiscard]] std::size_t size() const { return all.size(); }

    /// A field's value, or its slope along all[component - 1].
    [[nodiscard]] Symbol sample(std::size_t field, std::size_t component) const;
    [[nodiscard]] int order(const Symbol& sample) const;

    std::vector<std::size_t> all;
    std::optional<std::size_t> time;
};

Balance balance_of(const Constraint& equation, const Axes& axes);

/// For each field, whose equation is the balance of that number: what each component of its test function multiplies on
/// a part of the boundary that has these conditions.
std::vector<std::vector<Expr>> boundary_terms(std::span<const Balance> balances, std::span<const Expr> conditions,
                                              const Axes& axes);

}  // namespace bbilo::elements
