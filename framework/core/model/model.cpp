#include <bbilo/problem.hpp>

#include "expression/lexer.hpp"
#include "expression/nonlocal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// A jump is read this fraction of the coordinate's length to either side: far above rounding, far below any grid.
constexpr double jump_gap = 1e-10;

/// Where an error is put that no line of the spec caused.
Place in_model(const Place& place = {}) {
    return place.file.empty() ? Place{"the model"} : place;
}

bool has_normals(const Expr& e) {
    return !symbols(e, Symbol::Kind::normal).empty();
}

/// The outward normal on one face of the box; empty anywhere else.
std::optional<Offset> normal_of(const Region& region, const Model& model) {
    Offset normal{};
    int fixed = 0;
    for (const Coordinate& axis : model.coordinates()) {
        const auto position = region[axis.index];
        fixed += position ? 1 : 0;
        if (axis.index != model.time())
            normal[axis.index] = position == axis.lower ? -1 : position == axis.upper ? 1 : 0;
    }
    return fixed == 1 && normal != Offset{} ? std::optional(normal) : std::nullopt;
}

}  // namespace

Expr outward(const Coordinate& coordinate) {
    return Expr(Symbol{Symbol::Kind::normal, coordinate.index});
}

Coordinate::operator Expr() const {
    return Expr(Symbol{Symbol::Kind::coordinate, index});
}

std::vector<Region> Coordinate::at(double value) const {
    Region region;
    region.at(index) = value;
    return {region};
}

std::vector<Region> Coordinate::start() const {
    return at(lower);
}

std::vector<Region> Coordinate::end() const {
    return at(upper);
}

std::vector<Region> Coordinate::ends() const {
    return {start().front(), end().front()};
}

Expr integral(const Expr& e, const Coordinate& coordinate) {
    const auto ends = coordinate.moving.value_or(std::array<Expr, 2>{coordinate.lower, coordinate.upper});
    return integral(e, coordinate, ends[0], ends[1]);
}

Equation operator==(const Expr& left, const Expr& right) {
    return {left - right};
}

void Model::check_name(const std::string& name, const std::string& role, const Place& place) const {
    if (!is_name(name)) {
        throw InputError(in_model(place), fmt::format("'{}' cannot name a {}; use letters, digits and underscores, "
                                                      "and start with a letter",
                                                      name, role));
    }
    const auto found = scope_.names.find(name);
    if (found == scope_.names.end() && !scope_.tables.contains(name)) return;
    throw InputError(in_model(place), fmt::format("the {} '{}' has the name of a {}; rename one of them", role, name,
                                                  found == scope_.names.end() ? "table" : found->second.role));
}

Expr Model::declare(const std::string& name, const std::string& role, const Expr& value) {
    check_name(name, role, {});
    scope_.names.emplace(name, Scope::Entry{value, role});
    return value;
}

Coordinate Model::coordinate(const std::string& name, double lower, double upper) {
    if (coordinates_.size() == max_coordinates) {
        throw InputError(
            in_model(), fmt::format("'{}' is one coordinate too many; a domain has at most {}", name, max_coordinates));
    }
    if (!(lower < upper) || !std::isfinite(upper - lower)) {
        throw InputError(in_model(), fmt::format("'{}' runs from {} to {}; give two finite ends, the lower first", name,
                                                 lower, upper));
    }
    const Coordinate coordinate{name, coordinates_.size(), lower, upper};
    declare(name, "coordinate", coordinate);
    scope_.ends[coordinate.index] = {lower, upper};
    return coordinates_.emplace_back(coordinate);
}

Coordinate Model::lattice(const std::string& name, double lower, double upper, std::size_t cells) {
    if (cells == 0 || name == "t") {
        throw InputError(in_model(), fmt::format("'{}' cannot be a lattice: that takes a coordinate of space, and "
                                                 "one cell or more",
                                                 name));
    }
    coordinate(name, lower, upper);
    coordinates_.back().cells = cells;
    return coordinates_.back();
}

