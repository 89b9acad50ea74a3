#include "bilo/pod/pod_snapshots.hpp"
#include "bilo/pod/reached_cells.hpp"
#include "posterior/delegation.hpp"
#include "posterior/states.hpp"

#include <numeric>
#include <set>

namespace bbilo {
namespace {

/// Shares of the time at which the reference solver's steps end, as they do at the middles of these intervals.
constexpr std::array first_nodes{1.0 / 32, 0.125, 0.25, 0.5, 0.75};

constexpr std::size_t most_data_times = 32;
constexpr std::size_t most_nodes = 128;
constexpr std::size_t most_values = std::size_t{1} << 21;
constexpr Index most_features = 64;
constexpr double usual_rows = 2000;

/// The principal directions are those of so many of the snapshots' numbers.
constexpr std::size_t most_sampled = 100'000;

/// Features with more numbers than this, which is 8 MB, are saved as the way to make them again.
constexpr std::size_t most_saved = 1'000'000;

constexpr const char* teacher_prefix = "grid.teacher.";

std::set<double> data_times(const Problem& problem, const Coordinate& time) {
    std::set<double> times;
    for (const Probe& probe : probes(problem)) {
        for (const double t : probe.points->coordinates[time.index])
            times.insert(std::clamp(t + probe.sample.offset[time.index], time.lower, time.upper));
    }
    return times;
}

/// Adds the features' numbers to the way to make them.
void add_features(State& stored, const SnapshotMatrix& snapshots) {
    const auto& mixture = stored.at("grid.mixture");
    const auto columns =
        std::ssize(stored.at("grid.field_scales")) * static_cast<Index>(stored.at("grid.solutions").at(0));
    const Reach& reach = snapshots.reach();
    stored["grid.cells"].assign(reach.cells.begin(), reach.cells.end());
    stored["grid.counts"].assign(reach.counts.begin(), reach.counts.end());
    stored["grid.channels"] =
        snapshots.times(const_view(mixture).reshaped(columns, std::ssize(mixture) / columns).eval());
}

/// The combinations of the snapshots that `pod_modes` makes. Rows too small to matter ride along, and record them.
Matrix pod_mixture(Matrix sample, Index fields, Index most) {
    constexpr double tiny = 0x1p-200;
    const Index count = sample.cols();
    sample.conservativeResize(sample.rows() + count, count);
    sample.bottomRows(count) = tiny * Matrix::Identity(count, count);
    return pod_modes(sample, fields, most).bottomRows(count) / tiny;
}

class LatticeSnapshots final : public PodSnapshots {
public:
    /// The solution at the mode decides the nodes in time.
    LatticeSnapshots(const PodOptions& options, const Solver& reference, Forward& teacher);

    void take() override { solutions_.emplace_back(teacher_, cells_, times_, scales_); }
    [[nodiscard]] Head head(const std::vector<double>& theta) const override;

private:
    [[nodiscard]] Vector read(std::size_t field, double time, int order) const;
    bool bisect_times(double tolerance);
    [[nodiscard]] CausalWeights causal_weights() const;

