#include "report/density.hpp"

#include <bbilo/sampler.hpp>

#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>

using namespace bbilo;
using namespace bbilo::report;

TEST_CASE("an exponential's densest interval starts at zero, and its smoothed density stays high there") {
    Numbers sorted;
    for (int i = 0; i < 10000; ++i) sorted.push_back(-std::log(1 - (i + 0.5) / 10000));
    const Extent interval = highest_density(sorted, 0.9);
    CHECK(interval[0] == Approx(0).margin(1e-3));
    CHECK(interval[1] == Approx(std::log(10)).epsilon(1e-3));
    const Layer line = smooth_density(sorted);
    for (std::size_t i = 0; i < line.x.size(); i += 10)
        CHECK(line.y[i] == Approx(std::exp(-line.x[i])).epsilon(0.12).margin(1e-3));
}

TEST_CASE("the 90% region of a narrow normal ridge is its ellipse") {
    Random random(1);
    Numbers x;
    Numbers y;
    for (int i = 0; i < 4000; ++i) {
        x.push_back(3 + 2 * random.normal());
        y.push_back(-5 * x.back() + 0.01 * random.normal());
    }
    const Layer contour = density_contour(x, y, 0.9);
    REQUIRE(contour.x.size() > 20);
    for (std::size_t i = 0; i < contour.x.size(); ++i) {
        const double radius = std::hypot((contour.x[i] - 3) / 2, (contour.y[i] + 5 * contour.x[i]) / 0.01);
        CHECK(radius == Approx(std::sqrt(-2 * std::log(0.1))).epsilon(0.08));
    }
}
