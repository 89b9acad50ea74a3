#include "bilo/pod/element_snapshots.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// Of one march, so many nodes are samples for the cubature.
constexpr std::size_t samples_a_march = 8;

/// Directions are found from a Gram matrix, whose eigenvalues resolve this share of the first.
constexpr double least_direction = 3e-8;

}  // namespace

ElementSnapshots::ElementSnapshots(std::shared_ptr<const elements::ElementSpace> whole) : whole_(std::move(whole)) {
    for (std::size_t field = 0; field < whole_->form().unknowns.size(); ++field)
        directions_.emplace_back(whole_->first(field + 1) - whole_->first(field), 0);
}

void ElementSnapshots::absorb(const std::vector<Vector>& columns) {
    for (std::size_t field = 0; field < directions_.size(); ++field) {
        Matrix& own = directions_[field];
        const Index before = own.cols();
        own.conservativeResize(Eigen::NoChange, before + std::ssize(columns));
        for (Index k = 0; k < std::ssize(columns); ++k) {
            const auto values = columns[k].segment(whole_->first(field), own.rows());
            own.col(before + k) = values.array() - values.mean();
            // What is left of a constant is rounding error.
            if (own.col(before + k).norm() < 1e-11 * values.norm()) own.col(before + k).setZero();
        }
        const Spectrum spectrum = eigen_decomposition(inner_product(own, own));
        const Index rank = (spectrum.values.array() > std::pow(least_direction, 2) * spectrum.values[0]).count();
        own = product(own, spectrum.vectors.leftCols(std::min(rank, thresholds::most_rank)));
    }
}

void ElementSnapshots::add(elements::GalerkinForward& forward, const elements::Schedule& schedule,
                           const std::vector<double>& theta, const Matrix& directions) {
    const elements::States& states = forward.march().states();
    const std::size_t steps = schedule.steps();
    const std::size_t each = steps == 0 ? 1 : (states.size() - 1) / steps;
    std::vector<Vector> columns;
    if (steps > 0) {
        columns.push_back(states.front());
        samples_.push_back({theta, elements::starting, schedule.nodes().front().time, states.front(), states.front()});
    }
    const std::size_t stride = each * (1 + steps / samples_a_march);
    for (std::size_t node = each; node < states.size(); node += each) {
        columns.push_back(states[node]);
        // Each march has its samples at other steps.
        if ((node + each * samples_.size()) % stride == 0 || steps == 0)
            samples_.push_back({theta, elements::evolving, schedule.nodes()[node].time, states[node],
                                forward.march().rate(node, states)});
        if (std::ssize(columns) > thresholds::most_rank / 2) absorb(std::exchange(columns, {}));
    }
    elements::States changes;
    for (Index k = 0; k < directions.cols() && steps == 0; ++k) {
        forward.march().tangent(to_vector(directions.col(k)), changes);
        columns.push_back(changes.back());
    }
    if (!columns.empty()) absorb(columns);
}

std::shared_ptr<const PodSpace> ElementSnapshots::space(double cutoff, const Context& context) const {
    std::vector<Matrix> modes;
    std::vector<double> sizes;
    for (const Matrix& own : directions_) {
        const Vector norms = own.colwise().norm();
        const Index rank = own.cols() == 0 ? 0 : (norms.array() > cutoff * norms[0]).count();
        // The constant comes first, so that a large offset costs no digits.
        Matrix& all = modes.emplace_back(Matrix::Ones(own.rows(), 1 + rank));
        all.rightCols(rank) = own.leftCols(rank);
        for (Index k = 0; k < all.cols(); ++k) {
            for (int pass = 0; pass < 2 && k > 0; ++pass)
                all.col(k) -= all.leftCols(k) * (all.leftCols(k).transpose() * all.col(k));
            all.col(k).normalize();
            sizes.push_back(rank == 0 ? 0 : norms[std::max<Index>(k - 1, 0)] / norms[0]);
        }
    }
    auto cubatures = empirical_cubature(whole_, modes, const_view(sizes), samples_, cutoff / 3, context);
    return std::make_shared<const PodSpace>(whole_, std::move(modes), std::move(cubatures));
}

}  // namespace bbilo
