// Zones, splines and Matern fields, with no method settings, against exact posteriors.
#include "numerics/dense.hpp"
#include "recovery/trial.hpp"

#include <bbilo/sampler.hpp>

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <functional>
#include <numbers>

using namespace bbilo;
using Catch::Contains;
using std::numbers::pi;

namespace {

/// The mean and sd of some linear readings of a normal vector about zero, given others with unit noise.
struct Conditional {
    Conditional(const Matrix& covariance, const Matrix& seen_by, const Vector& seen, const Matrix& wanted) {
        const Matrix cross = product(seen_by, covariance);
        Matrix factor = product(cross, seen_by.transpose()) + Matrix::Identity(seen.size(), seen.size());
        REQUIRE(factorise(factor));
        Matrix gain = product(cross, wanted.transpose());
        Vector surprise = seen;
        solve_triangular(factor, Form::plain, gain);
        solve_triangular(factor, Form::plain, surprise);
        means = inner_product(gain, surprise);
        variances =
            product(product(wanted, covariance), wanted.transpose()).diagonal() - inner_product(gain, gain).diagonal();
        log_evidence = -surprise.squaredNorm() / 2 - factor.diagonal().array().log().sum();
    }

    Vector means;
    Vector variances;
    double log_evidence = 0;
};

/// Of a Matern field at the middles of equal cells of [0, 1].
Matrix matern(Index cells, double nu, double sd, double length) {
    Vector along(cells);
    for (Index k = 0; k < cells; ++k) {
        const double a = std::sqrt(2 * nu) * static_cast<double>(k) / static_cast<double>(cells) / length;
        along[k] = sd * sd * std::exp(-a) * (1 + (nu > 1 ? a : 0) + (nu > 2 ? a * a / 3 : 0));
    }
    return Matrix::NullaryExpr(cells, cells, [&](Index i, Index j) { return along[std::abs(i - j)]; });
}

/// Readings of a linear problem at rows of x and t, in noise sds, when its function is `truth`.
struct Readings {
    Readings(const Trial& trial, Index cells, double noise,
             const std::function<double(double x, double t, double s)>& green,
             const std::function<double(double)>& truth)
        : by(30, cells), seen(by.rows()) {
        Random random(4);
        std::string table = "x,t,seen\n";
        for (Index i = 0; i < by.rows(); ++i) {
            const double x = random.uniform();
            const double t = 0.05 + 0.95 * random.uniform();
            seen[i] = random.normal();
            for (Index k = 0; k < cells; ++k) {
                const double s = (static_cast<double>(k) + 0.5) / static_cast<double>(cells);
                by(i, k) = green(x, t, s) / static_cast<double>(cells) / noise;
                seen[i] += by(i, k) * truth(s);
            }
            table += fmt::format("{},{},{}\n", x, t, seen[i] * noise);
        }
        trial.write("data.csv", table);
    }

    Matrix by;
    Vector seen;
};

double string_green(double x, double /*t*/, double s) {
    return std::min(x, s) * (1 - std::max(x, s));
}

void write_string(const Trial& trial, const std::string& function, const std::string& more = "") {
    trial.write("experiment.toml", fmt::format(R"toml(
        model = {{ domain = {{ x = [0, 1] }}, fields = ["u"], equations = ["-u_xx = f"], conditions = ["u = 0 at boundary"] }}
        functions.f = {{ type = "matern", of = ["x"], {} }}
        derived = {{ middle = "f(x = 0.5)"{} }}
        data = [{{ file = "data.csv", likelihood = "seen ~ normal(u, 0.002)" }}])toml",
                                               function, more));
}

double bumps(double s) {
    return 10 * std::sin(9 * s) + 4 * std::cos(23 * s);
}

}  // namespace

