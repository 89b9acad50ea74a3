#include "band.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {
namespace {

/// Columns are eliminated this many at a time, so that the rest of a row is read and written once for all of them.
constexpr std::size_t panel_width = 4;

/// Rows are updated in whole vectors of this length, and stored with room for that.
constexpr std::size_t lanes = 8;

inline void subtract_multiple(double factor, const double* from, double* to, std::size_t count) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) to[i] -= factor * from[i];
}

inline double dot(const double* a, const double* b, std::size_t count) {
    constexpr std::size_t near = 8;
    double even = 0;
    double odd = 0;
    std::size_t i = count;
    if (count > 4 * near) {
#pragma omp simd reduction(+ : even) simdlen(16)
        for (std::size_t j = near; j < count; ++j) even += a[j] * b[j];
        i = near;
    }
    // Backward, because in a triangular solve the first entry is the one that was computed last.
    for (; i >= 2; i -= 2) {
        odd += a[i - 1] * b[i - 1];
        even += a[i - 2] * b[i - 2];
    }
    return i == 0 ? even + odd : even + odd + a[0] * b[0];
}

}  // namespace

Band::Band(std::span<const Extent> extents)
    : extents_(extents.begin(), extents.end()),
      reach_(extents.size()),
      origins_(extents.size()),
      lower_starts_(extents.size() + 1),
      row_scales_(extents.size()),
      inverse_pivots_(extents.size()),
      pivots_(extents.size()),
      ends_(extents.size()) {
    const std::size_t n = extents.size();
    for (std::size_t column = 0, end = 0; column < n; ++column) {
        while (end < n && (end <= column || extents[end].first <= column)) ++end;
        reach_[column] = end;
        lower_starts_[column + 1] = lower_starts_[column] + end - column - 1;
    }
    // Pivoting can bring into a row whatever any row within the panel's reach holds.
    std::size_t size = 0;
    for (std::size_t r = 0, seen = 0, limit = 0; r < n; ++r) {
        const std::size_t panel_last = std::min(r / panel_width * panel_width + panel_width, n) - 1;
        for (; seen < reach_[panel_last]; ++seen) limit = std::max(limit, extents[seen].last + 1);
        const std::size_t first = std::min(extents[r].first, r) / panel_width * panel_width;
        origins_[r] = size - first;
        size += std::max(limit, panel_last + 1) + lanes - first;
    }
    entries_.resize(size);
    lower_.resize(lower_starts_[n]);
}

double Band::factorisation_work() const {
    const auto rows = static_cast<double>(extents_.size());
    const auto entries = static_cast<double>(entries_.size());
    return 30 * rows + entries / 2 + static_cast<double>(lower_.size()) * (3 + entries / rows / 20);
}

double Band::solve_work() const {
    return 10 * static_cast<double>(extents_.size()) + static_cast<double>(entries_.size()) / 5;
}

void Band::clear() {
    std::ranges::fill(entries_, 0);
}

// Users' equations come in any units, and pivoting compares rows.
bool Band::equilibrate() {
    for (std::size_t r = 0; r < extents_.size(); ++r) {
        double* values = row(r) + extents_[r].first;
        const std::size_t count = extents_[r].last + 1 - extents_[r].first;
        double size = 0;
        for (std::size_t j = 0; j < count; ++j) size += std::abs(values[j]);
        if (!std::isnormal(size)) return false;
        const double scale = row_scales_[r] = 1 / size;
#pragma omp simd
        for (std::size_t j = 0; j < count; ++j) values[j] *= scale;
        ends_[r] = std::max(extents_[r].last, r) + 1;
    }
    return true;
}

