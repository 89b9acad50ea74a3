// diff(k*u_x, x) is expanded at once, but across a jump in k only its written form says that k*u_x is continuous.
#include "expression/listing.hpp"

#include <algorithm>

namespace bbilo {
namespace {

bool jumps(const Listing::Step& step) {
    const Expr::Node& node = step.expression.node();
    if (node.op == Op::call) return std::ranges::any_of(node.primitive->knots(), &Primitive::Knot::jumps);
    return node.op == Op::choose || node.op == Op::step || node.op == Op::sign || node.op == Op::floor;
}

Expr rebuilt(const Expr& e) {
    return substitute(e, [](const Symbol& leaf) { return Expr(leaf); });
}

}  // namespace

Expr marked(const Expr& value, const Expr& form, std::optional<std::size_t> axis) {
    if (value.constant() || value.symbol()) {
        if (form.symbol() || std::ranges::none_of(Listing(form, Listing::Form::written).steps, jumps)) return value;
    }
    auto node = std::make_shared<Expr::Node>();
    node->op = axis ? Op::derivative : Op::simplified;
    node->symbol = {Symbol::Kind::coordinate, axis.value_or(0)};
    node->arguments = {value, form};
    return Expr(std::move(node));
}

Expr simplified(const Expr& e) {
    return Listing(e).has_marks ? marked(rebuilt(e), e) : rebuilt(e);
}

Expr unmarked(const Expr& e) {
    return Listing(e).has_marks ? rebuilt(e) : e;
}

}  // namespace bbilo
