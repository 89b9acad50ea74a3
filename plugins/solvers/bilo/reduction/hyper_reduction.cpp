#include "bilo/reduction/hyper_reduction.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// A block, where its window starts, and the number of its residual.
struct PlacedBlock {
    const ResidualBlock* block = nullptr;
    Index start = 0;
    std::size_t kind = 0;
};

std::vector<PlacedBlock> blocks_of(const ResidualSystem& system) {
    const auto& residuals = system.formulation()->residuals;
    std::vector<PlacedBlock> all;
    for (std::size_t n = 0; n < system.slabs().size(); ++n) {
        for (const ResidualBlock& block : system.slabs()[n].blocks) {
            const std::size_t kind = std::ranges::find(residuals, block.set().residual) - residuals.begin();
            all.push_back({&block, system.window_start(n), kind});
        }
    }
    return all;
}

}  // namespace

RowSample all_rows(const ResidualSystem& system) {
    RowSample rows(3, system.rows());
    Index next = 0;
    double number = 0;
    for (const PlacedBlock& placed : blocks_of(system)) {
        const CollocationSet& set = placed.block->set();
        for (std::size_t k = 0; k < set.patches.size(); ++k) {
            for (Index i = set.first(k); i < set.first(k) + set.count(k); ++i)
                rows.col(next++) << number, static_cast<double>(i), placed.block->importance[k];
        }
        ++number;
    }
    return rows;
}

Matrix jacobian_along(const ResidualSystem& system, const Matrix& directions) {
    Matrix jacobian(system.rows(), directions.cols());
    Index next = 0;
    for (const auto& [block, start, kind] : blocks_of(system)) {
        auto own = jacobian.middleRows(next, block->size());
        own = block->times(directions.bottomRows(directions.rows() - start));
        for (std::size_t k = 0; k < block->importance.size(); ++k)
            own.middleRows(block->set().first(k), block->set().count(k)) *= block->importance[k];
        next += block->size();
    }
    return jacobian;
}

SampledJacobian sample_rows(const ResidualSystem& system, const SampledJacobian& from, Index columns, Index count) {
    const std::vector<PlacedBlock> blocks = blocks_of(system);
    const auto& residuals = system.formulation()->residuals;
    const auto kind_of = [&](Index row) { return blocks[static_cast<std::size_t>(from.rows(0, row))].kind; };
    Vector scores = Vector::Zero(from.jacobian.rows());
    for (Index j = 0; j < columns; ++j) scores += from.jacobian.col(j).cwiseAbs2();
    // A share for every row of a residual covers what matters only away from the mode.
    Eigen::ArrayXd sums = Eigen::ArrayXd::Constant(std::ssize(residuals), 1e-300);
    Eigen::ArrayXd sizes = sums;
    for (Index i = 0; i < scores.size(); ++i) {
        sums[kind_of(i)] += scores[i];
        sizes[kind_of(i)] += std::pow(from.rows(2, i), 2);
    }
    constexpr double even_share = 0.3;
    Eigen::ArrayXd owed = Eigen::ArrayXd::Constant(sums.size(), 0.5);
    std::vector<Index> taken;
    std::vector<double> factors;
    for (Index i = 0; i < scores.size(); ++i) {
        const std::size_t kind = kind_of(i);
        // Each of the model's own constraints keeps a few rows. A join that every direction meets needs none.
        const double density = std::max(count / sums.sum(), residuals[kind]->across ? 0 : 4 / sums[kind]);
        const double score = scores[i] + even_share * sums[kind] * std::pow(from.rows(2, i), 2) / sizes[kind];
        const double chance = std::min(1.0, density * score / (1 + even_share));
        owed[kind] += chance;
        if (owed[kind] < 1) continue;
        owed[kind] -= 1;
        taken.push_back(i);
        factors.push_back(1 / std::sqrt(chance));
    }
    SampledJacobian sample{from.rows(Eigen::all, taken),
                           const_view(factors).asDiagonal() * from.jacobian(taken, Eigen::all)};
    sample.rows.row(2).array() *= const_view(factors).transpose().array();
    return sample;
}

std::vector<DenseBlock> gather(const ResidualSystem& system, const RowSample& rows, const ConstMatrixView& directions) {
    struct Gathered {
        Points points;
        std::vector<double> weights;
        std::vector<Matrix> samples;
    };
    const std::vector<PlacedBlock> blocks = blocks_of(system);
    const auto& residuals = system.formulation()->residuals;
    std::vector<Index> counts(residuals.size());
    for (const double number : rows.row(0)) ++counts[blocks.at(static_cast<std::size_t>(number)).kind];

    std::vector<Gathered> kinds(residuals.size());
    for (Index first = 0, end = 0; first < rows.cols(); first = end) {
        while (end < rows.cols() && rows(0, end) == rows(0, first)) ++end;
        const auto& [block, start, kind] = blocks[static_cast<std::size_t>(rows(0, first))];
        const std::vector<Index> places(rows.row(1).begin() + first, rows.row(1).begin() + end);
        Gathered& own = kinds[kind];
        const auto done = static_cast<Index>(own.points.count);
        append(own.points, subset(block->set().points, places));
        for (Index i = first; i < end; ++i) own.weights.push_back(block->weights[places[i - first]] * rows(2, i));
        if (done == 0) own.samples.resize(block->set().samples.size(), Matrix(counts[kind], directions.cols()));
        for (std::size_t s = 0; s < own.samples.size(); ++s) {
            own.samples[s].middleRows(done, end - first) =
                block->set().samples[s].times(directions.bottomRows(directions.rows() - start), places);
        }
    }
    std::vector<DenseBlock> gathered;
    for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
        auto& [points, weights, samples] = kinds[kind];
        if (points.count == 0) continue;
        gathered.emplace_back(Pointwise(system.problem(), residuals[kind]->formula, points), std::move(samples),
                              const_view(weights));
    }
    return gathered;
}

}  // namespace bbilo
