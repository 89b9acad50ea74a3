#include "posterior/linearity.hpp"

#include <bbilo/comparison.hpp>

#include "expression/nonlocal.hpp"
#include "numerics/dense.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// Of an operation, as a polynomial, given those of its arguments; infinite if it is none.
double degree_of(const Expr::Node& node, std::span<const double> in) {
    const auto only_in = [&](std::size_t first, std::size_t last, double degree) {
        for (std::size_t i = 0; i < in.size(); ++i) {
            if ((i < first || i >= last) && in[i] > 0) return static_cast<double>(INFINITY);
        }
        return degree;
    };
    switch (node.op) {
        case Op::symbol:
            return is_sample(node.symbol) || node.symbol.kind == Symbol::Kind::parameter ? 1 : 0;
        case Op::read:
            return only_in(0, 0, 1);
        case Op::add:
        case Op::subtract:
        case Op::negate:
            return std::ranges::max(in);
        case Op::multiply:
            return in[0] + in[1];
        case Op::divide:
        case Op::integral:
            return only_in(0, 1, in[0]);
        case Op::choose:
            return only_in(1, 3, std::max(in[1], in[2]));
        case Op::pow:
            return node.arguments[1].constant() == 2.0 ? 2 * in[0] : only_in(0, 0, 0);
        default:
            return only_in(0, 0, 0);
    }
}

/// In the fields, the functions and the parameters together.
double degree(const Expr& e) {
    const Listing listing(e);
    std::vector<double> degrees;
    std::vector<double> in;
    for (const auto& [expression, arguments] : listing.steps) {
        in.clear();
        for (const std::size_t argument : arguments) in.push_back(degrees[argument]);
        degrees.push_back(degree_of(expression.node(), in));
    }
    return degrees[listing.roots[0]];
}

/// A family does not say whether it is a sum of its coefficients' multiples, so it is tried.
bool is_linear(const Problem& problem, std::size_t function) {
    const Function& family = *problem.functions[function].family;
    if (!family.arguments().empty()) return false;
    const Points points = scatter(problem.model, 8);
    const auto sample = family.sample({Symbol::Kind::function, function}, points);
    Random random(0);
    const auto at = [&](const Vector& coefficients) {
        Vector values(points.count);
        sample->evaluate(span_of(coefficients), span_of(values));
        return values;
    };
    const auto draw = [&] { return Vector(Vector::NullaryExpr(family.size(), [&] { return random.normal(); })); };
    const Vector a = draw();
    const Vector b = draw();
    return (at(a - 3 * b) - at(a) + 3 * at(b)).norm() <= 1e-10 * at(a).norm();
}

}  // namespace

bool responds_linearly(const Problem& problem) {
    const Model& model = problem.model;
    const auto affine = [](const Constraint& constraint) { return degree(constraint.residual) <= 1; };
    const auto affine_event = [](const Event& event) {
        return degree(event.time) == 0 &&
               std::ranges::all_of(event.set, [](const auto& one) { return degree(one.value) <= 1; });
    };
    const auto moves = [](const Coordinate& axis) { return axis.moving.has_value(); };
    bool linear = !problem.functions.empty() && !model.equations().empty() &&
                  std::ranges::all_of(model.equations(), affine) && std::ranges::all_of(model.conditions(), affine) &&
                  std::ranges::all_of(model.events(), affine_event) && std::ranges::none_of(model.coordinates(), moves);
    for (std::size_t i = 0; linear && i < problem.functions.size(); ++i) linear = is_linear(problem, i);
    return linear;
}

bool is_gaussian(const Problem& problem) {
    const auto normal = [](const Expr& log_density, const Expr& lower, const Expr& upper) {
        return degree(log_density) <= 2 && lower.constant() == -INFINITY && upper.constant() == INFINITY;
    };
    const auto normal_parameter = [&](const Parameter& own) { return normal(own.log_prior, own.lower, own.upper); };
    const auto normal_function = [&](const UnknownFunction& function) {
        const auto prior = function.family->prior();
        return !prior || normal(prior->log_density, prior->lower, prior->upper);
    };
    return responds_linearly(problem) && std::ranges::all_of(problem.parameters, normal_parameter) &&
           std::ranges::all_of(problem.functions, normal_function) &&
           std::ranges::all_of(problem.terms, [](const Term& term) { return degree(term.log_density) <= 2; });
}

}  // namespace bbilo
