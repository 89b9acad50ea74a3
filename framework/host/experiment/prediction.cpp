#include "experiment/prediction.hpp"

#include "expression/nonlocal.hpp"

#include <algorithm>

namespace bbilo {

Readers readers_of(Forward& forward, std::size_t experiment) {
    return [&forward, experiment](const Probe& probe) {
        return forward.reader({probe.sample, probe.points, experiment});
    };
}

Readers readers_of(const Problem& problem, const std::span<const double>& values) {
    return [locate = locator_of(problem), &values](const Probe& wanted) -> Forward::Reader {
        return [offset = locate(wanted), &values](std::span<double> out) {
            std::ranges::copy(values.subspan(offset, out.size()), out.begin());
        };
    };
}

Prediction::Prediction(const Problem& problem, const Expr& expression, const Points& points, const Readers& readers)
    : observable_(problem, expression, points, [&](const Probe& probe) { return locate(readers, probe); }) {}

Prediction::Prediction(const Member& member, const Expr& stated, const Points& points, Forward* forward)
    : Prediction(lowered(member, member.lowered(stated), points, forward)) {}

Prediction Prediction::lowered(const Member& member, const Expr& expression, const Points& points, Forward* forward,
                               double fineness) {
    std::optional<Problem> ready;
    if (has_nonlocal(expression)) ready.emplace(ready_for_reads(*member.problem)).fineness *= fineness;
    Prediction prediction(ready ? *ready : *member.problem, expression, points,
                          forward != nullptr ? readers_of(*forward, member.index) : Readers());
    if (!member.places.empty()) prediction.member_ = &member;
    return prediction;
}

std::size_t Prediction::locate(const Readers& readers, const Probe& probe) {
    reads_.push_back({readers(probe), probed_.size(), probe.points->count});
    probed_.resize(probed_.size() + probe.points->count);
    return reads_.back().first;
}

std::span<const double> Prediction::at(std::span<const double> theta) {
    for (const auto& [reader, first, count] : reads_) reader(std::span(probed_).subspan(first, count));
    return member_ != nullptr ? observable_.evaluate(member_->own(theta), probed_)
                              : observable_.evaluate(theta, probed_);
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
