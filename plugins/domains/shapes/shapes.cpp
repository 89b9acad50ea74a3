// A solid in the plane, which boxes cut into pieces, one for each region. Only the outline is used, and no cell of a
// mesh.
#include "../tensor_rule.hpp"
#include "arc.hpp"
#include "geometry/boundary.hpp"

#include <set>

namespace bbilo::domains {
namespace {

class ShapeDomain final : public Domain {
public:
    ShapeDomain(const Model& model, const Breaks& cuts, std::shared_ptr<const GaussRules> rules)
        : geometry_(model.geometry()),
          axes_{geometry_->axes().at(0), geometry_->axes().at(1)},
          time_(model.time()),
          bounds_(bounds_of(model)),
          rules_(std::move(rules)),
          slabs_(load_named<kinds::domain>({"box", {}}, Settings())(model, cuts)->regions()),
          conditions_(geometry::conditions_by_side(*geometry_, model.conditions())),
          arcs_(geometry_->partition().regions.size()) {
        for (const Arc& arc : Arc::all_of(geometry_->partition().mesh)) {
            arcs_[arc.inner].push_back(arc);
            if (arc.outer >= 0) arcs_[arc.outer].push_back(arc.turned());
        }
    }

    [[nodiscard]] std::size_t dimension() const override { return time_ ? 3 : 2; }
    [[nodiscard]] Box bounds() const override { return bounds_; }
    [[nodiscard]] bool cuts_boxes() const override { return true; }

    [[nodiscard]] std::vector<Box> regions() const override {
        std::vector<Box> all;
        for (Box box : slabs_) {
            for (box.region = 0; box.region < arcs_.size(); ++box.region) {
                if (const auto own = clip(box)) all.push_back(*own);
            }
        }
        return all;
    }

    [[nodiscard]] std::size_t region(const Offset& point) const override {
        return cell_at(geometry_->locator().nearest({point[axes_[0]], point[axes_[1]], 0})).region;
    }

    [[nodiscard]] std::optional<Box> clip(const Box& box) const override {
        const Rectangle whole = rectangle(box);
        const double tolerance = tolerance_for(whole);
        Rectangle own{Point2::Constant(INFINITY), Point2::Constant(-INFINITY)};
        const auto include = [&](const Point2& point) { own = {own.lower.cwiseMin(point), own.upper.cwiseMax(point)}; };
        for (const Arc& arc : arcs_in(box)) {
            include(arc.bounds().lower);
            include(arc.bounds().upper);
        }
        for (const Point2& corner : {whole.lower, whole.upper, Point2(whole.lower.x(), whole.upper.y()),
                                     Point2(whole.upper.x(), whole.lower.y())}) {
            const Point2 inward = ((whole.lower + whole.upper) / 2 - corner).cwiseSign();
            if (holds(box.region, corner + tolerance * inward.cwiseProduct(Point2(3, 4.7)))) include(corner);
        }
        Box tight = box;
        for (const int a : {0, 1}) {
            if (!(own.upper[a] - own.lower[a] > 20 * tolerance)) return std::nullopt;
            if (own.lower[a] > whole.lower[a] + 10 * tolerance) tight.lower[axes_[a]] = own.lower[a];
            if (own.upper[a] < whole.upper[a] - 10 * tolerance) tight.upper[axes_[a]] = own.upper[a];
        }
        return tight;
    }

    [[nodiscard]] Quadrature quadrature(const Box& box, std::size_t order, const Breaks& kinks) const override {
        const Rectangle whole = rectangle(box);
        const std::vector<Arc> arcs = arcs_in(box);
        const bool face = box.flat(axes_[0]) || box.flat(axes_[1]);
        const auto is_within = [&](const Arc& arc) { return !edge_of(arc, whole); };
        if (box.flat(axes_[0]) == box.flat(axes_[1]) && (face || std::ranges::none_of(arcs, is_within))) {
            std::array<Line, max_coordinates> lines;
            for (std::size_t a = 0; a < dimension(); ++a)
                lines[a] = rules_->along(box.lower[a], box.upper[a], order, kinks[a]);
            Quadrature rule = tensor_rule(std::span(lines).first(dimension()), box, bounds_);
            if (face) rule.normals.clear();
            return rule;
        }
        return in_time(face ? on_face(box, arcs, order, kinks) : on_area(box, arcs, order, kinks), box, order, kinks);
    }

    [[nodiscard]] Quadrature boundary(const Box& box, std::size_t condition, std::size_t order) const override {
        return on_arcs(box, order, [&](const Arc& arc) {
            return arc.outer < 0 && std::ranges::count(conditions_[arc.side], condition) > 0;
        });
    }

