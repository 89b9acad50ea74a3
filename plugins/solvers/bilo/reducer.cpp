#include "bilo/reducer.hpp"

#include "bilo/rough.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

/// The reduced head's share of the error, in posterior standard deviations, at the edge of the bulk.
constexpr double reduced_error = 0.04;

/// A single solve goes up to the whole head where its estimated error passes this.
constexpr double escalation_error = 1;

/// A smaller head fits the cache anyway.
constexpr double least_rounded_numbers = 20000;

constexpr int most_rounds = 10;
constexpr Index most_tangents = 32;

/// Solutions of the whole head, and their derivatives in theta.
class Snapshots {
public:
    Snapshots(const Solved& solved, std::uint64_t seed) : solved_(solved), random_(seed, 0, 2) {}

    /// Adds the solution that a fit has just found.
    void add(Fit& fit) {
        const Matrix directions = spread(fit.problem(), solved_.laplace, unconstrain(fit.problem(), fit.stance.theta),
                                         most_tangents, random_);
        thetas_.emplace_back(const_view(fit.stance.theta));
        weights_.push_back(fit.stance.weights);
        Vector change(fit.head.unknowns());
        for (const Vector direction : directions.colwise()) {
            fit.head.follow(span_of(direction), span_of(change));
            if (!change.isZero(0)) changes_.push_back(change);
        }
        if (weights_.size() > 1) changes_.emplace_back(weights_.back() - weights_.front());
    }

    /// Principal directions in the norm |L'c|, where L is the factor of J'J at the mode: the norm of the residual.
    [[nodiscard]] Reduction reduction(const Matrix& factor) const {
        const Matrix lower = factor.triangularView<Eigen::Lower>();
        const Matrix weights = inner_product(lower, side_by_side(weights_));
        Matrix changes = inner_product(lower, side_by_side(changes_));
        Matrix axes(factor.rows(), 0);
        if (weights.col(0).norm() > 0) axes = weights.col(0).normalized();
        // Eigenvalues resolve seven digits of the snapshots, so a second pass takes what the first left.
        const double floor = 1e-11 * (weights.col(0).norm() + changes.norm());
        for (int pass = 0; pass < 2 && changes.cols() > 0; ++pass) {
            for (int again = 0; again < 2; ++again) changes -= product(axes, inner_product(axes, changes));
            const Matrix more = principal(changes, floor);
            axes.conservativeResize(Eigen::NoChange, axes.cols() + more.cols());
            axes.rightCols(more.cols()) = more;
        }
        Reduction reduction{axes, side_by_side(thetas_), inner_product(axes, weights)};
        solve_triangular(factor, Form::transposed, reduction.directions);
        return reduction;
    }

private:
    [[nodiscard]] Matrix side_by_side(const std::vector<Vector>& columns) const {
        Matrix matrix(columns.empty() ? weights_.front().size() : columns.front().size(), std::ssize(columns));
        for (Index j = 0; j < matrix.cols(); ++j) matrix.col(j) = columns[j];
        return matrix;
    }

    static Matrix principal(const Matrix& columns, double floor) {
        const bool tall = columns.rows() > columns.cols();
        const Matrix narrow = tall ? columns : Matrix(columns.transpose());
        const Spectrum spectrum = eigen_decomposition(inner_product(narrow, narrow));
        const Index rank = (spectrum.values.array() > std::max(1e-10 * spectrum.values[0], floor * floor)).count();
        if (!tall) return spectrum.vectors.leftCols(rank);
        return product(columns, spectrum.vectors.leftCols(rank)).colwise().normalized();
    }

    const Solved& solved_;
    Random random_;
    std::vector<Vector> thetas_;
    std::vector<Vector> weights_;
    std::vector<Vector> changes_;
};

/// The root mean square change in the log density, which bounds how far any mean moves, in standard deviations. In
/// many dimensions it is shared among many means.
double density_gap(std::span<const Observation> a, std::span<const Observation> b) {
    double sum = 0;
    for (std::size_t k = 0; k < a.size(); ++k) sum += std::pow(a[k].log_density - b[k].log_density, 2) / a.size();
    return a.empty() ? 0 : std::sqrt(sum) / std::clamp(std::sqrt(b.front().gradient.size()) / 2, 1.0, 3.0);
}

/// Tries a reduction on a test. If its error is at most `allowed`, it gets its excess limit.
bool passes(const Solved& solved, const Head& turned, const Survey& test, Reduction& reduction, double allowed) {
    Reduction trial = reduction;
    trial.escalates = false;
    trial.excess_limit = INFINITY;
    Witness witness(solved.fit.problem(),
                    std::make_unique<Ladder>(std::make_shared<Rungs>(solved.fit, std::move(trial), &turned)));
    const auto& ladder = static_cast<const Ladder&>(witness.posterior().forward());
    std::vector<Observation> seen;
    double excess = 0;
    for (const auto& position : test.positions) {
        if (!seen.emplace_back(witness.at_position(position)).solved) return false;
        excess = std::max(excess, ladder.excess());
    }
    // The density is what chains sample. Its gradient only steers them, so that may be further off.
    const Gap gap = gap_between(seen, test.observations, solved.laplace);
    const double error =
        std::max({density_gap(seen, test.observations), gap.posterior / 4, gap.fields * reduced_error / 5e-3});
    if (!(error <= allowed)) return false;
    // The error goes as the excess or as its square, depending on the problem; this takes it to be nearer the worse.
    const double room = std::pow(escalation_error / std::max(error, reduced_error / 100), 0.6);
    reduction.excess_limit = std::max(excess * room, last_step);
    return true;
}

