#include "experiment/experiment.hpp"
#include "experiment/grid.hpp"
#include "numerics/assignment.hpp"
#include "refusal.hpp"
#include "scratch.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

using namespace bbilo;
using Catch::Contains;
using Numbers = std::vector<double>;

namespace {

std::string spec_of(const std::string& domain, const std::string& fields, const std::string& equations,
                    const std::string& conditions) {
    return fmt::format(
        "[model]\ndomain = {{ {} }}\nfields = [{}]\nequations = [{}]\nconditions = [{}]\n"
        "[parameters]\nk = {{ prior = 'lognormal(0, 1)' }}\n[solver]\ntype = 'closed_form'\n",
        domain, fields, equations, conditions);
}

const std::string plane = "x = [0, 1], t = [0, 2]";
const std::string heat = spec_of(plane, "'u'", "'u_t = k*u_xx'", "'u = 0 at t = 0', 'u = 1 at boundary'");

std::unique_ptr<Experiment> with_data(const std::string& spec, const std::string& settings, const std::string& csv) {
    const Scratch scratch;
    scratch.write("d.csv", csv);
    return std::make_unique<Experiment>(
        read_spec(scratch.write("e.toml", spec + "[[data]]\nfile = 'd.csv'\n" + settings)));
}

}  // namespace

TEST_CASE("each statement gets the rows that are complete for it, in an order of its own") {
    const auto experiment = with_data(heat,
                                      "columns = { x = 'Depth (m)' }\nat = { t = 1 }\nmissing = [-9]\n"
                                      "likelihood = ['a ~ normal(u, error)', 'u_x ~ normal(u_x, 1)']",
                                      "Depth (m),A,u_x,Error\n0.9,1,,0.1\n0.5,-9,5,0.2\n0.1,3,6,0.3\n");
    const auto& terms = experiment->problem.terms;
    REQUIRE(terms.size() == 2);
    CHECK(terms[0].points.coordinates == std::vector<Numbers>{{0.1, 0.9}, {1, 1}});
    CHECK(terms[0].points.columns == std::vector<Numbers>{{3, 1}, {0.3, 0.1}});
    CHECK(terms[1].points.columns == std::vector<Numbers>{{6, 5}});
    CHECK(symbols(terms[1].log_density, Symbol::Kind::field).at(0).order == Order{1, 0});
    REQUIRE(experiment->notes().size() == 2);
    CHECK_THAT(experiment->notes()[0], Contains("skipped 1 of 3 rows") && Contains("(line 3)"));
}

TEST_CASE("faults in the data are refused with their place") {
    const auto row = GENERATE(table<std::string, std::string, std::string>({
        {"y ~ normal(u, 1)", "x,t,y\n0,0,1\n1.5,0,1\n", "d.csv:3: x = 1.5 is outside the domain"},
        {"y ~ lognormal(u, 1)", "x,t,y\n0,0,1\n1,0,0\n", "d.csv:3: 'y' is 0, but a lognormal observation must"},
        {"y ~ poisson(u)", "x,t,y\n0,0,1.5\n", "d.csv:2: 'y' is 1.5"},
        {"y ~ normal(u, s)", "x,t,y,s\n0,0,1,1\n1,0,1,0\n", "d.csv:3: with this row's values"},
        {"y ~ normal(u, sdd)", "x,t,y,sd\n0,0,1,1\n", "did you mean the column 'sd'?"},
        {"y ~ normal(u, 1)", "x,time,y\n0,0,1\n", "at = { t = ... }"},
        {"T ~ normal(u, 1)", "x,time,T\n0,0,1\n", "the column 'T' could be 'T' or 't'"},
        {"y ~ normal(u, 1)", "x,t,y\n0,0,NA\n", "no row has all the values"},
        {"y = normal(u, 1)", "x,t,y\n0,0,1\n", "a likelihood is 'column ~ distribution'"},
        {"y ~ poisson_process(u)", "x,t,y\n0,0,1\n", "'y' is not one"},
        {"x ~ poisson_process(u)", "x,t\n0,0\n", "write 'x, t ~'"},
    }));
    CHECK_THAT(refusal([&] { with_data(heat, "likelihood = '" + std::get<0>(row) + "'", std::get<1>(row)); }),
               Contains(std::get<2>(row)));
}

