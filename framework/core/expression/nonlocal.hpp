#pragma once

#include <bbilo/problem.hpp>

#include "expression/listing.hpp"

#include <bitset>

// Reads and integrals. A read passes down to the samples in its expression, so only an integral binds a variable.
namespace bbilo {

/// A position along each coordinate; empty where it is that of the point of evaluation.
using Places = std::array<std::optional<Expr>, max_coordinates>;

/// One sample of a field or an unknown function, somewhere.
struct Read {
    /// From a read with these positions, or from a sample.
    static Read of(const Expr::Node& node, std::span<const Expr> positions);

    /// The bare sample, if it is not moved.
    [[nodiscard]] Expr expression() const;

    /// The derivative along a coordinate, at the same place.
    [[nodiscard]] Expr slope(std::size_t axis) const;

    Symbol sample;
    Places places;
};

/// An integral with these parts: the integrand, in `variable`, and the limits.
Expr integral_in(const Symbol& variable, std::vector<Expr> parts);

/// A variable for an integral that is a sum: its limits are whole numbers, and its integrand, which holds `e`, is
/// constant from each whole number to the next.
Symbol counter_for(const Expr& e);
bool is_counter(const Symbol& variable);

/// The coordinate that an integral's variable runs along.
std::size_t axis_of_variable(const Symbol& variable);

/// An expression with one leaf replaced.
Expr with_leaf(const Expr& e, const Symbol& leaf, const Expr& value);

/// Several coordinates are moved at once: each position is taken at the point of evaluation.
Expr at(const Expr& e, const Places& places);

bool is_sample(const Symbol& leaf);

/// A read, or a bare sample.
bool is_sample(const Expr::Node& node);

bool has_nonlocal(const Expr& e);
bool has_fields(const Expr& e);

/// True if they differ by nothing that simplification leaves.
bool identical(const Expr& a, const Expr& b);

/// The coordinates that an expression varies along. A field varies along even those that its model lacks.
std::bitset<max_coordinates> varying_axes(const Problem& problem, const Expr& e);

/// Makes an expression again from its leaves up. The rule is given each node, and what its arguments have become.
using Rewriter = std::function<Expr(const Expr::Node& node, std::vector<Expr> arguments)>;
Expr rewrite(const Expr& e, Listing::Form form, const Rewriter& rule);

/// Replaces each read and integral that stands inside no other.
Expr replace_nonlocal(const Expr& e, Listing::Form form, const std::function<Expr(const Expr&)>& replacement);

}  // namespace bbilo
