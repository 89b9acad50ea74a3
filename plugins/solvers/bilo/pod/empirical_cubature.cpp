#include "bilo/options/thresholds.hpp"
#include "bilo/pod/element_snapshots.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

using elements::Integrator;
using elements::Role;
using Sample = ElementSnapshots::Sample;

/// The fewest columns whose sum, with weights, comes near a target: orthogonal least squares, among the columns that
/// would enter with a positive weight.
Cubature fewest_columns(const Matrix& columns, const Vector& target, double tolerance, const Budget& budget) {
    const Index most = std::min({columns.cols(), columns.rows(), thresholds::most_cubature_points});
    const Eigen::ArrayXd whole = columns.colwise().squaredNorm();
    Eigen::ArrayXd free = whole;
    Matrix basis(columns.rows(), most);
    Matrix triangle = Matrix::Zero(most, most);
    Vector left = target;
    Vector correlations = columns.transpose() * left;
    std::vector<Index> chosen;
    for (Index k = 0; k < most && left.norm() > tolerance * target.norm(); ++k) {
        const Eigen::ArrayXd gains = (free > 1e-14 * whole).select(correlations.array() / free.sqrt(), 0);
        Index best = 0;
        if (!(gains.max(-0.1 * gains).maxCoeff(&best) > 0)) break;
        Vector own = columns.col(best);
        for (int pass = 0; pass < 2; ++pass) {
            const Vector along = basis.leftCols(k).transpose() * own;
            own.noalias() -= basis.leftCols(k) * along;
            triangle.row(k).head(k) += along;
        }
        triangle(k, k) = own.norm();
        basis.col(k) = own / triangle(k, k);
        const Vector shares = columns.transpose() * basis.col(k);
        const double gain = basis.col(k).dot(left);
        left -= gain * basis.col(k);
        correlations -= gain * shares;
        free -= shares.array().square();
        free[best] = 0;
        chosen.push_back(best);
        budget.draw(0.5 * static_cast<double>(columns.size()));
    }
    const auto count = std::ssize(chosen);
    Vector weights = basis.leftCols(count).transpose() * target;
    if (count > 0) solve_triangular(triangle.topLeftCorner(count, count), Form::transposed, weights);
    return {chosen, weights};
}

class Trainer {
public:
    Trainer(const std::shared_ptr<const elements::ElementSpace>& whole, const std::shared_ptr<const PodModes>& modes,
            const Context& context)
        : whole_(whole),
          modes_(modes),
          trial_modes_(modes->trials),
          context_(context),
          integrals_(whole->form().integrals.size()),
          bare_(whole, modes, std::vector<Cubature>(integrals_)),
          targets_(integrals_) {
        for (std::size_t k = 0; k < integrals_; ++k)
            scores_.emplace_back(whole->rule(k).weights / whole->rule(k).weights.sum());
    }

    /// Samples within the modes' span, moved along each by more than its own size, so that the Jacobian is right too.
    void draw_trials(std::span<const Sample> samples, const Vector& sizes) {
        Random random(context_.seed, 0, 11);
        const std::size_t count =
            std::max(samples.size(), std::min<std::size_t>(2 * bare_.size() + 10, thresholds::most_cubature_trials));
        for (std::size_t k = 0; k < count; ++k) {
            Sample& trial = trials_.emplace_back(samples[k % samples.size()]);
            const double share = 0.1 * std::pow(0.01, random.uniform());
            for (Vector* own : {&trial.state, &trial.rate}) {
                *own = bare_.project(*own);
                for (std::size_t field = 0; field < trial_modes_.size(); ++field) {
                    auto part = own->segment(bare_.first(field), trial_modes_[field].cols());
                    const double size = share * part.tail(part.size() - 1).norm();
                    for (Index i = 0; i < part.size(); ++i)
                        part[i] += size * std::sqrt(sizes[bare_.first(field) + i]) * random.normal();
                }
            }
        }
    }

    /// Integrates each trial's tests on all the points, and notes where their terms lie.
    void integrate() {
        Vector tested(whole_->size());
        for_each_term(*whole_, true, [&](std::size_t integral, std::size_t field, Matrix& term) {
            term.array().colwise() *= whole_->rule(integral).weights.array();
            const Vector sizes = term.rowwise().norm();
            if (sizes.sum() > 0) scores_[integral] += sizes / sizes.sum() / static_cast<double>(trials_.size());
            tested.setZero();
            if (sizes.sum() > 0) whole_->gather(Role::test, integral, field, term, tested);
            const Vector own = modes_->of(Role::test, field).transpose() *
                               tested.segment(whole_->first(field), trial_modes_[field].rows());
            targets_[integral].insert(targets_[integral].end(), own.begin(), own.end());
        });
    }

