#include <bbilo/network.hpp>

namespace {

/// The coordinates, and the sine and cosine of random projections of them.
bbilo::Encoding fourier(bbilo::Settings& settings) {
    const auto features = settings.integer("features", 16, "Random frequencies; each gives two inputs", {1, 1024});
    const double scale = settings.number(
        "scale", 2, "Standard deviation of the frequencies, in radians per half of the domain", bbilo::positive);

    return [=](const std::vector<bbilo::Expr>& coordinates, bbilo::Random& random) {
        std::vector<bbilo::Expr> inputs = coordinates;
        for (int i = 0; i < features; ++i) {
            bbilo::Expr phase;
            for (const auto& coordinate : coordinates) phase = phase + scale * random.normal() * coordinate;
            inputs.push_back(sin(phase));
            inputs.push_back(cos(phase));
        }
        return inputs;
    };
}

}  // namespace

BBILO_PLUGIN(encoding, "fourier", "Random Fourier features of the coordinates", fourier)
