#include "bilo/collocation/feature_matrix.hpp"

#include "bilo/collocation/patches.hpp"
#include "neural/differences.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

/// Rows that are scattered are worked on in runs of this length, on the stack.
constexpr Index run = 256;

/// The axis along which the slabs follow each other.
std::size_t time_axis(const Bases& bases) {
    const Box& first = bases.front()->pieces().front();
    const auto follows = [&](std::size_t axis) {
        return std::ranges::all_of(bases.back()->pieces(),
                                   [&](const Box& last) { return last.lower[axis] >= first.upper[axis]; });
    };
    std::size_t axis = 0;
    while (axis + 1 < max_coordinates && (first.flat(axis) || !follows(axis))) ++axis;
    return axis;
}

}  // namespace

void FeatureMatrix::multiply(std::span<const double> weights, std::span<double> out) const {
    std::array<double, run> sorted;
    for (const Entry& entry : entries) {
        const auto own = const_view(weights).segment(entry.column, width);
        if (order.empty()) {
            view(out).segment(entry.first, entry.count).noalias() = entry.block.scale * (values(entry) * own);
            continue;
        }
        for (Index first = 0; first < entry.count; first += run) {
            const Index count = std::min(run, entry.count - first);
            view(sorted).head(count).noalias() = values(entry).middleRows(first, count) * own;
            for (Index i = 0; i < count; ++i) out[order[entry.first + first + i]] = entry.block.scale * sorted[i];
        }
    }
}

void FeatureMatrix::add_transposed(std::span<const double> values, std::span<double> out) const {
    std::array<double, run> sorted;
    for (const Entry& entry : entries) {
        auto own = view(out).segment(entry.column, width);
        for (Index first = 0; first < entry.count; first += run) {
            const Index count = std::min(run, entry.count - first);
            for (Index i = 0, row = entry.first + first; i < count; ++i, ++row)
                sorted[i] = entry.block.scale * values[order.empty() ? row : order[row]];
            own.noalias() += this->values(entry).middleRows(first, count).transpose() * const_view(sorted).head(count);
        }
    }
}

Matrix FeatureMatrix::times(const ConstMatrixView& weights) const {
    Matrix out(entries.empty() ? 0 : entries.back().first + entries.back().count, weights.cols());
    for (const Entry& entry : entries) {
        bbilo::multiply(values(entry), Form::plain, weights.middleRows(entry.column, width), Form::plain,
                        out.middleRows(entry.first, entry.count), entry.block.scale);
    }
    if (order.empty()) return out;
    Matrix scattered(out.rows(), out.cols());
    for (Index j = 0; j < out.cols(); ++j) {
        for (Index i = 0; i < out.rows(); ++i) scattered(order[i], j) = out(i, j);
    }
    return scattered;
}

Matrix FeatureMatrix::times(const ConstMatrixView& weights, std::span<const Index> rows) const {
    Matrix out(std::ssize(rows), weights.cols());
    Index done = 0;
    for (const Entry& entry : entries) {
        const Index count = std::ranges::lower_bound(rows, entry.first + entry.count) - rows.begin() - done;
        if (count == 0) continue;
        Matrix picked(count, width);
        for (Index i = 0; i < count; ++i) picked.row(i) = values(entry).row(rows[done + i] - entry.first);
        bbilo::multiply(picked, Form::plain, weights.middleRows(entry.column, width), Form::plain,
                        out.middleRows(done, count), entry.block.scale);
        done += count;
    }
    return out;
}

PieceFinder::PieceFinder(Bases bases, const Domain& domain)
    : bases_(std::move(bases)), domain_(&domain), time_(time_axis(bases_)) {
    for (const auto& basis : bases_) firsts_.push_back(firsts_.back() + basis->pieces().size());
}

