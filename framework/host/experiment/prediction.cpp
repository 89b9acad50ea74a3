#include "experiment/prediction.hpp"

#include <algorithm>
#include <stdexcept>

namespace bbilo {

Readers readers_of(Forward& forward) {
    return [&forward](const Probe& probe) { return forward.reader(probe); };
}

Readers readers_of(const Problem& problem, const std::span<const double>& values) {
    return [all = probes(problem), &values](const Probe& wanted) -> Forward::Reader {
        std::size_t offset = 0;
        for (const Probe& probe : all) {
            if (probe.sample == wanted.sample && probe.points->coordinates == wanted.points->coordinates) {
                return [offset, &values](std::span<double> out) {
                    std::ranges::copy(values.subspan(offset, out.size()), out.begin());
                };
            }
            offset += probe.points->count;
        }
        throw std::logic_error("a sample that the likelihood does not probe");
    };
}

Prediction::Prediction(const Problem& problem, const Expr& expression, const Points& points, const Readers& readers)
    : pointwise_(problem, expression, points) {
    for (const Symbol& sample : pointwise_.samples()) readers_.push_back(readers({sample, &points}));
}

std::span<const double> Prediction::at(std::span<const double> theta) {
    pointwise_.set_theta(theta);
    for (std::size_t i = 0; i < readers_.size(); ++i) readers_[i](pointwise_.sample(i));
    pointwise_.evaluate();
    return pointwise_.values();
}

Replicator::Replicator(const Problem& problem, const Statement& statement, const Readers& readers)
    : family_(statement.distribution.family), values_(statement.distribution.arguments.size()), row_(values_.size()) {
    for (const Expr& argument : statement.distribution.arguments) {
        arguments_.emplace_back(problem, argument, problem.terms[statement.term].points, readers);
    }
}

void Replicator::update(std::span<const double> theta) {
    for (std::size_t i = 0; i < arguments_.size(); ++i) values_[i] = arguments_[i].at(theta);
}

double Replicator::draw(std::size_t point, Random& random) {
    for (std::size_t i = 0; i < values_.size(); ++i) row_[i] = values_[i][point];
    return family_->draw(row_, random);
}

}  // namespace bbilo
