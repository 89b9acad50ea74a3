// Events, reads, integrals, moving ends and experiments: values against closed forms, and gradients against
// differences.
#include "experiment/experiment.hpp"
#include "experiment/grid.hpp"
#include "experiment/prediction.hpp"
#include "scratch.hpp"

#include <fmt/core.h>
#include <catch2/catch.hpp>

#include <cmath>
#include <numbers>

using namespace bbilo;

namespace {

constexpr double pi = std::numbers::pi;

struct Example {
    const char* name;
    std::string model;       ///< The rest of [model], in a and b
    std::string likelihood;  ///< Of y, at t = 0.3, 0.55, 0.8 and 1
    std::string quantity;
    double (*exact)(double a, double b);
};

const std::string decay =
    "domain = { t = [0, 1] }\nfields = ['u']\nequations = ['u_t = -a*u']\nconditions = ['u = 1 at t = 0']\n";
const std::string heat =
    "domain = { x = [0, 1], t = [0, 1] }\nfields = ['u']\nequations = ['u_t = a*u_xx/10']\n"
    "conditions = ['u = sin(pi*x) at t = 0', 'u = 0 at boundary']\n";

double fade(double a, double t) {
    return std::exp(-a * pi * pi * t / 10);
}

std::vector<Example> examples() {
    return {
        {"a dose", decay + "events = [{ at = [0, 0.55], set = ['u = u + b'] }]", "normal(u, 0.1)",
         "u(t = 0.55) + 2*u(t = 1)",
         [](double a, double b) {
             return (1 + b) * (std::exp(-0.55 * a) + 2 * std::exp(-a)) + 2 * b * std::exp(-0.45 * a);
         }},
        {"events in their order",
         decay + "events = [{ at = [0.4], set = ['u = u + 1'] }, { at = [0.4], set = ['u = b*u'] }]", "normal(u, 0.1)",
         "u(t = 1)", [](double a, double b) { return b * (std::exp(-a) + std::exp(-0.6 * a)); }},
        {"an event's time", decay + "events = [{ at = ['0.35 + b/10'], set = ['u = u + 1'] }]", "normal(u, 0.1)",
         "integral(u, t)", [](double a, double b) { return (2 - std::exp(-a) - std::exp(-a * (0.65 - b / 10))) / a; }},
        {"an event's time in a PDE", heat + "events = [{ at = ['0.35 + b/10'], set = ['u = u + sin(pi*x)'] }]",
         "normal(u(x = 0.5), 0.1)", "u(x = 0.5, t = 1)",
         [](double a, double b) { return fade(a, 1) + fade(a, 0.65 - b / 10); }},
        {"a window of time", decay, "normal(integral(u, t = [t - b/5, t]), 0.05)", "integral(u, t = [0.2, b])",
         [](double a, double b) { return (std::exp(-0.2 * a) - std::exp(-a * b)) / a; }},
        {"a read that moves", heat, "normal(u(x = b/2) + u_x(x = 0), 0.1)", "u(x = b/2, t = 1) + u_x(x = 1, t = 1)",
         [](double a, double b) { return fade(a, 1) * (std::sin(pi * b / 2) - pi); }},
        {"nested integrals", heat, "normal(b*integral(u^2, x), 0.1)", "integral(integral(u, x)^2, t)",
         [](double a, double /*b*/) { return 4 / (pi * pi) * (1 - fade(a, 2)) / (a * pi * pi / 5); }},
        {"an integral in an equation",
         "domain = { x = [0, 1], t = [0, 1] }\nfields = ['u']\nequations = ['u_t = a*u_xx/10 - b*integral(u, x)']\n"
         "conditions = ['u = 1 + cos(pi*x) at t = 0', 'u_x = 0 at boundary']",
         "normal(u(x = 0), 0.1)", "u(x = 0, t = 1)", [](double a, double b) { return std::exp(-b) + fade(a, 1); }},
        {"a field of time alone",
         "domain = { x = [0, 1], t = [0, 1] }\nfields = ['u', 'H(t)']\nequations = ['u_t = a*u_xx/10', 'H_t = b*u_x(x "
         "= 0)']\n"
         "conditions = ['u = sin(pi*x) at t = 0', 'u = 0 at boundary', 'H = 0 at t = 0']",
         "normal(H, 0.1)", "H(t = 1)", [](double a, double b) { return 10 * b * (1 - fade(a, 1)) / (a * pi); }},
        {"an unknown end",
         "domain = { x = [0, '2*b'], t = [0, 1] }\nfields = ['u']\nequations = ['u_t = a*u_xx/10']\n"
         "conditions = ['u = sin(pi*x/(2*b)) at t = 0', 'u = 0 at boundary']",
         "normal(u(x = 0.4), 0.1)", "integral(u(t = 1), x)",
         [](double a, double b) { return 4 * b / pi * fade(a, 0.25 / (b * b)); }},
        // A wave of constant speed solves Stefan's problem: u = exp(s - x) - 1, with s = b + a t.
        {"a front",
         "domain = { x = [0, 's'], t = [0, 1] }\nfields = ['u', 's(t)']\nequations = ['u_t = a*u_xx', 's_t = -a*u_x(x "
         "= s)']\n"
         "conditions = ['s = b at t = 0', 'u = exp(b - x) - 1 at t = 0', 'u = exp(b + a*t) - 1 at x = 0', 'u = 0 at x "
         "= s']",
         "normal(u(x = 0.5) + s, 0.1)", "s(t = 1) + u(x = 0.5, t = 1) + u(x = 9, t = 1) + u_t(x = 0.2, t = 0.5)",
         [](double a, double b) { return a + b + std::exp(a + b - 0.5) - 1 + a * std::exp(b + a / 2 - 0.2); }},
    };
}

void check_gradient(Posterior& posterior, std::vector<double> position) {
    constexpr double step = 1e-4;
    std::vector<double> gradient(position.size());
    REQUIRE(std::isfinite(posterior.log_density(position, gradient)));
    for (std::size_t i = 0; i < position.size(); ++i) {
        CAPTURE(i);
        position[i] += step;
        const double above = posterior.log_density(position, {});
        position[i] -= 2 * step;
        const double below = posterior.log_density(position, {});
        position[i] += step;
        CHECK(gradient[i] == Approx((above - below) / (2 * step)).epsilon(2e-3).margin(2e-3));
    }
}

}  // namespace

