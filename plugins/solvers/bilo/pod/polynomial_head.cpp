#include "bilo/pod/polynomial_head.hpp"

#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/interpolated_head.hpp"
#include "expression/node.hpp"
#include "posterior/joint_likelihood.hpp"

#include <algorithm>
#include <numbers>

namespace bbilo {
namespace {

/// In the chart's coordinates. Hermite's polynomials are well conditioned on a ball of this size.
constexpr double ball_radius = 3;

constexpr std::size_t lane_count = 2;

class PolynomialForward final : public Forward {
public:
    PolynomialForward(const Problem& problem, std::shared_ptr<const PolynomialHead> fit, std::unique_ptr<Forward> head)
        : fit_(std::move(fit)),
          polynomials_(fit_->polynomials),
          head_(std::move(head)),
          theta_(problem.dimension()),
          probed_(probe_count(problem)),
          factors_(polynomials_.size()) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        const Vector& at = polynomials_.at(theta);
        inside_ = polynomials_.coordinates().norm() <= ball_radius;
        if (!inside_) return ++effort_.escalations, head_->solve(theta, values);
        view(theta_) = const_view(theta);
        view(values).noalias() = fit_->coefficients * at;
        ++effort_.solves;
        effort_.work += 1000 + static_cast<double>(fit_->coefficients.size());
        return true;
    }

    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        if (!inside_) return head_->pullback(weights, gradient);
        factors_.noalias() = fit_->coefficients.transpose() * const_view(weights);
        polynomials_.pullback(factors_, gradient);
    }

    void tangent(std::span<const double> direction, std::span<double> change) override {
        if (!inside_) return head_->tangent(direction, change);
        view(change).noalias() = fit_->coefficients * polynomials_.tangent(direction);
    }

    Reader reader(const Probe& probe) override {
        return [this, read = head_->reader(probe)](std::span<double> values) {
            if (!inside_ || head_->solve(theta_, probed_)) return read(values);
            std::ranges::fill(values, NAN);
        };
    }

    [[nodiscard]] Effort effort() const override {
        Effort all = head_->effort();
        return all += effort_;
    }

private:
    std::shared_ptr<const PolynomialHead> fit_;
    Polynomials polynomials_;
    std::unique_ptr<Forward> head_;
    std::vector<double> theta_;
    std::vector<double> probed_;
    Vector factors_;
    bool inside_ = false;
    Effort effort_;
};

/// The ellipsoid that reaches so many sds from the mean of some draws, in the logs of what has a floor.
struct Ball {
    Ball(const Problem& problem, const Positions& draws, double reach)
        : theta(constrain(problem, draws.front())), chart{entries_in_model(problem)} {
        const auto size = std::ssize(chart.entries);
        chart.floors.setConstant(size, -INFINITY);
        for (Index a = 0; a < size; ++a) {
            if (chart.entries[a] < std::ssize(problem.parameters))
                chart.floors[a] = problem.parameters[chart.entries[a]].lower.constant().value_or(-INFINITY);
        }
        Matrix logs(size, draws.size());
        for (Index k = 0; k < logs.cols(); ++k) {
            const std::vector<double> own = constrain(problem, draws[k]);
            const Eigen::ArrayXd entries = const_view(own)(chart.entries);
            logs.col(k) = chart.floors.array().isFinite().select((entries - chart.floors.array()).log(), entries);
        }
        mean = logs.rowwise().mean();
        logs.colwise() -= mean;
        axes = logs * logs.transpose() / logs.cols() * std::pow(reach / ball_radius, 2);
        regular = factorise(axes);
        axes.triangularView<Eigen::StrictlyUpper>().setZero();
        chart.whitening.setIdentity(size, size);
        if (regular) solve_triangular(axes, Form::plain, chart.whitening);
        const std::vector<double> centre = at(Vector::Zero(size));
        chart.centre = const_view(centre)(chart.entries);
    }

    [[nodiscard]] std::vector<double> at(const Vector& z) const {
        const Eigen::ArrayXd logs = mean + axes * z;
        std::vector<double> own = theta;
        view(own)(chart.entries) = chart.floors.array().isFinite().select(chart.floors.array() + logs.exp(), logs);
        return own;
    }

    /// More often near the surface, as Chebyshev's points are. It keeps within the parameters' bounds if it can.
    [[nodiscard]] std::vector<double> draw(const Problem& problem, Random& random) const {
        Vector z(mean.size());
        for (int tries = 0;; ++tries) {
            for (double& value : z) value = random.normal();
            const double share = std::pow(std::sin(std::numbers::pi / 2 * random.uniform()), 2.0 / (1.0 + z.size()));
            std::vector<double> own = at(ball_radius * share * z.normalized());
            const auto is_within = [&](Index i) {
                return i >= std::ssize(problem.parameters) || (own[i] > value_at(problem.parameters[i].lower, own) &&
                                                               own[i] < value_at(problem.parameters[i].upper, own));
            };
            if (tries == 100 || std::ranges::all_of(chart.entries, is_within)) return own;
        }
    }

    std::vector<double> theta;  ///< It supplies the entries that are not in the model
    Chart chart;
    Vector mean;
    Matrix axes;
    bool regular = false;
};

/// The head's solutions at random points of a ball.
class Solutions {
public:
    Solutions(const Problem& problem, const Ball& ball, const HeadMaker& head, const Context& context)
        : problem_(problem), ball_(ball), context_(context), random_(context.seed, 0, 15) {
        for (auto& lane : lanes_) lane = head();
    }

    [[nodiscard]] Index count() const { return values_.cols(); }

