#include "bilo/pod/pod_snapshots.hpp"

namespace bbilo {

State pod_in(const State& state) {
    State own;
    for (const auto& entry : state) {
        if (entry.first.starts_with("grid.")) own.insert(entry);
    }
    return own;
}

std::shared_ptr<const Basis> pod_basis(const Model& model, const Axes& axes, const State& stored) {
    std::vector<Expr> mapped;
    for (const Axis& axis : axes) mapped.push_back(axis.expression());
    return load_named<kinds::basis>({"pod", {}}, Settings())({model, domain_plugin(model)(model, {}), stored, mapped});
}

Matrix pod_modes(const Matrix& snapshots, Index fields, Index most) {
    if (snapshots.cols() == fields) return snapshots;
    Matrix rest = snapshots.rightCols(snapshots.cols() - fields);
    for (Index f = 0; f < fields; ++f) {
        const Vector centre = snapshots.col(f).normalized();
        multiply(centre, Form::plain, inner_product(centre, rest), Form::plain, rest, -1, 1);
    }
    const Spectrum spectrum = eigen_decomposition(inner_product(rest, rest));
    const double floor = std::max(1e-14 * spectrum.values[0], 1e-26 * snapshots.leftCols(fields).squaredNorm());
    const Index rank = std::min(most, (spectrum.values.array() > floor).count());
    Matrix modes(snapshots.rows(), fields + rank);
    modes.leftCols(fields) = snapshots.leftCols(fields);
    if (rank > 0) multiply(rest, Form::plain, spectrum.vectors.leftCols(rank), Form::plain, modes.rightCols(rank));
    for (Index k = fields; k < modes.cols(); ++k) modes.col(k) *= std::sqrt(rest.rows()) / modes.col(k).norm();
    return modes;
}

Head pod_head(const Method& method, const Guide& guide, const State& stored, const std::vector<double>& theta) {
    const auto formulation = std::make_shared<const Formulation>(method, constraints_of(method.model()));
    const auto basis = pod_basis(method.model(), guide.axes, stored);
    Matrix weights = Matrix::Zero(basis->width(), std::ssize(guide.scales));
    for (Index f = 0; f < weights.cols(); ++f) weights(1 + f, f) = guide.scales[f];
    Head head = global_head(formulation, basis, place_rows(*formulation, *basis, guide.axes, guide.resolution), theta,
                            weights.reshaped());
    balance(head, guide, guide.scales);
    return head;
}

}  // namespace bbilo
