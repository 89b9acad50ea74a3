#include <bbilo/sampler.hpp>

#include "numerics/dense.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;

namespace {

Matrix drawn(Index rows, Index columns, Random& random) {
    Matrix matrix(rows, columns);
    for (Index i = 0; i < matrix.size(); ++i) matrix(i) = random.normal();
    return matrix;
}

Matrix plain_inner_product(const Matrix& a, const Matrix& b) {
    Matrix sums = Matrix::Zero(a.cols(), b.cols());
    for (Index j = 0; j < b.cols(); ++j) {
        for (Index i = 0; i < a.cols(); ++i) {
            for (Index k = 0; k < a.rows(); ++k) sums(i, j) += a.data()[k + i * a.rows()] * b.data()[k + j * b.rows()];
        }
    }
    return sums;
}

}  // namespace

// The sizes straddle a register, a tile, and the limit beyond which BLAS takes over. Each result is a block of a larger
// matrix, whose other entries must stay as they were.
TEST_CASE("small products, factors and solves agree with their definitions") {
    const Index size = GENERATE(1, 3, 5, 8, 13, 36, 40, 41, 55, 83, 128, 129);
    const Index other = GENERATE(1, 6, 43);
    CAPTURE(size, other);
    Random random(size, other);
    const Matrix a = drawn(other, size, random);
    const Matrix b = drawn(other, 7, random);
    const Matrix frame = drawn(size + 9, size + 50, random);

    Matrix found = frame;
    Matrix wanted = frame;
    multiply(a, Form::transposed, b, Form::plain, found.block(1, 2, size, 7), -2, 1);
    wanted.block(1, 2, size, 7) -= 2 * plain_inner_product(a, b);
    CHECK((found - wanted).norm() < 1e-11);

    found = wanted = frame;
    add_gram(a, found.block(1, 2, size, size), 3);
    wanted.block(1, 2, size, size).triangularView<Eigen::Lower>() += 3 * plain_inner_product(a, a);
    CHECK((found - wanted).norm() < 1e-11);

    Matrix factor = 0.1 * drawn(size, size, random);
    factor.triangularView<Eigen::StrictlyUpper>().setZero();
    factor.diagonal().setLinSpaced(1, 2);
    const Matrix upper = factor.transpose();
    found = wanted = frame;
    found.block(1, 2, size, size).triangularView<Eigen::Lower>() = plain_inner_product(upper, upper);
    Matrix indefinite = found.block(1, 2, size, size);
    REQUIRE(factorise(found.block(1, 2, size, size)));
    wanted.block(1, 2, size, size).triangularView<Eigen::Lower>() = factor;
    CHECK((found - wanted).norm() < 1e-11);
    indefinite(size - 1, size - 1) -= 5;
    CHECK_FALSE(factorise(indefinite));

    found = wanted = frame;
    found.block(1, 2, size, other) = plain_inner_product(upper, frame.block(1, 2, size, other));
    solve_triangular(factor, Form::plain, found.block(1, 2, size, other));
    CHECK((found - wanted).norm() < 1e-11);
}
