#pragma once

#include "bilo/blueprint.hpp"
#include "bilo/syllabus.hpp"

// Training of a prescribed network's hidden layers by gradient descent.
namespace bbilo {

/// The recipe for the spec's own network.
std::shared_ptr<const Recipe> prescribed_recipe(const Options& options, const Recipe& free);

/// A network with random weights, and its loss. The yardstick gives the scales of its outputs and rows, and its points.
/// With `paper_units` the rows and directions are not scaled: the loss is the paper's.
LocalOperator untrained_operator(const Blueprint& blueprint, const Options& options, const Yardstick& yardstick,
                                 bool paper_units, std::vector<double>& output_scaling);

/// Adam on all weights, one theta of the syllabus a step, with a learning rate that rises and then decays.
/// Where the operator has a classroom, each step is followed by seven on the lessons alone, which cost little.
void pretrain(LocalOperator& local, const Problem& problem, const Syllabus& syllabus, std::size_t steps,
              const Context& context, SolverReport& report);

/// As many steps as about half a minute allows, within limits.
std::size_t affordable_steps(const LocalOperator& local, std::size_t least, std::size_t most);

}  // namespace bbilo
