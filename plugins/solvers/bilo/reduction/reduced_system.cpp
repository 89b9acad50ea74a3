#include "bilo/reduction/reduced_system.hpp"

#include <algorithm>

namespace bbilo {

ReducedSystem::ReducedSystem(std::vector<DenseBlock> blocks, Index rank) : blocks_(std::move(blocks)), rank_(rank) {
    for (const DenseBlock& block : blocks_) {
        linear_ = linear_ && block.pointwise().linear();
        rows_ += block.size();
    }
    evaluated_at_.setConstant(rank_, NAN);
    row_work_.resize(rows_);
}

void ReducedSystem::round_features(Index columns) {
    for (DenseBlock& block : blocks_) block.round_features(columns);
    single_jacobian_.resize(rows_, rank_);
}

void ReducedSystem::recentre() {
    for (DenseBlock& block : blocks_) block.recentre();
}

void ReducedSystem::set_theta(std::span<const double> theta) {
    jacobian_current_ = false;
    for (DenseBlock& block : blocks_) block.set_theta(theta);
}

double ReducedSystem::loss(std::span<const double> c) {
    jacobian_current_ = jacobian_current_ && linear_;
    evaluated_at_ = const_view(c);
    double sum = 0;
    for (DenseBlock& block : blocks_) sum += block.evaluate(c).squaredNorm();
    return sum;
}

void ReducedSystem::correlate(std::span<double> out, Index first) {
    view(out).setZero();
    for (DenseBlock& block : blocks_) block.apply_transposed(span_of(block.values()), out, first);
}

void ReducedSystem::gradient(std::span<double> out) {
    if (!jacobian_current_) {
        correlate(out);
        view(out) *= 2;
        return;
    }
    Index first = 0;
    for (const DenseBlock& block : blocks_) {
        row_work_.segment(first, block.size()) = 2 * block.values();
        first += block.size();
    }
    view(out).setZero();
    if (rounded()) return add_single_transposed(single_jacobian_, span_of(row_work_), out);
    view(out).noalias() = jacobian_.transpose() * row_work_;
}

bool ReducedSystem::factorise() {
    jacobian_current_ = true;
    if (!rounded()) jacobian_.resize(rows_, rank_);
    Index first = 0;
    for (DenseBlock& block : blocks_) {
        if (rounded()) {
            block.jacobian(Eigen::Ref<SingleMatrix>(single_jacobian_.middleRows(first, block.size())));
        } else {
            block.jacobian(MatrixView(jacobian_.middleRows(first, block.size())));
        }
        first += block.size();
    }
    if (rounded()) {
        single_gram_.setZero(rank_, rank_);
        add_single_gram(single_jacobian_, single_gram_);
        factor_ = single_gram_.cast<double>();
    } else {
        factor_.setZero(rank_, rank_);
        add_gram(jacobian_, factor_);
    }
    return bbilo::factorise(factor_);
}

void ReducedSystem::follow(std::span<const double> direction, std::span<double> change) {
    view(change).setZero();
    for (DenseBlock& block : blocks_) {
        const auto rows = span_of(row_work_).first(block.size());
        block.tangent(direction, rows);
        if (!const_view(rows).isZero(0)) block.apply_transposed(rows, change);
    }
    divide(change);
    view(change) *= -1;
}

void ReducedSystem::pullback(std::span<double> by_weights, std::span<double> gradient) {
    divide(by_weights);
    view(by_weights) *= -1;
    if (rounded()) {
        multiply_single(single_jacobian_, by_weights, span_of(row_work_));
    } else {
        row_work_.noalias() = jacobian_ * const_view(by_weights);
    }
    std::span<const double> adjoint = span_of(row_work_);
    for (DenseBlock& block : blocks_) {
        block.pullback(adjoint.first(block.size()), gradient);
        adjoint = adjoint.subspan(block.size());
    }
}

double ReducedSystem::work() const {
    double sum = (rounded() ? 0.03 : 0.06) * rows_ * rank_ * rank_ + 0.03 * std::pow(rank_, 3);
    for (const DenseBlock& block : blocks_)
        sum += 500 + block.pointwise().size() * (15 + 0.6 * block.pointwise().samples().size() * rank_);
    return sum;
}

ReducedReadouts::ReducedReadouts(const Readouts& whole, std::shared_ptr<const Matrix> directions, Index columns)
    : correction_(whole.correction()), directions_(std::move(directions)) {
    if (std::ranges::any_of(whole.all(), &Readout::moves)) {
        moving_ = whole;
        return;
    }
    if (std::ranges::all_of(whole.all(), &Readout::plain)) {
        Matrix rows(0, columns);
        for (const Readout& readout : whole.all()) {
            rows.conservativeResize(rows.rows() + static_cast<Index>(readout.size()), Eigen::NoChange);
            rows.bottomRows(readout.size()) = readout.samples().front().times(directions_->leftCols(columns));
        }
        plain_ = std::make_shared<const Matrix>(std::move(rows));
        return;
    }
    for (const Readout& readout : whole.all()) {
        std::vector<Matrix> samples;
        for (const FeatureMatrix& sample : readout.samples())
            samples.push_back(sample.times(directions_->leftCols(columns)));
        fixed_.emplace_back(readout.value(), std::move(samples), Vector::Ones(readout.size()));
    }
}

void ReducedReadouts::round_features(Index columns) {
    if (plain_) rounded_ = std::make_shared<const SingleMatrix>(plain_->leftCols(columns).cast<float>());
    for (DenseBlock& block : fixed_) block.round_features(columns);
}

void ReducedReadouts::multiply_plain(std::span<const double> weights, std::span<double> out) const {
    if (rounded_) return multiply_single(rounded_->leftCols(std::ssize(weights)), weights, out);
    view(out).noalias() = plain_->leftCols(std::ssize(weights)) * const_view(weights);
}

std::span<double> ReducedReadouts::expanded(std::span<const double> weights) {
    whole_.noalias() = directions_->leftCols(std::ssize(weights)) * const_view(weights);
    return span_of(whole_);
}

void ReducedReadouts::read(std::span<const double> theta, std::span<const double> weights, std::span<double> values) {
    if (moving_) return moving_->read(theta, expanded(weights), values);
    if (plain_) multiply_plain(weights, values);
    std::span<double> rest = values;
    for (DenseBlock& block : fixed_) {
        block.set_theta(theta);
        view(rest.first(block.size())) = block.evaluate(weights);
        rest = rest.subspan(block.size());
    }
    correction_.add(theta, values);
}

void ReducedReadouts::pullback(std::span<const double> factors, std::span<double> by_weights,
                               std::span<double> gradient) {
    if (moving_) {
        whole_.setZero();
        moving_->pullback(factors, span_of(whole_), gradient);
        view(by_weights).noalias() += directions_->leftCols(std::ssize(by_weights)).transpose() * whole_;
        return;
    }
    correction_.pullback(factors, gradient);
    if (rounded_) return add_single_transposed(rounded_->leftCols(std::ssize(by_weights)), factors, by_weights);
    if (plain_)
        view(by_weights).noalias() += plain_->leftCols(std::ssize(by_weights)).transpose() * const_view(factors);
    for (DenseBlock& block : fixed_) {
        block.apply_transposed(factors.first(block.size()), by_weights);
        block.pullback(factors.first(block.size()), gradient);
        factors = factors.subspan(block.size());
    }
}

void ReducedReadouts::tangent(std::span<const double> direction, std::span<const double> weights_change,
                              std::span<double> change) {
    if (moving_) return moving_->tangent(direction, expanded(weights_change), change);
    if (plain_) multiply_plain(weights_change, change);
    std::span<double> rest = change;
    for (DenseBlock& block : fixed_) {
        block.tangent(direction, rest.first(block.size()));
        block.apply(weights_change, rest.first(block.size()));
        rest = rest.subspan(block.size());
    }
    correction_.tangent(direction, change);
}

}  // namespace bbilo
