#include <bbilo/model.hpp>

namespace {

/// The steady head u in a rectangle that is recharged evenly and drains at its edges. The log of its permeability K is
/// an unknown function g, whose form the spec gives under [functions].
bbilo::Model darcy(bbilo::Settings& settings) {
    const double width = settings.number("width", 1, "Extent along x", bbilo::positive);
    const double height = settings.number("height", 1, "Extent along y", bbilo::positive);
    const double recharge = settings.number("recharge", 10, "The source, per unit of area");
    const double contrast = settings.number("contrast", 1, "K is exp(contrast * g)", bbilo::positive);

    bbilo::Model model;
    const auto x = model.coordinate("x", 0, width);
    const auto y = model.coordinate("y", 0, height);
    const auto u = model.field("u");
    const auto K = model.define("K", exp(contrast * model.function("g")));

    model.equation(diff(K * diff(u, x), x) + diff(K * diff(u, y), y) == -recharge);
    model.condition(u == 0, model.boundary());
    return model;
}

}  // namespace

BBILO_PLUGIN(model, "darcy", "Steady flow through a medium of unknown permeability", darcy)
