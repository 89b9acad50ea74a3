#include "bilo/finetune/selection.hpp"

#include <numeric>

namespace bbilo {
namespace {

/// A unit that adds less than this share of its square to the span is of little use: normal equations cannot use it.
constexpr double least_novelty = 1e-12;

/// Normal equations for the candidates alone, the kept weights having been eliminated.
struct Remainder {
    Matrix gram;
    Matrix targets;
};

Remainder eliminate(Slab& head, const std::vector<Index>& kept, const std::vector<Index>& candidates,
                    const Matrix& directions) {
    Matrix targets(head.unknowns(), 1 + directions.cols());
    head.correlate({targets.col(0).data(), static_cast<std::size_t>(head.unknowns())});
    for (Index j = 0; j < directions.cols(); ++j) {
        head.correlate_change({directions.col(j).data(), static_cast<std::size_t>(directions.rows())}, {},
                              {targets.col(j + 1).data(), static_cast<std::size_t>(head.unknowns())});
    }
    Matrix gram = head.normal_equations().only_block();
    gram.diagonal() += head.ridge;
    const Vector unit = (gram.diagonal().array() > 0).select(gram.diagonal().cwiseSqrt().cwiseInverse(), 0);
    for (Index j = 0; j < gram.cols(); ++j) {
        for (Index i = j; i < gram.rows(); ++i) gram(j, i) = gram(i, j) *= unit[i] * unit[j];
    }
    targets = unit.asDiagonal() * targets;

    Matrix factor;
    for (double damping = 1e-13; damping < 10; damping *= 30) {
        factor = gram(kept, kept);
        factor.diagonal().array() += damping;
        if (factorise(factor)) break;
    }
    Matrix cross = gram(kept, candidates);
    Matrix explained = targets(kept, Eigen::all);
    solve_triangular(factor, Form::plain, cross);
    solve_triangular(factor, Form::plain, explained);
    Remainder remainder{gram(candidates, candidates), targets(candidates, Eigen::all)};
    add_gram(cross, remainder.gram, -1);
    multiply(cross, Form::transposed, explained, Form::plain, remainder.targets, -1, 1);
    return remainder;
}

}  // namespace

std::vector<Index> select_units(Slab& head, Index size, Index kept, Index added, const Matrix& directions) {
    const Index fields = head.unknowns() / size;
    const Index choice = size - 1 - kept;
    std::vector<Index> fixed;
    std::vector<Index> open;
    for (Index column = 0; column < head.unknowns(); ++column) (column % size <= kept ? fixed : open).push_back(column);
    auto [gram, targets] = eliminate(head, fixed, open, directions);

    // A Cholesky factorisation that pivots on the best candidate, in each of the fields.
    std::vector<Index> units(kept);
    std::iota(units.begin(), units.end(), 0);
    Matrix factor(gram.rows(), added * fields);
    Index pivots = 0;
    Eigen::ArrayXd novelty = gram.diagonal();
    std::vector<bool> taken(choice);
    while (std::ssize(units) < kept + added) {
        const Eigen::ArrayXd gains = targets.rowwise().squaredNorm().array() / (novelty.max(0) + 10 * least_novelty);
        const Vector unit_gains = gains.reshaped(choice, fields).rowwise().sum();
        Index best = std::ranges::find(taken, false) - taken.begin();
        for (Index unit = best; unit < choice; ++unit) {
            if (!taken[unit] && unit_gains[unit] > unit_gains[best]) best = unit;
        }
        taken[best] = true;
        units.push_back(kept + best);
        for (Index j = best; j < gram.rows(); j += choice) {
            if (!(novelty[j] > least_novelty)) continue;
            Vector column(gram.rows());
            column << gram.row(j).head(j).transpose(), gram.col(j).tail(gram.rows() - j);
            column.noalias() -= factor.leftCols(pivots) * factor.row(j).head(pivots).transpose();
            const double length = std::sqrt(novelty[j]);
            column /= length;
            targets -= column * (targets.row(j) / length).eval();
            novelty -= column.array().square();
            factor.col(pivots++) = column;
        }
    }
    return units;
}

}  // namespace bbilo
