#include "bilo/influence.hpp"

#include <algorithm>

namespace bbilo {
namespace {

constexpr Index stages = 12;
constexpr int sketches = 4;

/// Rows of a problem with no growth have up to about this much influence.
constexpr double usual_influence = 12;

/// The head weights' part in a random smooth average of the fields, each relative to its scale.
Vector random_average(const Fit& fit, const Points& points, const Matrix& features, Random& random) {
    Vector slope(fit.head.unknowns());
    for (std::size_t f = 0; f < fit.stance.scales.size(); ++f) {
        Eigen::ArrayXd phase = Eigen::ArrayXd::Constant(points.count, 6.3 * random.uniform());
        for (const Axis& axis : fit.basis->axes) {
            const Coordinate& coordinate = axis.coordinate();
            phase +=
                3 * random.normal() / coordinate.length() * const_view(points.coordinates[coordinate.index]).array();
        }
        const Vector weights = phase.cos() * 2 / (points.count * fit.stance.scales[f]);
        slope.segment(f * features.cols(), features.cols()) = inner_product(features, weights);
    }
    return slope;
}

/// The root mean square influence of the equations' rows in each stage of time.
Eigen::ArrayXd influence(Fit& fit, const Axis& time) {
    const Points points = scatter(fit.problem().model, 400);
    const Sheet features = fit.basis->sheets(points, std::array{Symbol{}}).front();
    Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(stages + 1);
    Eigen::ArrayXd measure = Eigen::ArrayXd::Constant(stages + 1, 1e-300);
    Random random(fit.recipe->seed, 0, 107);
    for (int sketch = 0; sketch < sketches; ++sketch) {
        Vector adjoint = random_average(fit, points, *features, random);
        fit.head.divide(span_of(adjoint));
        for (std::size_t b = 0; b < fit.problem().model.equations().size(); ++b) {
            const Block& block = (*fit.blocks)[b];
            Vector rows = Vector::Zero(block.points.count);
            fit.head.residuals()[b].apply(span_of(adjoint), span_of(rows));
            for (Index i = 0; i < rows.size(); ++i) {
                const auto stage =
                    std::lround(stages * (time.map(block.points.coordinates[time.coordinate().index][i]) + 1) / 2);
                squares[stage] += rows[i] * rows[i];
                if (b == 0) measure[stage] += block.measure[i];
            }
        }
    }
    return (squares / measure).sqrt();
}

}  // namespace

std::optional<Emphasis> better_emphasis(Fit& fit) {
    const auto time = fit.problem().model.time();
    if (!time || !fit.solved) return std::nullopt;
    const Eigen::ArrayXd measured = influence(fit, fit.basis->axes[*time]);
    if (!measured.allFinite()) return std::nullopt;

    // Emphasis costs the late times as many digits as it gives the early ones.
    const double most = std::log(fit.basis->mix.size() > 0 ? 1e8 : 2e3);
    Emphasis emphasis{std::vector<double>(stages + 1), true};
    double change = 0;
    double later = 0;
    for (Index stage = stages; stage >= 0; --stage) {
        const double now = fit.task.emphasis.logarithms.empty() ? 0 : fit.task.emphasis.logarithms[stage];
        later = std::clamp(now + std::log(measured[stage] / usual_influence + 1e-300), later, most);
        emphasis.logarithms[stage] = later;
        change = std::max(change, std::abs(later - now));
    }
    return change > 1 ? std::optional(emphasis) : std::nullopt;
}

}  // namespace bbilo
