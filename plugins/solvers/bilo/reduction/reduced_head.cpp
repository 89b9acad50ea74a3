#include "bilo/reduction/reduced_head.hpp"

namespace bbilo {

void Reduction::save(State& state) const {
    const Index kept = rank == 0 ? 0 : columns();
    state["directions"] = kept == 0 ? std::vector<double>() : to_vector(directions->leftCols(kept));
    state["thinning"] = to_vector(rows);
    state["anchor_thetas"] = to_vector(anchor_thetas);
    state["anchor_weights"] = to_vector(anchor_weights.topRows(kept));
    state["reduction"] = {static_cast<double>(rank), excess_limit, loss_limit};
    state["residual_limit"] = {residual_limit};
    state["reduction_work"] = {work};
    if (rounded) state["rounded"] = {1};
    if (!polynomials) return;
    polynomials->save(state);
    state["polynomial.coefficients"] = to_vector(coefficients);
}

Reduction Reduction::load(const State& state, const Head& head) {
    const auto matrix = [&](const char* name, std::size_t rows) -> Matrix {
        const auto& values = state.at(name);
        const std::size_t columns = rows == 0 ? 0 : values.size() / rows;
        return const_view(values).head(rows * columns).reshaped(rows, columns);
    };
    const auto directions = std::make_shared<const Matrix>(matrix("directions", head.system.unknowns()));
    const auto& figures = state.at("reduction");
    Reduction loaded{directions,
                     matrix("anchor_thetas", head.theta.size()),
                     matrix("anchor_weights", directions->cols()),
                     std::min(static_cast<Index>(figures.at(0)), directions->cols()),
                     matrix("thinning", 3),
                     state.contains("rounded"),
                     figures.at(1),
                     figures.at(2)};
    // An earlier state has no limit for the residual, and went by this one.
    loaded.residual_limit = state.contains("residual_limit")
                                ? state.at("residual_limit").at(0)
                                : std::hypot(std::sqrt(loaded.loss_limit), 2 * loaded.excess_limit);
    if (state.contains("reduction_work")) loaded.work = state.at("reduction_work").at(0);
    if (!state.contains("polynomial.coefficients")) return loaded;
    const auto count = static_cast<std::size_t>(loaded.polynomials.emplace(state, head.theta.size()).size());
    loaded.coefficients = matrix("polynomial.coefficients", state.at("polynomial.coefficients").size() / count);
    if (loaded.coefficients.rows() < loaded.rank || loaded.coefficients.cols() != loaded.polynomials->size())
        throw std::out_of_range("the stored polynomials do not fit the head");
    return loaded;
}

}  // namespace bbilo
