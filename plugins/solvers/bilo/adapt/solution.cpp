#include "bilo/adapt/solution.hpp"

#include "bilo/options/thresholds.hpp"
#include "numerics/sum.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// The values of a piece's features at its Gauss points.
struct Sampled {
    Sampled(const Basis& basis, std::size_t piece, const Domain& domain)
        : rule(domain.quadrature(basis.pieces()[piece], basis.order())),
          block(basis.features(piece, rule.points, {}, std::array<Order, 1>{}).front()),
          features(block.values->data(), rule.points.count, basis.width()) {}

    /// Over part of a box the features are not orthonormal, and some hardly differ. A slight ridge settles those.
    [[nodiscard]] Matrix mass_factor() const {
        Matrix mass = Matrix::Zero(features.cols(), features.cols());
        add_gram((block.scale * const_view(rule.weights).cwiseSqrt()).asDiagonal() * features, mass);
        mass.diagonal().tail(mass.rows() - 1).array() += 1e-11 * mass(0, 0);
        return factorise(mass) ? mass : Matrix();
    }

    Quadrature rule;
    FeatureBlock block;
    Eigen::Map<const Matrix> features;
};

}  // namespace

Vector project(const Solution& solution, const Basis& basis, const Formulation& formulation) {
    const auto fields = static_cast<Index>(formulation.method.fields());
    const auto width = static_cast<Index>(basis.width());
    const auto old_width = static_cast<Index>(solution.basis->width());
    Vector weights(basis.pieces().size() * fields * width);
    for (std::size_t piece = 0; piece < basis.pieces().size(); ++piece) {
        Sampled own(basis, piece, *formulation.domain);
        Points& points = own.rule.points;
        if (const auto time = formulation.time) {
            const double end = solution.basis->pieces().front().upper[*time];
            for (double& t : points.coordinates[*time]) t = std::min(t, end);
        }
        const FeatureMatrix old = features_at({solution.basis}, *formulation.domain, fields, {}, points);
        Vector values(points.count);
        const Matrix mass = own.rule.partial ? own.mass_factor() : Matrix();
        for (Index field = 0; field < fields; ++field) {
            old.multiply(span_of(solution.weights).subspan(field * old_width), span_of(values));
            values.array() *= own.block.scale * const_view(own.rule.weights).array();
            weights.segment((piece * fields + field) * width, width).noalias() = own.features.transpose() * values;
            if (mass.size() > 0)
                solve_factorised(mass, span_of(weights).subspan((piece * fields + field) * width, width));
        }
    }
    return weights;
}

FieldSizes::FieldSizes(std::span<const double> saved) {
    for (; saved.size() >= 6; saved = saved.subspan(6))
        fields_.push_back({{saved[0], saved[1]}, saved[2], saved[3], saved[4], saved[5]});
}

std::vector<double> FieldSizes::save() const {
    std::vector<double> saved;
    for (const auto& [range, origin, volume, first, second] : fields_)
        saved.insert(saved.end(), {range.least, range.most, origin, volume, first, second});
    return saved;
}

void FieldSizes::add(const Solution& solution, const Formulation& formulation) {
    const Basis& basis = *solution.basis;
    const Box bounds = formulation.domain->bounds();
    const auto width = static_cast<Index>(basis.width());
    fields_.resize(formulation.method.fields());
    for (std::size_t piece = 0; piece < basis.pieces().size(); ++piece) {
        const Sampled own(basis, piece, *formulation.domain);
        double volume = 1;
        for (std::size_t a = 0; a < formulation.domain->dimension(); ++a)
            volume *= basis.pieces()[piece].length(a) / bounds.length(a);
        for (std::size_t f = 0; f < fields_.size(); ++f) {
            Moments& field = fields_[f];
            if (own.rule.weights.empty()) break;
            Vector values = own.features * solution.weights.segment((piece * fields_.size() + f) * width, width);
            values *= own.block.scale;
            if (field.volume == 0) field.origin = values[0];
            field.range = {std::min(field.range.least, values.minCoeff()),
                           std::max(field.range.most, values.maxCoeff())};
            values.array() -= field.origin;
            field.volume += own.rule.partial ? volume * sum_of(own.rule.weights) : volume;
            field.first += volume * const_view(own.rule.weights).dot(values);
            field.second += volume * const_view(own.rule.weights).dot(values.cwiseAbs2());
        }
    }
}

std::vector<Range> FieldSizes::ranges() const {
    std::vector<Range> all;
    all.reserve(fields_.size());
    for (const Moments& field : fields_) all.push_back(field.range);
    return all;
}

double FieldSizes::magnitude(std::size_t field) const {
    return empty() ? 0 : std::max(-fields_[field].range.least, fields_[field].range.most);
}

double FieldSizes::spread(std::size_t field) const {
    if (empty()) return 0;
    const Range& range = fields_[field].range;
    return std::max(range.most - range.least, thresholds::least_spread * magnitude(field));
}

double FieldSizes::support() const {
    double least = 1;
    for (const auto& [range, origin, volume, first, second] : fields_) {
        // A straight ramp has a twelfth of its range squared as its variance.
        const double variance = second / volume - std::pow(first / volume, 2);
        if (range.most - range.least > 1e-9 * std::abs(origin))
            least = std::min(least, 12 * variance / std::pow(range.most - range.least, 2));
    }
    return std::max(least, thresholds::least_support);
}

}  // namespace bbilo
