#include "run/hopping_chain.hpp"

#include <algorithm>

namespace bbilo {
namespace {

constexpr const char* index_key = "host.mode";
constexpr const char* peak_key = "host.peak";

/// Mode k's share of a target, in the coordinates of mode 0. These densities sum to the target.
class Share final : public Target {
public:
    Share(Mixture mixture, Target& target)
        : target(&target), mixture_(std::move(mixture)), position_(target.dimension()) {}

    [[nodiscard]] std::size_t dimension() const override { return position_.size(); }

    double log_density(std::span<const double> y, std::span<double> gradient) override {
        carry(0, k, y, position_);
        const double density = target->log_density(position_, gradient);
        if (!std::isfinite(density)) return -INFINITY;
        const double share = mixture_.log_share(k, position_, gradient);
        pull_back(gradient);
        return density + share;
    }

    void to_user(std::span<const double> y, std::span<double> theta) override {
        carry(0, k, y, position_);
        target->to_user(position_, theta);
    }

    bool from_user(std::span<const double> theta, std::span<double> y) override {
        const bool inside = target->from_user(theta, position_);
        carry(k, 0, position_, y);
        return inside;
    }

    std::size_t piece(std::span<const double> y) override {
        carry(0, k, y, position_);
        return target->piece(position_);
    }

    double log_jacobian(std::span<const double> y, std::span<double> gradient) override {
        carry(0, k, y, position_);
        const double value = target->log_jacobian(position_, gradient);
        pull_back(gradient);
        return value;
    }

    /// The like place in another mode.
    void carry(std::size_t from, std::size_t to, std::span<const double> in, std::span<double> out) const {
        std::ranges::copy(in, out.begin());
        if (from == to) return;
        const Laplace& source = mixture_.components()[from].laplace;
        const Laplace& goal = mixture_.components()[to].laplace;
        for (std::size_t i = 0; i < out.size(); ++i) out[i] -= source.mode[i];
        source.whiten(out, out);
        goal.colour(out, out);
        for (std::size_t i = 0; i < out.size(); ++i) out[i] += goal.mode[i];
    }

    Mixture& mixture() { return mixture_; }

    Target* target;
    std::size_t k = 0;

private:
    void pull_back(std::span<double> gradient) const {
        if (gradient.empty() || k == 0) return;
        mixture_.components()[k].laplace.colour_transposed(gradient, gradient);
        whiten_transposed(mixture_.components()[0].laplace, gradient);
    }

    Mixture mixture_;
    std::vector<double> position_;
};

class HoppingChain final : public Chain {
public:
    HoppingChain(const Sampler& sampler, Mixture mixture, Target& target, std::span<const double> position,
                 std::size_t warmup, Random& random)
        : share_(std::move(mixture), target), position_(position.size()) {
        share_.k = share_.mixture().nearest(position);
        share_.carry(share_.k, 0, position, position_);
        chain_ = sampler.chain(share_, components().front().laplace, position_, warmup, random);
        locate();
    }

    Transition step(Target& target, Random& random) override {
        share_.target = &target;
        Transition transition = chain_->step(share_, random);
        if (peak_.empty() && !chain_->mode().empty()) {
            peak_.resize(position_.size());
            share_.carry(0, share_.k, chain_->mode(), peak_);
        }
        const double before = transition.lp;
        hop(random, transition.lp);
        locate();
        transition.lp -= share_.mixture().log_share(share_.k, position_);
        transition.energy += before - transition.lp;
        return transition;
    }

    [[nodiscard]] std::span<const double> position() const override { return position_; }
    [[nodiscard]] std::span<const double> mode() const override { return peak_; }

    void retarget(Target& target) override {
        share_.target = &target;
        peak_.clear();
        chain_->retarget(share_);
        locate();
    }

    [[nodiscard]] State save() const override {
        State state = chain_->save();
        state[index_key] = {static_cast<double>(share_.k)};
        state[peak_key] = peak_;
        return state;
    }

    void load(const State& state) override {
        State own = state;
        const double index = own.at(index_key).at(0);
        if (!(index >= 0 && index < static_cast<double>(components().size())))
            throw std::out_of_range("the chain is in a mode that the run lacks");
        share_.k = static_cast<std::size_t>(index);
        peak_ = own.at(peak_key);
        own.erase(index_key);
        own.erase(peak_key);
        chain_->load(own);
        locate();
    }

private:
    [[nodiscard]] const std::vector<Component>& components() { return share_.mixture().components(); }

    /// An independence proposal of the mode, by the weights, with Metropolis's rule.
    void hop(Random& random, double& density) {
        const std::size_t from = share_.k;
        std::size_t to = 0;
        for (double left = random.uniform(); to + 1 < components().size() && (left -= components()[to].weight) > 0;)
            ++to;
        if (to == from) return;
        const auto bonus = [&](std::size_t k) {
            return components()[k].log_volume() - std::log(components()[k].weight);
        };
        const double here = share_.log_density(chain_->position(), {});
        share_.k = to;
        const double there = share_.log_density(chain_->position(), {});
        if (!(std::log(random.uniform()) < there + bonus(to) - here - bonus(from))) {
            share_.k = from;
            return;
        }
        density = there;
        // A sampler that draws about a peak would climb again, and the map has carried its peak along.
        if (peak_.empty()) chain_->retarget(share_);
    }

    void locate() {
        if (chain_->position().size() != position_.size())
            throw std::out_of_range("the chain's position has another size");
        share_.carry(0, share_.k, chain_->position(), position_);
    }

    Share share_;
    std::unique_ptr<Chain> chain_;
    std::vector<double> position_;
    std::vector<double> peak_;
};

}  // namespace

std::unique_ptr<Chain> hopping_chain(const Sampler& sampler, Mixture mixture, Target& target,
                                     std::span<const double> position, std::size_t warmup, Random& random) {
    return std::make_unique<HoppingChain>(sampler, std::move(mixture), target, position, warmup, random);
}

}  // namespace bbilo
