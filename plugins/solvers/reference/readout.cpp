#include "readout.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {

Readout::Readout(const Form& form, const Grid& grid, const Space& space, const Radau& radau, const Layout& layout,
                 const Probe& probe)
    : sampling_(space.sampling(probe.sample, *probe.points)), stages_(grid.stages), state_size_(layout.state_size) {
    if (!form.time) return;
    const Coordinate& time = *form.time;
    const int order = probe.sample.order[time.index];
    const auto& times = grid.times;
    for (const double t : probe.points->coordinates[time.index]) {
        const double share = (t + probe.sample.offset[time.index] - time.lower) / time.length();
        const std::size_t slab = std::lower_bound(times.begin() + 1, times.end() - 1, share) - times.begin() - 1;
        const double length = times[slab + 1] - times[slab];
        const bool with_start = slab > 0 || form.time_order(probe.sample.index) > 0;
        const double scale = std::pow(length * time.length(), -order);
        for (const double weight : radau.weights((share - times[slab]) / length, order, with_start)) {
            in_time_.push_back(scale * weight);
        }
        befores_.push_back(layout.before(slab));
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
