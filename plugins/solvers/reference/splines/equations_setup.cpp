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

std::size_t operations_on_fields(const Expr& residual) {
    const Listing listing(residual);
    std::vector<bool> varies;
    for (const auto& [expression, arguments] : listing.steps) {
        const auto leaf = expression.symbol();
        varies.push_back(leaf ? leaf->kind == Symbol::Kind::field
                              : std::ranges::any_of(arguments, [&](std::size_t i) { return varies[i]; }));
    }
    return std::ranges::count(varies, true);
}

/// Numbers a block's rows from `next` on.
Sampling rows_of(const Space& space, const Block& block, std::size_t& next) {
    if (block.adds_to) return *block.adds_to;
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
    slab_work_ = 30 * static_cast<double>(Listing(known_terms_).steps.size());
    setup_work_ += 2e5 + 100 * slab_work_;
    if (!known_terms_.empty()) known_tape_.emplace(known_terms_, std::span<const Expr>(), Points{nodes_.size()});
}

/// Each greatest part that depends on time alone becomes a sample of the field `index`, with its number as its order.
Expr Equations::with_time_as_input(const Expr& residual, std::size_t index) {
    if (!time_) return residual;
    const Symbol time{Symbol::Kind::coordinate, time_->index};
    const Listing listing(residual);
    std::vector<std::optional<Expr>> results;  // Empty for a part in time alone, until something needs it
    std::vector<bool> known;
    const auto input = [&](std::size_t i) {
        if (results[i]) return *results[i];
        known_terms_.push_back(
            substitute(listing.steps[i].expression, [](const Symbol&) { return Expr(Symbol{Symbol::Kind::field}); }));
        return results[i].emplace(Symbol{Symbol::Kind::field, index, {static_cast<int>(known_terms_.size()) - 1}});
    };
    for (const auto& [expression, arguments] : listing.steps) {
        const auto leaf = expression.symbol();
        known.push_back(leaf ? leaf == time : std::ranges::all_of(arguments, [&](std::size_t i) { return known[i]; }));
        if (known.back()) {
            results.push_back(expression.constant() ? std::optional(expression) : std::nullopt);
            continue;
        }
        std::vector<Expr> replaced;
        std::ranges::transform(arguments, std::back_inserter(replaced), input);
        results.emplace_back(rebuild(expression.node(), std::move(replaced)));
    }
    return input(listing.roots[0]);
}

// Past the components, a field's index stands for the terms of time, and then for each unknown function.
void Equations::add_part(const Space& space, const Block& block) {
    const std::size_t time_index = space.components();
    const std::size_t time = time_ ? time_->index : max_coordinates;
    const Expr residual = substitute(with_time_as_input(block.residual, time_index), [&](const Symbol& leaf) {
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
            part.known.emplace_back(i, sample.order[0]);
        } else {
            const Symbol symbol{Symbol::Kind::function, sample.index - time_index - 1, sample.order, sample.offset};
            part.functions.push_back({i, symbol, function_count_++});
        }
    }
    count_work(part, operations_on_fields(residual));
    at_points_.resize(std::max(at_points_.size(), points.count));
    part.points = std::move(points);
    parts_.push_back(std::move(part));
}

// With its slopes, an expression takes about twice its own operations, each a call and then a pass over the points.
void Equations::count_work(const Part& part, std::size_t operations) {
    const auto points = static_cast<double>(part.pointwise.size());
    setup_work_ += 1e4 * static_cast<double>(operations) * (1 + static_cast<double>(part.fields.size()) / 3);
    evaluation_work_ += static_cast<double>(operations) * (20 + 1.2 * points);
    for (const FieldInput& input : part.fields) {
        const double entries = points * static_cast<double>(input.sampling.width);
        setup_work_ += 25 * entries / static_cast<double>(nodes_.size());
        evaluation_work_ += 20 + 0.6 * entries;
        assembly_work_ += entries * static_cast<double>(part.rows.width) * (input.time_order > 0 ? 2 : 1);
    }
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

// The last stage lies at the step's end, where a switch may already have flipped, so it is read a little before.
double Equations::stage_time(const Slab& slab, std::size_t stage) const {
    constexpr double clear_of_rounding = 1e-13;
    const double time = slab.start + slab.length * nodes_[stage];
    if (stage + 1 < nodes_.size() || !time_) return time;
    return time - std::min(slab.length / 100, clear_of_rounding * std::max(std::abs(time), std::abs(time_->lower)));
}

Slab Equations::slab(double start, double length) {
    Slab result;
    place(result, start, length);
    return result;
}

void Equations::place(Slab& slab, double start, double length) {
    slab.start = start;
    slab.length = length;
    setup_work_ += slab_work_;
    slab.known.clear();
    slab.functions.clear();
    if (known_tape_) {
        for (std::size_t i = 0; i < nodes_.size(); ++i) known_tape_->input(0)[i] = stage_time(slab, i);
        known_tape_->evaluate();
        for (std::size_t term = 0; term < known_terms_.size(); ++term)
            std::ranges::copy(known_tape_->output(term), std::back_inserter(slab.known));
    }
    for (const Part& part : parts_) {
        if (part.functions.empty() || !time_) continue;
        Points points = part.points;
        auto& times = points.coordinates[time_->index];
        for (std::size_t p = 0; p < points.count; ++p) times[p] = stage_time(slab, p % nodes_.size());
        for (const FunctionInput& input : part.functions) {
            slab.functions.push_back(problem_.functions[input.symbol.index].family->sample(input.symbol, points));
        }
    }
}

}  // namespace bbilo::reference