    [[nodiscard]] Quadrature interface(const Box& box, std::size_t other, std::size_t order) const override {
        return on_arcs(box, order, [&](const Arc& arc) { return std::cmp_equal(arc.outer, other); });
    }

private:
    struct Spot {
        Point2 point;
        double weight = 0;
        std::optional<Point2> normal;
    };

    [[nodiscard]] Rectangle rectangle(const Box& box) const {
        return {{box.lower[axes_[0]], box.lower[axes_[1]]}, {box.upper[axes_[0]], box.upper[axes_[1]]}};
    }

    [[nodiscard]] double tolerance_for(const Rectangle& box) const {
        return std::min(1e-10 * geometry_->size(), 1e-3 * (box.upper - box.lower).norm());
    }

    [[nodiscard]] const geometry::Cell& cell_at(const geometry::Location& found) const {
        return geometry_->partition().mesh.cells[found.cell];
    }

    [[nodiscard]] bool holds(std::size_t region, const Point2& point) const {
        const geometry::Location found = geometry_->locator().nearest({point.x(), point.y(), 0});
        return found.distance == 0 && std::cmp_equal(cell_at(found).region, region);
    }

    /// The outward normal of the rectangle's edge that an arc lies on, if it does.
    [[nodiscard]] std::optional<Point2> edge_of(const Arc& arc, const Rectangle& box) const {
        const double tolerance = 10 * tolerance_for(box);
        for (const int a : {0, 1}) {
            if (arc.bounds().upper[a] <= box.lower[a] + tolerance) return -Point2::Unit(a);
            if (arc.bounds().lower[a] >= box.upper[a] - tolerance) return Point2::Unit(a);
        }
        return std::nullopt;
    }

    /// The outline of the box's region within it. Along an edge, the region must be on the box's own side.
    [[nodiscard]] std::vector<Arc> arcs_in(const Box& box) const {
        const Rectangle whole = rectangle(box);
        const bool flat = ((whole.upper - whole.lower).array() <= 10 * tolerance_for(whole)).any();
        std::vector<Arc> found;
        for (const Arc& arc : arcs_.at(box.region)) {
            const auto own = arc.clipped(whole, tolerance_for(whole));
            const auto edge = own && !flat ? edge_of(*own, whole) : std::nullopt;
            if (own && (!edge || edge->dot(own->normal(0.5)) > 0)) found.push_back(*own);
        }
        return found;
    }

    /// A rule on part of a side, with fewer points the shorter that is, and weights against the whole side.
    [[nodiscard]] Line along(double from, double to, double side, std::size_t order,
                             std::span<const double> kinks = {}) const {
        const double share = (to - from) / side;
        const double wanted = std::ceil(static_cast<double>(order) * std::sqrt(share) - 1e-9);
        Line line =
            rules_->along(from, to, std::clamp<std::size_t>(static_cast<std::size_t>(wanted), 2, 2 * order), kinks);
        for (Node& node : line) node.weight *= share;
        return line;
    }

    /// In strips across x, within each of which the same arcs bound the region from below and from above.
    [[nodiscard]] std::vector<Spot> on_area(const Box& box, const std::vector<Arc>& arcs, std::size_t order,
                                            const Breaks& kinks) const {
        const Rectangle whole = rectangle(box);
        const Point2 sides = whole.upper - whole.lower;
        std::set<double> breaks{whole.lower.x(), whole.upper.x()};
        for (const Arc& arc : arcs) breaks.insert({arc.bounds().lower.x(), arc.bounds().upper.x()});
        std::vector<Spot> spots;
        for (auto from = breaks.begin(), to = std::next(from); to != breaks.end(); ++from, ++to) {
            if (*to - *from <= 1e-6 * sides.x()) continue;
            const double middle = (*from + *to) / 2;
            for (const Node& across : along(*from, *to, sides.x(), order + 1, kinks[axes_[0]])) {
                std::vector<std::pair<double, bool>> ends;  // With whether the region lies above
                for (const Arc& arc : arcs) {
                    if (arc.bounds().lower.x() > middle || arc.bounds().upper.x() < middle) continue;
                    ends.emplace_back(arc.at(arc.share_at(0, across.position)).y(), arc.normal(0.5).y() < 0);
                }
                std::ranges::sort(ends);
                bool inside =
                    ends.empty() ? holds(box.region, {middle, whole.lower.y() + sides.y() / 2}) : !ends[0].second;
                ends.emplace_back(whole.upper.y(), false);
                double low = whole.lower.y();
                for (const auto& [high, enters] : ends) {
                    // A thin part needs as many points across it as a thick one.
                    if (inside && high - low > 1e-6 * sides.y()) {
                        for (const Node& up : rules_->along(low, high, order, kinks[axes_[1]]))
                            spots.push_back(
                                {{across.position, up.position}, across.weight * up.weight * (high - low) / sides.y()});
                    }
                    inside = enters;
                    low = high;
                }
            }
        }
        return spots;
    }

