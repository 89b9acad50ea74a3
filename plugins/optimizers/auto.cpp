#include <bbilo/tuning.hpp>

namespace {

bbilo::Optimizer either(bbilo::Settings& settings) {
    auto optimizer = bbilo::load_named<bbilo::kinds::optimizer>({"gauss_newton", settings.place()}, bbilo::Settings());
    optimizer.yields = true;
    return optimizer;
}

}  // namespace

BBILO_PLUGIN(optimizer, "auto", "Gauss-Newton where its Jacobian is small enough, and otherwise Adam", either)
