#include "readout.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {

Readout::Readout(const Discretisation& on, const Probe& probe)
    : on_(on),
      sample_(probe.sample),
      stages_(on.grid.stages),
      state_size_(on.layout.state_size),
      befores_(on.form.time ? probe.points->count : 0),
      in_time_(befores_.size() * (stages_ + 1)) {
    relocate(*probe.points);
}

void Readout::relocate(const Points& points) {
    on_.space.resample(sample_, points, sampling_);
    if (!on_.form.time) return;
    const Coordinate& time = *on_.form.time;
    const int order = sample_.order[time.index];
    const auto& times = on_.grid.times;
    for (std::size_t p = 0; p < points.count; ++p) {
        const double share =
            (points.coordinates[time.index][p] + sample_.offset[time.index] - time.lower) / time.length();
        const std::size_t slab = std::lower_bound(times.begin() + 1, times.end() - 1, share) - times.begin() - 1;
        const double length = times[slab + 1] - times[slab];
        const bool with_start = on_.form.time_order(sample_.index) > 0 || !on_.form.starts_afresh(times[slab]);
        const auto weights = std::span(in_time_).subspan(p * (stages_ + 1), stages_ + 1);
        on_.radau.weights((share - times[slab]) / length, order, with_start, weights);
        for (double& weight : weights) weight *= order == 0 ? 1 : std::pow(length * time.length(), -order);
        befores_[p] = on_.layout.before(slab);
    }
}

void Readout::apply(std::span<const double> trajectory, std::span<double> values) const {
    if (befores_.empty()) return sampling_.apply(trajectory.data(), 1, values.data());
    with_stages(stages_, [&](auto s) {
        for (std::size_t p = 0; p < befores_.size(); ++p) {
            const double* before = &trajectory[befores_[p]];
            const double* in_time = &in_time_[p * (s + 1)];
            double sum = 0;
            for (std::size_t entry = p * sampling_.width; entry < (p + 1) * sampling_.width; ++entry) {
                const std::size_t column = sampling_.columns[entry];
                double coefficient = in_time[0] * before[column];
                for (std::size_t i = 0; i < s; ++i)
                    coefficient += in_time[1 + i] * before[state_size_ + column * s + i];
                sum += sampling_.weights[entry] * coefficient;
            }
            values[p] = sum;
        }
    });
}

void Readout::add_transposed(std::span<const double> weights, std::span<double> by_trajectory) const {
    if (befores_.empty()) return sampling_.add_transposed(weights.data(), 1, by_trajectory.data());
    with_stages(stages_, [&](auto s) {
        for (std::size_t p = 0; p < befores_.size(); ++p) {
            double* before = &by_trajectory[befores_[p]];
            const double* in_time = &in_time_[p * (s + 1)];
            for (std::size_t entry = p * sampling_.width; entry < (p + 1) * sampling_.width; ++entry) {
                const std::size_t column = sampling_.columns[entry];
                const double weight = weights[p] * sampling_.weights[entry];
                before[column] += weight * in_time[0];
                for (std::size_t i = 0; i < s; ++i) before[state_size_ + column * s + i] += weight * in_time[1 + i];
            }
        }
    });
}

}  // namespace bbilo::reference
