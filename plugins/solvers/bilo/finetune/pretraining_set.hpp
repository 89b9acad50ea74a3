#pragma once

#include "bilo/finetune/local_operator.hpp"
#include "bilo/finetune/validation_set.hpp"
#include "bilo/options/options.hpp"

namespace bbilo {

/// The thetas that hidden layers pretrain at, and perhaps a known solution at each.
struct PretrainingSet {
    std::vector<std::vector<double>> thetas;
    std::vector<Lesson> lessons;
};

/// The mode, and `count` - 1 thetas from a wide region around it where the equations have a solution.
std::vector<std::vector<double>> thetas_around(const ValidationSet& validation, std::size_t count, std::uint64_t seed);

/// Points for lessons on a lattice, where no smooth network brings the residual low enough to fix the solution: the
/// block's own, and up to as many of the observed ones, with a measure that outweighs the residual.
Block classroom_for(Block block, const Problem& problem);

/// Solutions at the operator's points. They come from the reference solver if the spec allows that and it applies.
/// Otherwise they come from the validation set, which is a head too; but at `init` there are then none, as in the
/// paper.
PretrainingSet pretraining_set(const LocalOperator& local, std::vector<std::vector<double>> thetas,
                               const Options& options, const ValidationSet& validation, const Context& context,
                               Effort& effort);

}  // namespace bbilo
