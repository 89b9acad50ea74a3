// Both solvers on models that are discrete in space.
#include "posterior/observable.hpp"
#include "problems.hpp"
#include "refusal.hpp"
#include "statistics/prior.hpp"

#include <bbilo/lattice.hpp>

#include <catch2/catch.hpp>

#include <cmath>
#include <numbers>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;
using std::numbers::pi;

namespace {

/// A unit box with these cells, the field u, and the parameters k and a.
struct Box {
    explicit Box(const std::vector<std::size_t>& cells) {
        for (std::size_t i = 0; i < cells.size(); ++i)
            axes.push_back(model.lattice(std::string(1, "xyz"[i]), 0, 1, cells[i]));
        t = model.coordinate("t", 0, 1);
        u = model.field("u");
        k = model.parameter("k");
        a = model.parameter("a");
    }

    [[nodiscard]] Expr laplacian() const {
        Expr sum;
        for (const Coordinate& x : axes)
            sum = sum + (shift(u, x, x.spacing()) + shift(u, x, -x.spacing()) - 2 * u) / std::pow(x.spacing(), 2);
        return sum;
    }

    /// Observed at some centres and three times, without noise, as `truth` is at the priors' medians.
    [[nodiscard]] Problem problem(const Expr& truth) const {
        Problem made{.model = model};
        made.parameters = read_parameters(
            Settings::parse("k.prior = 'lognormal(log(0.02), 0.3)'\na.prior = 'lognormal(0, 0.3)'"), made.model);
        Points points = scattered(model, 60);
        for (std::size_t i = 0; i < points.count; ++i) {
            for (const Coordinate& x : axes)
                points.coordinates[x.index][i] =
                    x.centre(static_cast<std::size_t>(points.coordinates[x.index][i] / x.spacing()));
            points.coordinates[t.index][i] = std::array{0.13, 0.5, 1.0}.at(i % 3);
        }
        observe(made, points, values_of(made, truth, points, {0.02, 1}), "normal(u, 0.01)");
        return made;
    }

    static std::vector<double> values_of(const Problem& problem, const Expr& e, const Points& points,
                                         const std::vector<double>& theta) {
        Pointwise pointwise(problem, e, points);
        pointwise.set_theta(theta);
        pointwise.evaluate();
        return {pointwise.values().begin(), pointwise.values().end()};
    }

    Model model;
    std::vector<Coordinate> axes;
    Coordinate t;
    Expr u, k, a;
};

std::unique_ptr<Solver> bound(const std::string& name, const Problem& problem, const std::string& settings = "") {
    auto solver = load_named<kinds::solver>({name}, Settings::parse(settings).table("solver"));
    solver->bind(problem);
    return solver;
}

}  // namespace

TEST_CASE("a cosine on a lattice decays at the stencil's own rate") {
    Box box(GENERATE(std::vector<std::size_t>{9}, std::vector<std::size_t>{19, 7}, std::vector<std::size_t>{5, 6, 7}));
    const std::string name = GENERATE("reference", "bilo");
    CAPTURE(box.axes.size(), name);
    Expr wave = 1;
    double rate = 0;
    for (const Coordinate& x : box.axes) {
        wave = wave * cos(2 * pi * x);
        rate += std::pow(2 * std::sin(pi * x.spacing()) / x.spacing(), 2);
    }
    box.model.equation(diff(box.u, box.t) == box.k * box.laplacian() + box.t);
    box.model.condition(box.u == box.a * wave, box.t.start());
    const Expr exact = box.a * wave * exp(-rate * box.k * box.t) + box.t * box.t / 2;
    const Problem problem = box.problem(exact);
    const auto solver = bound(name, problem);
    solver->prepare({});
    const auto forward = solver->forward();

    const std::vector theta{0.0204, 0.99};
    const Points& points = problem.terms.front().points;
    std::vector<double> values(points.count);
    REQUIRE(forward->solve(theta, values));
    CHECK(relative_gap(values, Box::values_of(problem, exact, points, theta)) < 1e-4);
    // The reduced head is sized by its effect on the posterior, and 2% in a slope is 2% in an sd.
    forward->tangent(std::vector{1.0, 0.0}, values);
    CHECK(relative_gap(values, Box::values_of(problem, partial(exact, *box.k.symbol()), points, theta)) <
          (name == "bilo" ? 0.02 : 1e-4));
    const Points between = Lattice(problem.model).centres(0.77);
    values.resize(between.count);
    forward->reader({*box.u.symbol(), &between})(values);
    CHECK(relative_gap(values, Box::values_of(problem, exact, between, theta)) < 3e-3);
    CHECK(forward->effort().reference_solves == (name == "bilo" ? 0 : 1));
}

