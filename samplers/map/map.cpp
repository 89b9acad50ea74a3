#include "peak.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// Independent draws from the normal approximation at the peak.
class NormalDraws final : public Chain {
public:
    NormalDraws(Laplace guess, std::span<const double> position, bool with_jacobian)
        : guess_(std::move(guess)),
          with_jacobian_(with_jacobian),
          position_(position.begin(), position.end()),
          proposal_(position.size()),
          noise_(position.size()),
          change_(position.size()),
          above_(position.size()),
          below_(position.size()) {}

    Transition step(Target& target, Random& random) override {
        constexpr int most_tries = 1000;
        if (peak_.position.empty()) climb(target);
        Transition report;
        for (int i = 0; i < most_tries; ++i) {
            if (!propose(target, random)) continue;
            report.lp = target.log_density(proposal_, {});
            if (std::isfinite(report.lp)) {
                std::ranges::copy(proposal_, position_.begin());
                report.energy = -report.lp;
                return report;
            }
            report.diverging = true;
        }
        report.lp = target.log_density(position_, {});
        report.energy = -report.lp;
        report.diverging = true;
        return report;
    }

    [[nodiscard]] std::span<const double> position() const override { return position_; }
    [[nodiscard]] std::span<const double> mode() const override { return peak_.position; }
    void retarget(Target& /*target*/) override { peak_ = {}; }

    [[nodiscard]] State save() const override {
        return {{"position", position_},
                {"peak", peak_.position},
                {"root", peak_.root},
                {"with_jacobian", {with_jacobian_ ? 1.0 : 0.0}}};
    }

    void load(const State& state) override {
        position_ = state.at("position");
        peak_ = {state.at("peak"), state.at("root")};
        with_jacobian_ = state.at("with_jacobian").at(0) != 0;
    }

private:
    // A density that is highest on a bound has no normal approximation in the user's units, but has one unconstrained.
    void climb(Target& target) {
        peak_ = find_peak(target, guess_, with_jacobian_);
        if (peak_.proper || with_jacobian_) return;
        with_jacobian_ = true;
        peak_ = find_peak(target, guess_, true);
    }

    /// False if the draw falls outside the bounds.
    bool propose(Target& target, Random& random) {
        const std::size_t n = noise_.size();
        std::ranges::fill(noise_, 0);
        for (std::size_t k = 0; k < n; ++k) {
            const double z = random.normal();
            if (peak_.root.empty()) {
                noise_[k] = z;
            } else {
                for (std::size_t i = 0; i < n; ++i) noise_[i] += z * peak_.root[k * n + i];
            }
        }
        guess_.colour(noise_, change_);
        if (with_jacobian_) {
            move(1);
            return true;
        }
        // To be normal in the user's units, the change goes through the tangent of the map to them, not the map.
        constexpr double h = 1e-3;
        move(h);
        target.to_user(proposal_, above_);
        move(-h);
        target.to_user(proposal_, below_);
        target.to_user(peak_.position, change_);
        for (std::size_t i = 0; i < n; ++i) change_[i] += (above_[i] - below_[i]) / (2 * h);
        return target.from_user(change_, proposal_);
    }

    void move(double share) {
        for (std::size_t i = 0; i < proposal_.size(); ++i) proposal_[i] = peak_.position[i] + share * change_[i];
    }

    Laplace guess_;
    bool with_jacobian_;
    Peak peak_;
    std::vector<double> position_;
    std::vector<double> proposal_;
    std::vector<double> noise_;
    std::vector<double> change_;
    std::vector<double> above_;
    std::vector<double> below_;
};

class MaximumPosterior final : public Sampler {
public:
    explicit MaximumPosterior(Settings& settings)
        : with_jacobian_(settings.flag("jacobian", false,
                                       "True approximates the density of the logs and logits of bounded parameters, "
                                       "not of the parameters themselves")) {}

    [[nodiscard]] std::size_t default_warmup(std::size_t /*dimension*/) const override { return 0; }

    [[nodiscard]] std::unique_ptr<Chain> chain(Target& /*target*/, const Laplace& laplace,
                                               std::span<const double> position, std::size_t /*warmup*/,
                                               Random& /*random*/) const override {
        return std::make_unique<NormalDraws>(laplace, position, with_jacobian_);
    }

private:
    bool with_jacobian_;
};

std::unique_ptr<Sampler> make(Settings& settings) {
    return std::make_unique<MaximumPosterior>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(sampler, "map", "The most probable parameters, and draws from the normal approximation there", bbilo::make)
