#include "modes/dispatching_forward.hpp"

#include <bbilo/comparison.hpp>

#include "posterior/transform.hpp"

namespace bbilo {
namespace {

class Dispatching final : public Forward {
public:
    Dispatching(const Problem& problem, Mixture mixture, std::vector<std::unique_ptr<Forward>> forwards)
        : transform_(problem),
          mixture_(std::move(mixture)),
          forwards_(std::move(forwards)),
          position_(problem.dimension()) {}

    bool solve(std::span<const double> theta, std::span<double> values) override {
        transform_.unconstrain(theta, position_);
        current_ = mixture_.nearest(position_);
        return forwards_[current_]->solve(theta, values);
    }
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        forwards_[current_]->pullback(weights, gradient);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        forwards_[current_]->tangent(direction, change);
    }
    Reader reader(const Probe& probe) override {
        std::vector<Reader> readers;
        readers.reserve(forwards_.size());
        for (const auto& forward : forwards_) readers.push_back(forward->reader(probe));
        return [this, readers = std::move(readers)](std::span<double> values) { readers[current_](values); };
    }
    [[nodiscard]] Effort effort() const override {
        Effort all{.loss = forwards_[current_]->effort().loss};
        for (const auto& forward : forwards_) all += forward->effort();
        return all;
    }

private:
    Transform transform_;
    Mixture mixture_;
    std::vector<std::unique_ptr<Forward>> forwards_;
    std::vector<double> position_;
    std::size_t current_ = 0;
};

}  // namespace

std::unique_ptr<Forward> dispatching_forward(const Problem& problem, Mixture mixture,
                                             std::vector<std::unique_ptr<Forward>> forwards) {
    return std::make_unique<Dispatching>(problem, std::move(mixture), std::move(forwards));
}

}  // namespace bbilo