    /// Where the region lies on both sides of a face.
    [[nodiscard]] std::vector<Spot> on_face(const Box& box, const std::vector<Arc>& flat, std::size_t order,
                                            const Breaks& kinks) const {
        const Rectangle whole = rectangle(box);
        const int across = box.flat(axes_[0]) ? 0 : 1;
        const int a = 1 - across;
        const double tolerance = tolerance_for(whole);
        std::set<double> breaks{whole.lower[a], whole.upper[a]};
        const auto add = [&](double position) { breaks.insert(std::clamp(position, whole.lower[a], whole.upper[a])); };
        for (const Arc& arc : flat) add(arc.bounds().lower[a]), add(arc.bounds().upper[a]);
        for (const Arc& arc : arcs_.at(box.region)) {
            if (arc.bounds().lower[across] <= whole.lower[across] + tolerance &&
                arc.bounds().upper[across] >= whole.lower[across] - tolerance)
                add(arc.at(arc.share_at(across, whole.lower[across]))[a]);
        }
        const Point2 normal = Point2::Unit(across);
        std::vector<Spot> spots;
        for (auto from = breaks.begin(), to = std::next(from); to != breaks.end(); ++from, ++to) {
            Point2 point = whole.lower;
            point[a] = (*from + *to) / 2;
            if (*to - *from <= 1e-6 * box.length(axes_[a]) || !holds(box.region, point - 3 * tolerance * normal) ||
                !holds(box.region, point + 3 * tolerance * normal))
                continue;
            for (const Node& node : along(*from, *to, box.length(axes_[a]), order, kinks[axes_[a]])) {
                point[a] = node.position;
                spots.push_back({point, node.weight, normal});
            }
        }
        return spots;
    }

    [[nodiscard]] Quadrature on_arcs(const Box& box, std::size_t order,
                                     const std::function<bool(const Arc&)>& counts) const {
        const double side = std::max(box.length(axes_[0]), box.length(axes_[1]));
        std::vector<Spot> spots;
        for (const Arc& arc : arcs_in(box)) {
            if (!counts(arc)) continue;
            const double length = arc.tangent(0.5).norm();
            for (const Node& node : along(0, length, side, order + 1)) {
                const double share = node.position / length;
                spots.push_back({arc.at(share), node.weight * arc.tangent(share).norm() / length, arc.normal(share)});
            }
        }
        return in_time(spots, box, order, {});
    }

    [[nodiscard]] Quadrature in_time(const std::vector<Spot>& spots, const Box& box, std::size_t order,
                                     const Breaks& kinks) const {
        Quadrature rule{.points = {0, std::vector<std::vector<double>>(dimension())}, .partial = true};
        const Line moments =
            time_ ? rules_->along(box.lower[*time_], box.upper[*time_], order, kinks[*time_]) : Line{{0, 1}};
        for (const Node& moment : moments) {
            for (const auto& [point, weight, normal] : spots) {
                Offset outward{};
                for (const int a : {0, 1}) {
                    rule.points.coordinates[axes_[a]].push_back(point[a]);
                    outward[axes_[a]] = normal ? (*normal)[a] : 0;
                }
                if (time_) rule.points.coordinates[*time_].push_back(moment.position);
                if (time_ && box.flat(*time_)) outward[*time_] = box.lower[*time_] == bounds_.lower[*time_] ? -1 : 1;
                if (outward != Offset{}) rule.normals.push_back(outward);
                rule.weights.push_back(weight * moment.weight);
            }
        }
        rule.points.count = rule.weights.size();
        return rule;
    }

    std::shared_ptr<const Geometry> geometry_;
    std::array<std::size_t, 2> axes_;
    std::optional<std::size_t> time_;
    Box bounds_;
    std::shared_ptr<const GaussRules> rules_;
    std::vector<Box> slabs_;                            ///< Between the planes at which the equations jump
    std::vector<std::vector<std::size_t>> conditions_;  ///< By side
    std::vector<std::vector<Arc>> arcs_;                ///< By region, which is their inner one
};

kinds::domain::Product shapes(Settings& /*settings*/) {
    return [rules = std::make_shared<const GaussRules>()](const Model& model, const Breaks& cuts) {
        return std::make_unique<ShapeDomain>(model, cuts, rules);
    };
}

}  // namespace
}  // namespace bbilo::domains

BBILO_PLUGIN(domain, "shapes",
             "Shapes or a mesh's outline in the plane, which cut each cell into a piece for each region",
             bbilo::domains::shapes)
