#include "bilo/reduction/hyper_reduction.hpp"

#include "bilo/options/thresholds.hpp"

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

/// How many rows from `first` on stand or fall together: one point, or all the moments of a patch.
Index rows_together(const RowSample& rows, Index first) {
    Index end = first + 1;
    while (end < rows.cols() && rows.col(end).head(2) == rows.col(first).head(2)) ++end;
    return end - first;
}

/// The points that one residual's rows need.
struct Gathered {
    /// Adds rows of one block.
    void add(const PlacedBlock& placed, const RowSample& rows, const ConstMatrixView& directions) {
        const CollocationSet& set = placed.block->set();
        std::vector<Index> places;
        for (Index i = 0; i < rows.cols(); i += rows_together(rows, i)) {
            const auto place = static_cast<Index>(rows(1, i));
            if (place >= 0) places.push_back(place);
            if (place < 0) {
                tests.emplace_back(thresholds::moment_weight * set.tests.at(-1 - place));
                for (Index k = 0; k < set.count(-1 - place); ++k) places.push_back(set.first(-1 - place) + k);
            }
            while (weights.size() < points.count + places.size())
                weights.push_back(rows(2, i) * placed.block->weights[places[weights.size() - points.count]]);
        }
        append(points, subset(set.points, places));
        parts.resize(set.samples.size());
        for (std::size_t s = 0; s < parts.size(); ++s)
            parts[s].push_back(set.samples[s].times(directions.bottomRows(directions.rows() - placed.start), places));
    }

    [[nodiscard]] std::vector<Matrix> samples() const {
        std::vector<Matrix> all;
        for (const auto& own : parts) {
            Matrix& stacked = all.emplace_back(points.count, own.front().cols());
            Index first = 0;
            for (const Matrix& part : own) {
                stacked.middleRows(first, part.rows()) = part;
                first += part.rows();
            }
        }
        return all;
    }

    Points points;
    std::vector<double> weights;
    std::vector<Matrix> tests;
    std::vector<std::vector<Matrix>> parts;  ///< Of each sample, one a block
};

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

Vector row_values(const ResidualSystem& system) {
    Vector values(system.rows());
    Index next = 0;
    for (const auto& [block, start, kind] : blocks_of(system)) {
        values.segment(next, block->size()) = block->weights.cwiseProduct(const_view(block->pointwise().values()));
        next += block->size();
    }
    return values;
}

SampledJacobian weighted_rows(const ResidualSystem& system, const Matrix& directions, const Matrix& changes,
                              bool moments) {
    SampledJacobian all{RowSample(3, system.rows()), Matrix(system.rows(), directions.cols())};
    Vector noise(system.rows());
    std::vector<double> sorted;
    Index point = 0;
    Index row = 0;
    double number = 0;
    for (const auto& [block, start, kind] : blocks_of(system)) {
        const CollocationSet& set = block->set();
        const Matrix jacobian = block->times(directions.bottomRows(directions.rows() - start));
        for (std::size_t k = 0; k < set.patches.size(); point += set.count(k++)) {
            const bool tested = moments && !set.tests.empty();
            const auto rows_of = [&](const ConstMatrixView& own) {
                return tested ? Matrix(thresholds::moment_weight * inner_product(set.tests[k], own)) : Matrix(own);
            };
            const Matrix own = rows_of(jacobian.middleRows(set.first(k), set.count(k)));
            const double variance =
                std::pow(block->importance[k], 2) * rows_of(changes.middleRows(point, set.count(k))).squaredNorm();
            if (set.residual->interior()) sorted.push_back(variance);
            all.jacobian.middleRows(row, own.rows()) = own;
            for (Index i = 0; i < own.rows(); ++i, ++row) {
                all.rows.col(row) << number, tested ? -1.0 - k : 1.0 * (set.first(k) + i), block->importance[k];
                noise[row] = variance;
            }
        }
        ++number;
    }
    all.rows.conservativeResize(Eigen::NoChange, row);
    all.jacobian.conservativeResize(row, Eigen::NoChange);
    std::ranges::sort(sorted);
    const double usual = sorted[sorted.size() / 2] + thresholds::least_noise * sorted.back() + 1e-30;
    if (system.cells() > 1) all.rows.row(2).array() /= (1 + noise.head(row).transpose().array() / usual).sqrt();
    all.jacobian.array().colwise() *= all.rows.row(2).transpose().array();
    return all;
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
    for (Index i = 0, size = 0; i < scores.size(); i += size) {
        size = rows_together(from.rows, i);
        const std::size_t kind = kind_of(i);
        // Each of the model's own constraints keeps a few rows. A join that every direction meets needs none.
        const double density = std::max(count / sums.sum(), residuals[kind]->joins() ? 0 : 4 / sums[kind]);
        const double score =
            scores.segment(i, size).mean() + even_share * sums[kind] * std::pow(from.rows(2, i), 2) / sizes[kind];
        const double chance = std::min(1.0, density * score / (1 + even_share));
        owed[kind] += chance;
        if (owed[kind] < 1) continue;
        owed[kind] -= 1;
        for (Index j = 0; j < size; ++j) taken.push_back(i + j);
        factors.resize(taken.size(), 1 / std::sqrt(chance));
    }
    SampledJacobian sample{from.rows(Eigen::all, taken),
                           const_view(factors).asDiagonal() * from.jacobian(taken, Eigen::all)};
    sample.rows.row(2).array() *= const_view(factors).transpose().array();
    return sample;
}

std::vector<DenseBlock> gather(const ResidualSystem& system, const RowSample& rows, const ConstMatrixView& directions) {
    const std::vector<PlacedBlock> blocks = blocks_of(system);
    const auto& residuals = system.formulation()->residuals;
    std::vector<Gathered> kinds(residuals.size());
    for (Index first = 0, end = 0; first < rows.cols(); first = end) {
        while (end < rows.cols() && rows(0, end) == rows(0, first)) ++end;
        const PlacedBlock& placed = blocks.at(static_cast<std::size_t>(rows(0, first)));
        kinds[placed.kind].add(placed, rows.middleCols(first, end - first), directions);
    }
    std::vector<DenseBlock> gathered;
    for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
        Gathered& own = kinds[kind];
        if (own.points.count == 0) continue;
        gathered.emplace_back(Pointwise(system.problem(), residuals[kind]->formula, own.points), own.samples(),
                              const_view(own.weights), std::move(own.tests));
    }
    return gathered;
}

}  // namespace bbilo
