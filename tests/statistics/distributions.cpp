#include "expression/node.hpp"
#include "problems.hpp"
#include "statistics/distribution.hpp"

#include <boost/math/distributions/bernoulli.hpp>
#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/cauchy.hpp>
#include <boost/math/distributions/exponential.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/inverse_gamma.hpp>
#include <boost/math/distributions/laplace.hpp>
#include <boost/math/distributions/lognormal.hpp>
#include <boost/math/distributions/negative_binomial.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/distributions/uniform.hpp>
#include <boost/math/distributions/weibull.hpp>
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
            known("student_t(4, 1, 0.5)", math::students_t(4), 1, 0.5),
            known("laplace(1, 0.5)", math::laplace(1, 0.5)),
            known("inverse_gamma(3, 2)", math::inverse_gamma_distribution<>(3, 2)),
            known("weibull(1.5, 2)", math::weibull(1.5, 2)),
            {"loguniform(0.1, 10)", [](double x) { return 1 / (x * std::log(100)); },
             [](double x) { return std::log(10 * x) / std::log(100); }}};
}

std::vector<Known> with_discrete() {
    namespace math = boost::math;
    std::vector<Known> all = continuous();
    all.insert(all.end(), {known("poisson(1.5)", math::poisson(1.5)), known("binomial(6, 0.3)", math::binomial(6, 0.3)),
                           known("bernoulli(0.3)", math::bernoulli(0.3)),
                           known("negative_binomial(3, 2)", math::negative_binomial(2, 0.4))});
    return all;
}

Parameter parameter(const std::string& entry) {
    return problem_of("parameters.a = { " + entry + " }").parameters[0];
}

std::vector<double> numbers(const Distribution& distribution) {
    std::vector<double> values;
    values.reserve(distribution.arguments.size());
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
    for (const Known& d : with_discrete()) {
        INFO(d.text);
        const Distribution distribution = parse_distribution({d.text}, {}, "the test");
        const auto arguments = numbers(distribution);
        const double cut = distribution.family->support ? 0.4 : 0;
        Random random(3);
        double below = 0;
        for (int i = 0; i < 20000; ++i) below += distribution.family->draw(arguments, random) <= cut ? 1 : 0;
        CHECK(below / 20000 == Approx(d.cdf(cut)).margin(0.013));
        CHECK(value_at(distribution.family->log_density(cut, distribution.arguments), {}) ==
              Approx(std::log(d.pdf(cut))));
    }
}

TEST_CASE("a censored row has the probability of its tail") {
    for (const Known& d : with_discrete()) {
        INFO(d.text);
        const Distribution distribution = parse_distribution({d.text}, {}, "the test");
        const bool discrete = !distribution.family->support;
        const double cut = discrete ? 0 : 0.4;
        Term term{.points = {3, {}, {{cut, discrete ? 1 : cut, cut}, {-1, 1, 0}}}};
        state_likelihood(term, distribution, 1);
        Pointwise rows(Problem{}, term.log_density, term.points);
        rows.set_theta({});
        rows.evaluate();
        CHECK(std::exp(rows.values()[0]) == Approx(d.cdf(cut)));
        CHECK(std::exp(rows.values()[1]) == Approx(1 - d.cdf(cut)));
        CHECK(std::exp(rows.values()[2]) == Approx(d.pdf(cut)));
    }
}

TEST_CASE("a prediction that has underflowed is surely under a limit") {
    const Expr u(Symbol{Symbol::Kind::field, 0});
    const Family& lognormal = *parse_distribution({"lognormal(0, 1)"}, {}, "the test").family;
    Term term{.points = {2, {}, {{0.05, 0.05}, {-1, -1}}}};
    state_likelihood(term, allowing_underflow({&lognormal, {log(u), 0.1}}, 1), 1);
    Pointwise rows(Problem{}, term.log_density, term.points);
    rows.set_theta({});
    std::ranges::copy(std::array{0.0, -1e-12}, rows.sample(0).begin());
    rows.evaluate();
    for (const std::size_t row : {0, 1}) {
        CHECK(rows.values()[row] == 0);
        CHECK(rows.slope(0)[row] == 0);
    }
}

TEST_CASE("readings carry the Fisher information, which is the covariance of the score") {
    const std::string text =
        GENERATE("normal(1, 2)", "half_normal(0.7)", "lognormal(-0.5, 0.8)", "gamma(2.5, 4)", "exponential(3)",
                 "beta(2, 3.5)", "cauchy(1, 0.5)", "student_t(4, 1, 0.5)", "poisson(1.5)", "laplace(1, 0.5)",
                 "inverse_gamma(3, 2)", "weibull(1.5, 2)", "bernoulli(0.3)");
    INFO(text);
    const Distribution distribution = parse_distribution({text}, {}, "the test");
    const auto theta = numbers(distribution);
    std::vector<Expr> leaves;
    leaves.reserve(theta.size());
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
    const Family& poisson = *parse_distribution({"poisson(1)"}, {}, "the test").family;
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
