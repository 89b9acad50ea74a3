#include <bbilo/model.hpp>

namespace {

/// Clean water carries a plume of tracer c down a column at speed v, while it disperses and decays.
bbilo::Model advection_dispersion(bbilo::Settings& settings) {
    const double length = settings.number("length", 1, "Length of the column", bbilo::positive);
    const double duration = settings.number("duration", 1, "When the experiment ends", bbilo::positive);
    const double centre = settings.number("centre", 0.3, "Where the plume starts, with a peak of 1");
    const double width = settings.number("width", 0.07, "The sd of its Gaussian profile", bbilo::positive);
    const double decay = settings.number("decay", 0, "The known rate of decay", {.least = 0});

    bbilo::Model model;
    const auto x = model.coordinate("x", 0, length);
    const auto t = model.coordinate("t", 0, duration);
    const auto c = model.field("c");
    const auto v = model.parameter("v");
    const auto D = model.parameter("D");
    const auto flux = model.define("flux", v * c - D * diff(c, x));

    model.equation(diff(c, t) == -diff(flux, x) - decay * c);
    model.condition(c == exp(-pow((x - centre) / width, 2) / 2), t.start());
    // Danckwerts's conditions: no tracer enters, and it leaves by advection alone.
    model.condition(flux == 0, x.start());
    model.condition(diff(c, x) == 0, x.end());
    return model;
}

}  // namespace

BBILO_PLUGIN(model, "advection_dispersion", "A plume of tracer in a column", advection_dispersion)
