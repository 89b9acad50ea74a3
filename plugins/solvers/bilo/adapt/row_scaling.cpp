#include "bilo/adapt/row_scaling.hpp"

#include "bilo/options/thresholds.hpp"
#include "numerics/sum.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

double volume(const Box& box) {
    double product = 1;
    for (std::size_t a = 0; a < max_coordinates; ++a) product *= box.flat(a) ? 1 : box.length(a);
    return product;
}

class Scaling {
public:
    Scaling(Slab& slab, const Formulation& formulation)
        : slab_(slab),
          formulation_(formulation),
          cells_(slab.basis()->pieces()),
          first_own_(slab.earlier() / (slab.unknowns() / std::ssize(cells_))),
          bounds_(formulation.domain->bounds()),
          time_(formulation.time),
          waves_(formulation.carries_waves),
          reaches_(cells_.size()) {
        for (std::size_t a = 0; a < formulation.domain->dimension(); ++a) {
            if (a == time_) continue;
            space_.push_back(a);
            steep_ = steep_ || formulation.piecewise->widened() || !formulation.piecewise->cuts(a).empty();
        }
        for (const ResidualBlock& block : slab.blocks) coefficients_.push_back(coefficients_of(block));
        for (std::size_t cell = 0; cell < cells_.size(); ++cell) reaches_[cell] = spread(cells_[cell], 0);
        for (std::size_t b = 0; b < slab.blocks.size(); ++b) {
            if (slab.blocks[b].set().residual->interior()) find_reaches(b);
        }
    }

    /// A patch's weight and its importance.
    [[nodiscard]] std::pair<double, double> of(std::size_t b, std::size_t k, double support) const {
        const Patch& patch = slab_.blocks[b].set().patches[k];
        std::size_t cell = patch.cell - first_own_;
        Offset reach = reaches_[cell];
        if (patch.below >= first_own_) {
            const std::size_t other = patch.below - first_own_;
            for (const std::size_t a : space_) reach[a] = std::min(reach[a], reaches_[other][a]);
            if (volume(cells_[other]) < volume(cells_[cell])) cell = other;
        }
        double factor = 1;
        double share = 1;
        for (const std::size_t a : space_) {
            const double size = cells_[cell].length(a);
            share *= reach[a] / bounds_.length(a);
            if (!patch.box.flat(a)) factor *= std::min(1.0, size / reach[a]) * std::sqrt(patch.box.length(a) / size);
        }
        // A tolerance means about the same whether or not moments count for more.
        if (waves_ || !slab_.blocks[b].set().tests.empty()) factor /= thresholds::moment_weight;
        const double size = operator_size(b, k, reach);
        if (formulation_.determines_lumped(*slab_.blocks[b].set().residual))
            return {size == 0 ? 0 : thresholds::lumped_weight * factor / size, 1 / thresholds::lumped_weight};
        // In a cell that is far wider than the fields' support, a mean over the cell dilutes the error.
        const double ratio = share / support;
        return {size == 0 ? 0 : factor / size,
                space_.empty() ? 1 : std::pow(ratio, ratio > 1 ? 0.5 : 1.0 / space_.size())};
    }

private:
    /// True unless the residual takes a higher derivative of that field in space.
    [[nodiscard]] bool principal(const Symbol& sample, const std::vector<Symbol>& samples) const {
        const auto in_space = [&](const Symbol& s) {
            int order = 0;
            for (const std::size_t a : space_) order += s.order[a];
            return order;
        };
        return (time_ && sample.order[*time_] > 0) || std::ranges::none_of(samples, [&](const Symbol& other) {
                   return other.index == sample.index && in_space(other) > in_space(sample);
               });
    }

