#include "shapes.hpp"

#include "expression/nonlocal.hpp"
#include "expression/parser.hpp"
#include "geometry/boundary.hpp"
#include "settings/declared.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::equation {
namespace {

using Corner = std::array<double, 2>;

constexpr std::size_t most_corners = 2000;
constexpr int deepest_nesting = 200;

std::string type_of(Settings shape) {
    if (!shape.has("type")) {
        throw InputError(shape.place(),
                         "this shape has no type; add type = \"ball\", \"box\", \"polygon\", "
                         "\"level_set\" or \"mesh\"");
    }
    return shape.choice("type", {"ball", "box", "polygon", "level_set", "mesh"}, "The kind of shape");
}

double turn(const Corner& a, const Corner& b, const Corner& c) {
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

bool meet(const Corner& a, const Corner& b, const Corner& c, const Corner& d) {
    for (const std::size_t k : {0, 1}) {
        if (std::max(a[k], b[k]) < std::min(c[k], d[k]) || std::max(c[k], d[k]) < std::min(a[k], b[k])) return false;
    }
    return turn(a, b, c) * turn(a, b, d) <= 0 && turn(c, d, a) * turn(c, d, b) <= 0;
}

class FormReader {
public:
    FormReader(Settings shape, std::string name, const Scope& scope, const Model& model)
        : shape_(std::move(shape)), name_(std::move(name)), scope_(scope), model_(model) {
        for (const Coordinate& axis : model.coordinates()) {
            if (axis.index != model.time()) axes_.push_back(axis);
        }
    }

    shapes::Ball ball() {
        const std::string key = shape_.has("center") && !shape_.has("centre") ? "center" : "centre";
        const std::vector<Text> centre = shape_.texts(key, "A number for each coordinate of space");
        if (centre.size() != axes_.size())
            fail(key, fmt::format("needs a centre of {}, one for each coordinate of space",
                                  counted(axes_.size(), "number")));
        shapes::Ball ball{.radius = size(shape_.text("radius", "A number or a definition"))};
        for (std::size_t a = 0; a < std::min<std::size_t>(centre.size(), 3); ++a) ball.centre.at(a) = size(centre[a]);
        if (!(ball.radius > 0)) fail("radius", "is empty; give it a radius above zero");
        return ball;
    }

    shapes::Block block() {
        shapes::Block block;
        for (std::size_t a = 0; a < std::min<std::size_t>(axes_.size(), 3); ++a) {
            const std::string& key = axes_[a].name;
            if (!shape_.has(key)) continue;
            const std::vector<Text> ends = shape_.texts(key, "The two ends; unbounded if left out");
            const auto end = [&](const Text& text) {
                return text.value == "inf" || text.value == "-inf" ? std::stod(text.value) : size(text);
            };
            if (ends.size() == 2) block.sides.at(a) = {end(ends[0]), end(ends[1])};
            if (ends.size() != 2 || !(block.sides[a].least < block.sides[a].most))
                fail(key, fmt::format("is empty; give {0} two ends, the lower first: {0} = [0, 1]", key));
        }
        return block;
    }

    shapes::Polygon polygon() {
        std::vector<Corner> points;
        for (const std::vector<Text>& row : rows_of_texts(shape_, "points", "The corners in order, as [x, y] each")) {
            if (row.size() != 2) fail("points", "needs two numbers for each corner: points = [[0, 0], [1, 0], [0, 1]]");
            const Corner corner{size(row[0]), size(row[1])};
            if (points.empty() || corner != points.back()) points.push_back(corner);
        }
        if (points.size() > 1 && points.front() == points.back()) points.pop_back();
        const std::size_t count = points.size();
        if (count > most_corners)
            fail("points", fmt::format("has over {} corners; simplify its outline", most_corners));
        double area = 0;
        for (std::size_t i = 0; i < count; ++i) {
            area += turn(points[0], points[i], points[(i + 1) % count]);
            for (std::size_t j = i + 2; j < count - (i == 0 ? 1 : 0); ++j) {
                if (meet(points[i], points[i + 1], points[j], points[(j + 1) % count]))
                    fail("points",
                         fmt::format("crosses itself, after its corners {} and {}; list them in order around it", i + 1,
                                     j + 1));
            }
        }
        if (area == 0) fail("points", "is empty; give it three corners or more that are not in line");
        return {points};
    }

    shapes::LevelSet level_set() {
        const Text text = shape_.text("inside", "A comparison in the coordinates of space");
        const Expr inside = unmarked(parse(text, scope_, "the shape " + quote(name_)));
        const auto is_fixed = [&](const Symbol& leaf) {
            return leaf.kind == Symbol::Kind::coordinate && leaf.index != model_.time();
        };
        if (!std::ranges::all_of(symbols(inside), is_fixed)) refuse_unknown(text);
        if (!inside.node().truth) fail("inside", "needs a comparison in the coordinates, such as \"x^2 + y^2 < 1\"");
        return {inside};
    }

private:
    [[noreturn]] void fail(std::string_view key, const std::string& message) const {
        throw InputError(shape_.place(key), fmt::format("the shape {} {}", quote(name_), message));
    }

    [[noreturn]] void refuse_unknown(const Text& text) const {
        throw InputError(text.place,
                         fmt::format("the shape {} must be fixed, and {} is not; use numbers or definitions "
                                     "of numbers. For a region that an unknown places, write a comparison "
                                     "in the equation",
                                     quote(name_), quote(text.value)));
    }

    [[nodiscard]] double size(const Text& text) const {
        const auto value = parse(text, scope_, "the shape " + quote(name_)).constant();
        if (!value) refuse_unknown(text);
        return *value;
    }

    Settings shape_;
    std::string name_;
    const Scope& scope_;
    const Model& model_;
    std::vector<Coordinate> axes_;
};

/// `*` binds more tightly than `+` and `-`.
class SolidParser {
public:
    SolidParser(const Text& text, std::vector<std::string> names)
        : parser_(text, none_, "`geometry`"), names_(std::move(names)) {}

    Solid read() {
        Solid solid = sum();
        parser_.finish(advice);
        return solid;
    }

private:
    static constexpr std::string_view advice = "join shapes with +, cut with - and intersect with *";
    using enum Solid::Operation;

    Solid sum() {
        Solid solid = product();
        while (parser_.peek().spelling == "+" || parser_.peek().spelling == "-") {
            const auto operation = parser_.take().spelling == "+" ? join : cut;
            solid = combined(operation, std::move(solid), product());
        }
        return solid;
    }

    Solid product() {
        Solid solid = atom();
        while (parser_.accept("*")) solid = combined(intersect, std::move(solid), atom());
        return solid;
    }

    static Solid combined(Solid::Operation operation, Solid first, Solid second) {
        Solid solid{"", operation};
        solid.parts.push_back(std::move(first));
        solid.parts.push_back(std::move(second));
        return solid;
    }

    Solid atom() {
        const Token& word = parser_.take();
        if (++atoms_ > deepest_nesting)
            parser_.fail(word, "too many shapes", "; draw the part in Gmsh, and give it as a mesh");
        if (word.spelling == "(") {
            Solid inner = sum();
            parser_.expect(")", "a bracket is not closed");
            return inner;
        }
        if (word.kind != Token::Kind::name) parser_.fail(word, "no shape", fmt::format("; {}", advice));
        if (std::ranges::count(names_, word.spelling) == 0)
            parser_.fail(word, fmt::format("'{}' is not a shape", word.spelling), suggestion(word.spelling, names_));
        return {word.spelling};
    }

    Scope none_;
    Parser parser_;
    std::vector<std::string> names_;
    int atoms_ = 0;
};

}  // namespace

ShapeReader::ShapeReader(Settings& settings)
    : solid_(settings.optional_text("geometry", "Shapes put together, as in \"domain - hole\"")),
      table_(settings.table("shapes", "Named balls, boxes, polygons, level sets and meshes")) {
    for (const std::string& name : table_.keys()) {
        if (!is_name(name) || name == Solid().name || name == geometry::whole_boundary || name == geometry::elsewhere) {
            throw InputError(table_.place(name), fmt::format("{} cannot name a shape; use letters, digits and "
                                                             "underscores, and not domain, boundary or elsewhere",
                                                             quote(name)));
        }
        Settings shape = table_.table(name);
        if (type_of(shape) == "mesh") meshes_.emplace(name, shape.file("file", "A Gmsh file, of format 2.2 or 4.1"));
    }
}

void ShapeReader::add_coordinates(const Settings& domain, Model& model) const {
    if (!has_mesh() || std::ranges::any_of(domain.keys(), [](const std::string& key) { return key != "t"; })) return;
    const std::vector<Range>& bounds = meshes_.begin()->second.bounds;
    for (std::size_t a = 0; a < bounds.size(); ++a) model.coordinate({"xyz"[a]}, bounds[a].least, bounds[a].most);
}

void ShapeReader::add_geometry(const Definitions& definitions, Model& model) const {
    std::vector<std::string> names = table_.keys();
    if (names.empty() && (!solid_ || trimmed(solid_->value) == Solid().name)) return;
    const Scope scope = definitions.within(model.scope());
    std::vector<Shape> all;
    for (const std::string& name : names) {
        const Settings shape = Settings(table_).table(name);
        const std::string type = type_of(shape);
        FormReader reader(shape, name, scope, model);
        Shape& own = all.emplace_back(Shape{.name = name, .place = table_.place(name)});
        if (type == "ball") own.form = reader.ball();
        if (type == "box") own.form = reader.block();
        if (type == "polygon") own.form = reader.polygon();
        if (type == "level_set") own.form = reader.level_set();
        if (type == "mesh") own.form = meshes_.at(name);
    }
    names.push_back(Solid().name);
    for (const auto& [name, mesh] : meshes_)
        names.insert(names.end(), mesh.cells->volumes.begin(), mesh.cells->volumes.end());
    const Solid solid = solid_       ? SolidParser(*solid_, names).read()
                        : has_mesh() ? Solid{meshes_.begin()->first}
                                     : Solid{};
    model.geometry(make_geometry(model.coordinates(), std::move(all), solid, solid_ ? solid_->place : table_.place()));
}

}  // namespace bbilo::equation