    PodOptions options_;
    const Solver& reference_;
    LatticeSolution& teacher_;
    std::size_t cells_;
    Coordinate time_;
    std::vector<double> times_;
    std::vector<double> scales_;  ///< Each field's root mean square over the domain, at the mode
    std::vector<ReachedCells> solutions_;
};

LatticeSnapshots::LatticeSnapshots(const PodOptions& options, const Solver& reference, Forward& teacher)
    : options_(options),
      reference_(reference),
      teacher_(dynamic_cast<LatticeSolution&>(teacher)),
      cells_(Lattice(options.method.model()).size()),
      time_(options.method.model().coordinates()[options.method.model().time().value()]) {
    std::set<double> nodes = data_times(*options.method.problem, time_);
    const bool data_at_nodes = nodes.size() <= most_data_times;
    if (!data_at_nodes) nodes.clear();
    nodes.insert({time_.lower, time_.upper});
    for (const double share : first_nodes) {
        const double t = time_.lower + share * time_.length();
        if (*nodes.lower_bound(t - 0.01 * time_.length()) > t + 0.01 * time_.length()) nodes.insert(t);
    }
    times_.assign(nodes.begin(), nodes.end());
    for (std::size_t field = 0; field < options.method.model().fields().size(); ++field) {
        double squares = 0;
        for (const double t : times_) squares += read(field, t, 0).squaredNorm();
        scales_.push_back(squares > 0 ? std::sqrt(squares / static_cast<double>(cells_ * times_.size())) : 1);
    }
    // Between the nodes an error shows only in predictions, unless there are data too.
    for (int round = 0; round < 10 && bisect_times(data_at_nodes ? 5e-3 : 3e-5); ++round) {
        if (ReachedCells(teacher_, cells_, times_, scales_).reach.values() > most_values / 2) break;
    }
    take();
}

Vector LatticeSnapshots::read(std::size_t field, double time, int order) const {
    Vector values(cells_);
    teacher_.read_whole(field, time, order, span_of(values));
    return values;
}

/// Adds the middle of each interval where the cubic misses the solution by more than `tolerance` of its size.
bool LatticeSnapshots::bisect_times(double tolerance) {
    if (times_.size() > most_nodes / 2) return false;
    std::set<double> nodes(times_.begin(), times_.end());
    for (std::size_t field = 0; field < scales_.size(); ++field) {
        for (std::size_t i = 1; i < times_.size(); ++i) {
            const double middle = std::midpoint(times_[i - 1], times_[i]);
            Vector gap = (read(field, times_[i - 1], 0) + read(field, times_[i], 0)) / 2 - read(field, middle, 0);
            gap += (times_[i] - times_[i - 1]) / 8 * (read(field, times_[i - 1], 1) - read(field, times_[i], 1));
            if (gap.norm() > tolerance * scales_[field] * std::sqrt(cells_)) nodes.insert(middle);
        }
    }
    const bool added = nodes.size() > times_.size();
    times_.assign(nodes.begin(), nodes.end());
    return added;
}

CausalWeights LatticeSnapshots::causal_weights() const {
    Vector sizes(times_.size());
    for (Index node = 0; node < sizes.size(); ++node) sizes[node] = solutions_.front().nodes[node][0].norm();
    return {time_, times_, sizes};
}

Head LatticeSnapshots::head(const std::vector<double>& theta) const {
    const Index fields = std::ssize(scales_);
    const Index most = std::max<Index>(0, static_cast<Index>(options_.most_features.value_or(most_features)) - fields);
    const SnapshotMatrix snapshots(solutions_, cells_);
    const Matrix mixture = pod_mixture(snapshots.sample(most_sampled), fields, most);
    State stored{{"grid.times", times_},
                 {"grid.slope_span", {slope_span}},
                 {"grid.field_scales", scales_},
                 {"grid.solutions", {static_cast<double>(solutions_.size())}},
                 {"grid.mixture", to_vector(mixture)}};
    for (const ReachedCells& solution : solutions_)
        std::ranges::copy(solution.theta, std::back_inserter(stored["grid.thetas"]));
    nest(stored, teacher_prefix, reference_.save());
    add_features(stored, snapshots);

    const double rows = options_.collocation.value_or(std::max(usual_rows, 60.0 * (mixture.cols() + 1)));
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

std::unique_ptr<PodSnapshots> lattice_snapshots(const PodOptions& options, const Solver& reference, Forward& teacher) {
    return std::make_unique<LatticeSnapshots>(options, reference, teacher);
}

State abridged(State stored) {
    if (!stored.contains("grid.mixture") || stored.at("grid.channels").size() <= most_saved) return stored;
    for (const char* key : {"grid.channels", "grid.cells", "grid.counts"}) stored.erase(key);
    return stored;
}

State restored(const Problem& problem, State stored) {
    if (!stored.contains("grid.mixture") || stored.contains("grid.channels")) return stored;
    const auto reference = bound_solver("reference", problem);
    State own = stored;
    reference->load(unnest(own, teacher_prefix), {});
    const auto teacher = reference->forward();
    const std::size_t cells = Lattice(problem.model).size();
    const std::span<const double> thetas = stored.at("grid.thetas");
    if (static_cast<double>(thetas.size()) !=
        stored.at("grid.solutions").at(0) * static_cast<double>(problem.dimension()))
        throw std::out_of_range("the stored features do not fit the spec");
    std::vector<double> unused(probe_count(problem));
    std::vector<ReachedCells> solutions;
    for (std::size_t first = 0; first < thetas.size(); first += problem.dimension()) {
        if (!teacher->solve(thetas.subspan(first, problem.dimension()), unused))
            throw SolverError("the solutions behind this run's POD could not be found again; run it anew");
        solutions.emplace_back(dynamic_cast<LatticeSolution&>(*teacher), cells, stored.at("grid.times"),
                               stored.at("grid.field_scales"));
    }
    add_features(stored, SnapshotMatrix(solutions, cells));
    return stored;
}

}  // namespace bbilo
