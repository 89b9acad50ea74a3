#pragma once

#include "bilo/adapt/refinement.hpp"
#include "bilo/finetune/prescribed.hpp"
#include "bilo/pod/pod.hpp"

namespace bbilo {

/// A head on a frozen basis, whichever of the three that is, with what only its maker knows.
struct Pretrained {
    Solved solved;
    State stored;                         ///< The basis and the rows
    std::map<std::string, double> sizes;  ///< For the summary
    std::string obstacle;                 ///< As in LowerLevel

    /// Makes it good enough at further positions too, and so many times more accurate. Empty if the spec fixed its
    /// size.
    std::function<Pretrained(const Solved&, const Positions&, double tighter, const Context&, SolverReport&)> improve;

    /// These two are empty unless it has cells.
    std::function<std::unique_ptr<Forward>()> remeshing;
    std::function<std::unique_ptr<Forward>(const Solved&, const Budget&)> enriched;
};

Pretrained on_local_features(LocalHead local);
Pretrained on_last_layer(Solved solved, State network);
Pretrained on_pod(Solved solved, const PodOptions& options, const Axes& axes);

}  // namespace bbilo
