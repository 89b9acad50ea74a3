#include "dynamics/hamiltonian_chain.hpp"
#include "tree.hpp"

namespace bbilo {
namespace {

class Nuts final : public Sampler {
public:
    explicit Nuts(Settings& settings)
        : target_acceptance_(read_target_acceptance(settings)),
          max_depth_(static_cast<int>(
              settings.integer("max_depth", 10, "A trajectory has at most 2^max_depth steps", {1, 20}))) {}

    [[nodiscard]] std::size_t default_warmup(std::size_t dimension) const override {
        return hamiltonian_warmup(dimension);
    }

    [[nodiscard]] std::unique_ptr<Chain> chain(Target& target, const Laplace& laplace, std::span<const double> position,
                                               std::size_t warmup, Random& random) const override {
        return hamiltonian_chain(Tree(position.size(), max_depth_), Metric(laplace),
                                 {.warmup = warmup, .target_acceptance = target_acceptance_}, target, position, random);
    }

private:
    double target_acceptance_;
    int max_depth_;
};

std::unique_ptr<Sampler> make(Settings& settings) {
    return std::make_unique<Nuts>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(sampler, "nuts", "The No-U-Turn sampler, started from the Laplace metric", bbilo::make)
