#include "bilo/thinning.hpp"

namespace bbilo {

Thinning thin_rows(const Head& head, Index count) {
    std::vector<Vector> scores;
    double total = 0;
    for (const Rows& rows : head.residuals()) {
        Matrix jacobian(rows.size(), head.unknowns());
        rows.jacobian(0, jacobian);
        // A share for every row covers what matters only away from the mode.
        Vector& score = scores.emplace_back(jacobian.rowwise().squaredNorm());
        score.array() += 0.3 * score.mean();
        total += score.sum();
    }

    std::vector<double> taken;
    for (std::size_t b = 0; b < scores.size(); ++b) {
        // Even a block of little leverage keeps a few rows, and a block of few rows keeps them all.
        const double density = std::max(count / total, 4 / (scores[b].sum() + 1e-300));
        double owed = 0.5;
        for (Index i = 0; i < scores[b].size(); ++i) {
            const double chance = std::min(1.0, density * scores[b][i]);
            owed += chance;
            if (owed < 1) continue;
            owed -= 1;
            taken.insert(taken.end(), {static_cast<double>(b), static_cast<double>(i), 1 / std::sqrt(chance)});
        }
    }
    return const_view(taken).reshaped(3, taken.size() / 3);
}

Head thinned(const Fit& fit, const Head& turned, const Thinning& thinning) {
    std::vector<Rows> residuals;
    for (Index first = 0, end = 0; first < thinning.cols(); first = end) {
        while (end < thinning.cols() && thinning(0, end) == thinning(0, first)) ++end;
        const auto b = static_cast<std::size_t>(thinning(0, first));
        const Block& block = fit.blocks->at(b);
        const std::vector<Index> places(thinning.row(1).begin() + first, thinning.row(1).begin() + end);
        Points points{places.size()};
        for (const auto& values : block.points.coordinates) {
            auto& kept = points.coordinates.emplace_back();
            for (const Index place : places) kept.push_back(values.at(place));
        }
        residuals.push_back(turned.residuals()[b].subset({fit.problem(), block.expression, points}, places));
        residuals.back().set_weights(
            residuals.back().weights().cwiseProduct(thinning.row(2).segment(first, end - first).transpose()));
    }
    return turned.with_residuals(std::move(residuals));
}

}  // namespace bbilo
