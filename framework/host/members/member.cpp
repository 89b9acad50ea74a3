#include "members/member.hpp"

#include <bbilo/piecewise.hpp>

#include "model/lowering.hpp"
#include "posterior/transform.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {

Expr Member::lowered(const Expr& stated) const {
    return observed(problem->model, instance(stated));
}

void Member::pick(std::span<const double> whole, std::span<double> own) const {
    for (std::size_t i = 0; i < own.size(); ++i) own[i] = whole[places.empty() ? i : places[i]];
}

std::vector<double> Member::own(std::span<const double> whole) const {
    std::vector<double> values(places.empty() ? whole.size() : places.size());
    pick(whole, values);
    return values;
}

std::string Member::about(const std::string& message) const {
    return label.empty() ? message : "for " + label + ": " + message;
}

Problem with_normal_priors(const Member& member, std::span<const double> means, std::span<const double> sds) {
    Problem problem = *member.problem;
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
        const Expr free = unbounded(problem, i);
        const Expr distance = (free - means[member.places[i]]) / sds[member.places[i]];
        problem.parameters[i].log_prior = log(partial(free, {Symbol::Kind::parameter, i})) - distance * distance / 2;
    }
    return problem;
}

Marginals marginals_of(const Problem& whole, const Laplace& laplace) {
    constexpr int draws = 64;
    constexpr double nudge = 1e-3;  // Small steps keep to the linear part of a hierarchy
    const std::size_t size = laplace.mode.size();
    Transform standardised(whole);
    Transform centred(whole, {});
    std::vector<double> theta(size);
    Marginals found{centred_position(whole, laplace.mode), std::vector<double>(size)};
    std::vector<double> noise(size);
    std::vector<double> position(size);
    Random random(0);
    for (int draw = 0; draw < draws; ++draw) {
        for (double& value : noise) value = nudge * random.normal();
        laplace.colour(noise, position);
        for (std::size_t i = 0; i < size; ++i) position[i] += laplace.mode[i];
        standardised.constrain(position, theta);
        centred.unconstrain(theta, position);
        for (std::size_t i = 0; i < size; ++i)
            found.sds[i] += std::pow((position[i] - found.means[i]) / nudge, 2) / draws;
    }
    for (double& sd : found.sds) sd = std::isnormal(sd) ? std::sqrt(sd) : 1;
    return found;
}

std::vector<double> centred_position(const Problem& whole, std::span<const double> position) {
    std::vector<double> centred(position.size());
    Transform(whole, {}).unconstrain(constrain(whole, position), centred);
    return centred;
}

Problem ready_for_reads(const Problem& problem) {
    Problem bare{problem.model, problem.parameters, problem.functions, {}, {}, problem.fineness};
    const Piecewise pieces(problem, initial_theta(problem));
    for (const Coordinate& axis : problem.model.coordinates()) bare.cuts.at(axis.index) = pieces.cuts(axis.index);
    return bare;
}

}  // namespace bbilo
