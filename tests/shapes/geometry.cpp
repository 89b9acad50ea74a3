#include "geometry/bisection.hpp"
#include "refusal.hpp"
#include "shapes/measures.hpp"

#include <bbilo/domain.hpp>

#include <catch2/catch.hpp>

#include <numbers>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;
using std::numbers::pi;

namespace {

const std::string square = "domain = { x = [-1, 1], y = [-1, 1] }\n";
const std::string cube = "domain = { x = [-1, 1], y = [-1, 1], z = [-1, 1] }\n";

Approx near(double value, double share = 1e-4) {
    return Approx(value).epsilon(share);
}

std::string ball(const std::string& name, const std::string& centre, double radius) {
    return "shapes." + name + " = { type = 'ball', centre = [" + centre + "], radius = " + std::to_string(radius) +
           " }\n";
}

std::string level_set(const std::string& name, const std::string& inside) {
    return "shapes." + name + " = { type = 'level_set', inside = '" + inside + "' }\n";
}

}  // namespace

TEST_CASE("discs that are joined, cut and intersected have the areas of their lenses") {
    const std::string discs = square + ball("a", "-0.25, 0", 0.5) + ball("b", "0.25, 0", 0.5);
    const double lens = (2 * pi / 3 - std::sqrt(3) / 2) / 4;
    const Measured both(discs + "geometry = 'a + b'");
    CHECK(both.volume() == near(pi / 2 - lens));
    CHECK(both.inside("a") == near(pi / 4));
    CHECK(both.surface("b") == near(2 * pi / 3));
    CHECK(Measured(discs + "geometry = 'a * b'").volume() == near(lens));
    CHECK(Measured(discs + "geometry = 'domain - (a - b)'").volume() == near(4 - pi / 4 + lens));
    CHECK(Measured(discs + "geometry = 'domain - a * b'").volume() == near(4 - lens));
}

TEST_CASE("shapes may touch each other and the box, or share a face") {
    CHECK(Measured(square + ball("a", "0, 0", 1) + "geometry = 'domain - a'").volume() == near(4 - pi));
    CHECK(Measured(square + ball("a", "-0.5, 0", 0.5) + ball("b", "0.5, 0", 0.5) + "geometry = 'a + b'").volume() ==
          near(pi / 2));
    const Measured steps(
        square + "shapes.a = { type = 'box', x = [-1, 0] }\nshapes.b = { type = 'box', x = [0, 1], y = [-1, 0] }\n" +
        ball("c", "0, 0", 0.5) + "geometry = 'a + b - c'");
    CHECK(steps.volume() == near(3 - 3 * pi / 16));
    CHECK(steps.surface("b") == near(2.5));
}

TEST_CASE("a polygon is a prism in three dimensions, and may be drawn either way round") {
    const std::string points =
        GENERATE("[[-1, -1], [1, -1], [0, -0.5], [0, 1]]", "[[0, 1], [0, -0.5], [1, -1], [-1, -1], [0, 1]]");
    const std::string shape = "shapes.p = { type = 'polygon', points = " + points + " }\ngeometry = 'p'";
    CHECK(Measured(square + shape).volume() == near(1.25));
    CHECK(Measured(cube + shape).volume() == near(2.5));
}

TEST_CASE("balls in three dimensions") {
    const Measured hollow(cube + ball("a", "0, 0, 0", 1) + ball("b", "0, 0, 1", 1) + ball("c", "0, 0, -0.5", 0.25) +
                          "geometry = 'a - b'");
    CHECK(hollow.volume() == near(4 * pi / 3 - 5 * pi / 12));
    CHECK(hollow.surface("b") == near(pi));
    CHECK(hollow.inside("c") == near(pi / 48));
}

TEST_CASE("level sets keep their curves and their corners") {
    CHECK(Measured(square + level_set("s", "x^2 + y^4 < 1") + "geometry = 's'").volume() ==
          near(4 * std::tgamma(1.5) * std::tgamma(1.25) / std::tgamma(1.75)));
    CHECK(Measured(square + level_set("s", "abs(x - 0.1) + abs(y) < 0.7") + "geometry = 's'").volume() == near(0.98));
    CHECK(Measured(square + level_set("s", "x^2 + y^2 < 0.64 and y > 0.4") + "geometry = 's'").volume() ==
          near(0.32 * (2 * pi / 3 - std::sqrt(3) / 2)));
    CHECK(Measured(square + level_set("s", "(x - 0.31)^2 + (y - 0.17)^2 < 0.0004") + "geometry = 'domain - s'")
              .surface("s") == near(0.04 * pi));
    CHECK(Measured(square + ball("a", "0, 0", 0.8) + level_set("s", "y > 0.2*sin(5*x)") + "geometry = 'a * s'")
              .volume() == near(0.32 * pi));
    const Measured drilled(cube + level_set("s", "x^2 + y^2 < 0.2") + "geometry = 'domain - s'");
    CHECK(drilled.volume() == near(8 - 0.4 * pi));
    CHECK(drilled.surface("s") == near(4 * pi * std::sqrt(0.2)));
}

TEST_CASE("bisection keeps the shape, and leaves no vertex hanging") {
    const Measured whole(GENERATE(square + ball("a", "0, 0", 0.9), cube + ball("a", "0, 0, 0", 0.9)) +
                         "geometry = 'a'");
    geometry::Partition finer = whole.partition;
    Random random(3);
    for (int round = 0; round < 3; ++round) {
        std::vector<int> times(finer.mesh.cells.size());
        for (int& own : times) own = random.uniform() < 0.05 ? 2 : 0;
        geometry::refine(finer.mesh, times);
    }
    CHECK(geometry::Measures(finer).volumes.at(0) == near(whole.volume(), 1e-10));
    for (const auto& [key, sharing] : finer.mesh.facets())
        REQUIRE(sharing.size() == (finer.mesh.cells[sharing[0].cell].sides[sharing[0].opposite] < 0 ? 2 : 1));
}

