#include "expression/node.hpp"
#include "problems.hpp"

#include <unistd.h>
#include <catch2/catch.hpp>

#include <fstream>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;

namespace {

Problem diffusion(const std::string& more) {
    return problem_of(
        "parameters.D.prior = 'half_normal(1)'\n[model]\ndomain = { y = [0, 2], x = [0, 'pi'], t = [0, 1] }\n"
        "fields = 'u'\nequations = 'u_t = D*u_xx + u_yy'\n" +
        more);
}

/// The setting for a table f(x), whose file lasts as long as this does.
struct TableFile {
    explicit TableFile(const std::string& rows) { std::ofstream(path) << "x,value\n" << rows; }
    ~TableFile() { std::filesystem::remove(path); }

    [[nodiscard]] std::string setting(const std::string& more = "") const {
        return "tables.f = { file = '" + path.string() + "', of = 'x', value = 'value'" + more + " }\n";
    }

    std::filesystem::path path = std::filesystem::temp_directory_path() / ("bbilo_table_" + std::to_string(getpid()));
};

}  // namespace

TEST_CASE("conditions hold where they say") {
    const Model model =
        diffusion("conditions = ['u = 1 at t = 0', 'u = D at x = 2*pi/2, y = 1', 'u_x = 0 at boundary']").model;
    CHECK(model.coordinates()[0].name == "y");
    REQUIRE(model.conditions().size() == 6);
    CHECK(model.conditions()[0].region == Region{std::nullopt, std::nullopt, 0});
    CHECK(model.conditions()[1].region == Region{1, model.coordinates()[1].upper});
    CHECK(model.conditions()[3].region == Region{2});
    CHECK(model.conditions()[5].label == "condition 3");
}

TEST_CASE("periodic conditions match the value and the slope across the domain") {
    const Model model = diffusion("conditions = 'periodic in y'").model;
    REQUIRE(model.conditions().size() == 2);
    for (const int order : {0, 1}) {
        const Symbol near{Symbol::Kind::field, 0, {order}};
        const Symbol far{Symbol::Kind::field, 0, {order}, {2}};
        CHECK(symbols(model.conditions()[order].residual) == std::vector{near, far});
    }
}

TEST_CASE("definitions come in any order, and may give the domain") {
    const Problem problem = problem_of(
        "[model]\ndomain.x = [0, 'L']\nfields = 'u'\nequations = 'u_x = a'\n"
        "define = { a = 'b_x + L', b = 'L*x', L = '2*half', half = 1.5 }");
    CHECK(problem.model.coordinates()[0].upper == 3);
    CHECK(expression_of(problem, "a").constant() == 6);
}

TEST_CASE("a table interpolates its rows, in any order and repeated") {
    const TableFile file("4,0\n0,1\n1,2\n1,4\n2,NA\n");
    const Problem problem = diffusion(file.setting() + "conditions = 'u = f(x) at t = 0'");
    const Expr f = expression_of(problem, "f(D)");
    const Expr slope = partial(f, {Symbol::Kind::parameter, 0});
    for (const auto& [x, value, rate] : {std::array{0.5, 2.0, 2.0}, {3.0, 1.0, -1.0}, {-1.0, 1.0, 0.0}}) {
        CHECK(value_at(f, std::array{x}) == value);
        CHECK(value_at(slope, std::array{x}) == rate);
    }
}

TEST_CASE("a table holds each value, or jumps at repeated rows, and says where") {
    const auto knots = [](const Problem& problem) {
        std::vector<std::pair<double, bool>> result;
        for (const auto& knot : problem.model.scope().tables.at("f")->knots())
            result.emplace_back(knot.position, knot.jumps);
        return result;
    };
    const auto at = [](const Problem& problem, double x) {
        return value_at(expression_of(problem, "f(D)"), std::array{x});
    };
    {
        const TableFile file("0,1\n1,1\n2,5\n3,2\n");
        const Problem held =
            diffusion(file.setting(", interpolation = 'previous'") + "conditions = 'u = f(x) at t = 0'");
        for (const auto& [x, value] : {std::pair{1.99, 1}, {2, 5}, {2.99, 5}, {3, 2}, {9, 2}})
            CHECK(at(held, x) == value);
        CHECK(knots(held) == std::vector<std::pair<double, bool>>{{2, true}, {3, true}});
    }
    const TableFile file(GENERATE("0,0\n1,2\n1,6\n2,4\n", "2,4\n1,6\n1,2\n0,0\n"));
    const Problem jumping = diffusion(file.setting(", repeated = 'jump'"));
    for (const auto& [x, value] : {std::pair{0.5, 1}, {1, 6}, {1.5, 5}}) CHECK(at(jumping, x) == value);
    CHECK(knots(jumping) == std::vector<std::pair<double, bool>>{{0, false}, {1, true}, {2, false}});
}

