#include "run/inquiry.hpp"

#include "run/kept_draws.hpp"
#include "run/progress.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

constexpr std::size_t fewest_draws = 6;
constexpr std::size_t doubtful_draws = 16;
constexpr std::size_t most_draws = 32;
constexpr std::size_t most_population = 4000;

/// A constant has no score, though rounding gives it a variance.
void standardise(std::vector<std::vector<double>>& rows) {
    const auto count = static_cast<double>(rows.size());
    for (std::size_t i = 0; i < rows.front().size(); ++i) {
        double mean = 0;
        double variance = 0;
        for (const auto& row : rows) mean += row[i] / count;
        for (const auto& row : rows) variance += (row[i] - mean) * (row[i] - mean) / count;
        for (auto& row : rows) row[i] = variance > 1e-20 * mean * mean ? (row[i] - mean) / std::sqrt(variance) : 0;
    }
}

/// The rows' indices, by their greatest score in size.
std::vector<std::size_t> outermost_first(const std::vector<std::vector<double>>& scores) {
    std::vector<double> reach(scores.size());
    for (std::size_t n = 0; n < scores.size(); ++n) {
        for (const double score : scores[n]) reach[n] = std::fmax(reach[n], std::abs(score));
    }
    std::vector<std::size_t> order(scores.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t n) { return reach[n]; });
    return order;
}

}  // namespace

std::unique_ptr<Inquiry> Inquiry::open(const Experiment& experiment, const Checkpoint& checkpoint,
                                       const Watched& watched, std::size_t mode, const Context& context) {
    // Where the solution is itself sampled, there is no map from theta to compare with another.
    const bool latents = checkpoint.laplace.mode.size() > experiment.problem.dimension();
    const std::size_t draws = watched.draws.chains * watched.draws.count;
    if (latents || draws < fewest_draws || (probe_count(experiment.problem) == 0 && !derived_read_fields(experiment)))
        return nullptr;

    auto inquiry = std::make_unique<Inquiry>(experiment, checkpoint, watched, mode, context);
    if (inquiry->positions_.size() < fewest_draws) return nullptr;
    Context own = context;
    own.start = constrain(experiment.problem, inquiry->laplace_.mode);
    inquiry->finer_forward_ = experiment.solver->at(mode).auditor(inquiry->positions_, own);
    if (!inquiry->finer_forward_) return nullptr;
    inquiry->finer_.emplace(experiment.problem, *inquiry->finer_forward_, Evaluator::Reads::density);
    for (Forward* forward : {inquiry->own_forward_.get(), inquiry->finer_forward_.get()}) {
        if (derived_read_fields(experiment)) inquiry->derivations_.emplace_back(experiment, forward);
    }
    return inquiry;
}

Inquiry::Inquiry(const Experiment& experiment, const Checkpoint& checkpoint, const Watched& watched, std::size_t mode,
                 const Context& context)
    : watched_(watched),
      context_(context),
      laplace_(mode == 0 ? checkpoint.laplace : experiment.solver->components().at(mode).laplace),
      own_forward_(experiment.solver->at(mode).forward()),
      own_(experiment.problem, *own_forward_, Evaluator::Reads::density),
      problem_(experiment.problem) {
    if (own_forward_->drifts()) own_forward_->load(checkpoint.chains.front().forward);
    const std::size_t width = experiment.problem.dimension();
    const std::size_t each = watched.draws.count;
    const std::size_t total = watched.draws.chains * each;
    const std::size_t kept = std::min(total, most_population);
    std::vector<double> position(width);
    std::optional<Mixture> mixture;
    if (experiment.solver->count() > 1) mixture.emplace(experiment.solver->components());
    for (std::size_t n = 0; n < kept; ++n) {
        const std::size_t draw = n * total / kept;
        const std::span<const double> rows = checkpoint.chains[draw / each].theta;
        // A draw that has rounded onto its bound has no position.
        if (!own_.posterior().from_user(rows.subspan((checkpoint.warmup + draw % each) * width, width), position))
            continue;
        if (mixture && mixture->nearest(position) != mode) continue;
        population_.push_back(position);
        auto& scores = scores_.emplace_back();
        for (const auto& series : watched.draws.series) scores.push_back(series[draw]);
    }
    if (population_.empty()) return;
    share_ = static_cast<double>(population_.size()) / static_cast<double>(kept);
    standardise(scores_);
    // A solver errs most in the tails, and a chain may be caught there. So the draws are stratified by how far out they
    // lie. The first, where an auditor may prepare, is a typical one, and the second is from the outermost.
    const std::vector<std::size_t> ranked = outermost_first(scores_);
    for (const std::size_t k : spread_order(most_draws)) {
        const std::size_t stratum = (k + most_draws / 2) % most_draws;
        const std::size_t n = ranked[(2 * stratum + 1) * ranked.size() / (2 * most_draws)];
        if (std::ranges::find(chosen_, n) != chosen_.end()) continue;
        chosen_.push_back(n);
        positions_.push_back(population_[n]);
    }
}

