#include "equations.hpp"

#include <algorithm>

namespace bbilo::reference {
namespace {

/// Adds to the Jacobian what one sample contributes. `chain` is null for a sample without a time derivative, which
/// couples no stages.
template <std::size_t stages>
void add_sample(const Sampling& rows, const Sampling& sampling, const double* slopes, const double* chain,
                Band& jacobian) {
    const std::size_t width = sampling.width;
    for (std::size_t p = 0, entry = 0; entry < rows.columns.size(); ++p) {
        const std::uint32_t* columns = &sampling.columns[p * width];
        const double* weights = &sampling.weights[p * width];
        for (const std::size_t end = entry + rows.width; entry < end; ++entry) {
            for (std::size_t i = 0; i < stages; ++i) {
                double* row = jacobian.row(rows.columns[entry] * stages + i);
                const double slope = rows.weights[entry] * slopes[p * stages + i];
                if (!chain) {
                    for (std::size_t w = 0; w < width; ++w) row[columns[w] * stages + i] += slope * weights[w];
                    continue;
                }
                std::array<double, stages> coupling{};
                for (std::size_t k = 0; k < stages; ++k) coupling[k] = slope * chain[i * stages + k];
                for (std::size_t w = 0; w < width; ++w) {
                    double* to = row + columns[w] * stages;
                    const double weight = weights[w];
                    for (std::size_t k = 0; k < stages; ++k) to[k] += weight * coupling[k];
                }
            }
        }
    }
}

void multiply(std::span<const double> a, const double* b, double* out) {
#pragma omp simd
    for (std::size_t i = 0; i < a.size(); ++i) out[i] = a[i] * b[i];
}

void add_product(std::span<const double> a, const double* b, double* out) {
#pragma omp simd
    for (std::size_t i = 0; i < a.size(); ++i) out[i] += a[i] * b[i];
}

}  // namespace

template <typename Values>
Values Equations::coefficients_of(const FunctionInput& input, Values theta) const {
    const UnknownFunction& function = problem_.functions[input.symbol.index];
    return theta.subspan(function.offset, function.family->size());
}

void Equations::set_theta(std::span<const double> theta) {
    theta_ = theta;
    for (Part& part : parts_) part.pointwise.set_theta(theta);
}

void Equations::enter(const Slab& slab) {
    slab_ = &slab;
    for (Part& part : parts_) {
        for (const auto& [sample, term] : part.known) {
            const auto values = part.pointwise.sample(sample);
            std::copy_n(&slab.known[term * nodes_.size()], nodes_.size(), values.begin());
            for (std::size_t p = nodes_.size(); p < values.size(); ++p) values[p] = values[p - nodes_.size()];
        }
        for (const FunctionInput& input : part.functions) {
            slab.functions[input.in_slab]->evaluate(coefficients_of(input, theta_),
                                                    part.pointwise.sample(input.sample));
        }
    }
}

void Equations::evaluate(const Derivatives& x, std::span<double> residual) {
    std::ranges::fill(residual, 0);
    for (Part& part : parts_) {
        for (const FieldInput& input : part.fields) {
            input.sampling.apply(x[input.time_order].data(), nodes_.size(), part.pointwise.sample(input.sample).data());
        }
        part.pointwise.evaluate();
        part.rows.add_transposed(part.pointwise.values().data(), nodes_.size(), residual.data());
    }
}

void Equations::assemble(const Derivatives& chain, Band& jacobian) {
    jacobian.clear();
    with_stages(nodes_.size(), [&](auto stages) {
        for (const Part& part : parts_) {
            for (const FieldInput& input : part.fields) {
                add_sample<stages>(part.rows, input.sampling, part.pointwise.slope(input.sample).data(),
                                   input.time_order > 0 ? chain[input.time_order].data() : nullptr, jacobian);
            }
        }
    });
}

void Equations::pullback(std::span<const double> weights, Derivatives& by_x, std::span<double> gradient) {
    for (Part& part : parts_) {
        const std::size_t count = part.points.count;
        part.rows.apply(weights.data(), nodes_.size(), at_points_.data());
        part.pointwise.pullback({at_points_.data(), count}, gradient);
        for (const FieldInput& input : part.fields) {
            if (input.time_order == 0) continue;
            multiply(part.pointwise.slope(input.sample), at_points_.data(), scratch_.data());
            input.sampling.add_transposed(scratch_.data(), nodes_.size(), by_x[input.time_order].data());
        }
        for (const FunctionInput& input : part.functions) {
            multiply(part.pointwise.slope(input.sample), at_points_.data(), scratch_.data());
            slab_->functions[input.in_slab]->pullback({scratch_.data(), count}, coefficients_of(input, gradient));
        }
    }
}

void Equations::tangent(std::span<const double> direction, const Derivatives& x_change, std::span<double> change) {
    std::ranges::fill(change, 0);
    for (Part& part : parts_) {
        const std::size_t count = part.points.count;
        part.pointwise.tangent(direction, {at_points_.data(), count});
        for (const FieldInput& input : part.fields) {
            if (input.time_order == 0) continue;
            input.sampling.apply(x_change[input.time_order].data(), nodes_.size(), scratch_.data());
            add_product(part.pointwise.slope(input.sample), scratch_.data(), at_points_.data());
        }
        for (const FunctionInput& input : part.functions) {
            slab_->functions[input.in_slab]->tangent(coefficients_of(input, direction), {scratch_.data(), count});
            add_product(part.pointwise.slope(input.sample), scratch_.data(), at_points_.data());
        }
        part.rows.add_transposed(at_points_.data(), nodes_.size(), change.data());
    }
}

}  // namespace bbilo::reference
