#pragma once

#include "elements/weak_form.hpp"

namespace bbilo::elements {

/// A stage of a weak form as a sum of terms f(theta, t) g(x, fields), each affine in the fields, and a rest. A term's
/// matrices are assembled once, whatever theta is: this is the affine decomposition of reduced-basis methods.
struct Separation {
    struct Term {
        Formula factor;
        bool timed = false;
        bool varies = false;  ///< With theta
        Integrands integrands;
    };

    Separation(const WeakForm& form, Stage stage);

    std::vector<Term> terms;
    Integrands rest;
};

}  // namespace bbilo::elements
