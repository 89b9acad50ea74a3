// A Karhunen-Loeve expansion of the Gaussian field with covariance (-Laplacian + tau^2)^-alpha and level edges:
// g = sum of theta_ij (pi^2 (i^2 + j^2) + tau^2)^(-alpha / 2) sqrt(2) cos(i pi xi) sqrt(2) cos(j pi eta).
#include "axes.hpp"

#include <cmath>
#include <numbers>

namespace bbilo {
namespace {

constexpr double most_coefficients = 1 << 16;

/// The sum is taken one axis at a time. Points that agree on the axes so far share a partial sum, so a grid costs one
/// multiplication a point and a mode, not one a point and a coefficient.
struct Stage {
    std::size_t length = 1;            ///< Of each partial sum: the modes of the axes still to come
    std::vector<std::size_t> parents;  ///< For each partial sum, the one of the stage before that it continues
    std::vector<double> factors;       ///< For each partial sum, every mode's value along this axis
};

struct Plan {
    std::size_t modes = 0;
    std::vector<double> amplitudes;
    std::vector<Stage> stages;
    std::vector<std::size_t> sum_of_point;
};

class Expansion final : public FunctionSample {
public:
    explicit Expansion(std::shared_ptr<const Plan> plan) : plan_(std::move(plan)) {
        sums_.emplace_back(plan_->amplitudes.size());
        for (const Stage& stage : plan_->stages) sums_.emplace_back(stage.parents.size() * stage.length);
    }

    void evaluate(std::span<const double> coefficients, std::span<double> values) override {
        for (std::size_t i = 0; i < coefficients.size(); ++i) sums_[0][i] = plan_->amplitudes[i] * coefficients[i];
        for (std::size_t k = 0; k < plan_->stages.size(); ++k) contract(plan_->stages[k], sums_[k], sums_[k + 1]);
        for (std::size_t p = 0; p < plan_->sum_of_point.size(); ++p) values[p] = sums_.back()[plan_->sum_of_point[p]];
    }

    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        for (auto& sum : sums_) std::ranges::fill(sum, 0);
        for (std::size_t p = 0; p < plan_->sum_of_point.size(); ++p) sums_.back()[plan_->sum_of_point[p]] += weights[p];
        for (std::size_t k = plan_->stages.size(); k-- > 0;) spread(plan_->stages[k], sums_[k + 1], sums_[k]);
        for (std::size_t i = 0; i < gradient.size(); ++i) gradient[i] += plan_->amplitudes[i] * sums_[0][i];
    }

    void tangent(std::span<const double> direction, std::span<double> change) override { evaluate(direction, change); }

    [[nodiscard]] std::unique_ptr<FunctionSample> clone() const override { return std::make_unique<Expansion>(*this); }

private:
    static void add_multiple(double factor, const double* from, double* to, std::size_t count) {
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) to[i] += factor * from[i];
    }

    void contract(const Stage& stage, const std::vector<double>& before, std::vector<double>& after) const {
        const std::size_t modes = plan_->modes;
        std::ranges::fill(after, 0);
        for (std::size_t n = 0; n < stage.parents.size(); ++n) {
            const double* factors = &stage.factors[n * modes];
            const double* parent = &before[stage.parents[n] * modes * stage.length];
            if (stage.length == 1) {
                double sum = 0;
                for (std::size_t i = 0; i < modes; ++i) sum += factors[i] * parent[i];
                after[n] = sum;
                continue;
            }
            for (std::size_t i = 0; i < modes; ++i) {
                add_multiple(factors[i], parent + i * stage.length, &after[n * stage.length], stage.length);
            }
        }
    }

    void spread(const Stage& stage, const std::vector<double>& after, std::vector<double>& before) const {
        const std::size_t modes = plan_->modes;
        for (std::size_t n = 0; n < stage.parents.size(); ++n) {
            const double* factors = &stage.factors[n * modes];
            double* parent = &before[stage.parents[n] * modes * stage.length];
            if (stage.length == 1) {
                add_multiple(after[n], factors, parent, modes);
                continue;
            }
            for (std::size_t i = 0; i < modes; ++i) {
                add_multiple(factors[i], &after[n * stage.length], parent + i * stage.length, stage.length);
            }
        }
    }

