#include "posterior/vanishing_fields.hpp"

#include "numerics/dense.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// A field vanishes below this share of the size that the others give it.
constexpr double vanishing_share = 1e-2;

/// An error below this share of that size is not worth refining for.
constexpr double trifling_share = 1e-5;

/// A field's level says little of its terms' size: a temperature may be in kelvins.
constexpr double level_share = 1e-4;

/// For each equation and field: how much the equation changes as the field does by 1. Some fields are taken as zero.
Matrix couplings(std::vector<Pointwise>& equations, const Model& model, const std::vector<std::vector<double>>& fields,
                 const Vector& spreads, const std::vector<bool>& zero) {
    Matrix sizes = Matrix::Zero(std::ssize(equations), spreads.size());
    for (Index e = 0; e < sizes.rows(); ++e) {
        Pointwise& equation = equations[e];
        const std::vector<Symbol>& samples = equation.samples();
        for (std::size_t s = 0; s < samples.size(); ++s) {
            const std::size_t field = samples[s].index;
            auto values = view(equation.sample(s));
            values.setConstant(zero[field] ? 0 : spreads[static_cast<Index>(field)] * unit_size(model, samples[s]));
            if (!zero[field] && samples[s].order == Order{}) values = const_view(fields[field]);
        }
        equation.evaluate();
        for (std::size_t s = 0; s < samples.size(); ++s) {
            const auto slopes = const_view(equation.slope(s)).array();
            sizes(e, static_cast<Index>(samples[s].index)) +=
                slopes.isFinite().select(slopes.abs(), 0).mean() * unit_size(model, samples[s]);
        }
    }
    return sizes;
}

/// The least and the greatest size at which a field would match the largest other term of an equation; zero for none.
Range matching_sizes(const Matrix& couplings, Vector spreads, Index field) {
    spreads[field] = 0;
    Range sizes{0, 0};
    for (const auto& equation : couplings.rowwise()) {
        const double size = equation.cwiseProduct(spreads.transpose()).maxCoeff() / equation[field];
        if (!(size > 0) || std::isinf(size)) continue;
        sizes = {sizes.least > 0 ? std::min(sizes.least, size) : size, std::max(sizes.most, size)};
    }
    return sizes;
}

}  // namespace

double unit_size(const Model& model, const Symbol& sample) {
    double size = 1;
    for (const Coordinate& axis : model.coordinates()) size /= std::pow(axis.length(), sample.order.at(axis.index));
    return size;
}

// Several fields may vanish together, and none of them gives another a size. So all start as vanishing, and the most
// prominent of those that do not is taken out, one at a time.
std::vector<double> vanishing_fields(const Problem& problem, std::span<const double> theta,
                                     const std::vector<std::vector<double>>& fields) {
    std::vector<double> sizes(fields.size());
    if (fields.size() < 2) return sizes;
    const Points points = scatter(problem.model, fields.front().size());
    std::vector<Pointwise> equations;
    for (const Constraint& equation : problem.model.equations())
        equations.emplace_back(problem, equation.residual, points).set_theta(theta);
    const auto count = std::ssize(fields);
    Vector spreads(count);
    Vector levels(count);
    for (Index f = 0; f < count; ++f) {
        const auto values = const_view(fields[f]);
        levels[f] = values.lpNorm<Eigen::Infinity>();
        spreads[f] = std::max(values.maxCoeff() - values.minCoeff(), level_share * levels[f]);
    }
    const Matrix among_all = couplings(equations, problem.model, fields, spreads, std::vector<bool>(count));
    for (std::vector<bool> zero(count, true);;) {
        const Matrix among_rest = couplings(equations, problem.model, fields, spreads, zero);
        Vector of_rest = spreads;
        for (Index f = 0; f < count; ++f) of_rest[f] *= zero[f] ? 0 : 1;
        std::optional<std::pair<double, Index>> prominent;
        for (Index f = 0; f < count; ++f) {
            sizes[f] = zero[f] ? matching_sizes(among_rest, of_rest, f).least : 0;
            if (!zero[f] || levels[f] < vanishing_share * sizes[f]) continue;
            const double prominence = levels[f] > 0 ? levels[f] / matching_sizes(among_all, spreads, f).most : 0;
            if (!prominent || prominence > prominent->first) prominent = {prominence, f};
        }
        if (!prominent) return sizes;
        zero[prominent->second] = false;
    }
}

void ignore_vanishing_fields(const Problem& problem, std::span<const double> theta, const Evaluation& own,
                             Evaluation& better) {
    if (!own.solved || !better.solved) return;
    const std::vector<double> sizes = vanishing_fields(problem, theta, better.fields);
    for (std::size_t f = 0; f < sizes.size(); ++f) {
        const auto values = const_view(better.fields[f]);
        const double error = (const_view(own.fields[f]) - values).lpNorm<Eigen::Infinity>();
        if (sizes[f] > 0 && (error > values.lpNorm<Eigen::Infinity>() / 2 || error < trifling_share * sizes[f]))
            better.fields[f] = own.fields[f];
    }
}

}  // namespace bbilo
