#include "geometry/geometry.hpp"

#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

using geometry::Names;
using geometry::Point;

class Indicator final : public Primitive {
public:
    Indicator(std::string name, std::function<bool(const Point&)> holds)
        : name_(std::move(name)), holds_(std::move(holds)) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        for (std::size_t i = 0; i < values.size(); ++i)
            values[i] = holds_({arguments[0][i], arguments[1][i], arguments.size() > 2 ? arguments[2][i] : 0}) ? 1 : 0;
    }
    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> /*arguments*/) const override {
        return 0;
    }
    [[nodiscard]] const std::string& name() const { return name_; }

private:
    std::string name_;
    std::function<bool(const Point&)> holds_;
};

}  // namespace

std::shared_ptr<const Geometry> make_geometry(const std::vector<Coordinate>& coordinates, std::vector<Shape> shapes,
                                              Solid solid, const Place& place) {
    return std::make_shared<const Geometry>(coordinates, std::move(shapes), std::move(solid), place);
}

Geometry::Geometry(const std::vector<Coordinate>& coordinates, std::vector<Shape> shapes, Solid solid, Place place)
    : coordinates_(coordinates),
      shapes_(std::move(shapes)),
      solid_(std::move(solid)),
      place_(place.file.empty() ? Place{"the model"} : std::move(place)) {
    shapes::Block box;
    for (const Coordinate& axis : coordinates) {
        if (axis.name == "t") continue;
        if (axis.moving || axis.cells > 0)
            throw InputError(place_, fmt::format("shapes need ends that are numbers, and '{}' has none", axis.name));
        if (axes_.size() < 3) box.sides.at(axes_.size()) = {axis.lower, axis.upper};
        axes_.push_back(axis.index);
    }
    if (axes_.size() < 2 || axes_.size() > 3) {
        throw InputError(place_, fmt::format("shapes need two or three coordinates of space, and the domain has {}; on "
                                             "a line, mark a region with a comparison such as if(x < 1, a, b)",
                                             axes_.size()));
    }
    bodies_.emplace_back(Shape{Solid().name, box}, axes_);
    for (const Shape& shape : shapes_) {
        const auto* mesh = std::get_if<shapes::Mesh>(&shape.form);
        if (mesh == nullptr) {
            bodies_.emplace_back(shape, axes_);
        } else if (file_ || std::ssize(mesh->bounds) != dimension()) {
            throw InputError(shape.place, file_ ? "this is a second mesh; draw all the parts in one file"
                                                : fmt::format("this mesh has {} dimensions, and the domain has {} of "
                                                              "space; leave those out of `domain`",
                                                              mesh->bounds.size(), dimension()));
        } else {
            file_ = std::make_shared<const File>(File{shape.name, mesh->cells, geometry::Locator(mesh->cells->mesh)});
        }
    }
    for (const geometry::Body& body : bodies_)
        add_indicator(body.shape().name, [body](const Point& point) { return body.contains(point); });
    if (!file_) return;
    Names names = file_->cells->volumes;
    names.insert(file_->name);
    for (const std::string& name : names)
        add_indicator(name, [name, file = file_](const Point& point) { return file->names_at(point).contains(name); });
}

void Geometry::add_indicator(const std::string& name, std::function<bool(const Point&)> holds) {
    std::vector<Expr> arguments;
    arguments.reserve(axes_.size());
    for (const std::size_t axis : axes_) arguments.push_back(coordinate_leaf(axis));
    // As a comparison, it makes `if(inside(a), p, q)` a plain choice.
    const Expr indicator = less(0, call(std::make_shared<Indicator>(name, std::move(holds)), std::move(arguments)));
    const bool own = name == Solid().name || (file_ && name == file_->name);
    if (!indicators_.emplace(name, indicator).second && !own) {
        throw InputError(std::ranges::find(shapes_, name, &Shape::name)->place,
                         fmt::format("the mesh has a physical group {} too; rename this shape", quote(name)));
    }
}

const std::string* Geometry::name_of(const Primitive* primitive) {
    const auto* indicator = dynamic_cast<const Indicator*>(primitive);
    return indicator ? &indicator->name() : nullptr;
}

std::shared_ptr<const Geometry> Geometry::with(const std::vector<Shape>& more) const {
    std::vector<Shape> all = shapes_;
    all.insert(all.end(), more.begin(), more.end());
    return make_geometry(coordinates_, std::move(all), solid_, place_);
}

Point Geometry::point(const Points& points, std::size_t i) const {
    Point own = Point::Zero();
    for (int a = 0; a < dimension(); ++a) own[a] = points.coordinates[axes_[a]][i];
    return own;
}

double Geometry::size() const {
    const auto& [lower, upper] = bodies_.front().bounds();
    return (upper - lower).norm();
}

Names Geometry::File::names_at(const Point& point) const {
    const geometry::Location found = locator.nearest(point);
    const geometry::Cell& cell = cells->mesh.cells[found.cell];
    if (found.distance > 1e-10 * cells->mesh.diameter(cell)) return {};
    Names names = cells->groups[cell.region];
    names.insert(name);
    return names;
}

Names Geometry::names_at(const Point& point) const {
    Names names = file_ ? file_->names_at(point) : Names();
    for (const geometry::Body& body : bodies_) {
        if (body.contains(point)) names.insert(body.shape().name);
    }
    return names;
}

bool Geometry::contains(const Point& point) const {
    const Names names = names_at(point);
    const auto is_in = [&](const std::string& name) { return names.contains(name); };
    return is_in(Solid().name) && geometry::holds(solid_, is_in);
}

std::vector<std::string> Geometry::surface_names() const {
    Names names = file_ ? file_->cells->surfaces : Names();
    for (const auto& [name, indicator] : indicators_) names.insert(name);
    if (file_) {
        for (const auto& [name, points] : file_->cells->points) names.insert(name);
    }
    return {names.begin(), names.end()};
}

const geometry::Partition& Geometry::partition() const {
    std::call_once(meshed_, [this] {
        partition_ = partition_of(*this);
        locator_.emplace(partition_.mesh);
    });
    return partition_;
}

const geometry::Locator& Geometry::locator() const {
    static_cast<void>(partition());
    return locator_.value();
}

}  // namespace bbilo