TEST_CASE("an initial state with a Matern prior") {
    constexpr Index cells = 201;
    const double nu = GENERATE(0.5, 1.5, 2.5);
    const auto green = [](double x, double t, double s) {
        double sum = 1;
        for (int n = 1; n < 30; ++n)
            sum += 2 * std::cos(n * pi * x) * std::cos(n * pi * s) * std::exp(-0.05 * n * n * pi * pi * t);
        return sum;
    };
    const Trial trial;
    const Readings readings(trial, cells, 0.05, green, [](double s) { return std::sin(6 * s); });
    trial.write("experiment.toml", fmt::format(R"toml(
        functions.f = {{ type = "matern", of = ["x"], sd = 1, length = 0.4, nu = {} }}
        derived = {{ middle = "f(x = 0.5)", total = "integral(f, x)" }}
        data = [{{ file = "data.csv", likelihood = "seen ~ normal(u, 0.05)" }}]
        [model]
        domain = {{ x = [0, 1], t = [0, 1] }}
        fields = ["u"]
        equations = ["u_t = 0.05*u_xx"]
        conditions = ["u = f at t = 0", "u_x = 0 at boundary"])toml",
                                               nu));
    trial.run();
    Matrix wanted = Matrix::Constant(2, cells, 1.0 / cells);
    wanted.row(0) = Vector::Unit(cells, cells / 2).transpose();
    const Conditional exact(matern(cells, nu, 1, 0.4), readings.by, readings.seen, wanted);
    trial.check("middle", {exact.means[0]}, {std::sqrt(exact.variances[0])});
    trial.check("total", {exact.means[1]}, {std::sqrt(exact.variances[1])});
    CHECK(trial.summary("/verdict") == "\"ok\"");
    CHECK(trial.summary("/lower_level/reference_solves") == "0");
}