TEST_CASE("the gradient holds where a front wakes the lattice tile by tile") {
    Box box({70, 40});
    const Lattice lattice(box.model);
    std::vector<double> rough(lattice.size());
    Random random(3);
    for (double& value : rough) value = 0.02 + 0.05 * random.uniform();
    box.model.equation(diff(box.u, box.t) ==
                       box.k * lattice.image(rough) * box.laplacian() + 6 * box.a * box.u * (1 - box.u));
    box.model.condition(box.u == exp(-400 * (pow(box.axes[0] - 0.2, 2) + pow(box.axes[1] - 0.3, 2))), box.t.start());
    const Problem problem = box.problem(0.1);
    Posterior posterior(problem, bound("reference", problem, "solver.time_steps = 100")->forward());
    CHECK(gradient_gap(posterior, {-3.9, 0.1}) < 1e-5);
}

TEST_CASE("a stiff lattice takes fewer steps than the classical scheme needs") {
    Box box({400});
    const Coordinate& x = box.axes[0];
    const double h = x.spacing();
    box.model.equation(diff(box.u, box.t) == box.k * box.laplacian() + box.a * box.u);
    box.model.condition(box.u == cos(2 * pi * x), box.t.start());
    const Expr exact = cos(2 * pi * x) * exp((box.a - std::pow(2 * std::sin(pi * h) / h, 2) * box.k) * box.t);
    const Problem problem = box.problem(exact);
    const std::vector theta{0.02, 1.0};
    const auto solver = bound("reference", problem);
    solver->prepare_at(theta, {});
    CHECK(solver->report().chosen.at("time_steps") < 4 * theta[0] / (h * h) / 2.78 / 10);

    const auto loaded = bound("reference", problem);
    loaded->load(solver->save(), {});
    const auto forward = loaded->forward();
    const Points& points = problem.terms.front().points;
    std::vector<double> values(points.count);
    REQUIRE(forward->solve(theta, values));
    CHECK(forward->effort().iterations == solver->report().chosen.at("time_steps"));
    CHECK(relative_gap(values, Box::values_of(problem, exact, points, theta)) < 1e-4);
    forward->tangent(std::vector{1.0, 0.0}, values);
    CHECK(relative_gap(values, Box::values_of(problem, partial(exact, *box.k.symbol()), points, theta)) < 1e-3);
}

TEST_CASE("the gradient in an unknown function holds on a lattice") {
    // Few unknowns are carried along with the state, and many take the adjoint.
    const int cells = GENERATE(2, 7);
    Box box({40, 20});
    const Expr f = box.model.function("f");
    box.model.equation(diff(box.u, box.t) == box.k * exp(f) * box.laplacian() + box.axes[1] * box.u * (f - box.u));
    box.model.condition(box.u == box.a * cos(3 * box.axes[0] + box.axes[1]), box.t.start());
    Problem problem = box.problem(0.1);
    const std::string settings = "of = ['x']\nmodes = ";
    auto family = load<kinds::function>(Settings::parse(settings + std::to_string(cells)), "kl");
    family->bind(problem.model.coordinates());
    problem.functions.push_back({"f", std::move(family), 2});
    Posterior posterior(problem, bound("reference", problem, "solver.time_steps = 100")->forward());
    std::vector position{-4.5, 0.1};
    for (int i = 0; i < cells; ++i) position.push_back(0.3 * std::sin(i));
    CHECK(gradient_gap(posterior, position) < 1e-5);
}

TEST_CASE("a sum over a lattice's cells has its closed form") {
    Box box({10, 4});
    box.model.equation(diff(box.u, box.t) == box.k * box.axes[0]);
    box.model.condition(box.u == box.a, box.t.start());
    const Expr sum = Lattice(box.model).sum(box.u * box.u, std::vector<Lattice::Share>{{1, 2}, {33, 1}});
    box.model.define("total", sum);
    Problem problem = box.problem(0);
    problem.terms.clear();
    observe(problem, {2, {{0.5, 0.5}, {0.1, 0.9}, {1, 0.5}}}, {0, 0}, "normal(total, 1)");
    plan_reads(problem, problem.terms.front());
    Posterior posterior(problem, bound("reference", problem)->forward());
    const std::vector position = unconstrain(problem, std::vector{0.4, 1.0});
    posterior.log_density(position, {});
    const std::vector<double> totals = posterior.readings().values;
    CHECK(totals.at(0) == Approx(2 * std::pow(1 + 0.4 * 0.15, 2) + std::pow(1 + 0.4 * 0.35, 2)));
    CHECK(totals.at(1) == Approx(2 * std::pow(1 + 0.2 * 0.15, 2) + std::pow(1 + 0.2 * 0.35, 2)));
    CHECK(gradient_gap(posterior, position) < 1e-6);
}