    std::shared_ptr<const Plan> plan_;
    std::vector<std::vector<double>> sums_;
};

class KarhunenLoeve final : public Function {
public:
    explicit KarhunenLoeve(Settings& settings)
        : axes_(settings),
          modes_(settings.integer("modes", 8, "Cosines along each coordinate", {1, most_coefficients})),
          first_mode_(settings.integer("first_mode", 1, "0 includes the constant along each coordinate", {0, 1})),
          tau_(settings.number("tau", 3, "The inverse correlation length, on the domain scaled to 1", {0})),
          alpha_(settings.number("alpha", 2, "Smoothness: how fast the amplitudes fall", {0})),
          place_(settings.place()) {}

    void bind(const std::vector<Coordinate>& coordinates) override {
        axes_.bind(coordinates);
        const double count = std::pow(static_cast<double>(modes_), static_cast<double>(axes_.size()));
        if (count > most_coefficients) {
            throw InputError(place_, fmt::format("{} modes along {} coordinates make {} coefficients, and the limit is "
                                                 "{}; lower `modes`",
                                                 modes_, axes_.size(), count, most_coefficients));
        }
        if (first_mode_ == 0 && tau_ == 0 && alpha_ > 0) {
            throw InputError(place_, "with tau = 0 the constant mode has infinite variance; raise `tau`");
        }
        amplitudes_.resize(std::llround(count));
        for (std::size_t index = 0; index < amplitudes_.size(); ++index) {
            double eigenvalue = tau_ * tau_;
            for (std::size_t k = 0, rest = index; k < axes_.size(); ++k, rest /= modes_) {
                eigenvalue += std::pow(frequency(rest % modes_), 2);
            }
            amplitudes_[index] = std::pow(eigenvalue, -alpha_ / 2);
        }
    }

    [[nodiscard]] std::size_t size() const override { return amplitudes_.size(); }
    [[nodiscard]] double prior_sd() const override { return 1; }
    [[nodiscard]] std::vector<std::size_t> coordinates() const override { return axes_.indices(); }
    [[nodiscard]] bool identifiable() const override { return true; }

    [[nodiscard]] std::unique_ptr<FunctionSample> sample(const Symbol& symbol, const Points& points) const override {
        Plan plan{modes_, amplitudes_, {}, std::vector<std::size_t>(points.count)};
        for (std::size_t k = 0, length = size() / modes_; k < axes_.size(); ++k, length /= modes_) {
            Stage stage{length};
            std::map<std::pair<std::size_t, double>, std::size_t> known;
            for (std::size_t p = 0; p < points.count; ++p) {
                const double xi = axes_.scaled(k, symbol, points, p);
                const auto [entry, fresh] = known.try_emplace({plan.sum_of_point[p], xi}, stage.parents.size());
                if (fresh) {
                    stage.parents.push_back(plan.sum_of_point[p]);
                    append_modes(xi, symbol.order[axes_[k].index], axes_[k].length(), stage.factors);
                }
                plan.sum_of_point[p] = entry->second;
            }
            plan.stages.push_back(std::move(stage));
        }
        return std::make_unique<Expansion>(std::make_shared<const Plan>(std::move(plan)));
    }

private:
    [[nodiscard]] double frequency(std::size_t mode) const {
        return std::numbers::pi * static_cast<double>(mode + first_mode_);
    }

    /// Each derivative of a cosine advances it by a quarter turn.
    void append_modes(double xi, int order, double length, std::vector<double>& factors) const {
        for (std::size_t mode = 0; mode < modes_; ++mode) {
            const double omega = frequency(mode);
            const double norm = omega == 0 ? 1 : std::numbers::sqrt2;
            factors.push_back(norm * std::pow(omega / length, order) *
                              std::cos(omega * xi + order * std::numbers::pi / 2));
        }
    }

    Axes axes_;
    std::size_t modes_;
    std::size_t first_mode_;
    double tau_;
    double alpha_;
    Place place_;
    std::vector<double> amplitudes_;
};

std::unique_ptr<Function> make(Settings& settings) {
    return std::make_unique<KarhunenLoeve>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(function, "kl", "A Gaussian random field, as a cosine series with standard normal coefficients",
             bbilo::make)