Coordinate Model::move_ends(const Coordinate& coordinate, const Expr& lower, const Expr& upper, const Place& place) {
    if (coordinate.index == time() || coordinate.cells > 0) {
        throw InputError(in_model(place), fmt::format("the ends of '{}' must be numbers; only those of a coordinate of "
                                                      "space may move. Let it run as far as any data do",
                                                      coordinate.name));
    }
    Coordinate& own = coordinates_.at(coordinate.index);
    own = {own.name, own.index, 0, 1, 0, std::array{unmarked(lower), unmarked(upper)}, in_model(place)};
    scope_.ends[own.index] = {unmarked(lower), unmarked(upper)};
    return own;
}

bool Model::on_lattice() const {
    return std::ranges::any_of(coordinates_, [](const Coordinate& coordinate) { return coordinate.cells > 0; });
}

Expr Model::field(const std::string& name) {
    Expr leaf = declare(name, "field", Expr(Symbol{Symbol::Kind::field, fields_.size()}));
    fields_.push_back({name});
    return leaf;
}

Expr Model::field(const std::string& name, const std::vector<Coordinate>& along) {
    Symbol sample{.kind = Symbol::Kind::field, .index = fields_.size(), .still = (1U << max_coordinates) - 1};
    for (const Coordinate& coordinate : along) sample.still &= ~(1U << coordinate.index);
    Expr leaf = declare(name, "field", Expr(sample));
    fields_.push_back({name});
    return leaf;
}

Expr Model::constant(const std::string& name) {
    Expr leaf = declare(name, "constant", Expr(Symbol{Symbol::Kind::constant, constants_.size()}));
    constants_.push_back(name);
    return leaf;
}

Expr Model::parameter(const std::string& name) {
    Expr leaf = declare(name, "parameter", Expr(Symbol{Symbol::Kind::parameter, parameters_.size()}));
    parameters_.push_back(name);
    return leaf;
}

Expr Model::function(const std::string& name) {
    Expr leaf = declare(name, "function", Expr(Symbol{Symbol::Kind::function, functions_.size()}));
    functions_.push_back(name);
    return leaf;
}

Expr Model::define(const std::string& name, const Expr& value) {
    return declare(name, "definition", value);
}

void Model::table(const std::string& name, std::shared_ptr<const Primitive> values) {
    check_name(name, "table", {});
    scope_.tables.emplace(name, std::move(values));
}

void Model::table(const std::string& name, const std::string& experiment, std::shared_ptr<const Primitive> values,
                  const Place& place) {
    if (!scope_.tables.contains(name)) table(name, values);
    split_tables_[name].place = in_model(place);
    split_tables_[name].by_experiment[experiment] = std::move(values);
}

void Model::event(Event event) {
    event.place = in_model(event.place);
    if (!time()) throw InputError(event.place, "an event needs time; add a coordinate named t to the domain");
    const auto is_known = [](const Symbol& leaf) {
        return leaf.kind == Symbol::Kind::parameter || leaf.kind == Symbol::Kind::constant;
    };
    if (!std::ranges::all_of(symbols(event.time), is_known)) {
        throw InputError(event.place,
                         "the time of this event uses a coordinate, a field or a function; write it in "
                         "numbers and parameters. To switch with a field, use `if` in an equation");
    }
    for (const auto& [target, value] : event.set) {
        const auto leaf = target.symbol();
        if (!leaf || leaf->kind != Symbol::Kind::field)
            throw InputError(event.place,
                             "an event can set only a field; to change a coefficient, use `if` or a table");
    }
    events_.push_back(std::move(event));
}

Expr Model::derive(const std::string& name, const Expr& value, const Place& place) {
    check_name(name, "derived number", place);
    derived_.push_back({name, value, in_model(place)});
    return declare(name, "derived number", value);
}

void Model::equation(const Equation& equation, const Place& place) {
    if (has_normals(equation.residual))
        throw InputError(in_model(place), "an equation has no outward normal; use it in a condition");
    equations_.push_back(
        {unmarked(equation.residual), {}, fmt::format("equation {}", equations_.size() + 1), place, equation.residual});
}

