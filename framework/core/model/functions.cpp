#include "model/functions.hpp"

#include "expression/nonlocal.hpp"
#include "model/access.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// What a read of a function becomes, given what the function's name stands for.
Expr read_of(Expr value, const Read& read) {
    for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
        for (int k = 0; k < read.sample.order[axis]; ++k) value = diff(value, coordinate_leaf(axis));
        if (read.sample.offset[axis] != 0) value = shift(value, coordinate_leaf(axis), read.sample.offset[axis]);
    }
    return std::ranges::any_of(read.places, &std::optional<Expr>::has_value) ? at(value, read.places) : value;
}

/// "ka" for "ka[7]".
std::string_view stated_name(const Parameter& parameter) {
    return std::string_view(parameter.name).substr(0, parameter.name.find('['));
}

/// Of space.
std::size_t jumping_axes(const Problem& problem, const Symbol& leaf) {
    const UnknownFunction& function = problem.functions[leaf.index];
    const Listing listing(function.family->definition(Expr(leaf), function.offset));
    return std::ranges::count_if(listing.steps, [&](const Listing::Step& step) {
        const Expr::Node& node = step.expression.node();
        return node.op == Op::call && std::ranges::any_of(node.primitive->knots(), &Primitive::Knot::jumps) &&
               node.arguments[0].node().symbol.index != problem.model.time();
    });
}

void expand_functions(Problem& problem) {
    std::vector<Expr> definitions;
    definitions.reserve(problem.functions.size());
    for (const auto& [name, family, offset] : problem.functions)
        definitions.push_back(family->definition(Expr(Symbol{Symbol::Kind::function, definitions.size()}), offset));
    if (std::ranges::all_of(definitions, [](const Expr& e) { return e.symbol().has_value(); })) return;

    const auto rule = [&](const Expr::Node& node, std::vector<Expr> arguments) {
        if (!is_sample(node) || node.symbol.kind != Symbol::Kind::function) return rebuild(node, std::move(arguments));
        return read_of(definitions[node.symbol.index], Read::of(node, arguments));
    };
    ModelAccess(problem.model).replace([&](const Expr& e) {
        return symbols(e, Symbol::Kind::function).empty() ? e : rewrite(e, Listing::Form::written, rule);
    });
}

}  // namespace

void attach_functions(Families families, std::span<const double> sizes, Problem& problem) {
    for (std::size_t i = 0; i < families.size(); ++i) {
        const bool chosen = i < sizes.size() && sizes[i] >= 0 && sizes[i] < 1e9;
        families[i]->attach(problem, chosen ? static_cast<std::size_t>(sizes[i]) : 0);
        const std::size_t offset = problem.dimension();
        problem.functions.push_back({problem.model.functions()[i], std::move(families[i]), offset});
    }
    expand_functions(problem);
}

bool has_zone_corners(const Problem& problem) {
    for (const Constraint& equation : problem.model.equations()) {
        for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field)) {
            // A jump in a source leaves the solution smooth enough.
            for (const Symbol& leaf : symbols(partial(equation.residual, sample), Symbol::Kind::function)) {
                if (jumping_axes(problem, leaf) > 1) return true;
            }
        }
    }
    return false;
}

std::vector<std::size_t> places_of_stated(const Problem& problem) {
    const std::vector<Parameter>& all = problem.parameters;
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < all.size(); ++i) {
        if (i == 0 || stated_name(all[i]) != stated_name(all[i - 1])) places.push_back(i);
    }
    return places;
}

Expr in_problem(const Problem& problem, const Expr& stated) {
    const std::vector<std::size_t> places = places_of_stated(problem);
    if (places.size() == problem.parameters.size()) return stated;
    return substitute(stated, [&](const Symbol& leaf) {
        return leaf.kind == Symbol::Kind::parameter ? parameter_leaf(places.at(leaf.index)) : Expr(leaf);
    });
}

}  // namespace bbilo
