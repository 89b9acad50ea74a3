#include "bilo/reduction/reduced_head.hpp"

#include "bilo/options/thresholds.hpp"

namespace bbilo {

void Reduction::save(State& state) const {
    const Index kept = rank == 0 ? 0 : columns();
    state["directions"] = kept == 0 ? std::vector<double>() : to_vector(directions->leftCols(kept));
    state["thinning"] = to_vector(rows);
    state["anchor_thetas"] = to_vector(anchor_thetas);
    state["anchor_weights"] = to_vector(anchor_weights.topRows(kept));
    state["reduction"] = {static_cast<double>(rank), excess_limit, loss_limit, negligible};
    if (rounded) state["rounded"] = {1};
}

Reduction Reduction::load(const State& state, const Head& head) {
    const auto matrix = [&](const char* name, std::size_t rows) -> Matrix {
        const auto& values = state.at(name);
        const std::size_t columns = rows == 0 ? 0 : values.size() / rows;
        return const_view(values).head(rows * columns).reshaped(rows, columns);
    };
    const auto directions = std::make_shared<const Matrix>(matrix("directions", head.system.unknowns()));
    const auto& figures = state.at("reduction");
    return {directions,
            matrix("anchor_thetas", head.theta.size()),
            matrix("anchor_weights", directions->cols()),
            std::min(static_cast<Index>(figures.at(0)), directions->cols()),
            matrix("thinning", 3),
            state.contains("rounded"),
            figures.at(1),
            figures.at(2),
            figures.at(3)};
}

ReducedHead::ReducedHead(const Reduction& reduction, std::vector<DenseBlock> blocks, ReducedReadouts readouts,
                         const Optimizer& optimizer)
    : system_(std::move(blocks), reduction.rank),
      readouts_(std::move(readouts)),
      weights_(reduction.rank),
      spare_(reduction.rank),
      gap_(reduction.anchor_thetas.rows()),
      watched_(reduction.columns() - reduction.rank) {
    if (reduction.rounded) {
        system_.round_features(reduction.columns());
        readouts_.round_features(reduction.rank);
    }
    Anchors anchors{
        reduction.anchor_thetas, reduction.anchor_weights.topRows(reduction.rank), {}, Vector::Ones(gap_.size())};
    // What the features cannot resolve is orthogonal to them over all of a slab's rows, but not over a few. Most of it
    // is the same at every theta, so it is taken out.
    system_.set_theta(to_vector(anchors.thetas.col(0)));
    system_.loss(to_vector(anchors.weights.col(0)));
    system_.recentre();

    const auto descent = optimizer.start(reduction.rank);
    // A linear problem needs no start. Its one solve here sizes the work space.
    for (Index k = 0; k < (system_.quadratic() ? 1 : anchors.thetas.cols()); ++k) {
        system_.set_theta(to_vector(anchors.thetas.col(k)));
        weights_ = anchors.weights.col(k);
        const Goal goal{.step = thresholds::last_step, .most_iterations = thresholds::stage_iterations};
        const bool solved = descent->minimise(system_, span_of(weights_), goal).converged;
        if (system_.quadratic()) break;
        Matrix& slopes = anchors.slopes.emplace_back(Matrix::Zero(reduction.rank, gap_.size()));
        if (!solved) continue;
        anchors.weights.col(k) = weights_;
        for (Index j = 0; j < gap_.size(); ++j) {
            gap_.setUnit(j);
            system_.follow(span_of(gap_), span_of(spare_));
            slopes.col(j) = spare_;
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
    system_.set_theta(theta);
    return descent.minimise(system_, span_of(weights_),
                            {.step = thresholds::last_step, .most_iterations = thresholds::stage_iterations});
}

double ReducedHead::excess() {
    // The residual is from before the last step, which lies in the directions in use: these are orthogonal to them.
    system_.correlate(span_of(watched_), weights_.size());
    return watched_.norm();
}

void ReducedHead::read(std::span<const double> theta, std::span<double> values) {
    readouts_.read(theta, span_of(weights_), values);
}

void ReducedHead::pullback(std::span<const double> factors, std::span<double> gradient) {
    spare_.setZero();
    readouts_.pullback(factors, span_of(spare_), gradient);
    system_.pullback(span_of(spare_), gradient);
}

void ReducedHead::tangent(std::span<const double> direction, std::span<double> change) {
    system_.follow(direction, span_of(spare_));
    readouts_.tangent(direction, span_of(spare_), change);
}

}  // namespace bbilo
