#include "expression/node.hpp"
#include "problems.hpp"
#include "statistics/distribution.hpp"

#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/cauchy.hpp>
#include <boost/math/distributions/exponential.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/lognormal.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/distributions/uniform.hpp>
#include <catch2/catch.hpp>

using namespace bbilo;
using namespace bbilo::testing;
using Catch::Contains;

namespace {

struct Known {
    std::string text;
    std::function<double(double)> pdf;
    std::function<double(double)> cdf;
};

template <typename Boost>
Known known(const std::string& text, Boost d, double location = 0, double scale = 1, double mass = 1) {
    return {text, [=](double x) { return pdf(d, (x - location) / scale) / scale / mass; },
            [=](double x) { return 1 - (1 - cdf(d, (x - location) / scale)) / mass; }};
}

std::vector<Known> continuous() {
    namespace math = boost::math;
    return {known("uniform(-1, 3)", math::uniform(-1, 3)),
            known("normal(1, 2)", math::normal(1, 2)),
            known("half_normal(0.7)", math::normal(0, 0.7), 0, 1, 0.5),
            known("lognormal(-0.5, 0.8)", math::lognormal(-0.5, 0.8)),
            known("gamma(2.5, 4)", math::gamma_distribution<>(2.5, 0.25)),
            known("exponential(3)", math::exponential(3)),
            known("beta(2, 3.5)", math::beta_distribution<>(2, 3.5)),
            known("cauchy(1, 0.5)", math::cauchy(1, 0.5)),
            known("student_t(4, 1, 0.5)", math::students_t(4), 1, 0.5)};
}

Parameter parameter(const std::string& entry) {
    return problem_of("parameters.a = { " + entry + " }").parameters[0];
}

std::vector<double> numbers(const Distribution& distribution) {
    std::vector<double> values;
    for (const Expr& argument : distribution.arguments) values.push_back(value_at(argument, {}));
    return values;
}

}  // namespace

TEST_CASE("priors, truncated or not, have Boost's density and start at its median") {
    for (const Known& d : continuous()) {
        INFO(d.text);
        const Parameter whole = parameter("prior = '" + d.text + "'");
        CHECK(value_at(whole.log_prior, std::array{0.4}) == Approx(std::log(d.pdf(0.4))).epsilon(1e-12));
        CHECK(d.cdf(whole.init) == Approx(0.5).epsilon(1e-10));

        const Parameter cut = parameter("prior = '" + d.text + "', lower = 0.3, upper = 0.9");
        const double mass = d.cdf(0.9) - d.cdf(0.3);
        CHECK(value_at(cut.log_prior, std::array{0.4}) == Approx(std::log(d.pdf(0.4) / mass)).epsilon(1e-12));
        CHECK(d.cdf(cut.init) - d.cdf(0.3) == Approx(mass / 2).epsilon(1e-10));
    }
    CHECK(parameter("prior = 'lognormal(log(500), 1)'").init == 500);
    CHECK(parameter("prior = 'normal(0, 1e-9)'").init == 0);
}

TEST_CASE("a truncation far in a tail keeps its precision") {
    // Beyond z the normal's hazard is z + 1/z - 2/z^3 + ...
    const Parameter normal = parameter("prior = 'normal(0, 1)', lower = 30");
    CHECK(std::exp(value_at(normal.log_prior, std::array{30.0})) == Approx(30 + 1.0 / 30 - 2.0 / 27000).epsilon(1e-7));
    CHECK(parameter("prior = 'exponential(2)', lower = 1e4").init == Approx(1e4 + std::log(2) / 2).epsilon(1e-12));
}

