#include "conditions.hpp"

#include "expression/nonlocal.hpp"
#include "expression/parser.hpp"
#include "geometry/boundary.hpp"
#include "model/access.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo::equation {
namespace {

constexpr std::string_view place_advice = "say where it holds: at x = 0, at t = 0, or at boundary";

Equation read_sides(Parser& parser) {
    const Token& first = parser.peek();
    const Expr left = parser.expression();
    parser.expect("=", "write two sides, as in u_t = u_xx");
    const Expr right = parser.expression();
    const Expr residual = simplified(left - right);
    if (symbols(residual, Symbol::Kind::field).empty()) {
        parser.fail_since(first, "no field", "; it must say something about one of `fields`");
    }
    return {residual};
}

std::vector<std::string> surface_names(const Model& model) {
    std::vector<std::string> names = model.geometry() ? model.geometry()->surface_names() : std::vector<std::string>();
    names.insert(names.end(), {std::string(geometry::whole_boundary), std::string(geometry::elsewhere)});
    return names;
}

const Coordinate& read_coordinate(Parser& parser, const Model& model, bool or_boundary) {
    const Token& name = parser.take();
    const auto found = std::ranges::find(model.coordinates(), name.spelling, &Coordinate::name);
    if (found != model.coordinates().end()) return *found;
    std::vector<std::string> known;
    for (const Coordinate& coordinate : model.coordinates()) known.push_back(coordinate.name);
    if (or_boundary) std::ranges::copy(surface_names(model), std::back_inserter(known));
    parser.fail(name,
                name.spelling.empty() ? "no coordinate"
                                      : fmt::format("'{}' is not a coordinate{}", name.spelling,
                                                    or_boundary && model.geometry() ? " or a shape" : ""),
                suggestion(name.spelling, known));
}

/// A position that differs from an end only by rounding is that end.
double read_position(Parser& parser, const Coordinate& coordinate) {
    const Token& first = parser.peek();
    const Expr written = parser.expression();
    if (const auto& ends = coordinate.moving) {
        if (identical(written, ends->front())) return coordinate.lower;
        if (identical(written, ends->back())) return coordinate.upper;
        parser.fail_since(first, fmt::format("a position that is neither end of '{}'", coordinate.name),
                          "; its ends move, so a condition can hold only there. Write one just as `domain` does");
    }
    const auto position = written.constant();
    if (!position) {
        parser.fail_since(first, "a position that is not a number",
                          "; to let a face move, write the same as that end in `domain`");
    }
    for (const double end : {coordinate.lower, coordinate.upper}) {
        if (std::abs(*position - end) <= 1e-12 * coordinate.length()) return end;
    }
    if (*position < coordinate.lower || *position > coordinate.upper) {
        parser.fail_since(first, fmt::format("{} = {} is outside the domain", coordinate.name, *position),
                          fmt::format("; it runs from {} to {}", coordinate.lower, coordinate.upper));
    }
    return *position;
}

/// The surface that a condition names, if it names one and not a place.
std::optional<std::string> read_surface(Parser& parser, const Model& model) {
    const bool bare = parser.peek().spelling == geometry::elsewhere;
    if (!bare) parser.expect("at", place_advice);
    const Token& word = parser.peek();
    if (parser.peek(1).spelling == "=" || std::ranges::count(surface_names(model), word.spelling) == 0) return {};
    if (model.boundary().empty()) parser.fail(word, "no boundary", "; the only coordinate is time, so write t = 0");
    return parser.take().spelling;
}

std::vector<Region> read_regions(Parser& parser, const Model& model) {
    Region region;
    do {
        const Token& name = parser.peek();
        const Coordinate& coordinate = read_coordinate(parser, model, region == Region{});
        if (region[coordinate.index]) {
            parser.fail(name, fmt::format("'{}' is fixed twice", coordinate.name),
                        "; write one condition for each place");
        }
        parser.expect("=", place_advice);
        region[coordinate.index] = read_position(parser, coordinate);
    } while (parser.accept(","));
    return {region};
}

/// The coordinates that a text makes periodic, if it is that kind of condition.
std::vector<Coordinate> periodic_coordinates(Parser& parser, const Model& model) {
    if (parser.peek().spelling != "periodic" || model.scope().names.contains("periodic")) return {};
    parser.take();
    parser.expect("in", "write periodic in x");
    std::vector<Coordinate> coordinates;
    do {
        coordinates.push_back(read_coordinate(parser, model, false));
    } while (parser.accept(","));
    parser.finish("write periodic in x, or periodic in x, y");
    return coordinates;
}

struct Condition {
    Place place;
    std::vector<Coordinate> periodic;
    Equation equation;
    std::optional<std::string> surface;
    std::vector<Region> regions;
};

void add(const Condition& condition, std::size_t number, Model& model) {
    ModelAccess(model).conditions_stated = number;
    for (const Coordinate& coordinate : condition.periodic) model.periodic(coordinate, condition.place);
    if (condition.surface) model.condition_on(condition.equation, *condition.surface, condition.place);
    if (!condition.regions.empty()) model.condition(condition.equation, condition.regions, condition.place);
}

}  // namespace

void read_equation(const Text& text, const std::string& what, Model& model) {
    Parser parser(text, model.scope(), what);
    const Equation equation = read_sides(parser);
    parser.finish(parser.peek().spelling == "at" ? "move it to `conditions`" : "an equation has two sides");
    model.equation(equation, text.place);
}

void read_conditions(std::span<const Text> texts, Model& model) {
    Scope scope = model.scope();
    scope.normals = true;
    std::vector<Condition> all;
    for (const Text& text : texts) {
        Parser parser(text, scope, fmt::format("condition {}", all.size() + 1));
        Condition& own = all.emplace_back(Condition{text.place, periodic_coordinates(parser, model)});
        if (!own.periodic.empty()) continue;
        own.equation = read_sides(parser);
        own.surface = read_surface(parser, model);
        if (!own.surface) own.regions = read_regions(parser, model);
        parser.finish("join the coordinates of one place with commas, and write one condition for each place");
    }
    // What `elsewhere` means is known only after the others.
    for (const bool last : {false, true}) {
        for (const Condition& condition : all) {
            if ((condition.surface == geometry::elsewhere) == last) add(condition, &condition - all.data(), model);
        }
    }
}

}  // namespace bbilo::equation
