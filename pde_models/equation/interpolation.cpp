#include "interpolation.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::equation {
namespace {

/// A cubic in the distance from `start`, which holds until the next piece starts.
struct Piece {
    double start = 0;
    std::array<double, 4> coefficients{};

    [[nodiscard]] double at(double x) const {
        const auto& [a, b, c, d] = coefficients;
        const double h = x - start;
        return a + h * (b + h * (c + h * d));
    }

    [[nodiscard]] Piece slope() const { return {start, {coefficients[1], 2 * coefficients[2], 3 * coefficients[3]}}; }
    [[nodiscard]] bool level() const { return slope().coefficients == std::array<double, 4>{}; }
};

/// The first and the last piece have no length: they hold the values beyond the ends.
class PiecewiseCubic final : public Primitive {
public:
    PiecewiseCubic(std::vector<Piece> pieces, bool is_slope) : pieces_(std::move(pieces)), is_slope_(is_slope) {
        if (std::ranges::all_of(pieces_, &Piece::level)) return;
        std::vector<Piece> slopes(pieces_.size());
        std::ranges::transform(pieces_, slopes.begin(), &Piece::slope);
        slope_ = std::make_shared<PiecewiseCubic>(std::move(slopes), true);
    }

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        for (std::size_t i = 0; i < values.size(); ++i) {
            const double x = arguments[0][i];
            auto piece = std::ranges::upper_bound(pieces_.begin() + 1, pieces_.end(), x, {}, &Piece::start) - 1;
            if (is_slope_ && x == pieces_.back().start) --piece;  // The slope at the last row is that from inside
            values[i] = piece->at(std::clamp(x, pieces_.front().start, pieces_.back().start));
        }
    }

    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> arguments) const override {
        return slope_ ? call(slope_, {arguments[0]}) : 0;
    }

    [[nodiscard]] std::vector<Knot> knots() const override {
        std::vector<Knot> result;
        for (std::size_t i = 1; i < pieces_.size(); ++i) {
            if (jumps(i) || !pieces_[i - 1].level() || !pieces_[i].level())
                result.push_back({pieces_[i].start, jumps(i)});
        }
        return result;
    }

private:
    [[nodiscard]] bool jumps(std::size_t i) const {
        constexpr double rounding = 1e-11;
        const Piece& before = pieces_[i - 1];
        const double after = pieces_[i].coefficients[0];
        const double size = std::abs(after) + std::abs(before.coefficients[0]);
        return std::abs(before.at(pieces_[i].start) - after) > rounding * size;
    }

    std::vector<Piece> pieces_;
    bool is_slope_;
    std::shared_ptr<const PiecewiseCubic> slope_;  ///< Empty where it is zero
};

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
void add_pieces(std::span<const Row> rows, Interpolation interpolation, std::vector<Piece>& pieces) {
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
    std::vector<Piece> pieces{{rows.front().x, {rows.front().y}}};
    for (std::size_t first = 0, end = 1; end <= rows.size(); ++end) {
        if (end < rows.size() && rows[end].x > rows[end - 1].x) continue;
        add_pieces(rows.subspan(first, end - first), interpolation, pieces);
        first = end;
    }
    pieces.push_back({rows.back().x, {rows.back().y}});
    return std::make_shared<PiecewiseCubic>(std::move(pieces), false);
}

}  // namespace bbilo::equation
