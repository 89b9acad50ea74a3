#include "conditions.hpp"

#include "expression/nonlocal.hpp"
#include "expression/parser.hpp"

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

const Coordinate& read_coordinate(Parser& parser, const Model& model, bool or_boundary) {
    const Token& name = parser.take();
    const auto found = std::ranges::find(model.coordinates(), name.spelling, &Coordinate::name);
    if (found != model.coordinates().end()) return *found;
    std::vector<std::string> known;
    for (const Coordinate& coordinate : model.coordinates()) known.push_back(coordinate.name);
    if (or_boundary) known.emplace_back("boundary");
    parser.fail(name, name.spelling.empty() ? "no coordinate" : fmt::format("'{}' is not a coordinate", name.spelling),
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

std::vector<Region> read_regions(Parser& parser, const Model& model) {
    if (parser.peek().spelling == "boundary" && parser.peek(1).spelling != "=") {
        const Token& word = parser.take();
        if (model.boundary().empty()) parser.fail(word, "no boundary", "; the only coordinate is time, so write t = 0");
        return model.boundary();
    }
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

}  // namespace

void read_equation(const Text& text, const std::string& what, Model& model) {
    Parser parser(text, model.scope(), what);
    const Equation equation = read_sides(parser);
    parser.finish(parser.peek().spelling == "at" ? "move it to `conditions`" : "an equation has two sides");
    model.equation(equation, text.place);
}

void read_condition(const Text& text, const std::string& what, Model& model) {
    Parser parser(text, model.scope(), what);
    if (const auto coordinates = periodic_coordinates(parser, model); !coordinates.empty()) {
        for (const Coordinate& coordinate : coordinates) model.periodic(coordinate, text.place);
        return;
    }
    const Equation equation = read_sides(parser);
    parser.expect("at", place_advice);
    const auto regions = read_regions(parser, model);
    parser.finish("join the coordinates of one place with commas, and write one condition for each place");
    model.condition(equation, regions, text.place);
}

}  // namespace bbilo::equation
