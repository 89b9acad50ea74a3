#include <bbilo/lattice.hpp>

#include "bilo/pod/pod_snapshots.hpp"

#include <numeric>
#include <set>

namespace bbilo {
namespace {

constexpr int first_intervals = 6;
constexpr std::size_t most_data_times = 32;
constexpr std::size_t most_nodes = 128;
constexpr std::size_t most_values = std::size_t{1} << 21;
constexpr Index most_features = 64;
constexpr double usual_rows = 2000;

/// Slopes are stored as the change over this share of the time span, which weighs them like the values.
constexpr double slope_span = 0.125;

/// A cell is left out where no field passes this share of its largest value.
constexpr double trace = 1e-6;

std::set<double> data_times(const Problem& problem, const Coordinate& time) {
    std::set<double> times;
    for (const Probe& probe : probes(problem)) {
        for (const double t : probe.points->coordinates[time.index])
            times.insert(std::clamp(t + probe.sample.offset[time.index], time.lower, time.upper));
    }
    return times;
}

class LatticeSnapshots final : public PodSnapshots {
public:
    /// The solution at the mode decides the cells and the nodes in time.
    LatticeSnapshots(const PodOptions& options, Forward& teacher);

    void take() override;
    [[nodiscard]] Head head(const std::vector<double>& theta) const override;

private:
    [[nodiscard]] Forward::Reader reader(std::size_t field, const std::vector<double>& times, int order) const;
    [[nodiscard]] Matrix read(std::size_t field, const std::vector<double>& times, int order) const;
    [[nodiscard]] std::size_t length() const { return 2 * cells_.size() * times_.size(); }
    void keep_reached_cells();
    bool bisect_times(double tolerance);
    [[nodiscard]] CausalWeights causal_weights() const;