TEST_CASE("each feature has its closed form's value, and the gradient of finite differences") {
    const Example example = GENERATE(from_range(examples()));
    const std::string solver = GENERATE("bilo", "reference");
    CAPTURE(example.name, solver);
    const Scratch folder;
    folder.write("d.csv", "t,y\n0.3,1\n0.55,0.5\n0.8,1.2\n1,0.6\n");
    const Experiment experiment(read_spec(
        folder.write("e.toml", fmt::format("solver.type = '{}'\nparameters.a.prior = 'lognormal(0.2, 0.1)'\n"
                                           "parameters.b.prior = 'lognormal(-0.3, 0.1)'\n"
                                           "data = [{{ file = 'd.csv', likelihood = 'y ~ {}' }}]\n[model]\n{}",
                                           solver, example.likelihood, example.model))));
    const std::vector<double> theta = initial_theta(experiment.problem);
    experiment.solver->prepare_at(theta, {});
    Posterior posterior(experiment.problem, experiment.solver->forward());
    check_gradient(posterior, unconstrain(experiment.problem, theta));

    posterior.log_density(unconstrain(experiment.problem, theta), {});
    const Model& model = experiment.stated.model;
    Prediction quantity(experiment.members.front(), parse({example.quantity, {}}, model.scope(), "it"),
                        one_point(model), &posterior.forward());
    CHECK(quantity.at(theta).front() == Approx(example.exact(theta[0], theta[1])).epsilon(5e-3));
}

TEST_CASE("a standardised hierarchy with censored rows has the gradient of finite differences") {
    const Scratch folder;
    folder.write("d.csv", "id,start,t,y\na,1,0.5,0.7\na,1,1,<0.4\nb,2,0.5,>1\nb,2,1,0.9\nc,3,1,1.1\n");
    const std::string family = GENERATE("lognormal(m, s)", "gamma(1/s, 1/(s*exp(m)))", "weibull(1/s, exp(m))");
    const Experiment experiment(read_spec(folder.write("e.toml", R"toml(
        solver.type = "reference"
        experiments = { by = "id", constants = ["start"] }
        data = [{ file = "d.csv", likelihood = "y ~ lognormal(log(u), noise)" }]
        [model]
        domain = { t = [0, 1] }
        fields = ["u"]
        equations = ["u_t = -k*u"]
        conditions = ["u = start + shift at t = 0"]
        [parameters]
        m = { prior = "normal(0, 1)" }
        s = { prior = "lognormal(-1, 0.3)" }
        noise = { prior = "lognormal(-2, 0.3)" }
        shift = { prior = "normal(0, s/5)", per = "id" }
        k = { per = "id", prior = ")toml" + family + "\" }")));
    Laplace laplace = experiment.solver->prepare({});
    for (double& entry : laplace.mode) entry += 0.2;
    Posterior posterior(experiment.problem, experiment.solver->forward());
    check_gradient(posterior, laplace.mode);
}