TEST_CASE("cut cells cover each region, boundary and interface once") {
    const Problem problem =
        problem_of("[model]\nfields = 'u'\nequations = 'u = 0'\nconditions = ['u = 0 at disc', 'u = 1 elsewhere']\n" +
                   square + ball("disc", "0, 0", 1) + ball("core", "-0.3, 0.1", 0.25) +
                   "shapes.notch = { type = 'box', x = [0, 1], y = [0, 1] }\ngeometry = 'disc - notch'");
    const auto domain = load_named<kinds::domain>({"shapes", {}}, Settings())(problem.model, {});
    const std::size_t core = domain->region({-0.3, 0.1});
    const int count = GENERATE(1, 4, 7);
    std::array<double, 5> sums{};
    for (int n = 0; n < 2 * count * count; ++n) {
        const auto end = [&](int k) { return 2.0 * k / count - 1; };
        const int i = n / 2 % count;
        const int j = n / 2 / count;
        const auto cell = domain->clip({{end(i), end(j)}, {end(i + 1), end(j + 1)}, n % 2U});
        if (!cell) continue;
        const auto total = [](const Quadrature& rule) { return std::reduce(rule.weights.begin(), rule.weights.end()); };
        const double side = std::max(cell->length(0), cell->length(1));
        sums.at(cell->region == core ? 0 : 1) +=
            cell->length(0) * cell->length(1) * total(domain->quadrature(*cell, 8));
        for (const std::size_t condition : {0, 1})
            sums.at(2 + condition) += side * total(domain->boundary(*cell, condition, 8));
        if (cell->region == core) sums[4] += side * total(domain->interface(*cell, 1 - core, 8));
    }
    CHECK(sums[0] == near(pi / 16, 3e-3));
    CHECK(sums[1] == near(3 * pi / 4 - pi / 16, 3e-3));
    CHECK(sums[2] == near(1.5 * pi));
    CHECK(sums[3] == near(2));
    CHECK(sums[4] == near(pi / 2));
}

TEST_CASE("shapes that make no sense are refused by name") {
    const auto message = [](const std::string& model) { return refusal([&] { Measured{model}; }); };
    CHECK_THAT(message(square + ball("far", "5, 5", 1) + "geometry = 'far'"), Contains("empty") && Contains("'far'"));
    CHECK_THAT(message(square + ball("all", "0, 0", 3) + "geometry = 'domain - all'"),
               Contains("empty") && Contains("'all'"));
    CHECK_THAT(message(square + level_set("none", "x^2 < -1") + "geometry = 'none'"),
               Contains("empty") && Contains("'none'"));
    CHECK_THAT(message(square + ball("hole", "0, 0", 0)), Contains("'hole' is empty"));
    CHECK_THAT(message(square + ball("hole", "0, 0, 0", 1)), Contains("centre of 2 numbers"));
    CHECK_THAT(message(square + ball("hole", "0, 0", 1) + "geometry = 'domain - holes'"),
               Contains("did you mean 'hole'"));
    CHECK_THAT(message(square + level_set("s", "x + y")), Contains("needs a comparison"));
    CHECK_THAT(message(square + "shapes.p = { type = 'polygon', points = [[0, 0], [1, 1], [1, 0], [0, 1]] }"),
               Contains("crosses itself"));
    CHECK_THAT(message(square + "shapes.b = { type = 'ball', centre = [0, 0], radius = 'r' }\n[parameters]\nr = { "
                                "prior = 'uniform(0, 1)' }"),
               Contains("must be fixed"));
    CHECK_THAT(message("domain = { x = [0, 1] }\n" + ball("a", "0", 1)), Contains("two or three coordinates"));
}

TEST_CASE("on a plain box the normal is each face's own, and old readings of its names win") {
    const std::string head = "[model]\n" + square + "equations = 'u_xx + u_yy = 0'\nfields = 'u'\n";
    const Problem problem = problem_of(head + "conditions = ['u_n + 3*n_x = 0 elsewhere', 'u = 0 at y = 1']");
    const auto& conditions = problem.model.conditions();
    REQUIRE(conditions.size() == 4);
    CHECK(conditions[1].label == "condition 1");
    const auto slope = [&](std::size_t k, const char* sample) {
        return partial(conditions[k].residual, *expression_of(problem, sample).symbol()).constant();
    };
    CHECK(slope(1, "u_x") == -1);
    CHECK(slope(2, "u_x") == 1);
    CHECK(slope(3, "u_y") == -1);
    CHECK(substitute(conditions[1].residual, [](const Symbol&) { return 0; }).constant() == -3);

    const Problem density = problem_of(
        "[model]\n" + square + "fields = 'n'\nequations = 'n_xx = 0'\nconditions = 'outward(x)*n_x = 1 at x = -1'");
    CHECK(partial(density.model.conditions()[0].residual, *expression_of(density, "n_x").symbol()).constant() == -1);
    CHECK_THAT(refusal([&] { problem_of(head + "conditions = 'u_n = 0 at x = 0'"); }), Contains("where there is none"));
    CHECK_THAT(refusal([&] { expression_of(problem, "u_n"); }), Contains("only a condition has one"));
}
