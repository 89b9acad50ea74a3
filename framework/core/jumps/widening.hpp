#pragma once

#include "jumps/samples.hpp"
#include "jumps/written.hpp"

namespace bbilo::jumps {

/// What is to become of one step.
struct Treatment {
    enum class Kind {
        none,
        sharpen,  ///< A front that is far too narrow to tell from a jump becomes one
        widen,    ///< As far as the Widening asks, because no plane can follow it
        scale,    ///< A front or a pulse that is too narrow for doubles has its argument scaled by `factor`
    };

    Kind kind = Kind::none;
    double factor = 1;
};

/// The steps of a residual after their treatments.
struct Widened {
    std::vector<Expr> values;
    std::vector<bool> changed;  ///< The step is a switch or a pulse that has been widened
};

/// True if an operation goes from one value to another as its argument passes zero: at once, or smoothly.
bool is_switch(Op op);
bool is_front(Op op);

Widened widen(const Written& written, std::span<const Treatment> treatments, const Samples& samples,
              const Widening& widening);

}  // namespace bbilo::jumps
