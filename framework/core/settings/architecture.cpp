#include <bbilo/network.hpp>

#include <utility>

namespace bbilo {

Architecture::Architecture(Settings& settings, std::size_t least_depth, Wiring wiring)
    : wiring(std::move(wiring)), least_depth(least_depth) {
    width = settings.integer_or_auto("width", "Units in a hidden layer; auto grows it until the error is small enough",
                                     {1, 8192});
    depth = settings.integer_or_auto("depth", "Hidden layers", {static_cast<double>(least_depth), 64});
    const std::string name = settings.choice("activation", {"auto", "tanh", "sin", "softplus"},
                                             "auto is sin for one frozen hidden layer, and tanh otherwise");
    if (name == "tanh") activation = Activation::tanh;
    if (name == "sin") activation = Activation::sin;
    if (name == "softplus") activation = Activation::softplus;
}

}  // namespace bbilo