    /// False if the head has failed at one.
    bool extend(Index total) {
        const Index before = count();
        while (std::ssize(thetas_) < total) thetas_.push_back(ball_.draw(problem_, random_));
        values_.conservativeResize(static_cast<Index>(probe_count(problem_)), total);
        context_.parallel(lane_count, [&](std::size_t lane) {
            for (Index k = before + static_cast<Index>(lane); k < total; k += lane_count) {
                const double spent = lanes_.at(lane)->effort().work;
                if (!lanes_[lane]->solve(thetas_[k], column(k))) values_.col(k).setConstant(NAN);
                context_.budget.draw(lanes_[lane]->effort().work - spent);
            }
        });
        return values_.allFinite();
    }

    /// By least squares. Empty if the points do not determine it.
    [[nodiscard]] std::optional<PolynomialHead> fit(int degree) const {
        Polynomials polynomials(ball_.chart, degree);
        Matrix design(count(), polynomials.size());
        for (Index k = 0; k < count(); ++k) design.row(k) = polynomials.at(thetas_[k]);
        Matrix normal = inner_product(design, design);
        if (!factorise(normal)) return std::nullopt;
        // Changes from the first solution lose no digits to a large offset.
        Matrix changes = inner_product(design, (values_.colwise() - values_.col(0)).transpose());
        for (const Form form : {Form::plain, Form::transposed}) solve_triangular(normal, form, changes);
        changes.row(0) += values_.col(0);
        return PolynomialHead{std::move(polynomials), changes.transpose()};
    }

    /// The worst from one solution on.
    double error(PolynomialHead& fit, Index first) {
        JointLikelihood likelihood(problem_);
        double worst = 0;
        for (Index k = first; k < count(); ++k) {
            const Vector values = fit.coefficients * fit.polynomials.at(thetas_[k]);
            const Evaluation own{.solved = true, .readings = likelihood.readings(thetas_[k], span_of(values))};
            const Evaluation head{.solved = true, .readings = likelihood.readings(thetas_[k], column(k))};
            worst = std::max(worst, problem_.error_weight * compare({&own, 1}, {&head, 1}, {}).data);
        }
        return worst;
    }

private:
    std::span<double> column(Index k) { return {values_.col(k).data(), static_cast<std::size_t>(values_.rows())}; }

    const Problem& problem_;
    const Ball& ball_;
    const Context& context_;
    Random random_;
    std::array<std::unique_ptr<Forward>, lane_count> lanes_;
    Positions thetas_;
    Matrix values_;
};

/// The points that test one degree help to fit the next.
std::optional<PolynomialHead> lowest_degree(Solutions solutions, Index size) {
    for (int degree = 2; degree <= thresholds::highest_degree; ++degree) {
        const Index count = Polynomials::count(size, degree);
        if (static_cast<double>(count) > thresholds::most_polynomials) break;
        const Index fitted = std::max(solutions.count(), 2 * count);
        if (!solutions.extend(fitted)) break;
        std::optional<PolynomialHead> fit = solutions.fit(degree);
        if (!fit || !solutions.extend(fitted + 4 + 2 * size)) break;
        fit->error = solutions.error(*fit, fitted);
        if (fit->error <= thresholds::enough) return fit;
    }
    return std::nullopt;
}

}  // namespace

std::shared_ptr<const PolynomialHead> PolynomialHead::fit(const Problem& problem, const HeadMaker& head,
                                                          const Positions& draws, const Context& context) {
    const auto size = std::ssize(entries_in_model(problem));
    if (size == 0 || probe_count(problem) == 0 ||
        static_cast<double>(Polynomials::count(size, 2)) > thresholds::most_polynomials)
        return nullptr;
    context.budget.doing("fitting polynomials to a POD head");
    for (const double reach : thresholds::polynomial_reaches) {
        const Ball ball(problem, draws, std::sqrt(size) + reach);
        if (!ball.regular) break;
        if (auto found = lowest_degree({problem, ball, head, context}, size))
            return std::make_shared<const PolynomialHead>(std::move(*found));
    }
    return nullptr;
}

std::shared_ptr<const PolynomialHead> PolynomialHead::load(const Problem& problem, const State& state) {
    if (!state.contains("pod.polynomials")) return nullptr;
    Polynomials polynomials(state, problem.dimension());
    const auto& numbers = state.at("pod.polynomials");
    const auto rows = static_cast<Index>(probe_count(problem));
    if (std::ssize(numbers) != rows * polynomials.size())
        throw std::out_of_range("the stored polynomials do not fit the spec");
    const Matrix coefficients = const_view(numbers).reshaped(rows, polynomials.size());
    return std::make_shared<const PolynomialHead>(
        PolynomialHead{std::move(polynomials), coefficients, state.at("pod.polynomial_error").at(0)});
}

void PolynomialHead::save(State& state) const {
    polynomials.save(state);
    state["pod.polynomials"] = to_vector(coefficients);
    state["pod.polynomial_error"] = {error};
}

double PolynomialHead::share_outside(const Problem& problem, const Positions& positions) const {
    Polynomials own = polynomials;
    const auto is_outside = [&](const std::vector<double>& position) {
        own.at(constrain(problem, position));
        return !(own.coordinates().norm() <= ball_radius);
    };
    return static_cast<double>(std::ranges::count_if(positions, is_outside)) / static_cast<double>(positions.size());
}

std::unique_ptr<Forward> polynomial_forward(const Problem& problem, std::shared_ptr<const PolynomialHead> polynomials,
                                            std::unique_ptr<Forward> head) {
    return std::make_unique<PolynomialForward>(problem, std::move(polynomials), std::move(head));
}

}  // namespace bbilo