TEST_CASE("draws follow their distribution") {
    auto all = continuous();
    all.push_back(known("poisson(1.5)", boost::math::poisson(1.5)));
    for (const Known& d : all) {
        INFO(d.text);
        const Distribution distribution = parse_distribution({d.text}, {}, "the test");
        const auto arguments = numbers(distribution);
        const double cut = distribution.family->support ? 0.4 : 2;
        Random random(3);
        double below = 0;
        for (int i = 0; i < 20000; ++i) below += distribution.family->draw(arguments, random) <= cut ? 1 : 0;
        CHECK(below / 20000 == Approx(d.cdf(cut)).margin(0.013));
        CHECK(value_at(distribution.family->log_density(cut, distribution.arguments), {}) ==
              Approx(std::log(d.pdf(cut))));
    }
}

TEST_CASE("readings carry the Fisher information, which is the covariance of the score") {
    const std::string text =
        GENERATE("normal(1, 2)", "half_normal(0.7)", "lognormal(-0.5, 0.8)", "gamma(2.5, 4)", "exponential(3)",
                 "beta(2, 3.5)", "cauchy(1, 0.5)", "student_t(4, 1, 0.5)", "poisson(1.5)");
    INFO(text);
    const Distribution distribution = parse_distribution({text}, {}, "the test");
    const auto theta = numbers(distribution);
    std::vector<Expr> leaves;
    for (std::size_t i = 0; i < theta.size(); ++i) leaves.push_back(parameter_leaf(i));
    constexpr std::size_t count = 100000;
    Points draws{count, {}, {std::vector<double>(count)}};
    Random random(4);
    for (double& x : draws.columns[0]) x = distribution.family->draw(theta, random);
    Pointwise rows(Problem{}, distribution.family->log_density(Expr(Symbol{Symbol::Kind::column}), leaves), draws);
    rows.set_theta(theta);
    rows.evaluate();

    for (int trial = 0; trial < 4; ++trial) {
        std::vector<double> direction = theta;
        for (double& step : direction) step *= random.normal();
        std::vector<double> scores(count);
        rows.tangent(direction, scores);
        double sampled = 0;
        for (const double score : scores) sampled += score * score / count;
        double stated = 0;
        for (const Reading& reading : distribution.family->readings(leaves)) {
            Expr change;
            for (std::size_t i = 0; i < theta.size(); ++i) {
                change = change + direction[i] * partial(reading.quantity, {Symbol::Kind::parameter, i});
            }
            stated += value_at(change * change * reading.information, theta);
        }
        CHECK(stated == Approx(sampled).epsilon(0.05));
    }
}

TEST_CASE("outside its support a density is not finite") {
    for (const char* text : {"uniform(0, 1)", "half_normal(1)", "lognormal(0, 1)", "gamma(1, 1)", "exponential(1)",
                             "beta(1, 1)", "poisson(1)"}) {
        const auto [family, arguments] = parse_distribution({text}, {}, "the test");
        CHECK_FALSE(std::isfinite(value_at(family->log_density(-1, arguments), {})));
    }
    const Family& poisson = families().back();
    CHECK(value_at(poisson.log_density(0, std::array{parameter_leaf(0)}), std::array{0.0}) == 0);
}

TEST_CASE("an impossible prior is refused with its cause") {
    const std::vector<std::pair<std::string, std::string>> mistakes{
        {"prior = 'normal(0, -1)'", "sd must be positive"},
        {"prior = 'student_t(0, 0, 1)'", "nu must be positive"},
        {"prior = 'uniform(2, 1)'", "lower end must come first"},
        {"prior = 'lognorml(0, 1)'", "did you mean 'lognormal'"},
        {"prior = 'gamma(1)'", "gamma(shape, rate)"},
        {"prior = 'poisson(1)'", "discrete"},
        {"prior = 'beta(1, 1)', lower = 2", "no probability"},
        {"prior = 'normal(0, 1)', lower = 1000", "no probability"},
        {"prior = 'half_normal(1)', init = 0", "strictly between 0 and inf"},
        {"prior = 'normal(a, 1)'", "circular: a -> a"}};
    for (const auto& [entry, cause] : mistakes) CHECK_THROWS_WITH(parameter(entry), Contains(cause));
}