    /// The size of each sample's coefficient on each patch, times the scale of its field. One column a patch.
    [[nodiscard]] Matrix coefficients_of(const ResidualBlock& block) const {
        const CollocationSet& set = block.set();
        const auto& samples = block.pointwise().samples();
        Matrix sizes(samples.size(), set.patches.size());
        for (std::size_t s = 0; s < samples.size(); ++s) {
            double whole = 0;
            double signed_mean = 0;
            double mean = 0;
            for (std::size_t k = 0; k < set.patches.size(); ++k) {
                const auto slopes = const_view(block.pointwise().slope(s)).segment(set.first(k), set.count(k));
                const auto measure = const_view(set.measure).segment(set.first(k), set.count(k));
                const double share = volume(set.patches[k].box);
                const double filled =
                    formulation_.domain->cuts_boxes() ? sum_of(std::span(measure.data(), measure.size())) : 1;
                sizes(s, k) = measure.dot(slopes.cwiseAbs()) / filled;
                signed_mean += share * measure.dot(slopes) / filled;
                mean += share * sizes(s, k);
                whole += share;
            }
            // The slope of a steep or nonlinear coefficient is huge where it acts, but it is part of a flux and holds
            // nothing back.
            if ((steep_ || !block.pointwise().linear()) && !principal(samples[s], samples))
                sizes.row(s).setConstant(std::abs(signed_mean) / whole);
            if (!block.pointwise().linear())
                sizes.row(s) = sizes.row(s).cwiseMax(thresholds::least_coefficient * mean / whole);
            sizes.row(s) *= slab_.scales[samples[s].index % slab_.scales.size()];
        }
        return sizes;
    }

    [[nodiscard]] double operator_size(std::size_t b, std::size_t k, const Offset& lengths) const {
        const auto& samples = slab_.blocks[b].pointwise().samples();
        double sum = 0;
        for (std::size_t s = 0; s < samples.size(); ++s) {
            double part = coefficients_[b](s, k);
            for (std::size_t a = 0; a < max_coordinates; ++a) {
                for (int order = 0; order < samples[s].order[a]; ++order) part *= 2 / lengths[a];
            }
            sum += part;
        }
        return sum;
    }

    /// A cell's sides, each in space lengthened to at least a share of the domain.
    [[nodiscard]] Offset spread(const Box& cell, double share) const {
        Offset lengths{};
        for (std::size_t a = 0; a < max_coordinates; ++a) lengths[a] = cell.length(a);
        for (const std::size_t a : space_) lengths[a] = std::max(lengths[a], share * bounds_.length(a));
        return lengths;
    }

    /// Each cell's reach is the shortest within a factor of two of the greatest effect, under any equation.
    void find_reaches(std::size_t b) {
        const auto& patches = slab_.blocks[b].set().patches;
        std::vector<std::pair<Offset, double>> effects;
        for (std::size_t k = 0; k < patches.size() && !space_.empty(); ++k) {
            const std::size_t cell = patches[k].cell - first_own_;
            double least = 1;
            for (const std::size_t a : space_) least = std::min(least, cells_[cell].length(a) / bounds_.length(a));
            effects.clear();
            double greatest = 0;
            for (double share = least; share < 2; share *= 2) {
                const Offset lengths = spread(cells_[cell], std::min(share, 1.0));
                double effect = 1 / operator_size(b, k, lengths);
                for (const std::size_t a : space_) effect /= lengths[a];
                greatest = std::max(greatest, effects.emplace_back(lengths, effect).second);
            }
            const auto found = std::ranges::find_if(effects, [&](const auto& e) { return 2 * e.second > greatest; });
            if (found == effects.end()) continue;
            for (const std::size_t a : space_) reaches_[cell][a] = std::max(reaches_[cell][a], found->first[a]);
        }
    }

    const Slab& slab_;
    const Formulation& formulation_;
    const std::vector<Box>& cells_;
    std::size_t first_own_;
    Box bounds_;
    std::optional<std::size_t> time_;
    bool waves_;
    std::vector<std::size_t> space_;
    bool steep_ = false;
    std::vector<Matrix> coefficients_;
    std::vector<Offset> reaches_;
};

}  // namespace

double scale_rows(Slab& slab, const Formulation& formulation, double support) {
    const Scaling scaling(slab, formulation);
    Range change{INFINITY, 0};
    for (std::size_t b = 0; b < slab.blocks.size(); ++b) {
        ResidualBlock& block = slab.blocks[b];
        const CollocationSet& set = block.set();
        for (std::size_t k = 0; k < set.patches.size(); ++k) {
            const auto [weight, importance] = scaling.of(b, k, support);
            auto weights = block.weights.segment(set.first(k), set.count(k));
            const double before = weights[0];
            weights = weight * const_view(set.measure).segment(set.first(k), set.count(k)).cwiseSqrt();
            block.importance[k] = importance;
            if (before != weights[0] || before != 0)
                change = {std::min(change.least, weights[0] / before), std::max(change.most, weights[0] / before)};
        }
    }
    return change.most / change.least;
}

}  // namespace bbilo
