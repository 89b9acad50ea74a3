#include "bilo/adapt/cells.hpp"

#include <numeric>

namespace bbilo {
namespace {

/// The finest features along an axis leave about as much residual as the next would remove.
Offset blame(const Slab& slab, std::span<const double> weights, std::size_t cell) {
    const Basis& basis = *slab.basis();
    const auto width = static_cast<Index>(basis.width());
    Offset shares{};
    for (std::size_t field = 0; field < slab.scales.size() && slab.column_squares().size() > 0; ++field) {
        const Index first = (cell * slab.scales.size() + field) * width;
        const Vector contributions = slab.column_squares()
                                         .segment(first, width)
                                         .cwiseSqrt()
                                         .cwiseProduct(const_view(weights).segment(first, width));
        std::ranges::transform(shares, basis.finest_detail(span_of(contributions)), shares.begin(), std::plus());
    }
    if (!std::isnormal(std::reduce(shares.begin(), shares.end()))) {
        for (std::size_t a = 0; a < max_coordinates; ++a) shares[a] = basis.pieces()[cell].flat(a) ? 0 : 1;
    }
    const double sum = std::reduce(shares.begin(), shares.end());
    for (double& share : shares) share /= sum;
    return shares;
}

}  // namespace

std::vector<CellError> estimate_errors(const Slab& slab, std::span<const double> weights) {
    std::vector<CellError> errors(slab.basis()->pieces().size());
    std::vector<double> largest(errors.size());
    const std::size_t first_own = slab.earlier() / (slab.unknowns() / std::ssize(errors));
    for (const ResidualBlock& block : slab.blocks) {
        for (std::size_t k = 0; k < block.importance.size(); ++k) {
            const Patch& patch = block.set().patches[k];
            const double squares = block.important_squares(k);
            for (const std::size_t side : {patch.cell, patch.below < first_own ? patch.cell : patch.below}) {
                const std::size_t cell = side - first_own;
                errors[cell].size += squares / 2;
                if (squares < largest[cell]) continue;
                largest[cell] = squares;
                errors[cell].worst = block.set().residual.get();
            }
        }
    }
    for (std::size_t cell = 0; cell < errors.size(); ++cell) {
        errors[cell].size = std::sqrt(errors[cell].size);
        errors[cell].shares = blame(slab, weights, cell);
    }
    return errors;
}

// Not the root of the squares, which falls as cells are halved even where there is no solution.
double total(std::span<const CellError> errors) {
    return std::accumulate(errors.begin(), errors.end(), 0.0,
                           [](double sum, const CellError& e) { return sum + e.size; });
}

Cells::Cells(const std::vector<Box>& roots, const Domain& domain) : domain_(domain) {
    for (const Box& box : roots) leaves_.push_back({box});
}

std::vector<Box> Cells::boxes() const {
    std::vector<Box> all;
    all.reserve(size());
    for (const Cell& cell : leaves_) all.push_back(cell.box);
    return all;
}

void Cells::adopt(std::vector<Cell> leaves) {
    leaves_.clear();
    for (Cell& cell : leaves) {
        if (const auto own = domain_.clip(cell.box)) leaves_.push_back({*own, std::move(cell.parent)});
    }
}

void Cells::split(std::span<const Region> cuts) {
    std::vector<Cell> leaves;
    for (std::size_t k = 0; k < leaves_.size(); ++k) {
        std::vector<Cell> parts{leaves_[k]};
        for (std::size_t a = 0; a < max_coordinates; ++a) {
            const std::optional<double> position = cuts[k][a];
            if (!position) continue;
            for (Cell& part : std::exchange(parts, {})) {
                const auto parent = std::make_shared<const Cell>(std::move(part));
                parts.emplace_back(Cell{parent->box, parent}).box.upper[a] = *position;
                parts.emplace_back(Cell{parent->box, parent}).box.lower[a] = *position;
            }
        }
        leaves.insert(leaves.end(), parts.begin(), parts.end());
    }
    adopt(std::move(leaves));
}

void Cells::merge(const std::vector<bool>& smooth) {
    std::vector<Cell> leaves;
    for (std::size_t k = 0; k < leaves_.size(); ++k) {
        const Cell& cell = leaves_[k];
        const bool halves = cell.parent && k + 1 < leaves_.size() && leaves_[k + 1].parent == cell.parent;
        const bool joined = halves && smooth[k] && smooth[k + 1];
        leaves.push_back(joined ? *cell.parent : cell);
        if (joined) ++k;
    }
    adopt(std::move(leaves));
}

}  // namespace bbilo
