#pragma once

#include "model/localiser.hpp"

namespace bbilo {

/// Turns one experiment's model into what solvers take: equations that read only their own point, on a box that stands
/// still, with events strictly inside the span of time. Throws InputError for what cannot be so turned.
class Lowering {
public:
    /// `problem` gives the unknown functions, and must outlive it.
    Lowering(const Problem& problem, Model stated);
    Lowering(const Lowering&) = delete;
    Lowering& operator=(const Lowering&) = delete;

    /// Readies an expression that every draw needs, for `observed`. Where time is the only coordinate, its integrals
    /// become fields, which are exact across events wherever those fall.
    Expr prepared(const Expr& e, const Place& place);

    Model finish() &&;

private:
    void check_reduced_fields() const;
    void check_ends() const;
    void check_event(const Event& event) const;
    void start_with_events();
    void fix_ends();

    const Problem& problem_;
    Model model_;
    Localiser localiser_;
};

/// What an expression of the user's comes to, in the fields of a lowered model. Its coordinates are still the user's.
Expr observed(const Model& lowered, const Expr& e);

/// The model with other ends to a coordinate, which then stands still.
Model spanning(Model model, std::size_t axis, double lower, double upper);

}  // namespace bbilo