void Model::condition(const Equation& equation, const std::vector<Region>& regions, const Place& place) {
    const std::string label = fmt::format("condition {}", ++conditions_stated_);
    for (const Region& region : regions) {
        Expr written = equation.residual;
        const auto fixed = max_coordinates - std::ranges::count(region, std::optional<double>());
        const bool on_shape = geometry_ && fixed <= 1 && !(time() && region[*time()]);
        if (has_normals(written) && !on_shape) {
            const auto normal = normal_of(region, *this);
            if (!normal) {
                throw InputError(in_model(place),
                                 fmt::format("{} uses the outward normal where there is none; state it "
                                             "on a face of the boundary, or write the derivative "
                                             "along a coordinate",
                                             label));
            }
            written =
                rewrite(written, Listing::Form::written, [&](const Expr::Node& node, std::vector<Expr> arguments) {
                    const bool is_normal = node.op == Op::symbol && node.symbol.kind == Symbol::Kind::normal;
                    return is_normal ? Expr(normal->at(node.symbol.index)) : rebuild(node, std::move(arguments));
                });
            if (!has_fields(written)) {
                throw InputError(in_model(place), fmt::format("{} says nothing of any field on a face where the normal "
                                                              "lies along a coordinate; give that face its own",
                                                              label));
            }
        }
        conditions_.push_back({unmarked(written), region, label, place, written});
    }
}

void Model::periodic(const Coordinate& coordinate, const Place& place) {
    std::vector<int> highest(fields_.size());
    for (const Constraint& equation : equations_) {
        for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field)) {
            highest[sample.index] = std::max(highest[sample.index], sample.order[coordinate.index]);
        }
    }
    const std::string label = fmt::format("condition {}", ++conditions_stated_);
    const std::size_t before = conditions_.size();
    for (std::size_t field = 0; field < fields_.size(); ++field) {
        Expr derivative(Symbol{Symbol::Kind::field, field});
        for (int order = 0; order < highest[field]; ++order) {
            const Expr mismatch = shift(derivative, coordinate, coordinate.length()) - derivative;
            conditions_.push_back({mismatch, coordinate.start().front(), label, place});
            derivative = diff(derivative, coordinate);
        }
    }
    if (conditions_.size() == before) {
        throw InputError(in_model(place), fmt::format("no equation differentiates along '{}', so there is nothing to "
                                                      "make periodic; remove the condition",
                                                      coordinate.name));
    }
}

Expr Model::jump(const Expr& e, const Coordinate& coordinate, double position) {
    if (!(position > coordinate.lower && position < coordinate.upper)) {
        throw InputError(in_model(), fmt::format("a jump at {} = {} must lie strictly between {} and {}",
                                                 coordinate.name, position, coordinate.lower, coordinate.upper));
    }
    const auto same = [&](const Interface& i) { return i.coordinate == coordinate.index && i.position == position; };
    if (std::ranges::none_of(interfaces_, same)) interfaces_.push_back({coordinate.index, position});
    const double gap = jump_gap * coordinate.length();
    return shift(e, coordinate, gap) - shift(e, coordinate, -gap);
}

void Model::set_aside(std::size_t condition) {
    redundant_.push_back(conditions_.at(condition));
    conditions_.erase(conditions_.begin() + static_cast<std::ptrdiff_t>(condition));
}

void Model::guess(const Expr& field, const Expr& value) {
    const auto leaf = field.symbol();
    if (!leaf || leaf->kind != Symbol::Kind::field || !symbols(value, Symbol::Kind::field).empty()) {
        throw InputError(in_model(), "a guess gives one field in terms of the coordinates and parameters");
    }
    fields_[leaf->index].guess = value;
}

std::vector<Region> Model::boundary() const {
    std::vector<Region> faces;
    for (const Coordinate& coordinate : coordinates_) {
        if (coordinate.index != time()) std::ranges::copy(coordinate.ends(), std::back_inserter(faces));
    }
    return faces;
}

std::optional<std::size_t> Model::time() const {
    const auto found = std::ranges::find(coordinates_, "t", &Coordinate::name);
    return found == coordinates_.end() ? std::nullopt : std::optional(found->index);
}

std::size_t Problem::dimension() const {
    std::size_t size = parameters.size();
    for (const UnknownFunction& function : functions) size += function.family->size();
    return size;
}

}  // namespace bbilo
