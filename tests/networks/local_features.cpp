// The pieces of the local head, one at a time.
#include <bbilo/basis.hpp>

#include "bilo/head/block_cholesky.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;

namespace {

/// The square from 0 to 2 in x and from -1 to 1 in y, cut at x = 0.5.
struct Square {
    Square() {
        model.coordinate("x", 0, 2);
        model.coordinate("y", -1, 1);
        domain = load_named<kinds::domain>({"box", {}}, Settings())(model, {cut});
        basis = load_named<kinds::basis>({"local", {}}, Settings())({model, domain, {}});
    }

    Model model;
    std::vector<double> cut{0.5};
    std::shared_ptr<const Domain> domain;
    std::unique_ptr<Basis> basis;
};

Matrix features_of(const Basis& basis, const Points& points, const Offset& offset = {}, const Order& order = {}) {
    const FeatureBlock block = basis.features(0, points, offset, {&order, 1}).front();
    return block.scale * const_view(*block.values).reshaped(points.count, basis.width());
}

Matrix random_matrix(Index rows, Index columns, Random& random) {
    return Matrix::NullaryExpr(rows, columns, [&] { return random.normal(); });
}

}  // namespace

TEST_CASE("a box knows its regions, and its faces' normals") {
    const Square square;
    const std::vector<Box> regions = square.domain->regions();
    REQUIRE(regions.size() == 2);
    CHECK(regions[square.domain->region({0.4, 0})].upper[0] == 0.5);
    CHECK(regions[square.domain->region({0.6, 0})].lower[0] == 0.5);
    for (const auto& [x, normal] : {std::pair{0.0, -1.0}, {0.5, 1.0}, {2.0, 1.0}})
        CHECK(square.domain->quadrature({{x, -1}, {x, 1}}, 3).normals.at(2) == Offset{normal, 0});
}

TEST_CASE("a box's quadrature is exact for polynomials, and across a kink that it is told of") {
    const Square square;
    const std::vector<double> kink{0.3};
    const Quadrature rule = square.domain->quadrature(square.domain->bounds(), 4, {{{}, kink}});
    double mean = 0;
    for (std::size_t i = 0; i < rule.points.count; ++i)
        mean += rule.weights[i] * std::pow(rule.points.coordinates[0][i], 7) *
                std::abs(rule.points.coordinates[1][i] - 0.3);
    CHECK(mean == Approx(16 * (1.3 * 1.3 + 0.7 * 0.7) / 4).epsilon(1e-13));
}

TEST_CASE("local features are orthonormal on their cell, and their derivatives agree with differences") {
    const Square square;
    const Basis& basis = *square.basis;
    const Quadrature rule = square.domain->quadrature(basis.pieces().front(), basis.order());
    const Matrix values = features_of(basis, rule.points);
    const Matrix gram = values.transpose() * const_view(rule.weights).asDiagonal() * values;
    CHECK(gram.isIdentity(1e-9));

    constexpr double h = 1e-6;
    for (const Order order : {Order{0, 0}, Order{1, 0}, Order{1, 1}}) {
        const Matrix change =
            features_of(basis, rule.points, {h, 0}, order) - features_of(basis, rule.points, {-h, 0}, order);
        Order higher = order;
        ++higher[0];
        CHECK(features_of(basis, rule.points, {}, higher).isApprox(change / (2 * h), 1e-7));
    }
}

TEST_CASE("the block factorisation solves what a dense one does") {
    constexpr Index nodes = 9;
    constexpr Index size = 4;
    Random random(GENERATE(1, 2, 3));
    BlockCholesky::Links links;
    for (Index a = 0; a < nodes; ++a) {
        for (Index b = a + 1; b < nodes; ++b) {
            if (random.uniform() < 0.3) links.emplace_back(a, b);
        }
    }
    BlockCholesky sparse(nodes, size, links);
    sparse.clear();
    sparse.add_to_diagonal(Vector::Ones(nodes * size));
    Matrix dense = Matrix::Identity(nodes * size, nodes * size);
    for (const auto& [a, b] : links) {
        Matrix rows = Matrix::Zero(6, nodes * size);
        const Matrix left = rows.middleCols(a * size, size) = random_matrix(6, size, random);
        const Matrix right = rows.middleCols(b * size, size) = random_matrix(6, size, random);
        dense += rows.transpose() * rows;
        sparse.add(a * size, left);
        sparse.add(b * size, right);
        sparse.add(a * size, left, b * size, right);
    }
    REQUIRE(sparse.factorise());
    const Vector x = random_matrix(nodes * size, 1, random);
    Vector found = dense * x;
    sparse.solve(span_of(found));
    CHECK(found.isApprox(x, 1e-11));

    Matrix whitened = x;
    sparse.multiply_transposed(whitened);
    CHECK(whitened.squaredNorm() == Approx(x.dot(dense * x)));
    sparse.solve_transposed(whitened);
    CHECK(whitened.isApprox(x, 1e-11));
}
