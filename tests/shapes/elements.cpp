// The reference solver's finite elements, against closed forms and finite differences.
#include "posterior/vanishing_fields.hpp"
#include "reference/solvable.hpp"
#include "refusal.hpp"

#include <bbilo/comparison.hpp>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;

namespace {

const std::string plane = "x = [-1, 1], y = [-1, 1]";
const std::string space = "x = [-1, 1], y = [-1, 1], z = [-1, 1]";
const std::string disc = "geometry = 'b'\nshapes.b = { type = 'ball', centre = [0, 0], radius = 1 }\n";
const std::string annulus =
    "geometry = 'b - h'\nshapes.b = { type = 'ball', centre = [0, 0], radius = 1 }\n"
    "shapes.h = { type = 'ball', centre = [0, 0], radius = 0.5 }\n";

/// Observed at points of the shape alone.
Problem on_shape(const Solvable& solvable, const std::string& likelihood = "normal(u, 1e-3)") {
    Problem problem = solvable.problem(likelihood);
    problem.terms[0].points.coordinates = scatter(problem.model, 40).coordinates;
    return problem;
}

double error_with(const Solvable& solvable, const std::string& settings, const std::string& sample = "u") {
    const Problem problem = on_shape(solvable);
    return error_of(problem, *bound(problem, settings), solvable.exact, sample);
}

/// The order that two meshes show, by the error at many points. So many bisections as dimensions halve a cell.
double order_of(const Solvable& solvable, int degree, int first, int last, int dimension) {
    const Problem problem = on_shape(solvable);
    const std::vector<double> theta = initial_theta(problem);
    const Points points = scatter(problem.model, 2000);
    Pointwise truth(problem, expression_of(problem, solvable.exact), points);
    truth.set_theta(theta);
    const auto error = [&](int bisections) {
        const auto solver = bound(
            problem, "element_degree = " + std::to_string(degree) + "\nbisections = " + std::to_string(bisections));
        solver->prepare_at(theta, {});
        const auto forward = solver->forward();
        std::vector<double> values(probe_count(problem));
        REQUIRE(forward->solve(theta, values));
        values.resize(points.count);
        forward->reader({symbols(expression_of(problem, "u"))[0], &points})(values);
        double squares = 0;
        for (std::size_t i = 0; i < values.size(); ++i) squares += std::pow(values[i] - truth.values()[i], 2);
        return std::sqrt(squares);
    };
    return std::log2(error(first) / error(last)) * dimension / (last - first);
}

void check_gradient(const Problem& problem) {
    const auto solver = bound(
        problem, "element_degree = 2\nbisections = 0" + std::string(problem.model.time() ? "\ntime_steps = 1" : ""));
    const std::vector<double> theta = initial_theta(problem);
    solver->prepare_at(theta, {});
    const auto forward = solver->forward();
    std::vector<double> values(probe_count(problem));
    std::vector<double> weights(values.size());
    Random random(5);
    for (double& weight : weights) weight = random.normal();
    const auto weighed = [&] { return std::inner_product(values.begin(), values.end(), weights.begin(), 0.0); };
    const auto expected =
        differences([&](auto at) { return forward->solve(at, values) ? weighed() : NAN; }, theta, 1e-4);
    std::vector<double> gradient(theta.size());
    REQUIRE(forward->solve(theta, values));
    forward->pullback(weights, gradient);
    forward->tangent(theta, values);
    CHECK(relative_gap(gradient, expected) < 1e-5);
    CHECK(weighed() == Approx(std::inner_product(theta.begin(), theta.end(), gradient.begin(), 0.0)).epsilon(1e-6));
}

const Solvable couette{
    plane, "'u*u_x + v*u_y + p_x = k*(u_xx + u_yy)/10', 'u_x + v_y = 0', 'u*v_x + v*v_y + p_y = k*(v_xx + v_yy)/10'",
    "'u = -k*y at h', 'v = k*x at h', 'u = 0 at b', 'v = 0 at b'", "-k*y*(1/(x^2 + y^2) - 1)/3",
    annulus + "fields = ['u', 'v', 'p']"};

const Solvable inclusion{plane, "'diff(K*u_x, x) + diff(K*u_y, y) = 0'", "'u = x*(1 + (1 - k)/(1 + k)/4) at b'",
                         "if(inside(core), 2*x/(1 + k), x*(1 + (1 - k)/(1 + k)/4/(x^2 + y^2)))",
                         disc +
                             "shapes.core = { type = 'ball', centre = [0, 0], radius = 0.5 }\nfields = 'u'\ndefine.K = "
                             "'if(inside(core), k, 1)'"};

}  // namespace

