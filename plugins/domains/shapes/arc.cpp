#include "arc.hpp"

#include <Eigen/LU>

#include <algorithm>

namespace bbilo::domains {
namespace {

constexpr int terms = geometry::curve_degree + 1;

/// Where a function that changes sign between two shares does so.
template <typename Function>
double root(const Function& function, double from, double to) {
    const bool rises = function(to) > function(from);
    for (int halving = 0; halving < 52; ++halving)
        ((function((from + to) / 2) < 0) == rises ? from : to) = (from + to) / 2;
    return (from + to) / 2;
}

}  // namespace

std::vector<Arc> Arc::all_of(const geometry::Mesh& mesh) {
    Eigen::Matrix<double, terms, terms> powers;
    for (int node = 0; node < terms; ++node) {
        for (int power = 0; power < terms; ++power) powers(power, node) = std::pow(node / (terms - 1.0), power);
    }
    std::vector<Arc> arcs;
    for (const auto& [key, sharing] : mesh.facets()) {
        const geometry::Cell& cell = mesh.cells[sharing[0].cell];
        const int opposite = sharing[0].opposite;
        Arc whole;
        whole.inner = cell.region;
        whole.outer = sharing.size() > 1 ? mesh.cells[sharing[1].cell].region : -1;
        whole.side = cell.sides[opposite];
        if (whole.inner == whole.outer) continue;
        Eigen::Matrix<double, 2, terms> places;
        for (int k = 0; k < terms; ++k) {
            geometry::Barycentric place{};
            place.at((opposite + 1) % 3) = 1 - k / (terms - 1.0);
            place.at((opposite + 2) % 3) = k / (terms - 1.0);
            places.col(k) = mesh.frame(cell, place).point.head<2>();
        }
        whole.powers_.setZero();
        whole.powers_.col(1) = places.col(terms - 1) - places.col(0);
        if (cell.nodes.size() > 0) whole.powers_ = (places.colwise() - places.col(0)) * powers.inverse();
        whole.powers_.col(0) = places.col(0);
        whole.sense_ = mesh.straight_frame(cell, {}).determinant() > 0 ? 1 : -1;
        std::vector<double> turns{0, 1};
        for (const int axis : {0, 1}) {
            const auto slope = [&](double share) { return whole.tangent(share)[axis]; };
            const double least = 1e-5 * whole.powers_.col(1).norm();
            if (slope(0) * slope(1) < 0 && std::min(std::abs(slope(0)), std::abs(slope(1))) > least)
                turns.push_back(root(slope, 0, 1));
        }
        std::ranges::sort(turns);
        for (std::size_t k = 1; k < turns.size(); ++k) arcs.push_back(whole.part(turns[k - 1], turns[k]));
    }
    return arcs;
}

Point2 Arc::at(double share) const {
    const double s = std::lerp(range_.least, range_.most, share);
    Point2 sum = powers_.col(terms - 1);
    for (int k = terms - 1; k-- > 0;) sum = s * sum + powers_.col(k);
    return sum;
}

Point2 Arc::tangent(double share) const {
    const double s = std::lerp(range_.least, range_.most, share);
    Point2 sum = Point2::Zero();
    for (int k = terms - 1; k > 0; --k) sum = s * sum + k * powers_.col(k);
    return (range_.most - range_.least) * sum;
}

Point2 Arc::normal(double share) const {
    const Point2 along = tangent(share).normalized();
    return sense_ * Point2(along.y(), -along.x());
}

Arc Arc::part(double from, double to) const {
    Arc own = *this;
    own.range_ = {std::lerp(range_.least, range_.most, from), std::lerp(range_.least, range_.most, to)};
    own.bounds_ = {own.at(0).cwiseMin(own.at(1)), own.at(0).cwiseMax(own.at(1))};
    return own;
}

Arc Arc::turned() const {
    Arc own = *this;
    std::swap(own.inner, own.outer);
    own.sense_ = -sense_;
    return own;
}

double Arc::share_at(int axis, double position) const {
    const auto gap = [&](double share) { return at(share)[axis] - position; };
    if (gap(0) * gap(1) >= 0) return std::abs(gap(0)) < std::abs(gap(1)) ? 0 : 1;
    return powers_.col(2).isZero(0) ? gap(0) / (gap(0) - gap(1)) : root(gap, 0, 1);
}

std::optional<Arc> Arc::clipped(const Rectangle& box, double tolerance) const {
    if (((bounds_.lower - box.upper).cwiseMax(box.lower - bounds_.upper).array() > tolerance).any())
        return std::nullopt;
    Range shares{0, 1};
    for (const int axis : {0, 1}) {
        if (bounds_.upper[axis] - bounds_.lower[axis] <= tolerance) continue;
        const auto [from, to] = std::minmax({share_at(axis, box.lower[axis]), share_at(axis, box.upper[axis])});
        shares = {std::max(shares.least, from), std::min(shares.most, to)};
    }
    if (!(shares.least < shares.most)) return std::nullopt;
    Arc own = part(shares.least, shares.most);
    return (own.bounds_.upper - own.bounds_.lower).norm() > tolerance ? std::optional(own) : std::nullopt;
}

}  // namespace bbilo::domains
