#pragma once

#include "bilo/local_operator.hpp"
#include "bilo/options.hpp"
#include "bilo/yardstick.hpp"

namespace bbilo {

/// The thetas that hidden layers pretrain at, and perhaps a known solution at each.
struct Syllabus {
    std::vector<std::vector<double>> thetas;
    std::vector<Lesson> lessons;
};

/// The mode, and `count` - 1 thetas from a wide region around it where the equations have a solution.
std::vector<std::vector<double>> thetas_around(const Yardstick& yardstick, std::size_t count, std::uint64_t seed);

/// Points for lessons on a lattice, where no smooth network brings the residual low enough to fix the solution: the
/// block's own, and up to as many of the observed ones, with a measure that outweighs the residual.
Block classroom_for(Block block, const Problem& problem);

/// Solutions at the operator's points. They come from the reference solver if the spec allows that and it applies.
/// Otherwise they come from the yardstick, which is a network too; but at `init` there are then none, as in the paper.
Syllabus syllabus_for(const LocalOperator& local, std::vector<std::vector<double>> thetas, const Options& options,
                      const Yardstick& yardstick, const Context& context, Effort& effort);

}  // namespace bbilo
