#include <bbilo/model.hpp>

namespace {

/// The steady density of particles that are born at one point at rate lambda, diffuse, decay at rate mu, and are
/// absorbed at both ends: u_xx - mu u + lambda delta(x - source) = 0.
bbilo::Model point_process(bbilo::Settings& settings) {
    const double source = settings.number("source", 0.5, "Where particles are born, strictly between 0 and 1");
    if (!(source > 0 && source < 1)) {
        throw bbilo::InputError(settings.place("source"), "the source must lie strictly between 0 and 1");
    }

    bbilo::Model model;
    const auto x = model.coordinate("x", 0, 1);
    const auto u = model.field("u");
    const auto lambda = model.parameter("lambda");
    const auto mu = model.parameter("mu");

    model.equation(diff(u, x, x) == mu * u);
    model.condition(u == 0, x.ends());
    // Integrated across the source, the delta becomes a jump of the slope.
    model.condition(model.jump(diff(u, x), x, source) == -lambda, x.at(source));
    return model;
}

}  // namespace

BBILO_PLUGIN(model, "point_process", "Particles that diffuse and decay from a point source", point_process)