    std::vector<Cubature> choose(double tolerance) {
        std::vector<Cubature> all;
        all.reserve(integrals_);
        for (std::size_t integral = 0; integral < integrals_; ++integral) all.push_back(candidates(integral));
        const PodSpace space(whole_, modes_, all);
        std::vector<Matrix> systems;  // A row for each candidate, and one for the target
        systems.reserve(integrals_);
        for (std::size_t k = 0; k < integrals_; ++k)
            systems.emplace_back(Matrix::Zero(all[k].weights.size() + 1,
                                              std::min(std::ssize(targets_[k]), thresholds::most_cubature_moments)));
        std::vector<Index> next(integrals_);
        Random random(context_.seed, 0, 12);
        for_each_term(space, false, [&](std::size_t integral, std::size_t field, const Matrix& term) {
            const Index count = term.rows();
            for (const auto& mode : space.table(Role::test, integral, field).colwise()) {
                const Index moment = next[integral]++;
                const Vector parts = mode.reshaped(count, term.cols())
                                         .cwiseProduct(term)
                                         .rowwise()
                                         .sum()
                                         .cwiseProduct(all[integral].weights);
                if (!(parts.lpNorm<1>() > 0)) continue;
                // Where the moments are too many, several share a column, each with a random sign.
                const double scale = (random.uniform() < 0.5 ? -1 : 1) / parts.lpNorm<1>();
                auto column = systems[integral].col(moment % systems[integral].cols());
                column.head(count) += scale * parts;
                column[count] += scale * targets_[integral][moment];
            }
        });
        context_.parallel(integrals_, [&](std::size_t k) {
            const Index count = all[k].weights.size();
            if (count <= 1 || stays_whole(k)) return;
            Cubature few = fewest_columns(systems[k].topRows(count).transpose(), systems[k].row(count), tolerance,
                                          context_.budget);
            few.weights.array() *= all[k].weights(few.points).array();
            for (Index& point : few.points) point = all[k].points[point];
            all[k] = std::move(few);
        });
        return all;
    }

private:
    [[nodiscard]] bool stays_whole(std::size_t integral) const {
        return whole_->rule(integral).weights.size() <= thresholds::least_thinned_rule;
    }

    [[nodiscard]] const elements::Integrands& rest(elements::Stage stage) const {
        return whole_->assembled(stage).separation->rest;
    }

    /// What the values of a field's tests multiply is one term, and what their slopes do is another.
    void for_each_term(const elements::Space& space, bool expanded,
                       const std::function<void(std::size_t, std::size_t, Matrix&)>& use) {
        std::array<Integrator, 2> residuals{{{space, rest(elements::evolving)}, {space, rest(elements::starting)}}};
        for (const Sample& trial : trials_) {
            if (std::ranges::all_of(rest(trial.stage), &std::vector<elements::Integrand>::empty)) continue;
            Integrator& residual = residuals.at(trial.stage);
            const Vector state = expanded ? bare_.expand(trial.state) : trial.state;
            const Vector rate = expanded ? bare_.expand(trial.rate) : trial.rate;
            residual.set_theta(trial.theta, trial.time);
            residual.evaluate(&state, &rate);
            for (std::size_t k = 0; k < integrals_ * trial_modes_.size(); ++k) {
                if (rest(trial.stage)[k / trial_modes_.size()].empty()) continue;
                Matrix slopes = residual.integrands(k / trial_modes_.size(), k % trial_modes_.size());
                if (!slopes.allFinite()) slopes.setZero();
                Matrix values = Matrix::Zero(slopes.rows(), slopes.cols());
                values.col(0).swap(slopes.col(0));
                for (Matrix* term : {&values, &slopes}) use(k / trial_modes_.size(), k % trial_modes_.size(), *term);
            }
            context_.budget.draw(3 * std::exchange(residual.work, 0));
        }
    }

    /// A systematic sample of an integral's points, by their share of the terms and of the modes.
    [[nodiscard]] Cubature candidates(std::size_t integral) const {
        if (rest(elements::evolving)[integral].empty() && rest(elements::starting)[integral].empty()) return {};
        const Vector& weights = whole_->rule(integral).weights;
        Vector scores = scores_[integral];
        Matrix jet(weights.size(), whole_->mesh()->corners());
        for (std::size_t field = 0; field < trial_modes_.size() && weights.size() > 0; ++field) {
            for (Index k = 1; k < trial_modes_[field].cols(); ++k) {
                whole_->sample(Role::trial, integral, field,
                               bare_.expand(Vector::Unit(bare_.size(), bare_.first(field) + k)), jet);
                const Vector energy = weights.cwiseProduct(jet.rightCols(jet.cols() - 1).rowwise().squaredNorm());
                if (energy.sum() > 0) scores += 2 * energy / energy.sum() / static_cast<double>(bare_.size());
            }
        }
        const double wanted = std::min(thresholds::most_cubature_candidates,
                                       thresholds::least_thinned_rule + 3.0 * std::pow(bare_.size(), 2));
        std::vector<Index> points;
        std::vector<double> own;
        const double total = scores.sum();
        double owed = 0.5;
        for (Index i = 0; i < scores.size(); ++i) {
            const double chance =
                static_cast<double>(scores.size()) <= wanted ? 1 : std::min(1.0, wanted * scores[i] / total);
            owed += chance;
            if (owed < 1) continue;
            owed -= 1;
            points.push_back(i);
            own.push_back(weights[i] / chance);
        }
        return {points, const_view(own)};
    }

    const std::shared_ptr<const elements::ElementSpace>& whole_;
    const std::shared_ptr<const PodModes>& modes_;
    const std::vector<Matrix>& trial_modes_;
    const Context& context_;
    std::size_t integrals_;
    PodSpace bare_;  ///< Without points
    std::vector<Sample> trials_;
    std::vector<std::vector<double>> targets_;
    std::vector<Vector> scores_;
};

}  // namespace

std::vector<Cubature> empirical_cubature(const std::shared_ptr<const elements::ElementSpace>& whole,
                                         const std::shared_ptr<const PodModes>& modes, const Vector& sizes,
                                         std::span<const Sample> samples, double tolerance, const Context& context) {
    context.budget.doing("choosing the points of a POD head");
    Trainer trainer(whole, modes, context);
    trainer.draw_trials(samples, sizes);
    trainer.integrate();
    return trainer.choose(tolerance);
}

}  // namespace bbilo
