#include "bilo/stored.hpp"

#include "bilo/feature_grid.hpp"
#include "bilo/feature_lattice.hpp"

namespace bbilo {

Stored stored_in(const State& state) {
    State own;
    for (const auto& entry : state) {
        if (entry.first.starts_with("grid.")) own.insert(entry);
    }
    return own.empty() ? nullptr : std::make_shared<const State>(std::move(own));
}

std::vector<Expr> stored_inputs(const Model& model, const Axes& axes, const Stored& stored) {
    return model.on_lattice() ? lattice_inputs(model, stored) : grid_inputs(axes, *stored);
}

Basis stored_basis(const Model& model, const Axes& axes, const Stored& stored) {
    const auto no_layers = [](Circuit&, std::size_t, std::size_t) {};
    return {.network = {no_layers, 0, 0, Activation::sin, stored_inputs(model, axes, stored), model.fields().size()},
            .axes = axes,
            .stored = stored};
}

Matrix channels_of(const Matrix& snapshots, Index fields, Index most) {
    if (snapshots.cols() == fields) return snapshots;
    Matrix rest = snapshots.rightCols(snapshots.cols() - fields);
    for (Index f = 0; f < fields; ++f) {
        const Vector centre = snapshots.col(f).normalized();
        multiply(centre, Form::plain, inner_product(centre, rest), Form::plain, rest, -1, 1);
    }
    const Spectrum spectrum = eigen_decomposition(inner_product(rest, rest));
    const double floor = std::max(1e-14 * spectrum.values[0], 1e-26 * snapshots.leftCols(fields).squaredNorm());
    const Index rank = std::min(most, (spectrum.values.array() > floor).count());
    Matrix channels(snapshots.rows(), fields + rank);
    channels.leftCols(fields) = snapshots.leftCols(fields);
    if (rank > 0) multiply(rest, Form::plain, spectrum.vectors.leftCols(rank), Form::plain, channels.rightCols(rank));
    for (Index k = fields; k < channels.cols(); ++k) channels.col(k) *= std::sqrt(rest.rows()) / channels.col(k).norm();
    return channels;
}

Vector central_weights(const Basis& basis, std::span<const double> scales) {
    Matrix weights = Matrix::Zero(basis.size(), std::ssize(scales));
    for (Index f = 0; f < weights.cols(); ++f) weights(1 + f, f) = scales[f];
    return weights.reshaped();
}

}  // namespace bbilo