TEST_CASE("values converge at one more than the degree, on curved shapes and under each kind of condition") {
    const int degree = GENERATE(2, 3);
    const Solvable flat{plane, "'u_xx + u_yy = 0'", "'u = exp(2*x)*sin(2*y) at h', 'u_n + k*u = f_n + k*f at b'",
                        "exp(2*x)*sin(2*y)", annulus + "fields = 'u'\ndefine.f = 'exp(2*x)*sin(2*y)'"};
    CHECK(order_of(flat, degree, 3, 7, 2) == Approx(degree + 1).margin(0.45));
    const Solvable solid{space, "'u_xx + u_yy + u_zz = 3*u'", "'u_n + k*u = f_n + k*f at b', 'u = f at z = -1'",
                         "exp(x + y + z)",
                         "geometry = 'b'\nshapes.b = { type = 'ball', centre = [0, 0, -1], radius = 1 }\nfields = "
                         "'u'\ndefine.f = 'exp(x + y + z)'"};
    CHECK(order_of(solid, degree, 3, 6, 3) == Approx(degree + 1).margin(0.45));
}

TEST_CASE("steps converge at order four") {
    const Solvable decay{plane + ", t = [0, 1]", "'u_t = k*(u_xx + u_yy) - u^2'", "'u = 2 at t = 0', 'u_n = 0 at b'",
                         "2/(1 + 2*t)", disc + "fields = 'u'"};
    const auto error = [&](int steps) {
        return error_with(decay, "element_degree = 2\nbisections = 0\ntime_steps = " + std::to_string(steps));
    };
    CHECK(std::log2(error(20) / error(40)) == Approx(4).margin(0.4));
}

TEST_CASE("refinement by error meets its tolerance") {
    const std::string stresses =
        "define = { sxx = '3*u_x + k*v_y', syy = 'k*u_x + 3*v_y', sxy = '(3 - k)/2*(u_y + v_x)' }\n";
    const Solvable solvable = GENERATE_COPY(values<Solvable>({
        couette,
        inclusion,
        // The same with a comparison in place of the shape
        {inclusion.domain, inclusion.equations, inclusion.conditions,
         "if(x^2 + y^2 < 0.25, 2*x/(1 + k), x*(1 + (1 - k)/(1 + k)/4/(x^2 + y^2)))",
         disc + "fields = 'u'\ndefine.K = 'if(x^2 + y^2 < 0.25, k, 1)'"},
        // A factor outside the derivatives leaves the slope continuous
        {plane, "'K*(u_xx + u_yy) = 4*K'", "'u = k at b'", "x^2 + y^2 - 1 + k", inclusion.more},
        // A singular corner
        {plane, "'u_xx + u_yy = 0'", "'u = f at boundary'", "f",
         "geometry = 'domain - c'\nshapes.c = { type = 'box', x = [0, 1], y = [-1, 0] }\nfields = 'u'\n"
         "define.f = 'k*(x^2 + y^2)^(1/3)*sin(2/3*(3*pi/4 + atan2(-x - y, y - x)))'"},
        // Lame's ring, which slides in a rigid bore
        {plane, "'sxx_x + sxy_y = 0', 'sxy_x + syy_y = 0'",
         "'u*n_x + v*n_y = 0 at b', '(syy - sxx)*n_x*n_y + sxy*(n_x^2 - n_y^2) = 0 at b', 'u = 3*x at h', 'v = 3*y at "
         "h'",
         "x*(1/(x^2 + y^2) - 1)", annulus + stresses + "fields = ['u', 'v']"},
        // A wave
        {plane + ", t = [0, 1]", "'u_tt = u_xx + u_yy'",
         "'u = k*sin(3*x) at t = 0', 'u_t = 0 at t = 0', 'u_n = 3*k*n_x*cos(3*x)*cos(3*t) at b'", "k*sin(3*x)*cos(3*t)",
         disc + "fields = 'u'"},
        // A source that falls between the first points
        {plane, "'u_xx + u_yy + k*1e4*exp(-1e4*(x^2 + y^2)) = 0'", "'u = 0 at b'", "-k/4*log(x^2 + y^2)",
         disc + "fields = 'u'"},
    }));
    CAPTURE(solvable.equations);
    // Over forty rows with a noise of 1e-3, each may be out by a twentieth of that.
    CHECK(error_with(solvable, "") < 0.05e-3 * std::sqrt(40));
}

TEST_CASE("the adjoint and the tangent are those of the discrete equations") {
    const Solvable solvable = GENERATE_COPY(values<Solvable>({
        couette,
        inclusion,
        {plane + ", t = [0, 1]", "'u_t = k*(u_xx + u_yy)'", "'u = k*x at t = 0', 'u_n = k*(sin(t) - u) at b'", "",
         disc + "fields = 'u'"},
        {plane + ", t = [0, 1]", "'(1 + u^2)*u_t = diff(exp(k*u)*u_x, x) + (1 + t)*u_yy'",
         "'u = k*x at t = 0', 'u = k*x at b'", "", disc + "fields = 'u'"},
        {space, "'diff(if(z < k - 0.13, 1, 4)*u_z, z) + u_xx + u_yy = 1'", "'u = x at z = -1', 'u_n = 0 elsewhere'",
         ""},
        {plane, "'diff(exp(g)*u_x, x) + diff(exp(g)*u_y, y) = k'", "'u = g at b'", "",
         disc + "fields = 'u'\n[functions]\ng = { type = 'kl', of = ['x', 'y'], modes = 2 }"},
    }));
    CAPTURE(solvable.equations);
    check_gradient(on_shape(solvable, "normal(u + u_x/10, 1e-3)"));
}

