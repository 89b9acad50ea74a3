#include "domain.hpp"

#include "expression/parser.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::equation {
namespace {

std::string what(const std::string& name) {
    return fmt::format("the domain of '{}'", name);
}

std::optional<double> number_in(const Text& text, const Scope& numbers) {
    try {
        return parse(text, numbers, "").constant();
    } catch (const InputError&) {
        return std::nullopt;  // It needs more than numbers, or is wrong, which shows when it is read again
    }
}

}  // namespace

DomainReader::DomainReader(Settings domain, const Definitions& definitions, Model& model) {
    const Scope numbers = definitions.within({});
    for (const std::string& name : domain.keys()) {
        const Place place = domain.place(name);
        model.check_name(name, "coordinate", place);
        const std::vector<Text> ends = domain.texts(name, "The two ends");
        const auto lower = ends.size() == 2 ? number_in(ends[0], numbers) : 0;
        const auto upper = ends.size() == 2 ? number_in(ends[1], numbers) : 0;
        if (lower && upper && !(*lower < *upper)) {
            throw InputError(place,
                             fmt::format("the domain of '{0}' needs two ends, the lower first: {0} = [0, 1]", name));
        }
        if (model.coordinates().size() == max_coordinates) {
            throw InputError(
                place, fmt::format("'{}' is one coordinate too many; a domain has at most {}", name, max_coordinates));
        }
        if (lower && upper) {
            model.coordinate(name, *lower, *upper);
        } else {
            pending_.push_back({model.coordinate(name, 0, 1).index, ends, place});
        }
    }
}

void DomainReader::read_moving_ends(const Definitions& definitions, Model& model) const {
    if (pending_.empty()) return;
    Scope known = model.scope();
    for (const Pending& pending : pending_) known.ends.erase(pending.axis);
    const Scope scope = definitions.within(known);
    for (const auto& [axis, ends, place] : pending_) {
        const Coordinate& coordinate = model.coordinates()[axis];
        const Expr lower = parse(ends[0], scope, what(coordinate.name));
        model.move_ends(coordinate, lower, parse(ends[1], scope, what(coordinate.name)), place);
    }
}

void declare_field(const Text& text, Model& model) {
    const std::size_t bracket = text.value.find('(');
    const std::string_view whole = text.value;
    const std::string name(bracket == std::string::npos ? whole : trimmed(whole.substr(0, bracket)));
    model.check_name(name, "field", text.place);
    if (bracket == std::string::npos) {
        model.field(name);
        return;
    }
    constexpr std::string_view advice = "list the coordinates that it varies along, as in \"H(t)\"";
    const Scope none;
    Parser parser(text, none, "`fields`");
    parser.take();
    parser.expect("(", advice);
    std::vector<Coordinate> along;
    while (!parser.accept(")")) {
        if (!along.empty()) parser.expect(",", advice);
        const Token& word = parser.take();
        const auto found = std::ranges::find(model.coordinates(), word.spelling, &Coordinate::name);
        if (found == model.coordinates().end())
            parser.fail(word, fmt::format("'{}' is not a coordinate", word.spelling), fmt::format("; {}", advice));
        along.push_back(*found);
    }
    parser.finish(advice);
    const auto is_listed = [&](const Coordinate& axis) {
        return std::ranges::count(along, axis.index, &Coordinate::index) > 0;
    };
    if (std::ranges::all_of(model.coordinates(), is_listed)) {
        model.field(name);
    } else {
        model.field(name, along);
    }
}

}  // namespace bbilo::equation
