#include <bbilo/network.hpp>

namespace {

/// The coordinates themselves, beside which the solver puts the features that it stores.
bbilo::Encoding grid(bbilo::Settings& /*settings*/) {
    bbilo::Encoding encoding = [](const std::vector<bbilo::Expr>& coordinates, bbilo::Random& /*random*/) {
        return coordinates;
    };
    encoding.stored = true;
    return encoding;
}

}  // namespace

BBILO_PLUGIN(encoding, "grid", "Features stored on a grid, and pretrained on the reference solver's solutions", grid)