    PodOptions options_;
    Forward& teacher_;
    Lattice lattice_;
    Coordinate time_;
    std::vector<std::size_t> cells_;
    std::vector<double> times_;
    std::vector<double> scales_;            ///< Each field's root mean square over the domain, at the mode
    std::vector<Forward::Reader> readers_;  ///< Of each field's values, and then its slopes
    std::vector<double> numbers_;           ///< A column for each snapshot and field, relative to its scale
};

LatticeSnapshots::LatticeSnapshots(const PodOptions& options, Forward& teacher)
    : options_(options),
      teacher_(teacher),
      lattice_(options.method.model()),
      time_(options.method.model().coordinates()[options.method.model().time().value()]),
      cells_(lattice_.size()),
      scales_(options.method.model().fields().size()) {
    std::set<double> nodes = data_times(*options.method.problem, time_);
    const bool data_at_nodes = nodes.size() <= most_data_times;
    if (!data_at_nodes) nodes.clear();
    nodes.insert({time_.lower, time_.upper});
    for (int i = 1; i < first_intervals; ++i) {
        const double t = time_.lower + time_.length() * std::pow(1.0 * i / first_intervals, 1.5);
        if (*nodes.lower_bound(t - 0.01 * time_.length()) > t + 0.01 * time_.length()) nodes.insert(t);
    }
    times_.assign(nodes.begin(), nodes.end());
    keep_reached_cells();
    // Between the nodes an error shows only in predictions, unless there are data too.
    for (int round = 0; round < 10 && bisect_times(data_at_nodes ? 2e-3 : 3e-5);) ++round;
    for (std::size_t field = 0; field < scales_.size(); ++field) {
        for (const int order : {0, 1}) readers_.push_back(reader(field, times_, order));
    }
    take();
}

Forward::Reader LatticeSnapshots::reader(std::size_t field, const std::vector<double>& times, int order) const {
    const Points once = lattice_.centres(cells_, 0);
    Points points{once.count * times.size(), std::vector<std::vector<double>>(once.coordinates.size())};
    for (const double t : times) {
        for (std::size_t a = 0; a < once.coordinates.size(); ++a) {
            auto& values = points.coordinates[a];
            if (a == time_.index) {
                values.insert(values.end(), once.count, t);
            } else {
                values.insert(values.end(), once.coordinates[a].begin(), once.coordinates[a].end());
            }
        }
    }
    Symbol sample{Symbol::Kind::field, field};
    sample.order[time_.index] = order;
    return teacher_.reader({sample, &points});
}

/// One column a time.
Matrix LatticeSnapshots::read(std::size_t field, const std::vector<double>& times, int order) const {
    Matrix values(cells_.size(), times.size());
    reader(field, times, order)({values.data(), static_cast<std::size_t>(values.size())});
    return values;
}

void LatticeSnapshots::keep_reached_cells() {
    std::iota(cells_.begin(), cells_.end(), 0);
    Vector largest = Vector::Zero(std::ssize(cells_));
    for (std::size_t field = 0; field < scales_.size(); ++field) {
        Vector own = Vector::Zero(largest.size());
        double squares = 0;
        for (const double t : times_) {
            const Vector values = read(field, {t}, 0);
            own = own.cwiseMax(values.cwiseAbs());
            squares += values.squaredNorm();
        }
        scales_[field] = squares > 0 ? std::sqrt(squares / (cells_.size() * times_.size())) : 1;
        largest = largest.cwiseMax(own / (own.maxCoeff() + 1e-300));
    }
    if (largest.maxCoeff() > trace) std::erase_if(cells_, [&](std::size_t cell) { return largest[cell] <= trace; });
}

/// Adds the middle of each interval where the cubic misses the solution by more than `tolerance` of its size.
bool LatticeSnapshots::bisect_times(double tolerance) {
    if (times_.size() > most_nodes / 2 || cells_.size() * times_.size() > most_values / 2) return false;
    std::vector<double> middles;
    for (std::size_t i = 1; i < times_.size(); ++i) middles.push_back(std::midpoint(times_[i - 1], times_[i]));
    std::set<double> nodes(times_.begin(), times_.end());
    for (std::size_t field = 0; field < scales_.size(); ++field) {
        const Matrix values = read(field, times_, 0);
        const Matrix slopes = read(field, times_, 1);
        const Matrix truth = read(field, middles, 0);
        for (Index i = 0; i < truth.cols(); ++i) {
            const Vector cubic = (values.col(i) + values.col(i + 1)) / 2 +
                                 (times_[i + 1] - times_[i]) / 8 * (slopes.col(i) - slopes.col(i + 1));
            if ((cubic - truth.col(i)).norm() > tolerance * scales_[field] * std::sqrt(lattice_.size()))
                nodes.insert(middles[i]);
        }
    }
    const bool added = nodes.size() > times_.size();
    times_.assign(nodes.begin(), nodes.end());
    return added;
}

void LatticeSnapshots::take() {
    for (std::size_t r = 0; r < readers_.size(); ++r) {
        numbers_.resize(numbers_.size() + length() / 2);
        const auto part = std::span(numbers_).last(length() / 2);
        readers_[r](part);
        view(part) *= (r % 2 == 0 ? 1 : slope_span * time_.length()) / scales_[r / 2];
    }
}

CausalWeights LatticeSnapshots::causal_weights() const {
    const auto central = const_view(numbers_).head(length() * scales_.size()).reshaped(length(), scales_.size());
    Vector sizes(times_.size());
    for (Index node = 0; node < sizes.size(); ++node)
        sizes[node] = central.middleRows(node * cells_.size(), cells_.size()).norm();
    return {time_, times_, sizes};
}

Head LatticeSnapshots::head(const std::vector<double>& theta) const {
    const Index fields = std::ssize(scales_);
    const Index most = std::max<Index>(0, static_cast<Index>(options_.most_features.value_or(most_features)) - fields);
    const Matrix modes = pod_modes(const_view(numbers_).reshaped(length(), numbers_.size() / length()), fields, most);
    const State stored{{"grid.cells", {cells_.begin(), cells_.end()}},
                       {"grid.times", times_},
                       {"grid.slope_span", {slope_span}},
                       {"grid.channels", to_vector(modes)}};
    const double rows = options_.collocation.value_or(std::max(usual_rows, 100.0 * (modes.cols() + 1)));
    const Guide guide{linear_axes(options_.method.model()),
                      {{std::sqrt(rows), std::sqrt(rows)}, rows},
                      {},
                      scales_,
                      causal_weights()};
    Head head = pod_head(options_.method, guide, stored, theta);
    head.solve();
    return head;
}

}  // namespace

std::unique_ptr<PodSnapshots> lattice_snapshots(const PodOptions& options, Forward& teacher) {
    return std::make_unique<LatticeSnapshots>(options, teacher);
}

}  // namespace bbilo