TEST_CASE("a source whose sd and length are unknown") {
    constexpr Index cells = 151;
    const Trial trial;
    const Readings readings(trial, cells, 0.002, string_green, bumps);
    write_string(trial, R"(sd = "s", length = "l")", R"toml(, log_s = "log(s)", log_l = "log(l)" }
        parameters = { s.prior = "lognormal(2, 1)", l.prior = "lognormal(-1.5, 1)")toml");
    trial.run();
    Eigen::Array4d sums = Eigen::Array4d::Zero();
    Eigen::Array4d squares = sums;
    for (int point = 0; point < 20 * 20; ++point) {
        const double log_s = 1 + 0.2 * std::floor(point / 20.0);
        const double log_l = -3.5 + 0.2 * (point % 20);
        const Conditional given(matern(cells, 1.5, std::exp(log_s), std::exp(log_l)), readings.by, readings.seen,
                                Vector::Unit(cells, cells / 2).transpose());
        const double weight = std::exp(given.log_evidence - std::pow(log_s - 2, 2) / 2 - std::pow(log_l + 1.5, 2) / 2);
        const Eigen::Array4d own{1, log_s, log_l, given.means[0]};
        sums += weight * own;
        squares += weight * (own.square() + Eigen::Array4d{0, 0, 0, given.variances[0]});
    }
    Index k = 0;
    for (const char* name : {"log_s", "log_l", "middle"}) {
        const double mean = sums[++k] / sums[0];
        trial.check(name, {mean}, {std::sqrt(squares[k] / sums[0] - mean * mean)});
    }
}

TEST_CASE("too few modes are found out, or else added, and such a run resumes") {
    constexpr Index cells = 301;
    const Trial trial;
    const Readings readings(trial, cells, 0.002, string_green, bumps);
    write_string(trial, "sd = 10, length = 0.2, modes = 10");
    trial.run("", true);
    CHECK_THAT(trial.summary("/findings"), Contains("truncation") && Contains("functions.f.modes"));

    // The difference of two close values depends on waves that are shorter than those of the first choice.
    write_string(trial, "sd = 10, length = 0.2", R"toml(, rise = "f(x = 151.5/301) - f(x = 0.5)")toml");
    trial.run("--force --set sampler.draws=20");
    CHECK_THAT(trial.read("log"), Contains("starting again with"));
    trial.command("resume run --draws 600");
    const Vector rise = Vector::Unit(cells, 151) - Vector::Unit(cells, 150);
    const Conditional exact(matern(cells, 1.5, 10, 0.2), readings.by, readings.seen, rise.transpose());
    trial.check("rise", {exact.means[0]}, {std::sqrt(exact.variances[0])});
}

TEST_CASE("the Gaussian at the mode is trusted only where it is the posterior") {
    constexpr Index cells = 151;
    const Trial trial;
    const Readings readings(trial, cells, 0.002, string_green, bumps);
    write_string(trial, "sd = 10, length = 0.2");
    trial.run("--set sampler.type=laplace");
    const Conditional exact(matern(cells, 1.5, 10, 0.2), readings.by, readings.seen,
                            Vector::Unit(cells, 75).transpose());
    trial.check("middle", {exact.means[0]}, {std::sqrt(exact.variances[0])});
    CHECK(trial.summary("/verdict") == "\"ok\"");
    CHECK(std::stod(trial.summary("/importance/ess")) > 1400);

    // Only the product of the two is observed, so their posterior is a hyperbola.
    trial.write("data.csv", "t,seen\n1,1\n");
    trial.write("experiment.toml", R"toml(
        model = { domain = { t = [0, 1] }, fields = ["u"], equations = ["u_t = a*b"], conditions = ["u = 0 at t = 0"] }
        parameters = { a.prior = "normal(2, 0.7)", b.prior = "normal(1, 1)" }
        data = [{ file = "data.csv", likelihood = "seen ~ normal(u, 0.02)" }])toml");
    trial.run("--force --set sampler.type=laplace", true);
    CHECK(trial.summary("/verdict") != "\"ok\"");
    CHECK_THAT(trial.summary("/findings/0"), Contains("approximation"));
}

TEST_CASE("the flux is conserved across zones, and a law is read at a value of its field") {
    const std::string solver = GENERATE("bilo", "reference");
    const bool zones = GENERATE(true, false);
    // With a flux of 1, u is the integral of 1/k along x, or x is that of k along u. Both k have two values.
    const auto exact = [&](double x, double a, double b) {
        return zones ? std::min(x, 0.5) / a + std::max(x - 0.5, 0.0) / b : 2 * x / (a + std::sqrt(a * a + (b - a) * x));
    };
    Random random(2);
    std::vector<std::array<double, 2>> rows;
    std::string table = "x,seen\n";
    for (int i = 1; i <= 10; ++i) {
        const auto [x, seen] =
            rows.emplace_back(std::array{i / 10.0, exact(i / 10.0, 0.5, 3) + 0.01 * random.normal()});
        table += fmt::format("{},{}\n", x, seen);
    }
    const Trial trial;
    trial.write("data.csv", table);
    trial.write("experiment.toml",
                fmt::format(R"toml(
        functions.k = {{ {}, prior = "lognormal(0, 1)" }}
        derived.end = "k({})"
        data = [{{ file = "data.csv", likelihood = "seen ~ normal(u, 0.01)" }}]
        [model]
        domain = {{ x = [0, 1] }}
        fields = ["u"]
        equations = ["diff(k*u_x, x) = 0"]
        conditions = ["u = 0 at x = 0", "k*u_x = 1 at x = 1"])toml",
                            zones ? R"(type = "piecewise", of = ["x"], cells = 2)"
                                  : R"(type = "spline", of = ["u"], knots = 2, degree = 1, range = [0, 2])",
                            zones ? "x = 1" : "u = 2"));
    trial.run("--set solver.type=" + solver);
    Eigen::Array3d sums = Eigen::Array3d::Zero();
    Eigen::Array3d squares = sums;
    for (int point = 0; point < 300 * 300; ++point) {
        const double log_a = -1.2 + std::floor(point / 300.0) / 300;
        const double log_b = 0.6 + (point % 300) / 300.0;
        const Eigen::Array3d own{1, std::exp(log_a), std::exp(log_b)};
        double misfit = log_a * log_a + log_b * log_b;
        for (const auto& [x, seen] : rows) misfit += std::pow((exact(x, own[1], own[2]) - seen) / 0.01, 2);
        sums += std::exp(-misfit / 2) * own;
        squares += std::exp(-misfit / 2) * own.square();
    }
    const Eigen::Array3d means = sums / sums[0];
    const Eigen::Array3d sds = (squares / sums[0] - means.square()).abs().sqrt();
    trial.check("k", {means[1], means[2]}, {sds[1], sds[2]});
    trial.check("end", {means[2]}, {sds[2]});
}
