#include "dynamics/metric.hpp"

#include <stdexcept>

namespace bbilo {

Metric::Metric(Laplace laplace) : laplace_(std::move(laplace)), scratch_(laplace_.scales.size()) {
    const std::size_t n = dimension();
    correction_.resize(dense() ? n * n : n);
    for (std::size_t i = 0; i < n; ++i) correction_[dense() ? i * n + i : i] = 1;
    if (!dense()) centre_.resize(n);
}

Metric Metric::identity(std::size_t dimension) {
    Metric metric({.mode = std::vector<double>(dimension), .scales = std::vector<double>(dimension, 1)});
    metric.centre_.clear();
    return metric;
}

void Metric::offset(std::span<const double> position, std::span<double> out) const {
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = position[i] - laplace_.mode[i];
    laplace_.whiten(out, out);
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = (out[i] - centre_[i]) / correction_[i];
}

void Metric::correct(std::span<const double> in, std::span<double> out) const {
    const std::size_t n = dimension();
    for (std::size_t i = 0; i < n; ++i) {
        if (dense()) {
            out[i] = 0;
            for (std::size_t j = 0; j < n; ++j) out[i] += correction_[i * n + j] * in[j];
        } else {
            out[i] = correction_[i] * in[i];
        }
    }
}

void Metric::colour(std::span<const double> in, std::span<double> out) {
    correct(in, scratch_);
    laplace_.colour(scratch_, out);
}

void Metric::colour_transposed(std::span<const double> in, std::span<double> out) {
    laplace_.colour_transposed(in, scratch_);
    correct(scratch_, out);
}

// A chain is made again from the same approximation, so one of megabytes is not saved after each turn.
void Metric::save(State& state) const {
    state["metric_correction"] = correction_;
    if (rotates()) {
        state["metric_centre"] = centre_;
        return;
    }
    state["metric_mode"] = laplace_.mode;
    state["metric_scales"] = laplace_.scales;
    state["metric_variances"] = laplace_.variances;
    state["metric_directions"] = laplace_.directions;
}

void Metric::load(const State& state) {
    correction_ = state.at("metric_correction");
    if (state.contains("metric_centre")) {
        centre_ = state.at("metric_centre");
        if (centre_.size() != dimension() || correction_.size() != dimension())
            throw std::out_of_range("the stored metric has another size");
        return;
    }
    centre_.clear();
    laplace_ = {state.at("metric_mode"), state.at("metric_scales"), state.at("metric_variances"),
                state.at("metric_directions")};
}

}  // namespace bbilo
