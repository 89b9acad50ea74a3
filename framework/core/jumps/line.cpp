#include "jumps/line.hpp"

#include "jumps/evaluation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace bbilo::jumps {
namespace {

/// Bounds overestimate, so a slope that is zero without looking it is never decided. This allows thousands of turns.
constexpr std::size_t most_undecided = 1 << 13;

struct Piece {
    double from = 0;
    double to = 0;
    int direction = 0;  ///< 1 if the function rises, -1 if it falls; 0 if that is not known
};

void append(std::vector<Piece>& pieces, const Piece& piece) {
    if (piece.direction != 0 && !pieces.empty() && pieces.back().direction == piece.direction) {
        pieces.back().to = piece.to;
    } else {
        pieces.push_back(piece);
    }
}

}  // namespace

double resolution(const Coordinate& coordinate) {
    return 16 * std::numeric_limits<double>::epsilon() *
           std::max(std::abs(coordinate.lower), std::abs(coordinate.upper));
}

Line::Line(const Expr& function, const Coordinate& coordinate, std::vector<double> breaks)
    : function_(function),
      slope_(partial(function, {Symbol::Kind::coordinate, coordinate.index})),
      resolution_(resolution(coordinate)) {
    std::ranges::sort(breaks);
    breaks.push_back(coordinate.upper);
    double from = coordinate.lower;
    for (const double to : breaks) {
        if (to - from < 4 * resolution_) continue;
        const double first = from == coordinate.lower ? end_or_inside(from, resolution_) : from + resolution_;
        const double last = to == coordinate.upper ? end_or_inside(to, -resolution_) : to - resolution_;
        End start{from, value(first)};
        for (const double x : turns(first, last, std::max<std::size_t>(most_undecided / breaks.size(), 4))) {
            const End turn{x, value(x), true};
            add_stretch(start, turn);
            start = turn;
        }
        add_stretch(start, {to, value(last)});
        from = to;
    }
}

// The function may jump at the domain's very end, as mod(t, 12) does at 168. The value that counts is that from inside.
double Line::end_or_inside(double end, double inward) const {
    const double inside = value(end + inward);
    const double smooth_change = std::abs(value(end + 1000 * inward) - inside) + 1e-12 * std::abs(inside);
    return std::abs(value(end) - inside) > smooth_change && std::isfinite(value(end)) ? end + inward : end;
}

// Where the function is undefined, as a root is of a negative number, is a stretch of its own.
void Line::add_stretch(const End& from, const End& to) {
    if (std::isnan(from.value) == std::isnan(to.value)) return stretches_.push_back({from, to});
    Stretch edge{End{from.x, from.value}, End{to.x, to.value}};
    while (edge[1].x - edge[0].x > resolution_ / 4) {
        const double x = std::midpoint(edge[0].x, edge[1].x);
        const End middle{x, value(x)};
        edge.at(std::isnan(middle.value) == std::isnan(from.value) ? 0 : 1) = middle;
    }
    stretches_.push_back({from, edge[0]});
    stretches_.push_back({edge[1], to});
}

double Line::at(const Listing& listing, double x) const {
    evaluate(
        listing, [x](const Symbol&) { return x; }, values_);
    return values_[listing.roots[0]];
}

std::vector<double> Line::turns(double from, double to, std::size_t most_pieces) const {
    std::vector<Interval> bounds;
    const auto judged = [&](double a, double b) -> Piece {
        evaluate(
            slope_, [=](const Symbol&) { return Interval(a, b); }, bounds);
        const Interval& slope = bounds[slope_.roots[0]];
        return {a, b, !(slope.least < 0) ? 1 : !(slope.most > 0) ? -1 : 0};
    };
    std::vector<Piece> pieces{judged(from, to)};
    std::vector<Piece> finer;
    for (double width = to - from; width > resolution_ / 16; width /= 2) {
        const std::size_t undecided = std::ranges::count(pieces, 0, &Piece::direction);
        if (undecided == 0 || undecided > most_pieces) break;
        finer.clear();
        for (const Piece& piece : pieces) {
            const double middle = std::midpoint(piece.from, piece.to);
            append(finer, piece.direction != 0 ? piece : judged(piece.from, middle));
            if (piece.direction == 0) append(finer, judged(middle, piece.to));
        }
        pieces.swap(finer);
    }
    std::vector<double> result;
    std::optional<Piece> last;
    for (Piece piece : pieces) {
        if (piece.direction == 0) {
            const double before = value(piece.from);
            const double rise = value(piece.to) - before;
            if (!(std::abs(rise) > 1e-12 * std::abs(before))) continue;
            piece.direction = rise > 0 ? 1 : -1;
        }
        if (last && last->direction != piece.direction) result.push_back(std::midpoint(last->to, piece.from));
        last = piece;
    }
    return result;
}

// Secants alternate with bisection: the first are exact on a straight line, and the second always end.
std::optional<double> Line::crossing(const Stretch& stretch, double level) const {
    auto [a, b] = stretch;
    if (a.value == level) return a.x;
    if (b.value == level) return b.x;
    if (!(std::min(a.value, b.value) < level && level < std::max(a.value, b.value))) return std::nullopt;
    for (bool by_secant = true; b.x - a.x > 1e-6 * resolution_; by_secant = !by_secant) {
        const double secant = a.x + (b.x - a.x) * ((level - a.value) / (b.value - a.value));
        const double x = by_secant && secant > a.x && secant < b.x ? secant : std::midpoint(a.x, b.x);
        if (x == a.x || x == b.x) break;
        const End next{x, value(x)};
        if (next.value == level) return x;
        ((next.value < level) == (a.value < level) ? a : b) = next;
    }
    return std::abs(a.value - level) < std::abs(b.value - level) ? a.x : b.x;
}

}  // namespace bbilo::jumps