TEST_CASE("a field that should be zero is not refined for") {
    const auto elements_with = [](const std::string& force) {
        const Problem problem = on_shape({plane, "'q + p_x = u_xx + u_yy', 'p_y = v_xx + v_yy', 'u_x + v_y = 0'",
                                          "'u = k*exp(x)*sin(y) at b', 'v = k*exp(x)*cos(y) at b'", "",
                                          disc + "fields = ['u', 'v', 'p']\ndefine.q = '" + force + "'"});
        const auto solver = bound(problem);
        solver->prepare_at(initial_theta(problem), {});
        return solver->report().chosen.at("unknowns");
    };
    CHECK(elements_with("0") == elements_with("1"));
}

TEST_CASE("a field vanishes where it is far too small for the terms that the others make") {
    const auto vanishing = [](const std::string& equations, const std::vector<std::string>& solutions) {
        const Problem problem = Solvable{plane, equations, "", "", "fields = ['u', 'v', 'p']"}.problem();
        const Points points = scatter(problem.model, 100);
        std::vector<std::vector<double>> fields;
        for (const std::string& solution : solutions) {
            Pointwise values(problem, expression_of(problem, solution), points);
            values.set_theta(initial_theta(problem));
            fields.emplace_back(values.values().begin(), values.values().end());
        }
        std::string found;
        for (const double size : vanishing_fields(problem, initial_theta(problem), fields))
            found += size > 0 ? '0' : '+';
        return found;
    };
    const std::string flow =
        "'u*u_x + v*u_y + p_x = u_xx + u_yy', 'u*v_x + v*v_y + p_y = v_xx + v_yy', 'u_x + v_y = 0'";
    CHECK(vanishing(flow, {"y", "1e-7*sin(9*x)", "1e-5*cos(7*y)"}) == "+00");
    CHECK(vanishing(flow, {"1 - y^2", "1e-7*sin(9*x)", "-2*x"}) == "+0+");
    // A trace is small for a reason, and its neighbours are no less real for being weakly tied to it.
    CHECK(vanishing("'u_xx = 1 + v', 'v_xx = 1e-9*u', 'p_xx = 1e12*v'", {"x^2/2", "1e-9*x^4/24", "x^6"}) == "+++");
}

TEST_CASE("preparation goes on exactly from what it has kept") {
    Problem problem = inclusion.problem();
    problem.terms.clear();
    observe(problem, scatter(problem.model, 40), std::vector<double>(40, 0.1), "normal(u - x, 1e-2)");
    std::vector<std::pair<std::string, State>> kept;
    Context first{.start = {0.5}};
    first.keep = [&](const std::string& stage, State progress) { kept.emplace_back(stage, std::move(progress)); };
    const auto whole = bound(problem, "element_degree = 2\ntolerance = 0.01");
    whole->prepare(first);
    REQUIRE(kept.size() > 3);
    const std::size_t count = GENERATE_COPY(std::size_t{2}, kept.size());
    std::map<std::string, State> latest;
    for (const auto& [stage, progress] : std::span(kept).first(count)) latest[stage] = progress;
    Context second{.start = {0.5}};
    second.recall = [&](const std::string& stage) { return latest[stage]; };
    const auto resumed = bound(problem, "element_degree = 2\ntolerance = 0.01");
    resumed->prepare(second);
    CHECK(second.budget.spent() < first.budget.spent() / (count == 2 ? 1 : 10));
    for (const auto& [key, numbers] : whole->save())
        CHECK((key == "elements.course" || resumed->save()[key] == numbers));
}

TEST_CASE("what the elements cannot take is refused with a way out") {
    const auto message = [](const std::string& equation, const std::string& conditions) {
        const Problem problem = Solvable{plane, equation, conditions, "", inclusion.more}.problem();
        return refusal([&] { bound(problem); });
    };
    CHECK_THAT(message("'u_xxxx + u_yyyy = k'", "'u = 0 at b', 'u_n = 0 at b'"), Contains("second order"));
    CHECK_THAT(message("'K*u_xx + u_yy = 1'", "'u = 0 at b'"), Contains("inside its derivative"));
    CHECK_THAT(message("'u_xx + u_yy = k'", "'u = 0 at b', 'u_n = 0 at b'"), Contains("one condition for each field"));
}
