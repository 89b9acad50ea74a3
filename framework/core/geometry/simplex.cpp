#include "geometry/simplex.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::geometry {
namespace {

/// Gauss points on [0, 1] for the weight (1 - s)^power, by Golub and Welsch's method: a row each of node and weight.
Matrix gauss_jacobi(int count, double power) {
    Matrix recurrence = Matrix::Zero(count, count);
    for (int k = 0; k < count; ++k) {
        const double sum = 2 * k + power;
        recurrence(k, k) = power == 0 ? 0 : -power * power / (sum * (sum + 2));
        if (k > 0) recurrence(k, k - 1) = 2 * k * (k + power) / (sum * std::sqrt(sum * sum - 1));
    }
    const Spectrum spectrum = eigen_decomposition(recurrence);
    Matrix rule(count, 2);
    for (int k = 0; k < count; ++k)
        rule.row(k) << (1 + spectrum.values[k]) / 2, std::pow(spectrum.vectors(0, k), 2) / (power + 1);
    return rule;
}

}  // namespace

Barycentric centroid(int dimension) {
    Barycentric middle{};
    std::fill_n(middle.begin(), dimension + 1, 1.0 / (dimension + 1));
    return middle;
}

const Lagrange& Lagrange::of(int dimension, int degree) {
    static const std::vector<Lagrange> all = [] {
        std::vector<Lagrange> made;
        for (const int own : {2, 3}) {
            for (int p = 0; p <= highest_degree; ++p) made.emplace_back(own, p);
        }
        return made;
    }();
    return all.at((dimension - 2) * (highest_degree + 1) + degree);
}

Lagrange::Lagrange(int dimension, int degree) : dimension_(dimension), degree_(degree) {
    for (int k = 0; k <= (dimension == 3 ? degree : 0); ++k) {
        for (int j = 0; j + k <= degree; ++j) {
            for (int i = 0; i + j + k <= degree; ++i) lattice_.push_back({degree - i - j - k, i, j, k});
        }
    }
}

Barycentric Lagrange::node(Index i) const {
    if (degree_ == 0) return centroid(dimension_);
    Barycentric place{};
    for (std::size_t v = 0; v < place.size(); ++v) place[v] = static_cast<double>(lattice_[i][v]) / degree_;
    return place;
}

// Silvester's form: a product, over the vertices, of polynomials in one coordinate each.
Eigen::MatrixX4d Lagrange::at(const Barycentric& place) const {
    std::array<std::array<double, highest_degree + 1>, 4> value{};
    auto slope = value;
    for (std::size_t v = 0; v < 4; ++v) {
        value[v][0] = 1;
        for (int k = 0; k < degree_; ++k) {
            const double factor = (degree_ * place[v] - k) / (k + 1);
            value[v][k + 1] = value[v][k] * factor;
            slope[v][k + 1] = slope[v][k] * factor + value[v][k] * degree_ / (k + 1);
        }
    }
    Eigen::MatrixX4d all = Eigen::MatrixX4d::Zero(size(), 4);
    for (Index i = 0; i < size(); ++i) {
        const auto product = [&](int differentiated) {
            double result = 1;
            for (int v = 0; v < 4; ++v) result *= (v == differentiated ? slope : value)[v][lattice_[i][v]];
            return result;
        };
        all(i, 0) = product(-1);
        const double first = product(0);
        for (int v = 1; v <= dimension_; ++v) all(i, v) = product(v) - first;
    }
    return all;
}

SimplexRule simplex_rule(int dimension, int count) {
    SimplexRule rule{{{1, 0, 0, 0}}, {1}};
    for (int apex = 1; apex <= dimension; ++apex) {
        const Matrix line = gauss_jacobi(count, apex - 1);
        const SimplexRule base = std::exchange(rule, {});
        for (std::size_t i = 0; i < base.places.size(); ++i) {
            for (Index k = 0; k < count; ++k) {
                Barycentric& place = rule.places.emplace_back(base.places[i]);
                for (double& share : place) share *= 1 - line(k, 0);
                place[apex] = line(k, 0);
                rule.weights.push_back(base.weights[i] * line(k, 1));
            }
        }
    }
    return rule;
}

SimplexRule facet_rule(int dimension, int opposite, int count) {
    SimplexRule rule = simplex_rule(dimension - 1, count);
    for (Barycentric& place : rule.places) std::rotate(place.begin() + opposite, place.end() - 1, place.end());
    return rule;
}

}  // namespace bbilo::geometry