std::vector<double> Inquiry::pulls(const std::vector<double>& slope) const {
    std::vector<double> sums(scores_.front().size());
    for (std::size_t n = 0; n < population_.size(); ++n) {
        const double rise = std::inner_product(slope.begin(), slope.end(), population_[n].begin(), 0.0);
        const double weight = rise / static_cast<double>(population_.size());
        for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += weight * scores_[n][i];
    }
    return sums;
}

void Inquiry::compare_next() {
    context_.breathe();
    const Stopwatch clock;
    const std::size_t n = chosen_[seen()];
    const std::vector<double>& position = population_[n];
    const Evaluation own = own_.at(position);
    const Evaluation finer = finer_.value().at(position);
    const Distance distance = compare({&own, 1}, {&finer, 1}, laplace_);
    for (const auto& [draw, gap, slope] : distance.differences)
        comparisons_.push_back({gap, position, slope, scores_[n], pulls(slope)});
    failures_ += distance.failures;
    if (distance.failures == 0 && !derivations_.empty()) compare_derived(position);
    seconds_each_ = clock.seconds();
}

void Inquiry::compare_derived(std::span<const double> position) {
    const std::vector<double> theta = constrain(problem_, position);
    const std::vector<double> own = derivations_.front().at(theta);
    const std::vector<double> finer = derivations_.back().at(theta);
    derived_gaps_.resize(own.size());
    derived_squares_.resize(own.size());
    for (std::size_t k = 0; k < own.size(); ++k) {
        const double gap =
            (own[k] - finer[k]) / derived_scale(watched_.quantities[problem_.parameters.size() + k].estimate);
        if (!std::isfinite(gap)) continue;
        derived_gaps_[k] += gap;
        derived_squares_[k] += gap * gap;
    }
}

Audit Inquiry::estimate() const {
    std::vector<std::string> names;
    names.reserve(watched_.quantities.size());
    for (const Quantity& quantity : watched_.quantities) names.push_back(quantity.name);
    Audit audit = estimate_shifts(comparisons_, failures_, names);
    // A derived number has an error of its own, beside that which the parameters hand on.
    const auto count = static_cast<double>(comparisons_.size());
    for (std::size_t k = 0; k < derived_gaps_.size() && !audit.quantities.empty(); ++k) {
        double& shift = audit.quantities.at(problem_.parameters.size() + k).mean;
        const double bias = derived_gaps_[k] / count;
        shift += bias;
        audit.shift_sd = std::fmax(audit.shift_sd, std::abs(shift));
        audit.sd_change = std::fmax(audit.sd_change, std::sqrt(derived_squares_[k] / count - bias * bias));
    }
    return audit;
}

double Inquiry::mean_gap() const {
    double mean = 0;
    for (const Comparison& comparison : comparisons_) mean += comparison.gap / static_cast<double>(comparisons_.size());
    return mean;
}

Audit Inquiry::decide() {
    while (seen() < fewest_draws) compare_next();
    const double first = estimate().worst();
    const bool doubtful = first > tolerable_shift / 2 && first < 2;
    while (doubtful && seen() < std::min(doubtful_draws, chosen_.size())) compare_next();
    return estimate();
}

Audit Inquiry::extend(double seconds) {
    const Stopwatch clock;
    while (seen() < chosen_.size() && clock.seconds() + seconds_each_ < seconds) compare_next();
    return estimate();
}

}  // namespace bbilo
