#include <bbilo/sampler.hpp>

#include <cmath>

namespace bbilo {
namespace {

/// Independent draws from the normal approximation that the solver found. Each costs one solve, for its weight.
class GaussianDraws final : public Chain {
public:
    GaussianDraws(Laplace laplace, std::span<const double> position)
        : laplace_(std::move(laplace)), position_(position.begin(), position.end()), proposal_(position.size()) {}

    Transition step(Target& target, Random& random) override {
        constexpr int most_tries = 100;
        Transition report;
        for (int i = 0; i < most_tries; ++i, report.diverging = true) {
            report.energy = 0;
            for (double& value : proposal_) {
                value = random.normal();
                report.energy += value * value / 2;
            }
            laplace_.colour(proposal_, proposal_);
            for (std::size_t k = 0; k < proposal_.size(); ++k) proposal_[k] += laplace_.mode[k];
            report.lp = target.log_density(proposal_, {});
            if (!std::isfinite(report.lp)) continue;
            position_ = proposal_;
            return report;
        }
        position_ = laplace_.mode;
        return {.lp = target.log_density(position_, {}), .diverging = true};
    }

    [[nodiscard]] std::span<const double> position() const override { return position_; }
    void retarget(Target& /*target*/) override {}
    [[nodiscard]] State save() const override { return {{"position", position_}}; }
    void load(const State& state) override { position_ = state.at("position"); }

private:
    Laplace laplace_;
    std::vector<double> position_;
    std::vector<double> proposal_;
};

class LaplaceSampler final : public Sampler {
public:
    [[nodiscard]] std::size_t default_warmup(std::size_t /*dimension*/) const override { return 0; }
    [[nodiscard]] bool approximates() const override { return true; }

    [[nodiscard]] std::unique_ptr<Chain> chain(Target& /*target*/, const Laplace& laplace,
                                               std::span<const double> position, std::size_t /*warmup*/,
                                               Random& /*random*/) const override {
        return std::make_unique<GaussianDraws>(laplace, position);
    }
};

std::unique_ptr<Sampler> make(Settings& /*settings*/) {
    return std::make_unique<LaplaceSampler>();
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(sampler, "laplace", "A first look: the Gaussian at the mode, judged by its importance weights",
             bbilo::make)
