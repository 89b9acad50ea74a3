#pragma once

#include <bbilo/model.hpp>

namespace bbilo {

/// Values of fields and of their rates, each under its bare sample.
using FieldValues = std::map<Symbol, Expr>;

/// The key of a sample in FieldValues: its field, and its order in time.
Symbol state_of(const Symbol& sample, std::size_t time);

/// A sample's value, differentiated in space as the sample is. Empty if there is none.
std::optional<Expr> value_of(const FieldValues& values, const Symbol& sample, std::size_t time);

/// An expression with these values put in.
Expr with_values(const Expr& e, const FieldValues& values, std::size_t time);

/// The initial values that the conditions give outright, without reference to other fields.
FieldValues initial_values(const Model& model);

/// All that happens at one time.
struct Jump {
    /// Adds an event that follows those so far.
    void then(const Event& event, std::size_t time);

    double position = 0;
    const Event* first = nullptr;
    FieldValues after;  ///< In the values before
};

/// Times within this of each other are one.
double event_resolution(const Coordinate& time);

/// At theta, in order. It throws InputError where an event comes before the start, or where two meet whose times are
/// written differently.
std::vector<Jump> jumps_at(const Model& model, std::span<const double> theta);

}  // namespace bbilo