TEST_CASE("a Poisson process has the log likelihood of its closed form") {
    const auto experiment = with_data(heat + "solutions = 'k*exp(x)*(1 + t)'\n",
                                      "likelihood = 'x, t ~ poisson_process(3*u)'", "x,t\n0.5,1\n0.25,0\n");
    Posterior posterior(experiment->problem, experiment->solver->forward());
    REQUIRE(std::isfinite(posterior.log_density(unconstrain(experiment->problem, Numbers{2}), {})));
    const auto sum = [&](std::size_t term) {
        return std::accumulate(posterior.log_likelihood(term).begin(), posterior.log_likelihood(term).end(), 0.0);
    };
    CHECK(sum(0) == Approx(std::log(12.0) + std::log(6.0) + 0.75).epsilon(1e-12));
    CHECK(sum(1) == Approx(-24 * (std::exp(1.0) - 1)).epsilon(1e-12));
}

TEST_CASE("quadrature is exact across a kink at an interface") {
    Model model;
    const Coordinate x = model.coordinate("x", 0, 1);
    model.jump(diff(model.field("u"), x), x, 0.3);
    const Points nodes = quadrature(model, {}, 8);
    double integral = 0;
    for (std::size_t i = 0; i < nodes.count; ++i) {
        integral += nodes.columns[0][i] * std::pow(std::abs(nodes.coordinates[0][i] - 0.3), 7);
    }
    CHECK(integral == Approx((std::pow(0.3, 8) + std::pow(0.7, 8)) / 8).epsilon(1e-13));
}

TEST_CASE("well-posed problems are accepted") {
    const std::string square = "x = [0, 1], y = [0, 1]";
    const std::string spec = GENERATE_COPY(
        spec_of(plane, "'u'", "'u_t + k*u_x = 0'", "'u = 0 at t = 0', 'u = 1 at x = 0'"),
        spec_of(plane, "'u'", "'u_t - k*u_x = 0'", "'u = 0 at t = 0', 'u = 1 at x = 1'"),
        spec_of(plane, "'u'", "'u_t + k*(x - 0.5)*u_x = 0'", "'u = x at t = 0'"),
        spec_of(plane, "'u'", "'u_t + k*sin(pi*x)*u_x = 0'", "'u = x at t = 0'"),
        spec_of(plane, "'u'", "'u_t + u*u_x = 0'", "'u = k*(x - 0.5) at t = 0'"),
        spec_of(plane, "'u'", "'u_t + k*u_x = 0'", "'u = x at t = 0', 'periodic in x'"),
        spec_of(plane, "'u'", "'u_tt = k*u_xx'", "'u = 0 at t = 0', 'u_t = 1 at t = 0', 'periodic in x'"),
        spec_of(plane, "'u'", "'u_t = k*(u_xx + u_x/x)'", "'u = 0 at t = 0', 'u = 1 at x = 1'"),
        spec_of(plane, "'u'", "'u_t = k*x*(1 - x)*u_xx'", "'u = x^2 at t = 0'"),
        spec_of(plane, "'u'", "'u_t = -k*x*u'", "'u = 1 at t = 0'"),
        spec_of(plane, "'u'", "'u_t = -k*u_xx'", "'u = 1 at t = 2', 'u = 1 at boundary'"),
        spec_of(plane, "'u', 'q'", "'u_t = -q_x', 'q = -k*u_x'", "'u = 0 at t = 0', 'q = 1 at boundary'"),
        spec_of(plane, "'u', 'w'", "'u_t = k*u_xx', 'w = u_xxx'", "'u = 0 at t = 0', 'u = 1 at boundary'"),
        spec_of(plane, "'u', 'b'", "'u_t = u_xx - b_t', 'b_t = k*u'",
                "'u = 0 at t = 0', 'b = 0 at t = 0', 'u = 1 at boundary'"),
        spec_of("x = [0, 1]", "'u'", "'u_xx = -k*u'", "'u = 0 at x = 0', 'u_x = 1 at x = 0'"),
        spec_of(square, "'u', 'v', 'p'", "'u_xx + u_yy = p_x', 'v_xx + v_yy = p_y + k', 'u_x + v_y = 0'",
                "'u = 0 at boundary', 'v = 0 at boundary'"));
    CAPTURE(spec);
    CHECK(refusal([&] { const Experiment experiment(Settings::parse(spec)); }) == "accepted");
}

