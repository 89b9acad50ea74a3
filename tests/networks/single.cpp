#include "numerics/single.hpp"

#include <catch2/catch.hpp>

using namespace bbilo;

TEST_CASE("products of rounded matrices agree with plain loops, at every ragged size") {
    const Index rows = GENERATE(1, 17, 403);
    const Index columns = GENERATE(1, 7, 181);
    const SingleMatrix whole = SingleMatrix::Random(rows + 3, columns);
    const auto a = whole.middleRows(2, rows);
    const Matrix exact = a.cast<double>();
    const Vector x = Vector::Random(columns);
    Vector y(rows);
    multiply_single(a, span_of(x), span_of(y));
    CHECK(y.isApprox(exact.lazyProduct(x), 1e-13));
    Vector sum = x;
    add_single_transposed(a, span_of(y), span_of(sum));
    CHECK(sum.isApprox(x + exact.transpose().lazyProduct(y), 1e-13));
    const Matrix square = exact.transpose().lazyProduct(exact).triangularView<Eigen::Lower>();
    Matrix doubled = square;
    add_gram(exact, doubled);
    CHECK(doubled.isApprox(2 * square, 1e-13));
    SingleMatrix gram = SingleMatrix::Zero(columns, columns);
    add_single_gram(a, gram);
    CHECK(gram.cast<double>().isApprox(square, 1e-5));
}
