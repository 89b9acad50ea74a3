#include "tile_rate.hpp"

#include "expression/pointwise.hpp"

#include <algorithm>

namespace bbilo::reference {
namespace {

using Kind = Symbol::Kind;

using Weights = std::map<Symbol, Expr>;

/// The tape takes its inputs as fields, and sorts them by number. Each kind of input has a range of its own.
enum class Input : std::size_t { sum, function, coefficient, time };

Symbol input(Input kind, std::size_t number = 0) {
    return {Kind::field, (static_cast<std::size_t>(kind) << 24) + number};
}

/// What is known of one step of a rate's listing.
struct Piece {
    Expr value;
    bool fixed = false;  ///< It depends on the place alone
    Weights weights;     ///< Not empty if it is a sum of samples with fixed weights
};

Weights scaled(Weights weights, const Expr& factor) {
    for (auto& entry : weights) entry.second = factor * entry.second;
    return weights;
}

/// Of an operation on two pieces, or on one that is given twice.
Weights weights_of(Op op, const Piece& a, const Piece& b) {
    if (op == Op::negate) return scaled(a.weights, -1);
    if (op == Op::multiply && (a.fixed || b.fixed))
        return a.fixed ? scaled(b.weights, a.value) : scaled(a.weights, b.value);
    if (op == Op::divide && b.fixed) return scaled(a.weights, 1 / b.value);
    if ((op != Op::add && op != Op::subtract) || a.weights.empty() || b.weights.empty()) return {};
    Weights sum = a.weights;
    for (const auto& [sample, weight] : b.weights)
        sum[sample] = op == Op::add ? sum[sample] + weight : sum[sample] - weight;
    return sum;
}

}  // namespace

TileRate::Parts::Parts(const Problem& problem, const Expr& rate)
    : functions(symbols(rate, Kind::function)), parameters(symbols(rate, Kind::parameter)) {
    const Listing listing(rate);
    std::vector<Piece> pieces;
    // A largest part becomes an input when something else first uses it.
    std::map<std::size_t, Expr> inputs;
    const auto used = [&](std::size_t step) {
        const Piece& piece = pieces[step];
        if (piece.weights.empty() && (!piece.fixed || piece.value.constant())) return piece.value;
        const Symbol next =
            piece.fixed ? input(Input::coefficient, coefficients.size()) : input(Input::sum, sums.size());
        if (inputs.emplace(step, next).second) {
            if (piece.fixed) coefficients.emplace_back(problem, piece.value);
            if (!piece.fixed) sums.emplace_back();
            for (const auto& [sample, weight] : piece.weights)
                sums.back().emplace_back(sample, Formula(problem, weight));
        }
        return inputs.at(step);
    };
    for (const auto& [expression, arguments] : listing.steps) {
        Piece piece{expression};
        if (const auto leaf = expression.symbol()) {
            const bool is_time = leaf->kind == Kind::coordinate && leaf->index == problem.model.time();
            uses_time = uses_time || is_time;
            piece.fixed = leaf->kind == Kind::coordinate && !is_time;
            if (is_time) piece.value = Expr(input(Input::time));
            if (leaf->kind == Kind::field) piece.weights[*leaf] = 1;
            if (leaf->kind == Kind::function)
                piece.value = Expr(input(Input::function, std::ranges::find(functions, *leaf) - functions.begin()));
        } else if (piece.fixed = std::ranges::all_of(arguments, [&](std::size_t i) { return pieces[i].fixed; });
                   !piece.fixed) {
            piece.weights = weights_of(expression.node().op, pieces[arguments.front()], pieces[arguments.back()]);
            std::vector<Expr> parts;
            for (std::size_t k = 0; k < arguments.size() && piece.weights.empty(); ++k)
                parts.push_back(used(arguments[k]));
            if (!parts.empty()) piece.value = rebuild(expression.node(), std::move(parts));
        }
        pieces.push_back(std::move(piece));
    }
    differentiate(used(listing.roots[0]));
}

void TileRate::Parts::differentiate(const Expr& rate) {
    std::vector<Symbol> inputs;
    inputs.reserve(sums.size() + functions.size());
    for (std::size_t s = 0; s < sums.size(); ++s) inputs.push_back(input(Input::sum, s));
    for (std::size_t f = 0; f < functions.size(); ++f) inputs.push_back(input(Input::function, f));
    outputs = {rate};
    std::ranges::move(partials(rate, inputs), std::back_inserter(outputs));
    std::ranges::move(partials(rate, parameters), std::back_inserter(outputs));
    for (std::size_t c = 0; c < coefficients.size(); ++c) inputs.push_back(input(Input::coefficient, c));
    if (uses_time) inputs.push_back(input(Input::time));
    for (const Symbol& each : inputs) outputs.emplace_back(each);
}

TileRate::TileRate(const Problem& problem, const Expr& rate)
    : parts_(problem, rate), tape_(Listing(parts_.outputs), 1, {.count = tile_size}) {}

void TileRate::evaluate(std::size_t count, double time) {
    count_ = count;
    if (uses_time()) std::fill_n(coefficient(coefficients().size()), count, time);
    tape_.evaluate();
}

void TileRate::pullback(const double* weights, std::span<double> gradient) {
    for (std::size_t p = 0; p < parts_.parameters.size(); ++p) {
        const double* derivative = by_parameter(p);
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (std::size_t i = 0; i < count_; ++i) sum += weights[i] * derivative[i];
        gradient[parts_.parameters[p].index] += sum;
    }
}

void TileRate::tangent(std::span<const double> direction, double* change) {
    const std::size_t count = count_;
    std::fill_n(change, count, 0.0);
    for (std::size_t p = 0; p < parts_.parameters.size(); ++p) {
        const double step = direction[parts_.parameters[p].index];
        if (step == 0) continue;
        const double* derivative = by_parameter(p);
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) change[i] += step * derivative[i];
    }
}

}  // namespace bbilo::reference