bool Band::eliminate(std::size_t column, std::size_t panel, std::size_t panel_end) {
    constexpr double negligible = 1e-300;
    std::size_t pivot = column;
    double largest = 0;
    for (std::size_t r = column; r < reach_[column]; ++r) {
        const double size = std::abs(row(r)[column]);
        pivot = size > largest ? r : pivot;
        largest = std::max(size, largest);
    }
    if (!(largest > negligible)) return false;
    pivots_[column] = pivot;
    double* top = row(column);
    if (pivot != column) {
        double* other = row(pivot);
        const std::size_t end = std::max(ends_[column], ends_[pivot]);
#pragma omp simd
        for (std::size_t j = panel; j < end; ++j) std::swap(top[j], other[j]);
        std::swap(ends_[column], ends_[pivot]);
    }
    const double inverse = inverse_pivots_[column] = 1 / top[column];
    const std::size_t end = ends_[column];
    double* multipliers = lower_.data() + lower_starts_[column];
    for (std::size_t r = column + 1; r < reach_[column]; ++r) {
        double* below = row(r);
        const double multiplier = *multipliers++ = below[column] *= inverse;
        if (multiplier == 0) continue;
        ends_[r] = std::max(ends_[r], end);
        for (std::size_t j = column + 1; j < panel_end; ++j) below[j] -= multiplier * top[j];
    }
    return true;
}

void Band::update_beyond(std::size_t panel) {
    const std::size_t first = panel + panel_width;
    std::size_t end = first;
    for (std::size_t r = panel; r < first; ++r) end = std::max(end, ends_[r]);
    double* a = row(panel);
    double* b = row(panel + 1);
    double* c = row(panel + 2);
    double* d = row(panel + 3);
    const double ba = b[panel];
    const double ca = c[panel];
    const double cb = c[panel + 1];
    const double da = d[panel];
    const double db = d[panel + 1];
    const double dc = d[panel + 2];
    for (std::size_t chunk = first; chunk < end; chunk += lanes) {
#pragma omp simd
        for (std::size_t j = chunk; j < chunk + lanes; ++j) {
            b[j] -= ba * a[j];
            c[j] -= ca * a[j] + cb * b[j];
            d[j] -= da * a[j] + db * b[j] + dc * c[j];
        }
    }
    for (std::size_t r = first; r < reach_[first - 1]; ++r) {
        double* below = row(r);
        const double by_a = below[panel];
        const double by_b = below[panel + 1];
        const double by_c = below[panel + 2];
        const double by_d = below[panel + 3];
        if (by_a == 0 && by_b == 0 && by_c == 0 && by_d == 0) continue;
        for (std::size_t chunk = first; chunk < end; chunk += lanes) {
#pragma omp simd
            for (std::size_t j = chunk; j < chunk + lanes; ++j) {
                below[j] = below[j] - by_a * a[j] - by_b * b[j] - by_c * c[j] - by_d * d[j];
            }
        }
    }
}

bool Band::factorise() {
    if (!equilibrate()) return false;
    const std::size_t n = extents_.size();
    for (std::size_t panel = 0; panel < n; panel += panel_width) {
        const std::size_t panel_end = std::min(panel + panel_width, n);
        for (std::size_t column = panel; column < panel_end; ++column) {
            if (!eliminate(column, panel, panel_end)) return false;
        }
        if (panel_end < n) update_beyond(panel);
    }
    return true;
}

void Band::solve(std::span<double> x) const {
    const std::size_t n = x.size();
    for (std::size_t r = 0; r < n; ++r) x[r] *= row_scales_[r];
    for (std::size_t c = 0; c < n; ++c) {
        std::swap(x[c], x[pivots_[c]]);
        subtract_multiple(x[c], lower_.data() + lower_starts_[c], x.data() + c + 1, reach_[c] - c - 1);
    }
    for (std::size_t r = n; r-- > 0;) {
        x[r] = (x[r] - dot(row(r) + r + 1, x.data() + r + 1, ends_[r] - r - 1)) * inverse_pivots_[r];
    }
}

void Band::solve_transposed(std::span<double> x) const {
    const std::size_t n = x.size();
    for (std::size_t r = 0; r < n; ++r) {
        x[r] *= inverse_pivots_[r];
        subtract_multiple(x[r], row(r) + r + 1, x.data() + r + 1, ends_[r] - r - 1);
    }
    for (std::size_t c = n; c-- > 0;) {
        x[c] -= dot(lower_.data() + lower_starts_[c], x.data() + c + 1, reach_[c] - c - 1);
        std::swap(x[c], x[pivots_[c]]);
    }
    for (std::size_t r = 0; r < n; ++r) x[r] *= row_scales_[r];
}

}  // namespace bbilo::reference
