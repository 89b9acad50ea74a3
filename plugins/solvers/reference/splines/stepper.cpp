#include "stepper.hpp"

#include <cmath>
#include <limits>
#include <utility>

namespace bbilo::reference {
namespace {

// Sizes of Newton steps, relative to the solution.
constexpr double converged = 1e-9;
constexpr double converged_in_layer = 1e-11;  ///< A narrow switch magnifies what is left
constexpr double rounding_noise = 1e-6;
constexpr double worst_prediction = 0.5;

constexpr int most_iterations = 40;
constexpr double slowest_contraction = 0.5;
constexpr double stale_contraction = 0.03;

}  // namespace

Stepper::Stepper(const Problem& problem, const Space& space, const std::vector<Block>& blocks,
                 const std::optional<Coordinate>& time, std::size_t stages, std::size_t time_order)
    : radau_(stages),
      equations_(problem, space, blocks, time, radau_.nodes),
      stages_(stages),
      columns_(space.size()),
      levels_(time ? std::max<std::size_t>(time_order, 1) : 0),
      chain_(time_order + 1, std::vector<double>(stages * stages)),
      x_(time_order + 1, std::vector<double>(columns_ * stages)),
      work_(x_),
      residual_(columns_ * stages),
      step_sizes_(space.components()),
      solution_sizes_(space.components()) {
    for (std::size_t column = 0; column < columns_; ++column) components_.push_back(space.component_of(column));
    for (std::size_t i = 0; i < stages; ++i) chain_[0][i * stages + i] = 1;
}

void Stepper::enter(const Slab& slab, std::span<const double> before) {
    before_ = before;
    equations_.enter(slab);
    set_length(slab.length);
}

bool Stepper::grow(const Slab& slab, Band& jacobian, std::span<double> u, std::span<double> trial) {
    const bool grown = follow(u, trial, [&](double share, std::span<double> v) {
        set_length(share * slab.length);
        return newton(jacobian, v, Search::contracting);
    });
    set_length(slab.length);
    return grown;
}

void Stepper::set_length(double length) {
    const double rate = 1 / length;
    if (chain_.size() > 1)
        std::ranges::transform(radau_.derivative, chain_[1].begin(), [=](double d) { return d * rate; });
    for (std::size_t j = 2; j < chain_.size(); ++j) {
        for (std::size_t entry = 0; entry < stages_ * stages_; ++entry) {
            const std::size_t row = entry / stages_ * stages_;
            double sum = 0;
            for (std::size_t k = 0; k < stages_; ++k)
                sum += chain_[1][row + k] * chain_[j - 1][k * stages_ + entry - row];
            chain_[j][entry] = sum;
        }
    }
}

void Stepper::hold(std::span<double> u) const {
    for (std::size_t c = 0; c < columns_; ++c) std::fill_n(&u[c * stages_], stages_, before_[c]);
}

void Stepper::differentiate(Derivatives& x, std::span<const double> before) const {
    with_stages(stages_, [&](auto s) {
        for (std::size_t j = 1; j < x.size(); ++j) {
            const double* slopes = chain_[1].data();
            for (std::size_t c = 0; c < columns_; ++c) {
                std::array<double, s> rises{};
                for (std::size_t k = 0; k < s; ++k) rises[k] = x[j - 1][c * s + k] - before[(j - 1) * columns_ + c];
                for (std::size_t i = 0; i < s; ++i) {
                    double sum = 0;
                    for (std::size_t k = 0; k < s; ++k) sum += slopes[i * s + k] * rises[k];
                    x[j][c * s + i] = sum;
                }
            }
        }
    });
}

void Stepper::differentiate_transposed(Derivatives& by_x, std::span<double> by_before) const {
    with_stages(stages_, [&](auto s) {
        for (std::size_t j = by_x.size() - 1; j > 0; --j) {
            const double* slopes = chain_[1].data();
            for (std::size_t c = 0; c < columns_; ++c) {
                double total = 0;
                for (std::size_t k = 0; k < s; ++k) {
                    double sum = 0;
                    for (std::size_t i = 0; i < s; ++i) sum += slopes[i * s + k] * by_x[j][c * s + i];
                    by_x[j - 1][c * s + k] += sum;
                    total += sum;
                }
                by_before[(j - 1) * columns_ + c] -= total;
            }
        }
    });
}

void Stepper::read_last_stage(const Derivatives& x, std::span<double> state) const {
    for (std::size_t j = 0; j < levels_; ++j) {
        for (std::size_t c = 0; c < columns_; ++c) state[j * columns_ + c] = x[j][(c + 1) * stages_ - 1];
    }
}

std::span<const double> Stepper::evaluate(std::span<const double> u) {
    std::ranges::copy(u, x_[0].begin());
    differentiate(x_, before_);
    equations_.evaluate(x_, residual_);
    spent_ += equations_.evaluation_work();
    return residual_;
}

bool Stepper::factorise(Band& jacobian) {
    equations_.assemble(chain_, jacobian);
    spent_ += equations_.assembly_work() + jacobian.factorisation_work();
    return jacobian.factorise();
}

bool Stepper::correct(const Band& jacobian, std::span<double> u) {
    ++iterations_;
    jacobian.solve(residual_);
    spent_ += jacobian.solve_work();
    double total = 0;
    for (std::size_t i = 0; i < u.size(); ++i) total += u[i] -= residual_[i];
    return std::isfinite(total);
}

// Each field is measured against itself, unless it is so much smaller than another that it may be that one's rounding.
double Stepper::relative_size(std::span<const double> step, std::span<const double> u) {
    std::ranges::fill(step_sizes_, 0);
    std::ranges::fill(solution_sizes_, 0);
    for (std::size_t c = 0; c < columns_; ++c) {
        double moved = 0;
        double size = 0;
        for (std::size_t i = c * stages_; i < (c + 1) * stages_; ++i) {
            moved += std::abs(step[i]);
            size += std::abs(u[i]) + std::abs(u[i] - step[i]);
        }
        step_sizes_[components_[c]] += moved;
        solution_sizes_[components_[c]] += size / 2;
    }
    const double floor = 1e-6 * std::ranges::max(solution_sizes_) + std::numeric_limits<double>::min();
    double total = 0;
    for (std::size_t f = 0; f < step_sizes_.size(); ++f) total += step_sizes_[f] / (solution_sizes_[f] + floor);
    return total;
}

// A factorisation is kept for as long as it contracts quickly.
bool Stepper::newton(Band& jacobian, std::span<double> u, Search search, std::span<const double> target) {
    double last = std::numeric_limits<double>::infinity();
    const double goal = levels_ == 0 && search == Search::nearby ? converged_in_layer : converged;
    bool fresh = true;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        ++iterations_;
        evaluate(u);
        for (std::size_t i = 0; i < target.size(); ++i) residual_[i] -= target[i];
        if (fresh && !factorise(jacobian)) return false;
        jacobian.solve(residual_);
        spent_ += jacobian.solve_work();
        const double size = relative_size(residual_, u);
        if (!std::isfinite(size) || (search == Search::nearby && size > worst_prediction)) return false;
        const double contraction = size / last;
        if (contraction > slowest_contraction) {
            if (!std::exchange(fresh, true)) continue;
            if (size < rounding_noise) return true;
            if (search != Search::free) return false;
        }
        for (std::size_t i = 0; i < u.size(); ++i) u[i] -= residual_[i];
        if (size * (iteration == 0 ? 1 : std::min(2 * contraction, 1.0)) < goal) return true;
        fresh = contraction > stale_contraction;
        last = size;
    }
    return false;
}

