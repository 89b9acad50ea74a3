#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace bbilo::reference {

/// out = a + factor * b.
inline void combine(const double* a, double factor, const double* b, double* out, std::size_t count) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = a[i] + factor * b[i];
}

/// Places in a whole array, as runs of neighbours from a first place. Its pattern must outlive it.
class Runs {
public:
    static constexpr std::size_t longest = 8;

    struct Run {
        std::int32_t first = 0;
        std::uint32_t length = 0;
    };

    struct Pattern {
        void add(std::ptrdiff_t place) {
            if (runs.empty() || runs.back().length == longest ||
                runs.back().first + static_cast<std::ptrdiff_t>(runs.back().length) != place)
                runs.push_back({static_cast<std::int32_t>(place)});
            ++runs.back().length;
        }

        std::vector<Run> runs;
    };

    Runs(const Pattern& pattern, std::size_t base) : pattern_(&pattern), base_(static_cast<std::ptrdiff_t>(base)) {}

    void gather(const double* whole, double* packed) const {
        visit([=](std::size_t i, std::size_t place) { packed[i] = whole[place]; });
    }
    void scatter(const double* packed, double* whole) const {
        visit([=](std::size_t i, std::size_t place) { whole[place] = packed[i]; });
    }

    /// whole += a * b, and packed += a * whole.
    void scatter_product(const double* a, const double* b, double* whole) const {
        visit([=](std::size_t i, std::size_t place) { whole[place] += a[i] * b[i]; });
    }
    void gather_product(const double* a, const double* whole, double* packed) const {
        visit([=](std::size_t i, std::size_t place) { packed[i] += a[i] * whole[place]; });
    }

    /// How far these places lie from those, if that is the same for all, and every run is of the longest.
    [[nodiscard]] std::optional<std::ptrdiff_t> shift_from(const Runs& other) const {
        const auto& own = pattern_->runs;
        const std::int32_t shift = own.front().first - other.pattern_->runs.front().first;
        const auto in_step = [&](const Run& a, const Run& b) {
            return a.length == longest && a.first - b.first == shift;
        };
        if (!std::ranges::equal(own, other.pattern_->runs, in_step)) return std::nullopt;
        return base_ - other.base_ + shift;
    }

    /// Calls `each` with the start of each run, in a packed array and in a whole one.
    template <typename Each>
    void for_runs(Each each) const {
        std::size_t packed = 0;
        const std::ptrdiff_t base = base_;
        for (const Run run : pattern_->runs) each(std::exchange(packed, packed + run.length), base + run.first);
    }

private:
    template <typename Each>
    void visit(Each each) const {
        std::size_t packed = 0;
        const std::ptrdiff_t base = base_;
        for (const Run run : pattern_->runs) {
            const auto first = static_cast<std::size_t>(base + run.first);
            if (run.length == longest) {
#pragma omp simd
                for (std::size_t i = 0; i < longest; ++i) each(packed + i, first + i);
            } else {
                for (std::size_t i = 0; i < run.length; ++i) each(packed + i, first + i);
            }
            packed += run.length;
        }
    }

    const Pattern* pattern_;
    std::ptrdiff_t base_;
};

}  // namespace bbilo::reference
