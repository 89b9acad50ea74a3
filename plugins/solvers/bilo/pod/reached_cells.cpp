#include "bilo/pod/reached_cells.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

/// A cell has been reached once a field, or its slope, passes this share of the largest at that time.
constexpr double trace = 1e-5;

}  // namespace

std::size_t Reach::values() const {
    return std::reduce(counts.begin(), counts.end());
}

ReachedCells::ReachedCells(LatticeSolution& solution, std::size_t cells, std::span<const double> times,
                           std::span<const double> scales)
    : theta(solution.theta().begin(), solution.theta().end()) {
    const Index fields = std::ssize(scales);
    const std::array<double, 2> units{1, slope_span * (times.back() - times.front())};
    std::array<Matrix, 2> whole{Matrix(cells, fields), Matrix(cells, fields)};
    std::vector<bool> reached(cells);
    for (const double time : times) {
        for (Index field = 0; field < fields; ++field) {
            for (const int order : {0, 1})
                solution.read_whole(field, time, order, {whole.at(order).col(field).data(), cells});
            const auto sizes = whole[0].col(field).cwiseAbs().cwiseMax(units[1] * whole[1].col(field).cwiseAbs());
            const double largest = whole[0].col(field).cwiseAbs().maxCoeff();
            for (std::uint32_t cell = 0; cell < cells; ++cell) {
                if (sizes[cell] <= trace * largest || reached[cell]) continue;
                reached[cell] = true;
                reach.cells.push_back(cell);
            }
        }
        if (reach.cells.empty()) {
            reached[0] = true;
            reach.cells.push_back(0);
        }
        reach.counts.push_back(reach.cells.size());
        auto& node = nodes.emplace_back();
        for (const int order : {0, 1}) {
            node.at(order) = whole.at(order)(reach.cells, Eigen::all) *
                             (units.at(order) * const_view(scales).cwiseInverse()).asDiagonal();
        }
    }
}

SnapshotMatrix::SnapshotMatrix(std::span<const ReachedCells> solutions, std::size_t cells)
    : solutions_(solutions), slots_(cells, ~0U) {
    for (std::size_t node = 0; node < solutions.front().nodes.size(); ++node) {
        const auto before = std::ssize(reach_.cells);
        for (const ReachedCells& solution : solutions) {
            for (const std::uint32_t cell : std::span(solution.reach.cells).first(solution.reach.counts[node])) {
                if (std::exchange(slots_[cell], 0) != 0) reach_.cells.push_back(cell);
            }
        }
        std::sort(reach_.cells.begin() + before, reach_.cells.end());
        reach_.counts.push_back(reach_.cells.size());
    }
    for (std::uint32_t slot = 0; slot < reach_.cells.size(); ++slot) slots_[reach_.cells[slot]] = slot;
}

Matrix SnapshotMatrix::block(std::size_t order, std::size_t node, std::size_t stride) const {
    const Index fields = solutions_.front().nodes.front()[0].cols();
    const auto step = static_cast<std::uint32_t>(stride);
    Matrix rows =
        Matrix::Zero(static_cast<Index>((reach_.counts[node] - 1) / stride + 1), fields * std::ssize(solutions_));
    Index column = 0;
    for (const ReachedCells& solution : solutions_) {
        for (const auto& field : solution.nodes[node].at(order).colwise()) {
            for (Index i = 0; i < field.size(); ++i) {
                const std::uint32_t slot = slots_[solution.reach.cells[i]];
                if (slot % step == 0) rows(slot / step, column) = field[i];
            }
            ++column;
        }
    }
    return rows;
}

Matrix SnapshotMatrix::sample(std::size_t most) const {
    const std::size_t stride = 2 * reach_.values() / most + 1;
    std::vector<Matrix> blocks;
    Index count = 0;
    for (const std::size_t order : {0, 1}) {
        for (std::size_t node = 0; node < reach_.counts.size(); ++node)
            count += blocks.emplace_back(block(order, node, stride)).rows();
    }
    Matrix rows(count, blocks.front().cols());
    Index first = 0;
    for (const Matrix& own : blocks) rows.middleRows(std::exchange(first, first + own.rows()), own.rows()) = own;
    return rows;
}

std::vector<double> SnapshotMatrix::times(const ConstMatrixView& mixture) const {
    std::vector<double> numbers(2 * reach_.values() * mixture.cols());
    Eigen::Map<Matrix> out(numbers.data(), std::ssize(numbers) / mixture.cols(), mixture.cols());
    Index first = 0;
    for (const std::size_t order : {0, 1}) {
        for (std::size_t node = 0; node < reach_.counts.size(); ++node) {
            const Matrix own = block(order, node, 1);
            multiply(own, Form::plain, mixture, Form::plain, out.middleRows(first, own.rows()));
            first += own.rows();
        }
    }
    return numbers;
}

}  // namespace bbilo
