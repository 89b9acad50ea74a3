#include "bilo/pod/element_snapshots.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// Of one march, so many nodes are samples for the cubature.
constexpr std::size_t samples_a_march = 8;

/// Directions are found from a Gram matrix, whose eigenvalues resolve this share of the first.
constexpr double least_direction = 3e-8;

/// A direction with less than this share outside the modes before it is left out.
constexpr double least_new = 1e-6;

/// What of a vector lies outside the span of some orthonormal columns.
Vector orthogonal_part(const Matrix& columns, Vector vector) {
    for (int pass = 0; pass < 2 && columns.cols() > 0; ++pass) vector -= columns * (columns.transpose() * vector);
    return vector;
}

void append(Matrix& columns, const Vector& vector) {
    columns.conservativeResize(vector.size(), columns.cols() + 1);
    columns.rightCols(1) = vector.normalized();
}

/// Orthonormal vectors, each with its size against the first.
struct Modes {
    Matrix vectors;
    std::vector<double> sizes;
};

/// The constant comes first, so that a large offset costs no digits.
Modes leading_modes(const Matrix& directions, double cutoff) {
    Modes modes{Vector::Ones(directions.rows()).normalized(), {1}};
    for (const auto& direction : directions.colwise()) {
        const double size = direction.norm() / directions.col(0).norm();
        if (!(size > cutoff)) break;
        const Vector part = orthogonal_part(modes.vectors, direction);
        if (part.norm() < least_new * direction.norm()) continue;
        append(modes.vectors, part);
        modes.sizes.push_back(size);
    }
    return modes;
}

}  // namespace

ElementSnapshots::ElementSnapshots(std::shared_ptr<const elements::ElementSpace> whole) : whole_(std::move(whole)) {
    for (std::size_t field = 0; field < whole_->form().unknowns.size(); ++field)
        directions_.emplace_back(whole_->first(field + 1) - whole_->first(field), 0);
}

void ElementSnapshots::absorb(const std::vector<Vector>& columns) {
    for (std::size_t field = 0; field < directions_.size(); ++field) {
        if (whole_->form().unknowns[field].rate_of) continue;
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
    alpha_ = schedule.nodes().back().alpha;
    std::vector<Vector> columns;
    if (steps > 0) {
        columns.push_back(states.front());
        samples_.push_back({theta, elements::starting, schedule.nodes().front().time, states.front(), states.front()});
    }
    const std::size_t stride = each * (1 + steps / samples_a_march);
    for (std::size_t node = each; node < states.size(); node += each) {
        // A fixed value that changes in time bends a step's stages near the boundary, and the head must follow them.
        const std::size_t stages = whole_->form().timed ? each : 1;
        for (std::size_t back = 0; back < stages; ++back) columns.push_back(states[node - back]);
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

std::unique_ptr<elements::Jacobian> ElementSnapshots::factorised(const Sample& sample, const Budget& budget) const {
    elements::Residual residual(*whole_, elements::evolving);
    residual.set_theta(sample.theta, sample.time);
    residual.evaluate(&sample.state, &sample.rate);
    auto jacobian = whole_->jacobian();
    residual.assemble(1, alpha_, *jacobian);
    if (!jacobian->factorise()) throw SolverError("the equations are singular at the posterior's mode");
    budget.draw(jacobian->assembly_work() + jacobian->factor_work());
    return jacobian;
}

/// Modes that test themselves can leave a head singular, unless the equations are coercive. These tests are the
/// adjoint's answers to the modes, so at one sample the head's solution is the elements' own, projected.
std::vector<Matrix> ElementSnapshots::optimal_tests(const std::vector<Matrix>& modes, const Budget& budget) const {
    const auto jacobian = factorised(alpha_ > 0 ? samples_.back() : samples_.front(), budget);
    Matrix all;
    for (std::size_t field = 0; field < modes.size(); ++field) {
        for (const auto& mode : modes[field].colwise()) {
            Vector adjoint = Vector::Zero(whole_->size());
            adjoint.segment(whole_->first(field), mode.size()) = mode;
            jacobian->solve(adjoint, true);
            append(all, orthogonal_part(all, std::move(adjoint)));
        }
    }
    std::vector<Matrix> tests;
    tests.reserve(modes.size());
    for (std::size_t field = 0; field < modes.size(); ++field)
        tests.emplace_back(all.middleRows(whole_->first(field), modes[field].rows()));
    return tests;
}

std::shared_ptr<const PodSpace> ElementSnapshots::space(double cutoff, const Context& context) const {
    const auto& unknowns = whole_->form().unknowns;
    std::vector<Modes> all;
    // A velocity shares its field's modes, so a wave's reduced equations conserve its energy as the whole ones do.
    for (std::size_t field = 0; field < unknowns.size(); ++field) {
        const auto rate_of = unknowns[field].rate_of;
        all.push_back(rate_of ? all[*rate_of] : leading_modes(directions_[field], cutoff));
    }
    const auto modes = std::make_shared<PodModes>();
    std::vector<double> sizes;
    for (Modes& own : all) {
        modes->trials.push_back(std::move(own.vectors));
        sizes.insert(sizes.end(), own.sizes.begin(), own.sizes.end());
    }
    // In time the modes test themselves, which keeps a march stable, unless a pressure makes it a saddle point.
    const bool flows = std::ranges::count(unknowns, elements::Unknown::Kind::pressure, &elements::Unknown::kind) > 0;
    if (alpha_ == 0 || flows) modes->tests = optimal_tests(modes->trials, context.budget);
    auto cubatures = empirical_cubature(whole_, modes, const_view(sizes), samples_, cutoff / 3, context);
    return std::make_shared<const PodSpace>(whole_, modes, std::move(cubatures), true);
}

}  // namespace bbilo
