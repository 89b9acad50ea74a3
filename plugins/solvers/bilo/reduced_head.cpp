#include "bilo/reduced_head.hpp"

namespace bbilo {

ReducedHead::ReducedHead(const Fit& fit, Head turned, const Reduction& reduction, Index watchers)
    : head_(reduction.thinning.size() == 0 ? std::move(turned) : thinned(fit, turned, reduction.thinning)),
      weights_(reduction.rank),
      gap_(reduction.anchor_thetas.rows()),
      watched_(watchers) {
    head_.narrow(reduction.rank);
    if (reduction.rounded) head_.round_features();
    Anchors anchors{
        reduction.anchor_thetas, reduction.anchor_weights.topRows(reduction.rank), {}, Vector::Ones(gap_.size())};
    if (reduction.thinning.size() > 0) {
        // What the features cannot resolve is orthogonal to them over all the rows, but not over a few. Most of it
        // is the same at every theta, so it is taken out.
        head_.set_theta(fit.stance.theta);
        head_.loss(to_vector(anchors.weights.col(0)));
        for (Rows& rows : head_.residuals()) rows.recentre();
    }
    const auto descent = fit.recipe->optimizer.start(reduction.rank);
    // A linear problem needs no start. Its one solve here sizes the head's work space.
    for (Index k = 0; k < (head_.quadratic() ? 1 : anchors.thetas.cols()); ++k) {
        const Vector theta = anchors.thetas.col(k);
        head_.set_theta(span_of(theta));
        weights_ = anchors.weights.col(k);
        const bool solved = descent->minimise(head_, span_of(weights_), {.step = last_step}).converged;
        if (head_.quadratic()) break;
        Matrix& slopes = anchors.slopes.emplace_back(Matrix::Zero(reduction.rank, gap_.size()));
        if (!solved) continue;
        anchors.weights.col(k) = weights_;
        for (Index j = 0; j < gap_.size(); ++j) {
            gap_.setUnit(j);
            head_.follow(span_of(gap_), span_of(weights_));
            slopes.col(j) = weights_;
        }
    }
    if (!anchors.slopes.empty()) anchors.metric = anchors.slopes.front().colwise().norm().transpose();
    anchors_ = std::make_shared<const Anchors>(std::move(anchors));
}

Index ReducedHead::nearest_anchor(std::span<const double> theta) const {
    Index nearest = 0;
    double least = INFINITY;
    for (Index k = 0; k < std::ssize(anchors_->slopes); ++k) {
        const double distance =
            (const_view(theta) - anchors_->thetas.col(k)).cwiseProduct(anchors_->metric).squaredNorm();
        if (distance < least) nearest = k;
        least = std::min(least, distance);
    }
    return nearest;
}

Outcome ReducedHead::solve(std::span<const double> theta, Descent& descent) {
    const Index anchor = nearest_anchor(theta);
    weights_ = anchors_->weights.col(anchor);
    if (!anchors_->slopes.empty()) {
        gap_ = const_view(theta) - anchors_->thetas.col(anchor);
        weights_.noalias() += anchors_->slopes[anchor] * gap_;
    }
    head_.set_theta(theta);
    return descent.minimise(head_, span_of(weights_), {.step = last_step, .most_iterations = 15});
}

double ReducedHead::excess() {
    // The residual is from before the last step, which lies in the directions in use: these are orthogonal to them.
    head_.correlate(span_of(watched_), head_.unknowns());
    return watched_.norm();
}

}  // namespace bbilo
