#include "run/warped_chain.hpp"

#include "posterior/centring.hpp"
#include "posterior/warp.hpp"

#include <cmath>

namespace bbilo {
namespace {

constexpr const char* warp_key = "host.warp";

/// A target in the coordinates of a Warp or a Centring. `position` is work space.
template <typename Map>
class WarpedTarget final : public Target {
public:
    WarpedTarget(Target& target, Map& warp, std::span<double> position)
        : target_(target), warp_(warp), position_(position) {}

    [[nodiscard]] std::size_t dimension() const override { return target_.dimension(); }

    double log_density(std::span<const double> w, std::span<double> gradient) override {
        const double jacobian = warp_.to_position(w, position_);
        if (!std::isfinite(jacobian)) return -INFINITY;
        const double density = target_.log_density(position_, gradient);
        if (!gradient.empty()) warp_.pullback(w, gradient);
        return density + jacobian;
    }

    void to_user(std::span<const double> w, std::span<double> theta) override {
        warp_.to_position(w, position_);
        target_.to_user(position_, theta);
    }

    bool from_user(std::span<const double> theta, std::span<double> w) override {
        const bool inside = target_.from_user(theta, position_);
        warp_.from_position(position_, w);
        return inside;
    }

    std::size_t piece(std::span<const double> w) override {
        // Jumps go by the parameters alone, which a Centring leaves as they are.
        if (std::is_same_v<Map, Centring>) return target_.piece(w);
        warp_.to_position(w, position_);
        return target_.piece(position_);
    }

    double log_jacobian(std::span<const double> w, std::span<double> gradient) override {
        const double own = warp_.to_position(w, position_);
        const double inner = target_.log_jacobian(position_, gradient);
        if (!gradient.empty()) warp_.pullback(w, gradient);
        return own + inner;
    }

private:
    Target& target_;
    Map& warp_;
    std::span<double> position_;
};

/// Moves each warped parameter by two sds either way, with the others following on a straight line in either
/// coordinates, and asks which line stays on the ridge.
bool straightens(const Warp& warp, Target& target, const Laplace& laplace) {
    const std::vector<double>& mode = laplace.mode;
    std::vector<double> line(mode.size());
    std::vector<double> plain(mode.size());
    std::vector<double> w(mode.size());
    // A long ridge ends at a bound, and past that both lines are far off. So great depths count by their logarithm.
    const double peak = warp.empty() ? 0 : target.log_density(mode, {});
    const auto penalty = [&](std::span<const double> position) {
        constexpr double shallow = 20;
        constexpr double deepest = 1e6;
        const double depth = std::fmin(peak - target.log_density(position, {}), deepest);
        return depth < shallow ? depth : shallow * (1 + std::log(depth / shallow));
    };
    double gain = 0;
    for (const std::size_t i : warp.coordinates()) {
        std::ranges::fill(w, 0);
        w[i] = 1;
        laplace.colour_transposed(w, line);
        laplace.colour(line, line);
        for (const double sds : {-2, 2}) {
            for (std::size_t k = 0; k < mode.size(); ++k) plain[k] = mode[k] + sds * line[k] / std::sqrt(line[i]);
            gain += penalty(plain);
            warp.from_position(plain, w);
            const double reach = (w[i] - mode[i]) / line[i];
            for (std::size_t k = 0; k < mode.size(); ++k) w[k] = mode[k] + reach * line[k];
            warp.to_position(w, plain);
            gain -= penalty(plain);
        }
    }
    return gain > 2.0 * static_cast<double>(warp.coordinates().size());
}

template <typename Map>
class WarpedChain final : public Chain {
public:
    WarpedChain(const Sampler& sampler, Map warp, Target& target, const Laplace& laplace,
                std::span<const double> position, std::size_t warmup, Random& random)
        : warp_(std::move(warp)), weighed_(sampler.approximates()), position_(position.size()), work_(position.size()) {
        std::vector<double> w(position.size());
        warp_.from_position(position, w);
        WarpedTarget warped(target, warp_, work_);
        chain_ = sampler.chain(warp_.empty() ? target : warped, laplace, w, warmup, random);
        locate();
    }

    Transition step(Target& target, Random& random) override {
        WarpedTarget warped(target, warp_, work_);
        Transition transition = chain_->step(warp_.empty() ? target : warped, random);
        const double jacobian = locate();
        transition.lp -= jacobian;
        if (weighed_) transition.energy += jacobian;
        return transition;
    }

    [[nodiscard]] std::span<const double> position() const override { return position_; }
    [[nodiscard]] std::span<const double> mode() const override { return mode_; }

    void retarget(Target& target) override {
        WarpedTarget warped(target, warp_, work_);
        chain_->retarget(warp_.empty() ? target : warped);
        locate();
    }

    [[nodiscard]] State save() const override {
        State state = chain_->save();
        if constexpr (std::is_same_v<Map, Warp>) {
            if (!warp_.empty()) state[warp_key] = warp_.save();
        }
        return state;
    }

    void load(const State& state) override {
        State own = state;
        if constexpr (std::is_same_v<Map, Warp>) warp_ = Warp::load(own[warp_key], position_.size());
        own.erase(warp_key);
        chain_->load(own);
        locate();
    }

private:
    /// Returns the warp's log Jacobian.
    double locate() {
        if (chain_->position().size() != position_.size())
            throw std::out_of_range("the chain's position has another size");
        mode_.resize(chain_->mode().size());
        if (!mode_.empty()) warp_.to_position(chain_->mode(), mode_);
        return warp_.to_position(chain_->position(), position_);
    }

    Map warp_;
    bool weighed_;
    std::unique_ptr<Chain> chain_;
    std::vector<double> position_;
    std::vector<double> mode_;
    std::vector<double> work_;
};

}  // namespace

std::unique_ptr<Chain> warped_chain(const Sampler& sampler, const Problem& problem, Target& target,
                                    const Laplace& laplace, std::span<const double> position, std::size_t warmup,
                                    Random& random) {
    if ((warmup > 0 || sampler.approximates()) && !target.drifts() && !problem.functions.empty()) {
        if (Centring centring(problem, laplace); !centring.empty())
            return std::make_unique<WarpedChain<Centring>>(sampler, std::move(centring), target, laplace, position,
                                                           warmup, random);
    }
    Warp warp = warmup > 0 && !target.drifts() ? Warp(problem, laplace) : Warp();
    if (!straightens(warp, target, laplace)) warp = {};
    return std::make_unique<WarpedChain<Warp>>(sampler, std::move(warp), target, laplace, position, warmup, random);
}

}  // namespace bbilo
