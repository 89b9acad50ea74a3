#pragma once

#include <bbilo/piecewise.hpp>

#include "expression/listing.hpp"
#include "geometry/geometry.hpp"
#include "jumps/cuts.hpp"

namespace bbilo::elements {

/// Throws InputError: "the reference solver `problem`; `advice`".
[[noreturn]] void refuse(const Place& place, const std::string& problem,
                         const std::string& advice = "use solver.type = \"bilo\"");

/// A problem as finite elements meet it at one theta: on a geometry that follows each of its jumps, and cut in time.
class Setting {
public:
    /// The problem must outlive it. Throws InputError for what finite elements do not take.
    Setting(const Problem& problem, std::vector<double> anchor, Widening widening);
    Setting(const Setting&) = delete;
    Setting& operator=(const Setting&) = delete;

    [[nodiscard]] const Problem& problem() const { return problem_; }
    [[nodiscard]] const Model& model() const { return problem_.model; }
    [[nodiscard]] const Geometry& geometry() const { return *geometry_; }
    [[nodiscard]] const Piecewise& piecewise() const { return piecewise_.value(); }
    [[nodiscard]] const std::vector<double>& anchor() const { return anchor_; }
    [[nodiscard]] const Widening& widening() const { return widening_; }

    /// Refines a mesh until its quadrature cannot miss a narrow source. True if that changed it.
    bool seed(geometry::Mesh& mesh) const;

    /// False at a theta that has moved a jump past another, or a narrow source off its fine cells.
    [[nodiscard]] bool serves(std::span<const double> theta) const;

private:
    /// A pulse that is narrow in several coordinates.
    struct Spot {
        std::vector<Expr> centre;  ///< In the parameters, along each coordinate of space; NaN where it is not narrow
        geometry::Bounds box;
        double width = INFINITY;
        std::optional<Listing> path;  ///< The exponent of one that travels
        double faint = 0;             ///< Below this exponent it is nothing
    };

    void follow_curved_switches(Problem& own, std::vector<Shape>& shapes) const;
    /// From a feature's planes along each coordinate in which it is narrow.
    [[nodiscard]] Spot spot_of(std::span<const jumps::Plane> planes) const;
    void find_sharp_places(const Constraint& constraint, const Model& own, std::vector<jumps::Cuts>& cuts);
    std::vector<std::vector<double>> find_planes(const Problem& own);
    [[nodiscard]] bool touches(const Spot& spot, const geometry::Bounds& box) const;
    [[nodiscard]] double largest_exponent(const Listing& exponent, const geometry::Bounds& box) const;

    const Problem& problem_;
    std::vector<double> anchor_;
    Widening widening_;
    std::vector<std::size_t> axes_;
    Problem own_;
    std::optional<Piecewise> piecewise_;
    std::shared_ptr<const Geometry> geometry_;
    std::vector<Spot> spots_;
};

}  // namespace bbilo::elements
