#include "tensor/tensor_spline.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// The B-splines that are not zero at a point, or a derivative of them.
struct Stencil {
    Index first = 0;
    std::array<double, 4> weights{};
};

Stencil stencil_at(const SplineAxis& axis, double x, int order) {
    const double width = (axis.upper - axis.lower) / static_cast<double>(axis.cells);
    const double inside = std::isnan(x) ? axis.lower : std::clamp(x, axis.lower, axis.upper);
    Index cell = std::min(static_cast<Index>((inside - axis.lower) / width), axis.cells - 1);
    // A point on an edge belongs to the cell above, by the same numbers as solvers cut at.
    if (cell + 1 < axis.cells && inside >= axis.edge(cell + 1)) ++cell;
    if (inside < axis.edge(cell)) --cell;
    Stencil stencil{cell};
    if (order > axis.degree || (order > 0 && std::abs(x - inside) > 1e-9 * width)) return stencil;

    const double s = (inside - axis.edge(cell)) / width;
    const double r = 1 - s;
    const std::array<std::array<double, 4>, 2> linear{{{r, s}, {-1, 1}}};
    const std::array<std::array<double, 4>, 4> cubic{
        {{r * r * r / 6, 2.0 / 3 - s * s * (1 - s / 2), 2.0 / 3 - r * r * (1 - r / 2), s * s * s / 6},
         {-r * r / 2, s * (1.5 * s - 2), r * (2 - 1.5 * r), s * s / 2},
         {r, 3 * s - 2, 3 * r - 2, s},
         {-1, 3, -3, 1}}};
    stencil.weights = axis.degree == 0   ? std::array{1.0, 0.0, 0.0, 0.0}
                      : axis.degree == 1 ? linear.at(order)
                                         : cubic.at(order);
    for (double& weight : stencil.weights) weight /= std::pow(width, order);
    return stencil;
}

/// What copies of a sample share. Each point reads a few runs of neighbouring B-splines along the last axis.
struct Plan {
    std::shared_ptr<const TensorSpline> spline;
    std::vector<std::array<Index, 2>> rows;  ///< For each axis, the first B-spline that is read, and their count
    std::vector<Index> runs{0};              ///< Where each run starts, from a point's first
    std::size_t run_length = 1;
    std::vector<Index> firsts;
    std::vector<double> across;  ///< For each point, the weight of each run
    std::vector<double> along;   ///< And those within a run
};

Plan plan_of(std::shared_ptr<const TensorSpline> spline, const Symbol& symbol, const Points& points) {
    Plan plan{.spline = std::move(spline), .firsts = std::vector<Index>(points.count)};
    plan.across.assign(points.count, 1);
    std::vector<Stencil> stencils(points.count);
    for (const SplineAxis& axis : plan.spline->axes) {
        Index least = axis.cells - 1;
        Index most = 0;
        for (std::size_t p = 0; p < points.count; ++p) {
            stencils[p] = stencil_at(axis, points.coordinates[axis.coordinate][p] + symbol.offset[axis.coordinate],
                                     symbol.order[axis.coordinate]);
            least = std::min(least, stencils[p].first);
            most = std::max(most, stencils[p].first);
        }
        const bool all = axis.terms.size() == 0 || points.count == 0;
        const auto [first, count] = plan.rows.emplace_back(
            std::array{all ? 0 : least, all ? axis.cells + axis.degree : most - least + 1 + axis.degree});
        for (std::size_t p = 0; p < points.count; ++p)
            plan.firsts[p] = plan.firsts[p] * count + stencils[p].first - first;
        for (Index& run : plan.runs) run *= count;

        const std::size_t width = plan.run_length = axis.degree + 1;
        if (&axis == &plan.spline->axes.back()) {
            for (const Stencil& own : stencils)
                plan.along.insert(plan.along.end(), &own.weights[0], &own.weights[0] + width);
            break;
        }
        const std::vector<Index> runs = std::exchange(plan.runs, {});
        const std::vector<double> across = std::exchange(plan.across, {});
        for (std::size_t k = 0; k < runs.size() * width; ++k)
            plan.runs.push_back(runs[k / width] + static_cast<Index>(k % width));
        for (std::size_t k = 0; k < across.size() * width; ++k)
            plan.across.push_back(across[k / width] * stencils[k / width / runs.size()].weights.at(k % width));
    }
    return plan;
}

