#include <bbilo/solver.hpp>

#include "numerics/dense.hpp"

#include <catch2/catch.hpp>

#include <latch>

using namespace bbilo;

TEST_CASE("dense algebra rounds the same on every thread") {
    const Matrix factor = Matrix::Random(500, 301);
    const auto decomposed = [&] { return to_vector(eigen_decomposition(inner_product(factor, factor)).vectors); };
    std::vector<std::vector<double>> results(2);
    std::latch one_job_each(2);
    Context{.threads = 2}.parallel(2, [&](std::size_t job) {
        one_job_each.arrive_and_wait();
        results[job] = decomposed();
    });
    CHECK((results[0] == results[1]));
    CHECK((results[0] == decomposed()));
}