PieceFinder::Place PieceFinder::find(const Offset& point) const {
    const auto slab = std::partition_point(bases_.begin(), bases_.end() - 1, [&](const auto& basis) {
        return basis->pieces().front().upper[time_] < point[time_];
    });
    const std::size_t piece = firsts_.back() > 1 ? piece_at(**slab, point, *domain_) : 0;
    return {slab->get(), piece, firsts_[slab - bases_.begin()] + piece};
}

FeatureMatrix features_at(const Bases& bases, const Domain& domain, std::size_t fields, const Symbol& sample,
                          const Points& points) {
    const PieceFinder finder(bases, domain);
    const auto place_of = [&](std::size_t i) {
        Offset point = sample.offset;
        for (std::size_t a = 0; a < points.coordinates.size(); ++a) point[a] += points.coordinates[a][i];
        return finder.find(point);
    };
    std::vector<std::size_t> pieces(points.count);
    for (std::size_t i = 0; i < points.count; ++i) pieces[i] = place_of(i).number;

    FeatureMatrix matrix{static_cast<Index>(bases.front()->width()), {}, std::vector<Index>(points.count)};
    std::iota(matrix.order.begin(), matrix.order.end(), 0);
    std::ranges::stable_sort(matrix.order, {}, [&](Index i) { return pieces[i]; });
    for (std::size_t first = 0, end = 0; first < points.count; first = end) {
        const auto [basis, piece, number] = place_of(matrix.order[first]);
        while (end < points.count && pieces[matrix.order[end]] == number) ++end;
        const Points own = subset(points, std::span(matrix.order).subspan(first, end - first));
        matrix.entries.push_back({static_cast<Index>(first), static_cast<Index>(end - first),
                                  static_cast<Index>(number * fields + sample.index) * matrix.width,
                                  basis->features(piece, own, sample.offset, std::span(&sample.order, 1)).front()});
    }
    if (std::ranges::is_sorted(pieces)) matrix.order.clear();
    return matrix;
}

std::vector<FeatureBlock> differenced_features(const Basis& basis, std::size_t piece, const Points& points,
                                               const Offset& offset, std::span<const Order> orders) {
    const Box& box = basis.pieces()[piece];
    std::vector<Coordinate> axes;
    axes.reserve(points.coordinates.size());
    for (std::size_t a = 0; a < points.coordinates.size(); ++a) axes.push_back({"", a, box.lower[a], box.upper[a]});
    std::vector<FeatureBlock> blocks;
    for (const Order& order : orders) {
        std::vector<double> sum(points.count * basis.width());
        for (StencilPoint tap : central_stencil(axes, order, 1e-16)) {
            for (std::size_t a = 0; a < max_coordinates; ++a) tap.offset[a] += offset[a];
            const FeatureBlock there = basis.features(piece, points, tap.offset, std::array<Order, 1>{}).front();
            view(sum) += tap.weight * there.scale * const_view(*there.values);
        }
        // The first feature is the constant, whose rounding errors a large offset in a field would multiply.
        if (order != Order{}) std::fill_n(sum.begin(), points.count, 0);
        blocks.push_back({std::make_shared<const std::vector<double>>(std::move(sum))});
    }
    return blocks;
}

Points subset(const Points& points, std::span<const Index> kept) {
    const auto pick = [&](const std::vector<std::vector<double>>& arrays) {
        std::vector<std::vector<double>> picked(arrays.size(), std::vector<double>(kept.size()));
        for (std::size_t a = 0; a < arrays.size(); ++a)
            std::ranges::transform(kept, picked[a].begin(), [&](Index i) { return arrays[a].at(i); });
        return picked;
    };
    return {kept.size(), pick(points.coordinates), pick(points.columns)};
}

void append(Points& points, const Points& more) {
    const auto extend = [](auto& arrays, const auto& further) {
        arrays.resize(further.size());
        for (std::size_t a = 0; a < arrays.size(); ++a)
            arrays[a].insert(arrays[a].end(), further[a].begin(), further[a].end());
    };
    points.count += more.count;
    extend(points.coordinates, more.coordinates);
    extend(points.columns, more.columns);
}

}  // namespace bbilo
