#include "dynamics/metric.hpp"

namespace bbilo {

Metric::Metric(Laplace laplace) : laplace_(std::move(laplace)), scratch_(laplace_.scales.size()) {
    const std::size_t n = dimension();
    correction_.resize(dense() ? n * n : n);
    for (std::size_t i = 0; i < n; ++i) correction_[dense() ? i * n + i : i] = 1;
}

Metric Metric::identity(std::size_t dimension) {
    return Metric({.mode = std::vector<double>(dimension), .scales = std::vector<double>(dimension, 1)});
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

void Metric::save(State& state) const {
    state["metric_mode"] = laplace_.mode;
    state["metric_scales"] = laplace_.scales;
    state["metric_variances"] = laplace_.variances;
    state["metric_directions"] = laplace_.directions;
    state["metric_correction"] = correction_;
}

void Metric::load(const State& state) {
    laplace_ = {state.at("metric_mode"), state.at("metric_scales"), state.at("metric_variances"),
                state.at("metric_directions")};
    correction_ = state.at("metric_correction");
}

}  // namespace bbilo
