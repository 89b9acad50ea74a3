#include "elements/schedule.hpp"

#include <bbilo/solver.hpp>

#include <Eigen/LU>

#include <algorithm>

namespace bbilo::elements {
namespace {

constexpr int stages = 5;
using Tableau = Eigen::Matrix<double, stages, stages>;

/// Hairer and Wanner, Solving Ordinary Differential Equations II, table IV.6.5. The last stage is the step's end.
const Tableau& tableau() {
    // clang-format off
    static const Tableau a = (Tableau() <<
        1.0 / 4, 0, 0, 0, 0,
        1.0 / 2, 1.0 / 4, 0, 0, 0,
        17.0 / 50, -1.0 / 25, 1.0 / 4, 0, 0,
        371.0 / 1360, -137.0 / 2720, 15.0 / 544, 1.0 / 4, 0,
        25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12, 1.0 / 4).finished();
    // clang-format on
    return a;
}

/// Steps end at so few of a table's rows. With more, they are no longer than the rows are apart.
constexpr std::size_t few_kinks = 24;

/// However early an observation is, a first step is at least this share of its span.
constexpr double shortest_share = 1e-7;

}  // namespace

Schedule::Schedule(const Setting& setting, int steps_a_doubling, int parts)
    : steps_a_doubling_(steps_a_doubling), parts_(parts), nodes_(1) {
    const auto time = setting.model().time();
    if (!time) {
        nodes_.emplace_back();
        return;
    }
    const Coordinate& axis = setting.model().coordinates()[*time];
    nodes_[0].time = axis.lower;
    std::set<double> observed;
    for (const Probe& probe : probes(setting.problem()))
        observed.insert(probe.points->coordinates[*time].begin(), probe.points->coordinates[*time].end());
    const std::vector<double>& cuts = setting.piecewise().cuts(*time);
    const std::vector<double>& kinks = setting.piecewise().kinks(*time);
    std::set<double> ends(cuts.begin(), cuts.end());
    ends.insert(axis.upper);
    if (kinks.size() <= few_kinks) ends.insert(kinks.begin(), kinks.end());
    const double longest =
        axis.length() / std::max<double>(parts, kinks.size() <= few_kinks ? 0 : static_cast<double>(kinks.size()) / 2);
    double from = axis.lower;
    for (const double to : ends) {
        const auto next = observed.upper_bound(from + 1e-9 * axis.length());
        const double wait = std::min(next == observed.end() ? INFINITY : *next - from,
                                     from == axis.lower ? axis.length() / 8 : INFINITY);
        add_steps(from, to, wait / 2, longest);
        from = to;
    }
}

// Each length is the span over a power of two, so that few matrices serve all the steps.
void Schedule::add_steps(double from, double to, double shortest, double longest) {
    const double span = to - from;
    const auto share_of = [&](double length) {
        return std::exp2(std::floor(std::log2(std::clamp(length / span, shortest_share, 1.0) / steps_a_doubling_)));
    };
    const std::size_t first = ends_.size();
    const double most = share_of(longest);
    double share = std::min(most, share_of(shortest));
    for (double done = 0; done < 1; done += share) {
        if (2 * share <= most && done >= 2 * share * steps_a_doubling_ && std::fmod(done, 2 * share) == 0) share *= 2;
        add_step(from + done * span, share * span, first);
    }
}

void Schedule::add_step(double from, double length, std::size_t first) {
    static const Tableau inverse = tableau().inverse();
    const Index start = std::ssize(nodes_) - 1;
    for (int i = 0; i < stages; ++i) {
        // The last stage is a hair early, so that it sees no jump at the step's end.
        Node node{from + std::min(tableau().row(i).sum(), 1 - 1e-9) * length, 1 / (tableau()(i, i) * length)};
        node.history.emplace_back(start, -inverse.row(i).sum() / length);
        for (int j = 0; j < i; ++j) node.history.emplace_back(start + 1 + j, inverse(i, j) / length);
        nodes_.push_back(std::move(node));
    }
    ends_.push_back({from + length, start + stages, first});
}

// Hermite's polynomial through the ends of the nearest steps since the last jump.
Row Schedule::weights(double time, int order, bool differential) const {
    if (ends_.empty()) return {{1, 1}};
    const auto found = std::ranges::lower_bound(ends_, time, {}, &End::time);
    const auto step = std::min(found - ends_.begin(), std::ssize(ends_) - 1);
    const auto first = static_cast<Index>(ends_[step].first);
    const auto last = std::ranges::upper_bound(ends_, ends_[step].first, {}, &End::first) - ends_.begin() - 1;
    const Index count = differential ? 3 : 5;
    const Index lowest = differential || first == last ? first - 1 : first;
    const Index begin = std::max(lowest, std::min(step - (count + 1) / 2, last + 1 - count));
    const double unit = ends_[step].time - (step == 0 ? nodes_[0].time : ends_[step - 1].time);

    std::vector<std::tuple<double, int, Row>> known;  // A scaled time, an order, and that derivative there
    for (Index k = begin; k <= std::min(last, begin + count - 1); ++k) {
        const Index node = k < 0 ? 0 : ends_[k].node;
        const double at = ((k < 0 ? nodes_[0].time : ends_[k].time) - time) / unit;
        known.emplace_back(at, 0, Row{{node, 1}});
        if (!differential || k < first) continue;
        Row rate = nodes_[node].history;
        rate.emplace_back(node, nodes_[node].alpha);
        for (auto& entry : rate) entry.second *= unit;
        known.emplace_back(at, 1, std::move(rate));
    }
    const auto size = std::ssize(known);
    if (order >= size) return {};
    Matrix powers(size, size);
    for (Index k = 0; k < size; ++k) {
        const auto& [at, own, row] = known[k];
        for (int p = 0; p < size; ++p) powers(p, k) = own == 0 ? std::pow(at, p) : p * std::pow(at, std::max(p - 1, 0));
    }
    const Vector factors =
        powers.partialPivLu().solve(Vector::Unit(size, order)) * std::tgamma(order + 1) / std::pow(unit, order);
    std::map<Index, double> sum;
    for (Index k = 0; k < size; ++k) {
        for (const auto& [node, weight] : std::get<Row>(known[k])) sum[node] += factors[k] * weight;
    }
    return {sum.begin(), sum.end()};
}

}  // namespace bbilo::elements
