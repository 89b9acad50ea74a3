#include "dynamics/adaptation.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

constexpr std::size_t first_window = 20;

// Hoffman and Gelman's t0 and kappa. Their gamma is 0.05; a start from the Laplace metric has less far to go, and
// calmer iterates end nearer the target after a short warm-up.
constexpr double delay = 10;
constexpr double forgetting = 0.75;
constexpr double shrinkage = 0.1;

/// A step that rotates may be accepted at any length. Three of these just pass half a period, where NUTS turns back.
constexpr double longest_rotation = 1.15;

}  // namespace

Adaptation::Adaptation(const Metric& metric, std::size_t warmup, double step_size, double target_acceptance)
    : warmup_(warmup),
      target_acceptance_(target_acceptance),
      opening_(std::min<std::size_t>(warmup / 10, 75)),
      estimate_(metric),
      step_size_(step_size) {
    const std::size_t last = warmup - std::min<std::size_t>(warmup / 3, 150);
    for (std::size_t start = opening_, length = first_window; start + length <= last; length *= 2) {
        start = start + 3 * length > last ? last : start + length;
        window_ends_.push_back(start);
    }
    restart_averaging();
}

void Adaptation::restart_averaging() {
    centre_ = averaged_ = std::log(step_size_);
    shortfall_ = count_ = 0;
}

void Adaptation::average_step(double acceptance, double longest) {
    ++count_;
    shortfall_ += target_acceptance_ - acceptance;
    shortfall_ = std::max(shortfall_, (centre_ - std::log(longest)) * shrinkage * (count_ + delay) / std::sqrt(count_));
    const double log_step = centre_ - std::sqrt(count_) / shrinkage * shortfall_ / (count_ + delay);
    averaged_ = std::lerp(averaged_, log_step, std::pow(count_, -forgetting));
    step_size_ = std::exp(log_step);
}

void Adaptation::update(Metric& metric, double acceptance, std::span<const double> position,
                        std::span<const double> gradient) {
    if (transitions_ >= warmup_) return;
    ++transitions_;
    average_step(acceptance, metric.rotates() ? longest_rotation : INFINITY);
    if (!window_ends_.empty() && transitions_ > opening_ && transitions_ <= window_ends_.back()) {
        estimate_.add(metric, position, gradient);
    }
    const bool window_ends = std::ranges::binary_search(window_ends_, transitions_);
    if (window_ends) estimate_.apply(metric);
    if (window_ends || transitions_ == warmup_) {
        step_size_ = std::exp(averaged_);
        restart_averaging();
    }
}

void Adaptation::save(State& state) const {
    state["adaptation"] = {static_cast<double>(transitions_), step_size_, centre_, shortfall_, averaged_, count_};
    estimate_.save(state);
}

void Adaptation::load(const State& state) {
    const auto& values = state.at("adaptation");
    transitions_ = static_cast<std::size_t>(values.at(0));
    step_size_ = values.at(1);
    centre_ = values.at(2);
    shortfall_ = values.at(3);
    averaged_ = values.at(4);
    count_ = values.at(5);
    estimate_.load(state);
}

}  // namespace bbilo
