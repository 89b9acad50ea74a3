#include "posterior/centring.hpp"

#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <Eigen/QR>
#pragma GCC diagnostic pop

namespace bbilo {
namespace {

/// The data fix a combination where their information is this many times the prior's.
constexpr double fixing_information = 1.5;

/// The combinations of some entries that the data fix, with the other entries held. They are orthonormal columns.
Matrix fixed_combinations(const Laplace& laplace, Index first, Index count) {
    const Eigen::Map<const Matrix> directions(laplace.directions.data(), std::ssize(laplace.mode),
                                              std::ssize(laplace.variances));
    const Vector roots = (const_view(laplace.variances).array().inverse() - 1).max(0).sqrt();
    const Matrix half = directions.middleRows(first, count) * roots.asDiagonal();
    if (half.size() == 0) return {};
    const Spectrum spectrum = eigen_decomposition(inner_product(half, half));
    const Index rank = (spectrum.values.array() > std::max(fixing_information, 1e-13 * spectrum.values[0])).count();
    return rank == 0 ? Matrix() : Matrix(product(half, spectrum.vectors.leftCols(rank)).colwise().normalized());
}

}  // namespace

Centring::Centring(const Problem& problem, const Laplace& laplace)
    : transform_(problem),
      theta_(laplace.mode.size()),
      mode_(const_view(laplace.mode).head(std::ssize(problem.parameters))),
      by_theta_(theta_.size()) {
    transform_.constrain(laplace.mode, theta_);
    for (const UnknownFunction& function : problem.functions) {
        const auto prior = prior_of(problem, function);
        if (prior && !symbols(prior->centre + prior->scale, Symbol::Kind::parameter).empty())
            add_block(problem, function, *prior, laplace);
    }
}

void Centring::add_block(const Problem& problem, const UnknownFunction& function, const CoefficientPrior& prior,
                         const Laplace& laplace) {
    const auto offset = static_cast<Index>(function.offset);
    const auto size = static_cast<Index>(function.family->size());
    const Matrix fixed = fixed_combinations(laplace, offset, size);
    if (fixed.size() == 0) return;
    Block& block = blocks_.emplace_back(
        Block{offset, {problem, prior.centre, prior.columns}, {problem, prior.scale, prior.columns}});
    block.first_centre = const_view(block.centre.evaluate(theta_, {}));
    block.first_scale = const_view(block.scale.evaluate(theta_, {}));

    block.drift.resize(size, mode_.size());
    block.spare.resize(size);
    block.gap.resize(size);
    for (Index k = 0; k < mode_.size(); ++k) {
        Vector direction = Vector::Unit(std::ssize(theta_), k);
        transform_.tangent(span_of(direction));
        block.centre.in_parameters().tangent(span_of(direction), span_of(block.gap));
        block.scale.in_parameters().tangent(span_of(direction), span_of(block.spare));
        block.drift.col(k) = (block.gap + block.spare.cwiseProduct(const_view(laplace.mode).segment(offset, size)))
                                 .cwiseQuotient(block.first_scale);
    }

    // Pivoting keeps the other entries of each combination no larger than about 1.
    const Index rank = fixed.cols();
    const Eigen::ColPivHouseholderQR<Matrix> factors(fixed.transpose());
    const auto& order = factors.colsPermutation().indices();
    block.pivots.assign(order.begin(), order.begin() + rank);
    const Matrix upper = factors.matrixQR().triangularView<Eigen::Upper>();
    const Matrix reduced = upper.leftCols(rank).triangularView<Eigen::Upper>().solve(upper);
    block.combinations.resize(size, rank);
    for (Index i = 0; i < size; ++i) block.combinations.row(order[i]) = reduced.col(i).transpose();
}

void Centring::measure(Block& block, std::span<const double> w) {
    const auto own = const_view(w).segment(block.offset, block.first_scale.size());
    shift_ = const_view(w).head(mode_.size()) - mode_;
    block.ratio = const_view(block.scale.evaluate(theta_, {})).cwiseQuotient(block.first_scale);
    block.gap = (block.first_centre - const_view(block.centre.evaluate(theta_, {}))).cwiseQuotient(block.first_scale) +
                own - block.ratio.cwiseProduct(own);
    block.gap.noalias() += block.drift * shift_;
    block.moves.noalias() = block.combinations.transpose() * block.gap;
}

double Centring::to_position(std::span<const double> w, std::span<double> position) {
    std::ranges::copy(w, position.begin());
    if (!empty()) transform_.constrain(w, theta_);
    double log_jacobian = 0;
    for (Block& block : blocks_) {
        measure(block, w);
        for (Index k = 0; k < block.moves.size(); ++k) {
            const Index pivot = block.pivots[k];
            position[block.offset + pivot] += block.moves[k] / block.ratio[pivot];
            log_jacobian -= std::log(block.ratio[pivot]);
        }
    }
    return log_jacobian;
}

void Centring::from_position(std::span<const double> position, std::span<double> w) {
    std::ranges::copy(position, w.begin());
    if (!empty()) transform_.constrain(position, theta_);
    for (Block& block : blocks_) {
        measure(block, position);
        for (Index k = 0; k < block.moves.size(); ++k) w[block.offset + block.pivots[k]] -= block.moves[k];
    }
}

void Centring::pullback(std::span<const double> w, std::span<double> gradient) {
    std::ranges::fill(by_theta_, 0);
    for (Block& block : blocks_) {
        const Index size = block.first_scale.size();
        auto own = view(gradient).segment(block.offset, size);
        Vector& by_ratio = block.spare;
        Vector& by_gap = block.gap;
        by_ratio.setZero();
        for (Index k = 0; k < block.moves.size(); ++k) {
            const Index pivot = block.pivots[k];
            const double by_move = own[pivot] / block.ratio[pivot];
            by_ratio[pivot] = -(by_move * std::exchange(block.moves[k], by_move) + 1) / block.ratio[pivot];
        }
        by_gap.noalias() = block.combinations * block.moves;
        view(gradient).head(mode_.size()).noalias() += block.drift.transpose() * by_gap;
        own += by_gap - by_gap.cwiseProduct(block.ratio);
        by_ratio = (by_ratio - by_gap.cwiseProduct(const_view(w).segment(block.offset, size)))
                       .cwiseQuotient(block.first_scale);
        block.scale.in_parameters().pullback(span_of(by_ratio), by_theta_);
        by_gap = -by_gap.cwiseQuotient(block.first_scale);
        block.centre.in_parameters().pullback(span_of(by_gap), by_theta_);
    }
    if (empty()) return;
    transform_.tangent_transposed(by_theta_);
    view(gradient) += const_view(by_theta_);
}

}  // namespace bbilo
