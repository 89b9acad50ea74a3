#include "bilo/reduction/projected_head.hpp"

#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/reduced_system.hpp"

namespace bbilo {
namespace {

constexpr Goal goal{.step = thresholds::last_step, .most_iterations = thresholds::stage_iterations};

struct Anchors {
    Matrix thetas;
    Matrix weights;
    std::vector<Matrix> slopes;  ///< Condition 2's C, where the problem is not linear
    Vector metric;               ///< How far the weights move with each entry of theta
};

/// Solves at each anchor. A linear problem needs no start, and its one solve here sizes the work space.
Anchors settle(const Reduction& reduction, ReducedSystem& system, Descent& descent) {
    const Index unknowns = reduction.anchor_thetas.rows();
    Anchors anchors{
        reduction.anchor_thetas, reduction.anchor_weights.topRows(reduction.rank), {}, Vector::Ones(unknowns)};
    // What the features cannot resolve is orthogonal to them over all of a slab's rows, but not over a few. Most of it
    // is the same at every theta, so it is taken out.
    system.set_theta(to_vector(anchors.thetas.col(0)));
    system.loss(to_vector(anchors.weights.col(0)));
    system.recentre();

    for (Index k = 0; k < anchors.thetas.cols(); ++k) {
        system.set_theta(to_vector(anchors.thetas.col(k)));
        Vector weights = anchors.weights.col(k);
        const bool solved = descent.minimise(system, span_of(weights), goal).converged;
        if (system.quadratic()) break;
        Matrix& slopes = anchors.slopes.emplace_back(Matrix::Zero(reduction.rank, unknowns));
        if (!solved) continue;
        anchors.weights.col(k) = weights;
        for (Index j = 0; j < unknowns; ++j) {
            system.follow(to_vector(Vector::Unit(unknowns, j)), span_of(weights));
            slopes.col(j) = weights;
        }
    }
    if (!anchors.slopes.empty()) anchors.metric = anchors.slopes.front().colwise().norm().transpose();
    return anchors;
}

class ProjectedHead final : public ReducedHead {
public:
    ProjectedHead(ReducedSystem system, std::shared_ptr<const Anchors> anchors, Index watching, Optimizer optimizer)
        : system_(std::move(system)),
          anchors_(std::move(anchors)),
          optimizer_(std::move(optimizer)),
          descent_(optimizer_.start(anchors_->weights.rows())),
          weights_(anchors_->weights.rows()),
          gap_(anchors_->thetas.rows()),
          watched_(watching) {}

    [[nodiscard]] std::unique_ptr<ReducedHead> clone() const override {
        return std::make_unique<ProjectedHead>(system_, anchors_, watched_.size(), optimizer_);
    }

    Outcome solve(std::span<const double> theta) override {
        anchor_ = 0;
        double least = INFINITY;
        for (Index k = 0; k < std::ssize(anchors_->slopes); ++k) {
            const double distance =
                (const_view(theta) - anchors_->thetas.col(k)).cwiseProduct(anchors_->metric).squaredNorm();
            if (distance < least) anchor_ = k;
            least = std::min(least, distance);
        }
        weights_ = anchors_->weights.col(anchor_);
        if (!anchors_->slopes.empty()) {
            gap_ = const_view(theta) - anchors_->thetas.col(anchor_);
            weights_.noalias() += anchors_->slopes[anchor_] * gap_;
        }
        system_.set_theta(theta);
        Outcome outcome = descent_->minimise(system_, span_of(weights_), goal);
        // A last short step is taken unseen, but the residual before it may be many times what it leaves.
        if (outcome.converged && !system_.evaluated_at(weights_)) outcome.loss = system_.loss(span_of(weights_));
        return outcome;
    }

    double excess() override {
        system_.correlate(span_of(watched_), weights_.size());
        return watched_.norm();
    }

    void follow(std::span<const double> direction, std::span<double> change) override {
        system_.follow(direction, change);
    }
    void pullback(std::span<double> by_weights, std::span<double> gradient) override {
        system_.pullback(by_weights, gradient);
    }
    [[nodiscard]] const Vector& weights() const override { return weights_; }
    [[nodiscard]] Index nearest_anchor() const override { return anchor_; }
    [[nodiscard]] double work() const override { return system_.work(); }

private:
    ReducedSystem system_;
    std::shared_ptr<const Anchors> anchors_;
    Optimizer optimizer_;
    std::unique_ptr<Descent> descent_;
    Index anchor_ = 0;
    Vector weights_;
    Vector gap_;
    Vector watched_;
};

}  // namespace

std::unique_ptr<ReducedHead> projected_head(const Reduction& reduction, std::vector<DenseBlock> blocks,
                                            const Optimizer& optimizer) {
    ReducedSystem system(std::move(blocks), reduction.rank);
    if (reduction.rounded) system.round_features(reduction.columns());
    auto anchors = std::make_shared<const Anchors>(settle(reduction, system, *optimizer.start(reduction.rank)));
    return std::make_unique<ProjectedHead>(std::move(system), std::move(anchors), reduction.columns() - reduction.rank,
                                           optimizer);
}

}  // namespace bbilo
