// How a wide network's growth survives the end of its process.
#include "bilo/growth.hpp"
#include "bilo/refinement.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

void save_observation(State& state, const std::string& name, const Observation& seen) {
    state[name] = {seen.solved ? 1.0 : 0.0, seen.log_density, seen.loss, 1.0 * seen.fields.rows(),
                   1.0 * seen.fields.cols()};
    state[name + ".gradient"] = to_vector(seen.gradient);
    state[name + ".readings"] = to_vector(seen.readings);
    state[name + ".precisions"] = to_vector(seen.precisions);
    state[name + ".fields"] = to_vector(seen.fields);
}

Observation load_observation(const State& state, const std::string& name) {
    const auto& numbers = state.at(name);
    const auto array = [&](const char* part) { return const_view(state.at(name + part)); };
    return {numbers.at(0) != 0,
            numbers.at(1),
            numbers.at(2),
            array(".gradient"),
            array(".readings"),
            array(".precisions"),
            array(".fields").reshaped(static_cast<Index>(numbers.at(3)), static_cast<Index>(numbers.at(4)))};
}

std::string numbered(const char* name, std::size_t i) {
    return fmt::format("{}{}", name, i);
}

}  // namespace

void Refinement::keep(const Course& course, Fit& fit, const std::vector<Observation>& seen) {
    if (!worth_keeping(fit)) return;
    State state = save_grown(fit);
    const Effort& effort = report_.effort;
    state.insert({{"course",
                   {course.gap.posterior, course.gap.fields, 1.0 * course.passes, 1.0 * course.next_grading,
                    course.done ? 1.0 : 0.0}},
                  {"effort", {1.0 * effort.solves, 1.0 * effort.iterations}},
                  {"losses", report_.pretraining_loss},
                  {"mode", laplace_.mode},
                  {"laplace_scales", laplace_.scales},
                  {"laplace_variances", laplace_.variances},
                  {"laplace_directions", laplace_.directions}});
    for (std::size_t i = 0; i < seen.size(); ++i) save_observation(state, numbered("seen", i), seen[i]);
    for (std::size_t i = 0; i < positions_.size(); ++i) state[numbered("position", i)] = positions_[i];
    context_.keep(course.stage, std::move(state));

    // The stream and the factorisation are not kept, so every run makes them afresh here.
    random_ = Random(context_.seed, 0, 10000 + fit.basis->size());
    fit.head.set_theta(fit.stance.theta);
    fit.head.loss(span_of(fit.stance.weights));
    fit.solved = fit.solved && fit.head.factorise();
}

void Refinement::recall(Course& course, Fit& fit, std::vector<Observation>& seen) {
    const State state = context_.recall(course.stage);
    if (state.empty()) return;
    fit = load_grown(fit.recipe, state);
    const auto& numbers = state.at("course");
    course.gap = {numbers.at(0), numbers.at(1)};
    course.passes = static_cast<int>(numbers.at(2));
    course.next_grading = static_cast<std::size_t>(numbers.at(3));
    course.done = numbers.at(4) != 0;
    report_.effort.solves = static_cast<std::uint64_t>(state.at("effort").at(0));
    report_.effort.iterations = static_cast<std::uint64_t>(state.at("effort").at(1));
    report_.pretraining_loss = state.at("losses");
    laplace_ = {state.at("mode"), state.at("laplace_scales"), state.at("laplace_variances"),
                state.at("laplace_directions")};
    seen.clear();
    while (state.contains(numbered("seen", seen.size())))
        seen.push_back(load_observation(state, numbered("seen", seen.size())));
    positions_.clear();
    while (state.contains(numbered("position", positions_.size())))
        positions_.push_back(state.at(numbered("position", positions_.size())));
    context_.say(fmt::format("growth: taken up at width {}", fit.basis->network.features()));
}

}  // namespace bbilo
