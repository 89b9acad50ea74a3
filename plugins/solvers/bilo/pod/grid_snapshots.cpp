#include "bilo/pod/pod_snapshots.hpp"

#include <algorithm>

namespace bbilo {
namespace {

constexpr Index most_features = 48;

/// Nodes spread evenly over the mapped axes, `side` along each, with the first axis changing fastest.
Points grid_nodes(const Axes& axes, Index side) {
    Points points{static_cast<std::size_t>(std::lround(std::pow(side, axes.size())))};
    std::size_t stride = 1;
    for (const Axis& axis : axes) {
        std::vector<double> line;
        line.reserve(side);
        for (Index node = 0; node < side; ++node) line.push_back(axis.unmap(2.0 * node / (side - 1) - 1));
        auto& values = points.coordinates.emplace_back();
        for (std::size_t i = 0; i < points.count; ++i) values.push_back(line[i / stride % side]);
        stride *= side;
    }
    return points;
}

/// Rows where the teacher's solution has an unusually large residual lie where the grid cannot follow it, and say
/// nothing of the weights, so they fade.
void fade_unresolved(Slab& slab) {
    const auto sizes = [](const ResidualBlock& block) -> Eigen::ArrayXd {
        return block.values().array().abs() / const_view(block.set().measure).array().sqrt();
    };
    Eigen::ArrayXd sorted = sizes(slab.blocks.front());
    std::sort(sorted.begin(), sorted.end());
    const double usual = 3 * sorted[sorted.size() * 4 / 5] + 1e-8;
    for (ResidualBlock& block : slab.blocks) block.weights.array() /= 1 + (sizes(block) / usual).square();
}

class GridSnapshots final : public PodSnapshots {
public:
    GridSnapshots(const PodOptions& options, Forward& teacher)
        : method_(options.method),
          guide_(options.grid.value()),
          side_(std::array{2000, 200, 48, 20}.at(guide_.axes.size() - 1)) {
        const Points nodes = grid_nodes(guide_.axes, side_);
        nodes_ = nodes.count;
        for (std::size_t f = 0; f < method_.fields(); ++f)
            readers_.push_back(teacher.reader({*field_sample(f).symbol(), &nodes}));
        take();
    }

    void take() override {
        for (std::size_t f = 0; f < readers_.size(); ++f) {
            numbers_.resize(numbers_.size() + nodes_);
            readers_[f](std::span(numbers_).last(nodes_));
            view(std::span(numbers_).last(nodes_)) /= guide_.scales[f];
        }
    }

    [[nodiscard]] Head head(const std::vector<double>& theta) const override {
        const Matrix snapshots = const_view(numbers_).reshaped(nodes_, numbers_.size() / nodes_);
        const State stored{{"grid.side", {static_cast<double>(side_)}},
                           {"grid.channels", to_vector(pod_modes(snapshots, std::ssize(readers_), most_features))}};
        Head head = pod_head(method_, guide_, stored, theta);
        fade_unresolved(head.system.slabs().front());
        head.solve();
        return head;
    }

private:
    Method method_;
    Guide guide_;
    Index side_;
    std::size_t nodes_ = 0;
    std::vector<Forward::Reader> readers_;
    std::vector<double> numbers_;  ///< A column for each snapshot and field, relative to its scale
};

}  // namespace

std::unique_ptr<PodSnapshots> grid_snapshots(const PodOptions& options, Forward& teacher) {
    return std::make_unique<GridSnapshots>(options, teacher);
}

}  // namespace bbilo
