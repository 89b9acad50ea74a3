#include "equations.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo::reference {
namespace {

Points repeated(const Points& points, std::size_t times) {
    Points result{points.count * times};
    for (const auto& values : points.coordinates) {
        auto& out = result.coordinates.emplace_back();
        for (const double value : values) out.insert(out.end(), times, value);
    }
    return result;
}

/// Numbers a block's rows from `next` on.
Sampling rows_of(const Space& space, const Block& block, std::size_t& next) {
    Sampling rows;
    if (!block.tested) {
        rows.weights.assign(block.points.count, 1);
        for (std::size_t p = 0; p < block.points.count; ++p) rows.columns.push_back(next++);
        return rows;
    }
    rows = space.sampling({Symbol::Kind::field, *block.tested}, block.points);
    std::vector<std::uint32_t> row_of(space.size());
    for (const std::uint32_t column : space.columns(*block.tested)) row_of[column] = next++;
    for (std::size_t entry = 0; entry < rows.columns.size(); ++entry) {
        rows.columns[entry] = row_of[rows.columns[entry]];
        rows.weights[entry] *= block.weights[entry / rows.width];
    }
    return rows;
}

}  // namespace

Equations::Equations(const Problem& problem, const Space& space, const std::vector<Block>& blocks,
                     const std::optional<Coordinate>& time, std::vector<double> nodes)
    : problem_(problem), time_(time), nodes_(std::move(nodes)) {
    for (const Block& block : blocks) add_part(space, block);
    if (row_count_ != space.size()) {
        refuse(problem.model.equations().front().place,
               "cannot match these conditions to fields whose derivatives are of different orders");
    }
    sort_rows(space.size());
    scratch_.resize(at_points_.size());
}

// Past the components, a field's index stands for time, and then for each unknown function.
void Equations::add_part(const Space& space, const Block& block) {
    const std::size_t time_index = space.components();
    const std::size_t time = time_ ? time_->index : max_coordinates;
    const Expr residual = substitute(block.residual, [&](const Symbol& leaf) {
        if (leaf.kind == Symbol::Kind::coordinate && leaf.index == time) {
            return Expr(Symbol{Symbol::Kind::field, time_index});
        }
        if (leaf.kind == Symbol::Kind::function &&
            std::ranges::count(problem_.functions[leaf.index].family->coordinates(), time) > 0) {
            return Expr(Symbol{Symbol::Kind::field, time_index + 1 + leaf.index, leaf.order, leaf.offset});
        }
        return Expr(leaf);
    });
    note_traits(residual, space.components());

    Points points = repeated(block.points, nodes_.size());
    Part part{Pointwise(problem_, residual, points), rows_of(space, block, row_count_)};
    for (std::size_t i = 0; i < part.pointwise.samples().size(); ++i) {
        const Symbol& sample = part.pointwise.samples()[i];
        if (sample.index < time_index) {
            const std::size_t time_order = time_ ? sample.order[time] : 0;
            part.fields.push_back({i, time_order, space.sampling(sample, block.points)});
        } else if (sample.index == time_index) {
            part.time_sample = i;
        } else {
            const Symbol symbol{Symbol::Kind::function, sample.index - time_index - 1, sample.order, sample.offset};
            part.functions.push_back({i, symbol, function_count_++});
        }
    }
    at_points_.resize(std::max(at_points_.size(), points.count));
    part.points = std::move(points);
    parts_.push_back(std::move(part));
}

void Equations::note_traits(const Expr& residual, std::size_t components) {
    const auto is_unknown = [&](const Symbol& leaf) {
        return leaf.kind == Symbol::Kind::field && leaf.index < components;
    };
    const auto is_timed = [&](const Symbol& leaf) {
        return leaf.kind == Symbol::Kind::field && leaf.index >= components;
    };
    const auto is_uncertain = [&](const Symbol& leaf) {
        return leaf.kind == Symbol::Kind::field ? leaf.index > components : leaf.kind != Symbol::Kind::coordinate;
    };
    for (const Symbol& leaf : symbols(residual)) {
        traits_.uncertain = traits_.uncertain || is_uncertain(leaf);
        if (!is_unknown(leaf)) continue;
        const auto in_slope = symbols(partial(residual, leaf));
        traits_.linear = traits_.linear && std::ranges::none_of(in_slope, is_unknown);
        traits_.timed_slopes = traits_.timed_slopes || std::ranges::any_of(in_slope, is_timed);
        traits_.uncertain_slopes = traits_.uncertain_slopes || std::ranges::any_of(in_slope, is_uncertain);
    }
}

void Equations::sort_rows(std::size_t columns) {
    std::vector<Extent> extents(row_count_, {columns - 1, 0});
    for (const Part& part : parts_) {
        for (const FieldInput& input : part.fields) {
            for (std::size_t p = 0; p < part.rows.rows(); ++p) {
                const auto used =
                    std::span(input.sampling.columns).subspan(p * input.sampling.width, input.sampling.width);
                const auto [first, last] = std::ranges::minmax(used);
                for (const std::uint32_t row :
                     std::span(part.rows.columns).subspan(p * part.rows.width, part.rows.width)) {
                    extents[row] = {std::min<std::size_t>(extents[row].first, first),
                                    std::max<std::size_t>(extents[row].last, last)};
                }
            }
        }
    }
    std::vector<std::uint32_t> order(row_count_);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::uint32_t r) { return std::pair(extents[r].first, extents[r].last); });

    const std::size_t stages = nodes_.size();
    std::vector<std::uint32_t> place(row_count_);
    for (std::uint32_t r = 0; r < row_count_; ++r) {
        place[order[r]] = r;
        const Extent& extent = extents[order[r]];
        extents_.insert(extents_.end(), stages,
                        {extent.first * stages, (std::max(extent.first, extent.last) + 1) * stages - 1});
    }
    for (Part& part : parts_) {
        for (std::uint32_t& row : part.rows.columns) row = place[row];
    }
}

Slab Equations::slab(double start, double length) const {
    Slab result{start, length};
    for (const Part& part : parts_) {
        if (part.functions.empty() || !time_) continue;
        Points points = part.points;
        auto& times = points.coordinates[time_->index];
        for (std::size_t p = 0; p < points.count; ++p) times[p] = start + length * nodes_[p % nodes_.size()];
        for (const FunctionInput& input : part.functions) {
            result.functions.push_back(problem_.functions[input.symbol.index].family->sample(input.symbol, points));
        }
    }
    return result;
}

}  // namespace bbilo::reference
