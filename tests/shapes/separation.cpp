// A weak form's assembled terms, against the quadrature of the whole form.
#include "elements/scheme.hpp"
#include "reference/solvable.hpp"

using namespace bbilo;
using namespace bbilo::testing;

namespace {

Vector noise(Index size, Random& random) {
    return Vector::NullaryExpr(size, [&] { return random.normal(); });
}

/// Its value, its change, its three pullbacks and its matrix's product.
template <typename Form>
std::vector<Vector> results_of(Form form, const elements::Space& space) {
    Random random(3);
    std::array<Vector, 4> in;
    for (Vector& own : in) own = noise(space.size(), random);
    const std::vector<double> theta{0.7};
    form.set_theta(theta, 0);
    form.set_time(0.3);
    form.evaluate(in.data(), &in[1]);
    std::vector<Vector> out(5, Vector::Zero(space.size()));
    form.values(out[0]);
    form.change(&in[2], &in[3], theta, out[1]);
    Vector by_theta = Vector::Zero(1);
    form.pullback(in[2], &out[2], &out[3], span_of(by_theta));
    const auto jacobian = space.jacobian();
    form.assemble(1, 2, *jacobian);
    jacobian->copy()->multiply(1, in[3], false, out[4]);
    out.push_back(by_theta);
    return out;
}

}  // namespace

TEST_CASE("assembled terms and their rest add up to the whole form") {
    const auto [equation, condition, has_rest] = GENERATE(table<std::string, std::string, bool>({
        {"u_t = k*(u_xx + u_yy)", "k*u_n = k^2*(20 + x - u)", false},
        {"u_tt + k*u_t = (u_xx + u_yy)/(1 + k)", "u = sin(k*t)*y", false},
        {"u_t = diff(K*u_x, x) + diff(K*u_y, y) + if(t < 0.5, k*x, y)", "u = k", false},
        {"(1 + k*t)*u_t = u_xx + u_yy - (k + x)*(u - y)", "u_n = 0", false},
        {"u_t = k*(u_xx + u_yy) + sin(x - k*t)", "u = 0", true},
        {"u_t + k*u*u_x = k*(u_xx + u_yy) - k*(u + u^3)", "u = x", true},
        {"u_t = diff(exp(k*x)*u_x, x) + u_yy", "u = x", true},
    }));
    CAPTURE(equation);
    const Problem problem = Solvable{"x = [-1, 1], y = [-1, 1], t = [0, 1]", "'" + equation + "'",
                                     "'u = x at t = 0', '" + condition + " at boundary'" +
                                         (equation.starts_with("u_tt") ? ", 'u_t = 0 at t = 0'" : ""),
                                     "",
                                     "fields = 'u'\nshapes.c = { type = 'box', x = [-0.5, 0.2] }\n"
                                     "define.K = 'if(inside(c), k, 2)'"}
                                .problem();
    const elements::Scheme scheme(
        std::make_shared<const elements::Setting>(problem, initial_theta(problem), Widening{}), 2, 1);
    const elements::Space& space = *scheme.space;
    CHECK(space.operators(elements::evolving)->separation->rest.front().empty() != has_rest);
    const auto split = results_of(elements::Residual(space, elements::evolving), space);
    const auto whole = results_of(elements::Integrator(space, space.form().integrands[elements::evolving]), space);
    for (std::size_t k = 0; k < whole.size(); ++k) CHECK((split[k] - whole[k]).norm() <= 1e-11 * whole[k].norm());
}
