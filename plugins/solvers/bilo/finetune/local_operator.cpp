#include "bilo/finetune/local_operator.hpp"

namespace bbilo {
namespace {

/// Each block's share of the loss, then each field for the lessons.
std::vector<Batch::Site> sites(const Problem& problem, const LocalOperator& local) {
    const std::size_t fields = problem.model.fields().size();
    std::vector<Batch::Site> all;
    for (const Block& block : local.blocks) {
        Expr squares = block.expression * block.expression;
        for (std::size_t j = 0; j < local.directions.size(); ++j) {
            const Expr change = total_derivative(block.expression, local.directions, j, fields);
            squares = squares + local.direction_weights[j] * change * change;
        }
        all.push_back({squares, &block.points});
    }
    for (std::size_t f = 0; f < fields; ++f)
        all.push_back({local.outputs.express(field_sample(f)), &local.taught().points});
    return all;
}

}  // namespace

LocalLoss::LocalLoss(const Problem& problem, const LocalOperator& local, Engine& engine)
    : local_(local),
      engine_(engine),
      batch_(problem, local.network, local.directions, engine, sites(problem, local)),
      errors_(local.taught().points.count, problem.model.fields().size()) {}

void LocalLoss::set_theta(std::span<const double> theta) {
    batch_.set_theta(theta);
}

double LocalLoss::loss(std::span<const double> weights) {
    engine_.set_weights(weights);
    batch_.evaluate();
    const std::size_t blocks = local_.blocks.size();
    double sum = 0;
    for (std::size_t b = 0; b < blocks; ++b) sum += local_.row_weights[b].dot(const_view(batch_.site(b).values()));
    for (Index f = 0; lesson_ != nullptr && f < errors_.cols(); ++f) {
        errors_.col(f) = const_view(batch_.site(blocks + f).values()) - lesson_->values.col(f);
        sum += lesson_->weights[f] * local_.taught().measure.dot(errors_.col(f).cwiseAbs2());
    }
    return sum;
}

void LocalLoss::gradient(std::span<double> out) {
    const std::size_t blocks = local_.blocks.size();
    for (std::size_t b = 0; b < blocks; ++b) batch_.seed(b, span_of(local_.row_weights[b]));
    for (Index f = 0; lesson_ != nullptr && f < errors_.cols(); ++f) {
        const Vector seeds = 2 * lesson_->weights[f] * local_.taught().measure.cwiseProduct(errors_.col(f));
        batch_.seed(blocks + f, span_of(seeds));
    }
    batch_.backward(out);
}

}  // namespace bbilo
