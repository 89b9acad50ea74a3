#include "bilo/collocation/collocation_set.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace bbilo {
namespace {

/// How far from a face a coefficient is read, so that one that jumps there has its value from the cell's own side.
double hair(const Box& cell, std::size_t axis, double position) {
    return std::max(1e-10 * cell.length(axis), 16 * std::numeric_limits<double>::epsilon() * std::abs(position));
}

/// Adds a patch's features. Samples that differ only in their field or their order are worked out together.
void add_features(CollocationSet& set, const Method& method, const Window& window, const Patch& patch,
                  const Points& points) {
    const auto& samples = set.residual->formula.samples();
    const std::size_t fields = method.fields();
    const auto width = static_cast<Index>(window.own.width());
    const auto alike = [&](const Symbol& a, const Symbol& b) {
        return a.offset == b.offset && a.index / fields == b.index / fields;
    };
    set.samples.resize(samples.size(), {width});
    std::vector<Order> orders;
    for (std::size_t lead = 0; lead < samples.size(); ++lead) {
        if (set.samples[lead].entries.size() > set.patches.size()) continue;
        const Offset& offset = samples[lead].offset;
        std::size_t cell = samples[lead].index < fields ? patch.below : patch.cell;
        if (offset != Offset{}) {
            Offset there = patch.box.centre();
            for (std::size_t a = 0; a < max_coordinates; ++a) there[a] += offset[a];
            cell = window.first_own() + piece_at(window.own, there);
        }
        orders.clear();
        for (const Symbol& sample : samples) {
            if (alike(sample, samples[lead]) && std::ranges::count(orders, sample.order) == 0)
                orders.push_back(sample.order);
        }
        const bool earlier = cell < window.first_own();
        const Basis& basis = earlier ? *window.earlier : window.own;
        const std::size_t piece = earlier ? cell : cell - window.first_own();
        const auto blocks = method.differences ? differenced_features(basis, piece, points, offset, orders)
                                               : basis.features(piece, points, offset, orders);
        for (std::size_t s = lead; s < samples.size(); ++s) {
            if (!alike(samples[s], samples[lead])) continue;
            set.samples[s].entries.push_back({static_cast<Index>(set.points.count), static_cast<Index>(points.count),
                                              static_cast<Index>(cell * fields + samples[s].index % fields) * width,
                                              blocks[std::ranges::find(orders, samples[s].order) - orders.begin()]});
        }
    }
}

void add_patch(CollocationSet& set, const Patch& patch, const Quadrature& rule) {
    set.patches.push_back(patch);
    append(set.points, rule.points);
    set.measure.insert(set.measure.end(), rule.weights.begin(), rule.weights.end());
}

Matrix tests_of(const Basis& smoothest, std::size_t piece, const Quadrature& rule) {
    const FeatureBlock block = smoothest.features(piece, rule.points, {}, std::array<Order, 1>{}).front();
    Matrix tests = (block.scale * const_view(rule.weights).cwiseSqrt()).asDiagonal() *
                   Eigen::Map<const Matrix>(block.values->data(), rule.points.count, smoothest.width());
    if (!rule.partial) return tests;
    // Over part of its box they are no longer orthonormal.
    const Spectrum spectrum = eigen_decomposition(inner_product(tests, tests));
    const Eigen::ArrayXd sizes = spectrum.values;
    return tests * spectrum.vectors * (sizes > 1e-10 * sizes[0]).select(sizes.rsqrt(), 0).matrix().asDiagonal();
}

/// Moves points on a face against its normal, and for a join gives their mirror images in a column.
void step_off_face(Quadrature& rule, const Residual& residual, const Window& window, const Patch& patch) {
    if (const auto axis = residual.across) {
        const double face = patch.box.lower[*axis];
        rule.points.columns = {std::vector(rule.points.count, face + hair(window.box(patch.cell), *axis, face))};
    }
    for (std::size_t i = 0; i < rule.normals.size(); ++i) {
        for (std::size_t a = 0; a < rule.points.coordinates.size(); ++a) {
            double& x = rule.points.coordinates[a][i];
            x -= rule.normals[i][a] * hair(window.box(patch.below), a, x);
        }
    }
}

}  // namespace

std::vector<CollocationSet> collocate(const Formulation& formulation, const Window& window) {
    const Domain& domain = *formulation.domain;
    const Piecewise& piecewise = formulation.piecewise.value();
    // On a line, as many points as features would leave an equation no residual by which to judge it. Nor would one
    // more, where the solution is odd about the cell's middle.
    const std::size_t order = window.own.order() + (domain.dimension() == 1 ? 2 : 0);
    const std::unique_ptr<Basis> smoothest = formulation.carries_waves ? nullptr : window.own.smoothest();
    std::vector<CollocationSet> sets;
    for (const auto& residual : formulation.residuals) {
        const auto time = formulation.method.model().time();
        Breaks kinks;
        for (std::size_t a = 0; a < domain.dimension(); ++a)
            kinks[a] = time && residual->region[*time] ? piecewise.initial_kinks(a) : piecewise.kinks(a);
        CollocationSet set{residual};
        for (Patch& patch : domain.cuts_boxes() ? cut_patches_of(formulation, *residual, window, order, kinks)
                                                : patches_of(formulation, *residual, window)) {
            Quadrature rule =
                patch.rule ? *std::exchange(patch.rule, nullptr) : domain.quadrature(patch.box, order, kinks);
            add_features(set, formulation.method, window, patch, rule.points);
            if (smoothest && residual->interior())
                set.tests.push_back(tests_of(*smoothest, patch.cell - window.first_own(), rule));
            step_off_face(rule, *residual, window, patch);
            formulation.markers.fill(rule, window.box(patch.below).region, window.box(patch.cell).region);
            add_patch(set, patch, rule);
        }
        if (!set.patches.empty() && !set.samples.empty()) sets.push_back(std::move(set));
    }
    return sets;
}

CollocationSet collocate(const Formulation& formulation, std::size_t residual, const Basis& basis, const Points& points,
                         const Vector& measure) {
    CollocationSet set{formulation.residuals.at(residual)};
    const Patch whole{formulation.domain->bounds()};
    add_features(set, formulation.method, {nullptr, basis}, whole, points);
    add_patch(set, whole, {points, to_vector(measure)});
    return set;
}

}  // namespace bbilo