TEST_CASE("the rough solver follows decay, a source and a rotation on a lattice") {
    Box box({64});
    const Coordinate& x = box.axes[0];
    const double h = x.spacing();
    Expr exact = box.a * cos(2 * pi * x) * exp(-std::pow(2 * std::sin(pi * h) / h, 2) * box.k * box.t) + box.t * box.t;
    if (GENERATE(false, true)) {
        // A rotation, whose eigenvalues lie far from the negative axis.
        const Expr v = box.model.field("v");
        box.model.equation(diff(box.u, box.t) == 400 * box.k * v);
        box.model.equation(diff(v, box.t) == -400 * box.k * box.u);
        box.model.condition(v == 0, box.t.start());
        exact = box.a * cos(2 * pi * x) * cos(400 * box.k * box.t);
    } else {
        box.model.equation(diff(box.u, box.t) == box.k * box.laplacian() + 2 * box.t);
    }
    box.model.condition(box.u == box.a * cos(2 * pi * x), box.t.start());
    const Problem problem = box.problem(exact);
    const auto solver = bound("reference", problem);
    const auto rough = solver->rough(std::vector{0.02, 1.0}, {});
    const Points& points = problem.terms.front().points;
    std::vector<double> values(points.count);
    // The steps of the first solve are too long for the second.
    for (const std::vector<double>& theta : {std::vector{0.002, 1.0}, std::vector{0.02, 0.7}}) {
        REQUIRE(rough->solve(theta, values));
        CHECK(relative_gap(values, Box::values_of(problem, exact, points, theta)) < 0.03);
        rough->tangent(std::vector{1.0, 0.0}, values);
        CHECK(relative_gap(values, Box::values_of(problem, partial(exact, *box.k.symbol()), points, theta)) < 0.05);
    }
}

TEST_CASE("the rough solver follows a stiff front for a small part of the work") {
    Box box({120, 100});
    box.model.equation(diff(box.u, box.t) == box.k * box.laplacian() + 6 * box.a * box.u * (1 - box.u));
    box.model.condition(box.u == exp(-400 * (pow(box.axes[0] - 0.2, 2) + pow(box.axes[1] - 0.3, 2))), box.t.start());
    const Problem problem = box.problem(0.1);
    const auto solver = bound("reference", problem);
    const std::vector position{-3.9, 0.1};
    const Budget budget;
    Posterior rough(problem, solver->rough(constrain(problem, position), budget));
    Posterior accurate(problem, solver->forward());
    std::vector<double> gradient(2);
    const auto climbing_step = [&](Posterior& posterior) {
        posterior.log_density(position, gradient);
        posterior.curvature();
        return std::vector(posterior.probe_values().begin(), posterior.probe_values().end());
    };
    CHECK(relative_gap(climbing_step(rough), climbing_step(accurate)) < 0.02);
    CHECK(budget.spent() == Approx(rough.forward().effort().work).epsilon(0.05));
    CHECK(budget.spent() < accurate.forward().effort().work / 8);
    // The differences are short, so that no step gains a stage and no tile wakes sooner.
    rough.log_density(position, gradient);
    const auto density = [&](std::span<const double> at) { return rough.log_density(at, {}); };
    CHECK(relative_gap(gradient, differences(density, position, 1e-6)) < 1e-5);
}

TEST_CASE("what a lattice cannot do is refused") {
    Box box({8});
    box.model.condition(box.u == box.a, box.t.start());
    const auto refused = [&](const Expr& rate, const std::string& name, const std::string& settings = "") {
        Box own = box;
        own.model.equation(diff(own.u, own.t) == own.k * rate);
        const Problem problem = own.problem(1);
        return refusal([&] { bound(name, problem, settings); });
    };
    CHECK_THAT(refused(diff(box.u, box.axes[0]), "reference"), Contains("other derivatives"));
    CHECK_THAT(refused(shift(box.u, box.axes[0], 0.1), "bilo"), Contains("between cells"));
    CHECK_THAT(refused(box.u, "reference", "solver.grid = 20"), Contains("remove `grid`"));
    CHECK_THAT(refused(box.u, "bilo", "solver.pretrain_with_reference = false"),
               Contains("pretrained on the reference"));
    CHECK_THAT(refused(box.u, "bilo", "network.type = 'residual'"), Contains("no hidden layers"));
    CHECK_THAT(refused(box.u, "bpinn"), Contains("lattice"));
}
