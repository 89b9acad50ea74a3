#include "interpolation.hpp"

#include "expression/piecewise_cubic.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::equation {
namespace {

/// The second derivatives at the rows, of the spline whose third derivative is continuous at the second row and at the
/// last but one. Three rows give a parabola, and two a line.
std::vector<double> curvatures(std::span<const Row> rows) {
    const std::size_t n = rows.size();
    std::vector<double> m(n);
    if (n < 3) return m;
    const auto h = [&](std::size_t i) { return rows[i + 1].x - rows[i].x; };
    const auto rise = [&](std::size_t i) { return (rows[i + 1].y - rows[i].y) / h(i); };
    if (n == 3) return std::vector<double>(n, 2 * (rise(1) - rise(0)) / (h(0) + h(1)));

    std::vector<double> below(n);
    std::vector<double> diagonal(n);
    std::vector<double> above(n);
    for (std::size_t i = 1; i + 1 < n; ++i) {
        below[i] = h(i - 1);
        diagonal[i] = 2 * (h(i - 1) + h(i));
        above[i] = h(i);
        m[i] = 6 * (rise(i) - rise(i - 1));
    }
    // The ends' curvatures are extrapolated from their neighbours', which leaves a tridiagonal system.
    const double first = h(0) / h(1);
    const double last = h(n - 2) / h(n - 3);
    diagonal[1] += below[1] * (1 + first);
    above[1] -= below[1] * first;
    diagonal[n - 2] += above[n - 2] * (1 + last);
    below[n - 2] -= above[n - 2] * last;
    for (std::size_t i = 2; i + 1 < n; ++i) {
        diagonal[i] -= below[i] / diagonal[i - 1] * above[i - 1];
        m[i] -= below[i] / diagonal[i - 1] * m[i - 1];
    }
    for (std::size_t i = n - 2; i > 0; --i) m[i] = (m[i] - above[i] * m[i + 1]) / diagonal[i];
    m[0] = m[1] + first * (m[1] - m[2]);
    m[n - 1] = m[n - 2] + last * (m[n - 2] - m[n - 3]);
    return m;
}

/// Adds the pieces between rows that do not jump.
void add_pieces(std::span<const Row> rows, Interpolation interpolation, std::vector<CubicPiece>& pieces) {
    const auto m = interpolation == Interpolation::cubic ? curvatures(rows) : std::vector<double>(rows.size());
    for (std::size_t i = 0; i + 1 < rows.size(); ++i) {
        const double h = rows[i + 1].x - rows[i].x;
        const double rise = interpolation == Interpolation::previous ? 0 : (rows[i + 1].y - rows[i].y) / h;
        pieces.push_back(
            {rows[i].x, {rows[i].y, rise - h * (2 * m[i] + m[i + 1]) / 6, m[i] / 2, (m[i + 1] - m[i]) / (6 * h)}});
    }
}

}  // namespace

std::shared_ptr<const Primitive> interpolant(std::span<const Row> rows, Interpolation interpolation) {
    std::vector<CubicPiece> pieces{{rows.front().x, {rows.front().y}}};
    for (std::size_t first = 0, end = 1; end <= rows.size(); ++end) {
        if (end < rows.size() && rows[end].x > rows[end - 1].x) continue;
        add_pieces(rows.subspan(first, end - first), interpolation, pieces);
        first = end;
    }
    pieces.push_back({rows.back().x, {rows.back().y}});
    return piecewise_cubic(std::move(pieces));
}

}  // namespace bbilo::equation