class TensorSample final : public FunctionSample {
public:
    explicit TensorSample(std::shared_ptr<const Plan> plan) : plan_(std::move(plan)) {
        Index size = 1;
        for (const SplineAxis& axis : axes()) size *= axis.size();
        stages_.emplace_back(size);
        for (std::size_t k = axes().size(); k > 0 && axes()[k - 1].terms.size() > 0; --k)
            stages_.emplace_back(size = size / axes()[k - 1].size() * plan_->rows[k - 1][1]);
    }

    void evaluate(std::span<const double> coefficients, std::span<double> values) override {
        const std::vector<Index>& places = plan_->spline->places;
        if (!places.empty()) stages_[0].setZero();
        for (std::size_t i = 0; i < coefficients.size(); ++i)
            stages_[0][places.empty() ? static_cast<Index>(i) : places[i]] = coefficients[i];
        for (std::size_t s = 1; s < stages_.size(); ++s)
            multiply(before(s), Form::transposed, terms(s), Form::transposed, after(s));
        plan_->run_length == 4 ? gather<4>(values) : plan_->run_length == 2 ? gather<2>(values) : gather<1>(values);
    }

    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        stages_.back().setZero();
        plan_->run_length == 4   ? scatter<4>(weights)
        : plan_->run_length == 2 ? scatter<2>(weights)
                                 : scatter<1>(weights);
        for (std::size_t s = stages_.size(); s-- > 1;)
            multiply(terms(s), Form::transposed, after(s), Form::transposed, before(s));
        const std::vector<Index>& places = plan_->spline->places;
        for (std::size_t i = 0; i < gradient.size(); ++i)
            gradient[i] += stages_[0][places.empty() ? static_cast<Index>(i) : places[i]];
    }

    void tangent(std::span<const double> direction, std::span<double> change) override { evaluate(direction, change); }

    [[nodiscard]] std::unique_ptr<FunctionSample> clone() const override {
        return std::make_unique<TensorSample>(*this);
    }

private:
    [[nodiscard]] const std::vector<SplineAxis>& axes() const { return plan_->spline->axes; }

    // Stage s takes the fastest axis to its B-splines, and leaves it the slowest. The last restores their order.
    [[nodiscard]] ConstMatrixView terms(std::size_t s) const {
        const std::size_t k = axes().size() - s;
        return axes()[k].terms.middleRows(plan_->rows[k][0], plan_->rows[k][1]);
    }
    Eigen::Map<Matrix> before(std::size_t s) {
        const Index own = axes()[axes().size() - s].size();
        return {stages_[s - 1].data(), own, stages_[s - 1].size() / own};
    }
    Eigen::Map<Matrix> after(std::size_t s) {
        const Index own = plan_->rows[axes().size() - s][1];
        return {stages_[s].data(), stages_[s].size() / own, own};
    }

    template <int length>
    using Run = Eigen::Matrix<double, length, 1>;

    template <int length>
    void gather(std::span<double> values) const {
        const double* across = plan_->across.data();
        for (std::size_t p = 0; p < plan_->firsts.size(); ++p) {
            const double* first = stages_.back().data() + plan_->firsts[p];
            Run<length> sum = Run<length>::Zero();
            for (const Index run : plan_->runs) sum += *across++ * Run<length>::Map(first + run);
            values[p] = sum.dot(Run<length>::Map(&plan_->along[p * length]));
        }
    }

    template <int length>
    void scatter(std::span<const double> weights) {
        const double* across = plan_->across.data();
        for (std::size_t p = 0; p < plan_->firsts.size(); ++p) {
            double* first = stages_.back().data() + plan_->firsts[p];
            const Run<length> own = weights[p] * Run<length>::Map(&plan_->along[p * length]);
            for (const Index run : plan_->runs) Run<length>::Map(first + run) += *across++ * own;
        }
    }

    std::shared_ptr<const Plan> plan_;
    std::vector<Vector> stages_;
};

}  // namespace

std::unique_ptr<FunctionSample> sample_of(std::shared_ptr<const TensorSpline> spline, const Symbol& symbol,
                                          const Points& points) {
    return std::make_unique<TensorSample>(std::make_shared<const Plan>(plan_of(std::move(spline), symbol, points)));
}

}  // namespace bbilo