/// Keeps as few of the rows as pass the test, unless that is most of them.
void choose_rows(const Solved& solved, const Head& turned, const Survey& test, Reduction& reduction) {
    Head head = turned;
    head.narrow(reduction.rank);
    head.set_theta(solved.fit.stance.theta);
    head.loss(to_vector(reduction.anchor_weights.col(0).head(reduction.rank)));
    Index all = 0;
    for (const Rows& rows : head.residuals()) all += rows.size();
    for (Index count = 3 * reduction.rank + 30; count < 0.6 * all; count += count / 2) {
        reduction.thinning = thin_rows(head, count);
        if (passes(solved, turned, test, reduction, 1.25 * reduced_error)) return;
    }
    reduction.thinning.resize(3, 0);
}

/// Gives a reduction the least rank that passes a test, and then the fewest rows. False if no rank does.
bool choose_size(const Solved& solved, const Survey& test, Reduction& reduction) {
    const Index most = std::min(reduction.directions.cols(), std::max<Index>(30, solved.fit.head.unknowns() * 2 / 3));
    const Head turned = solved.fit.head.along(reduction.directions);
    for (Index rank = std::min<Index>(2, most); rank > 0;
         rank = rank == most ? 0 : std::min(most, rank + 1 + rank / 5)) {
        reduction.rank = rank;
        if (!passes(solved, turned, test, reduction, 0.8 * reduced_error)) continue;
        choose_rows(solved, turned, test, reduction);
        const double rows =
            1.0 * probe_count(solved.fit.problem()) +
            (reduction.thinning.size() > 0 ? reduction.thinning.cols() : solved.fit.blocks->front().measure.size());
        reduction.rounded = rank * rows >= least_rounded_numbers;
        reduction.rounded = reduction.rounded && passes(solved, turned, test, reduction, 1.3 * reduced_error);
        return true;
    }
    return false;
}

}  // namespace

std::shared_ptr<const Rungs> reduce(const Solved& solved, const Positions& known, const Context& context,
                                    Effort& effort) {
    if (is_rough(solved)) return std::make_shared<Rungs>(solved.fit, Reduction{});
    Witness witness(solved.fit.problem(), std::make_unique<Track>(solved.fit));
    auto& track = static_cast<Track&>(witness.posterior().forward());
    Snapshots snapshots(solved, context.seed);
    Random random(context.seed, 0, 3 + known.size());

    const Observation peak = witness.at_position(unconstrain(solved.fit.problem(), solved.fit.stance.theta));
    if (!peak.solved) return std::make_shared<Rungs>(solved.fit, Reduction{});
    const Matrix factor = track.fit().head.factor();
    snapshots.add(track.fit());
    Survey required;
    for (const auto& position : known) {
        if (Observation seen = witness.at_position(position); seen.solved) {
            snapshots.add(track.fit());
            required.positions.push_back(position);
            required.observations.push_back(std::move(seen));
        }
    }

    const std::size_t batch = solved.fit.head.unknowns() > 500 ? 4 : 8;
    const auto next_batch = [&] {
        context.breathe();
        return survey(witness, solved.laplace, peak.log_density, batch, random, [&] { snapshots.add(track.fit()); });
    };
    double largest_loss = solved.largest_loss;
    next_batch();
    Reduction reduction;
    bool passed = false;
    for (int round = 0; round < most_rounds && !passed; ++round) {
        reduction = snapshots.reduction(factor);
        Survey test = next_batch();
        test.positions.insert(test.positions.end(), required.positions.begin(), required.positions.end());
        test.observations.insert(test.observations.end(), required.observations.begin(), required.observations.end());
        for (const Observation& seen : test.observations) largest_loss = std::max(largest_loss, seen.loss);
        passed = choose_size(solved, test, reduction);
    }
    if (!passed) reduction = {};
    // The error grows no faster than the residual, so up to here it stays within the escalation's.
    reduction.loss_limit =
        std::max(largest_loss * std::pow(escalation_error / std::clamp(solved.error, enough / 10, enough), 2), 1e-5);
    // A normal posterior has less than a billionth of its mass this far below its peak.
    const double half = solved.fit.stance.theta.size() / 2.0;
    reduction.negligible = peak.log_density - (half + 6 * std::sqrt(half) + 18);
    effort += track.effort();
    context.say(passed
                    ? fmt::format("reduced the head from {} weights to {}", solved.fit.head.unknowns(), reduction.rank)
                    : "no reduced head is accurate enough, so each solve uses the whole head");
    return std::make_shared<Rungs>(solved.fit, std::move(reduction));
}

}  // namespace bbilo
