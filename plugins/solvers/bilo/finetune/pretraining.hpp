#pragma once

#include "bilo/finetune/network_fit.hpp"
#include "bilo/finetune/network_spec.hpp"
#include "bilo/finetune/pretraining_set.hpp"

// Training of a prescribed network's hidden layers by gradient descent.
namespace bbilo {

/// A network with random weights, and its loss. The validation set gives the scales of its outputs and rows, and its
/// points. With `paper_units` the rows and directions are not scaled: the loss is the paper's.
LocalOperator untrained_operator(const NetworkSpec& spec, const FitOptions& fitting, bool paper_units,
                                 std::vector<double>& output_scaling);

/// Adam on all weights, one theta of the set a step, with a learning rate that rises and then decays.
/// Where the operator has a classroom, each step is followed by seven on the lessons alone, which cost little.
void pretrain(LocalOperator& local, const Problem& problem, const PretrainingSet& set, std::size_t steps,
              const Context& context, SolverReport& report);

/// As many steps as about half a minute allows, within limits.
std::size_t affordable_steps(const LocalOperator& local, std::size_t least, std::size_t most);

}  // namespace bbilo
