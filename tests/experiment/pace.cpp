#include "run/pace.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;

TEST_CASE("the time left follows the recent pace") {
    constexpr std::size_t total = 2000;
    Pace pace(100);
    CHECK_FALSE(pace.seconds_left(total, 1));

    double seconds = 0;
    const auto advance = [&](std::size_t steps, double seconds_each) {
        for (; steps > 0; --steps) pace.reach(pace.done() + 1, seconds += seconds_each);
    };
    advance(1400, 0.001);
    CHECK(pace.seconds_left(total, seconds) == Approx(0.5));
    advance(20, 1);
    CHECK(pace.seconds_left(total, seconds) == Approx(480));
    advance(480, 1);
    CHECK_FALSE(pace.seconds_left(total, seconds));
}
