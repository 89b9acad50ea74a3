#include "bilo/finetune/local_operator.hpp"

namespace bbilo {
namespace {

/// Each block's residual and its total derivatives, then each field for the lessons.
std::vector<Batch::Site> sites(const Problem& problem, const LocalOperator& local) {
    const std::size_t fields = problem.model.fields().size();
    std::vector<Batch::Site> all;
    for (const Block& block : local.blocks) {
        all.push_back({block.expression, &block.points});
        for (std::size_t j = 0; j < local.directions.size(); ++j)
            all.push_back({total_derivative(block.expression, local.directions, j, fields), &block.points});
    }
    for (std::size_t f = 0; f < fields; ++f)
        all.push_back({local.outputs.express(field_sample(f)), &local.taught().points});
    return all;
}

}  // namespace

Index LocalOperator::rows() const {
    std::size_t points = 0;
    for (const Block& block : blocks) points += block.points.count;
    return static_cast<Index>(points * (1 + directions.size()));
}

LocalLoss::LocalLoss(const Problem& problem, const LocalOperator& local, Engine& engine)
    : local_(local),
      engine_(engine),
      batch_(problem, local.network, local.directions, engine, sites(problem, local)),
      residuals_(local.rows()),
      errors_(local.taught().points.count, problem.model.fields().size()) {
    Index first = 0;
    for (const Vector& weights : local.row_weights) {
        for (std::size_t j = 0; j <= local.directions.size(); ++j, first += weights.size())
            rows_.push_back({first, (weights * (j == 0 ? 1 : local.direction_weights[j - 1])).cwiseSqrt()});
    }
}

void LocalLoss::set_theta(std::span<const double> theta) {
    batch_.set_theta(theta);
}

double LocalLoss::loss(std::span<const double> weights) {
    engine_.set_weights(weights);
    batch_.evaluate();
    weight_count_ = std::ssize(weights);
    for (std::size_t i = 0; i < rows_.size(); ++i) {
        const auto& [first, scales] = rows_[i];
        residuals_.segment(first, scales.size()) = scales.cwiseProduct(const_view(batch_.site(i).values()));
    }
    double sum = residuals_.squaredNorm();
    for (Index f = 0; lesson_ != nullptr && f < errors_.cols(); ++f) {
        errors_.col(f) = const_view(batch_.site(rows_.size() + f).values()) - lesson_->values.col(f);
        sum += lesson_->weights[f] * local_.taught().measure.dot(errors_.col(f).cwiseAbs2());
    }
    return sum;
}

void LocalLoss::gradient(std::span<double> out) {
    for (std::size_t i = 0; i < rows_.size(); ++i) {
        const auto& [first, scales] = rows_[i];
        const Vector seeds = 2 * scales.cwiseProduct(residuals_.segment(first, scales.size()));
        batch_.seed(i, span_of(seeds));
    }
    for (Index f = 0; lesson_ != nullptr && f < errors_.cols(); ++f) {
        const Vector seeds = 2 * lesson_->weights[f] * local_.taught().measure.cwiseProduct(errors_.col(f));
        batch_.seed(rows_.size() + f, span_of(seeds));
    }
    batch_.backward(out);
}

bool LocalLoss::factorise() {
    jacobian_.reset();
    Matrix columns = Matrix::Zero(weight_count_, residuals_.size());
    const std::size_t conditions = 1 + local_.directions.size();
    for (std::size_t condition = 0; condition < conditions; ++condition) {
        std::map<std::size_t, Index> firsts;
        for (std::size_t i = condition; i < rows_.size(); i += conditions) {
            batch_.seed(i, span_of(rows_[i].scales));
            firsts[i] = rows_[i].first;
        }
        batch_.backward_each(firsts, columns);
    }
    jacobian_.emplace(std::move(columns));
    return true;
}

bool LocalLoss::damped_step(double damping, std::span<double> step) {
    if (!jacobian_ || !jacobian_->damp(damping)) return false;
    view(step) = jacobian_->step(residuals_);
    return true;
}

void LocalLoss::pullback(const Vector& weights, std::span<double> gradient) {
    for (std::size_t i = 0; i < rows_.size(); ++i) {
        const auto& [first, scales] = rows_[i];
        const Vector scaled = scales.cwiseProduct(weights.segment(first, scales.size()));
        batch_.site(i).pullback(span_of(scaled), gradient);
    }
}

Vector LocalLoss::tangent(std::span<const double> direction) {
    Vector change(residuals_.size());
    for (std::size_t i = 0; i < rows_.size(); ++i) {
        const auto& [first, scales] = rows_[i];
        batch_.site(i).tangent(direction, span_of(change).subspan(first, scales.size()));
        change.segment(first, scales.size()).array() *= scales.array();
    }
    return change;
}

}  // namespace bbilo