TEST_CASE("ill-posed problems are refused, and the face is named") {
    const auto row = GENERATE_COPY(table<std::string, std::string>({
        {spec_of(plane, "'u'", "'u_t = k*u_xx'", "'u = 1 at boundary'"), "an initial condition is missing at t = 0"},
        {spec_of(plane, "'u'", "'u_t = k*u_xx'", "'u = 0 at t = 0', 'u = 1 at x = 0'"), "missing at x = 1"},
        {spec_of(plane, "'u'", "'u_t = k*u_xx'", "'u = 0 at t = 0', 'u = 1 at x = 1', 'u = 0 at x = 0, t = 1'"),
         "missing at x = 0"},
        {spec_of(plane, "'u'", "'u_t = diff(k*u*u_x, x)'", "'u = 1 at t = 0'"), "missing at x = 0"},
        {spec_of(plane, "'u'", "'u_tt = k*u_xx'", "'u = 0 at t = 0', 'u = 1 at boundary'"), "\"u_t = 0 at t = 0\""},
        {spec_of(plane, "'u'", "'u_t + k*u_x = 0'", "'u = 0 at t = 0', 'u = 1 at x = 1'"), "x = 0: the flow enters"},
        {spec_of("t = [0, 1]", "'u', 'v'", "'u_t = v', 'v_t = -k*u'", "'u = 1 at t = 0'"), "\"v = 0 at t = 0\""},
        {spec_of("t = [0, 1]", "'u', 'v'", "'u_t = k*v'", "'u = 1 at t = 0'"), "2 fields but 1 equation"},
        {spec_of("t = [0, 1]", "'u', 'v'", "'u_t = k', 'u = t'", "'u = 0 at t = 0'"), "determine the field 'v'"},
        {spec_of(plane, "'u'", "'u_t = u_xx'", "'u = 0 at t = 0', 'u = 1 at boundary'"), "parameter 'k' appears in no"},
        {spec_of("x = [0, 1]", "'u'", "'u_xx = k*cos(pi*x)'", "'u_x = 0 at boundary'"), "any constant could be added"},
        {spec_of("x = [0, 1]", "'u'", "'u_xx = k*cos(2*pi*x)'", "'periodic in x'"), "any constant could be added"},
    }));
    CHECK_THAT(refusal([&] { with_data(std::get<0>(row), "likelihood = 'y ~ normal(u, 1)'", "x,t,y\n0,0,1\n"); }),
               Contains(std::get<1>(row)));
}

TEST_CASE("the best assignment agrees with trying them all") {
    for (std::uint64_t seed = 0; seed < 100; ++seed) {
        Random random(seed);
        Gains gains(4, std::vector<std::optional<int>>(5));
        for (auto& row : gains) {
            for (auto& gain : row) gain = random() % 2 == 0 ? std::optional<int>(random() % 4) : std::nullopt;
        }
        const auto total = [&](const std::vector<std::size_t>& columns) {
            int sum = 0;
            for (std::size_t row = 0; row < gains.size(); ++row) sum += gains[row][columns[row]].value_or(-100);
            return sum;
        };
        std::vector<std::size_t> columns{0, 1, 2, 3, 4};
        int best = total(columns);
        while (std::next_permutation(columns.begin(), columns.end())) best = std::max(best, total(columns));
        REQUIRE(total(best_assignment(gains)) == best);
    }
}
