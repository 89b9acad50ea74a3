#pragma once

#include <memory>
#include <span>

namespace bbilo {

/// Eigen's LDL' without pivoting, for small definite matrices. There MUMPS spends most of its time outside the
/// arithmetic, and holds up other threads meanwhile.
class SmallCholesky {
public:
    /// For a symmetric pattern by rows, with each row's rank in the order of elimination, from 1.
    SmallCholesky(std::span<const int> starts, std::span<const int> columns, std::span<const int> ranks);
    ~SmallCholesky();

    /// Takes a value for each entry. False unless the matrix is small enough, and clearly definite of either sign.
    bool factorise(std::span<const double> values);

    void solve(std::span<double> right);

    [[nodiscard]] double operations() const;
    [[nodiscard]] double numbers() const;

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace bbilo