TEST_CASE("a cubic table reproduces a cubic, with its derivatives") {
    std::string rows;
    for (const double x : {0.0, 0.5, 2.0, 2.25, 3.0, 4.0})
        rows += std::to_string(x) + "," + std::to_string(x * x * x - 2 * x) + "\n";
    const TableFile file(rows);
    const Problem problem = diffusion(file.setting(", interpolation = 'cubic'"));
    Expr gap = expression_of(problem, "f(D) - D^3 + 2*D");
    for (int order = 0; order <= 3; ++order, gap = partial(gap, {Symbol::Kind::parameter, 0})) {
        for (const double x : {0.1, 1.0, 2.1, 3.9, 4.0}) CHECK(value_at(gap, std::array{x}) == Approx(0).margin(1e-11));
    }
}

TEST_CASE("a table must cover what the model reads of it") {
    const TableFile file("0,1\n2,3\n");
    CHECK_THROWS_WITH(diffusion(file.setting() + "conditions = 'u = f(x) at t = 0'"),
                      Contains("runs from 0 to 2, but condition 1 reads it from 0 to 3.14"));
    CHECK_NOTHROW(diffusion(file.setting() + "conditions = ['u = f(x/2) at t = 0', 'u = f(x) at x = 0']"));
    CHECK_NOTHROW(diffusion(file.setting() + "conditions = 'u = if(x < 2, f(x), 0) at t = 0'"));
    CHECK_NOTHROW(diffusion(file.setting(", outside = 'hold'") + "conditions = 'u = f(x) at t = 0'"));
}

TEST_CASE("a mistake in the model names its cause") {
    const std::vector<std::pair<std::string, std::string>> mistakes{
        {"conditions = 'u = 0'", "say where it holds"},
        {"conditions = 'u = 0 at x = 4'", "outside the domain"},
        {"conditions = 'u = 0 at x = D'", "not a number"},
        {"conditions = 'u = 0 at boundry'", "did you mean 'boundary'"},
        {"conditions = 'u = 0 at x = 0, x = 1'", "fixed twice"},
        {"conditions = 'D = 0 at x = 0'", "no field"},
        {"conditions = 'periodic in z'", "not a coordinate"},
        {"define = { a = 'b', b = '1 + a_x' }", "circular: a -> b -> a"},
        {"define = { a = 'widht', width = 2 }", "did you mean the definition 'width'"},
        {"define.D = 1", "has the name of a parameter"},
        {"define.'a b' = 1", "cannot name"},
        {"guess.v = 0", "not a field"},
        {"guess.u = 'u_x'", "uses a field"}};
    for (const auto& [line, cause] : mistakes) CHECK_THROWS_WITH(diffusion(line), Contains(cause));
    CHECK_THROWS_WITH(problem_of("model = { domain.x = [1, 0], fields = 'u', equations = 'u = 0' }"),
                      Contains("lower first"));
    CHECK_THROWS_WITH(problem_of("model = { domain.x = [0, 1], fields = 'u', equation = 'u = 0' }"),
                      Contains("'equations'"));
    CHECK_THROWS_WITH(problem_of("model = { type = 'point_process', source = 1 }"), Contains("strictly between"));
    CHECK_THROWS_WITH(problem_of("model.type = 'point_process'"), Contains("'lambda' has no prior"));
}

TEST_CASE("a model in C++ is the same as in a spec") {
    Model model;
    const auto x = model.coordinate("x", 0, 1);
    const auto t = model.coordinate("t", 0, 1);
    const auto u = model.field("u");
    const auto D = model.parameter("D");
    model.equation(diff(u, t) == D * diff(u, x, x) + u * (1 - u));
    model.condition(u == exp(-x * x), t.start());
    model.condition(diff(u, x) == 0, x.ends());

    const Expr written = parse({"u_t - (D*u_xx + u*(1 - u))"}, model.scope(), "the test");
    CHECK(is_zero(substitute(model.equations()[0].residual - written, [](const Symbol& leaf) { return Expr(leaf); })));
    CHECK(model.conditions().size() == 3);
    CHECK_THROWS_WITH(model.field("D"), Contains("has the name of a parameter"));
}
