#include <bbilo/sampler.hpp>

#include <bit>
#include <cmath>
#include <numbers>

namespace bbilo {
namespace {

/// The SplitMix64 step, which scatters nearby counters over all 64 bits.
std::uint64_t scatter(std::uint64_t& counter) {
    std::uint64_t z = counter += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

}  // namespace

Random::Random(std::uint64_t seed, std::uint64_t stream, std::uint64_t position) {
    std::uint64_t key = scatter(seed) ^ stream;
    key = scatter(key) ^ position;
    key = scatter(key);
    for (auto& word : state_) word = scatter(key);
}

// Blackman and Vigna's xoshiro256++. The standard's engines take microseconds to seed, longer than some transitions.
Random::result_type Random::operator()() {
    auto& [a, b, c, d] = state_;
    const std::uint64_t result = std::rotl(a + d, 23) + a;
    const std::uint64_t carried = b << 17;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= carried;
    d = std::rotl(d, 45);
    return result;
}

double Random::uniform() {
    return (static_cast<double>((*this)() >> 12) + 0.5) * 0x1p-52;
}

double Random::normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
}

}  // namespace bbilo