void Stepper::leave(std::span<const double> u, std::span<double> after) {
    std::ranges::copy(u, work_[0].begin());
    if (levels_ > 1) differentiate(work_, before_);
    read_last_stage(work_, after);
}

// With F(u, before, theta) = 0 and weights w on u, the multiplier solves F_u' m = -w, and m' F gives the rest.
void Stepper::pullback(const Band& jacobian, std::span<double> by_u, std::span<const double> by_after,
                       std::span<double> by_before, std::span<double> gradient) {
    for (auto& level : work_) std::ranges::fill(level, 0);
    for (std::size_t j = 0; j < levels_; ++j) {
        for (std::size_t c = 0; c < columns_; ++c) work_[j][(c + 1) * stages_ - 1] = by_after[j * columns_ + c];
    }
    if (levels_ > 1) differentiate_transposed(work_, by_before);
    for (std::size_t i = 0; i < by_u.size(); ++i) by_u[i] = -by_u[i] - work_[0][i];
    jacobian.solve_transposed(by_u);
    spent_ += jacobian.solve_work() + equations_.evaluation_work();
    for (auto& level : work_) std::ranges::fill(level, 0);
    equations_.pullback(by_u, work_, gradient);
    differentiate_transposed(work_, by_before);
}

void Stepper::tangent(const Band& jacobian, std::span<const double> direction, std::span<const double> before_change,
                      std::span<double> u_change, std::span<double> after_change) {
    std::ranges::fill(work_[0], 0);
    differentiate(work_, before_change);
    equations_.tangent(direction, work_, u_change);
    jacobian.solve(u_change);
    spent_ += jacobian.solve_work() + equations_.evaluation_work();
    for (std::size_t i = 0; i < u_change.size(); ++i) work_[0][i] = u_change[i] = -u_change[i];
    if (levels_ > 1) differentiate(work_, before_change);
    read_last_stage(work_, after_change);
}

}  // namespace bbilo::reference
