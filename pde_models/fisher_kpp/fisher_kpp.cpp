#include <bbilo/model.hpp>

namespace {

/// A population u, as a share of capacity, diffuses and grows along a channel with closed ends. It starts at x = 0.
bbilo::Model fisher_kpp(bbilo::Settings& settings) {
    const double length = settings.number("length", 1, "Length of the channel", bbilo::positive);
    const double duration = settings.number("duration", 1, "When the experiment ends", bbilo::positive);
    const double height = settings.number("height", 0.5, "The first population at x = 0", {0, 1});
    const double width = settings.number("width", 0.1, "The sd of its Gaussian profile", bbilo::positive);

    bbilo::Model model;
    const auto x = model.coordinate("x", 0, length);
    const auto t = model.coordinate("t", 0, duration);
    const auto u = model.field("u");
    const auto D = model.parameter("D");
    const auto r = model.parameter("r");

    model.equation(diff(u, t) == D * diff(u, x, x) + r * u * (1 - u));
    model.condition(u == height * exp(-pow(x / width, 2) / 2), t.start());
    model.condition(diff(u, x) == 0, x.ends());
    return model;
}

}  // namespace

BBILO_PLUGIN(model, "fisher_kpp", "Logistic growth with diffusion, in one dimension", fisher_kpp)
