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

/// A widened switch in the value of one field.
struct Layer {
    Symbol field;
    Expr argument;      ///< Affine in the field. The switch now goes about as its sigmoid
    double lambda = 0;  ///< Its true width, as a share of the present one
};

/// The steps of a residual after their treatments.
struct Widened {
    std::vector<Expr> values;
    std::vector<bool> changed;  ///< The step is a switch or a pulse that has been widened
    std::vector<Layer> layers;
};

/// True if an operation goes from one value to another as its argument passes zero: at once, or smoothly.
bool is_switch(Op op);
bool is_front(Op op);

Widened widen(const Written& written, std::span<const Treatment> treatments, const Samples& samples,
              const Widening& widening);

}  // namespace bbilo::jumps
