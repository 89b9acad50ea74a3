#include "modes/search.hpp"

#include "modes/prior_starts.hpp"
#include "posterior/states.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace bbilo {
namespace {

constexpr const char* stage_name = "search";
constexpr std::uint64_t search_stream = 0x736561;

// Work is in the units of Budget, of which a core does about 1e9 a second.

/// For the whole search, unless its allowance is more. The climb from `init` sets the scale for the rest.
constexpr double most_work = 3e10;
constexpr std::size_t most_starts = 1024;
constexpr std::size_t fruitless_starts = 32;

/// A start may take a few times the usual work, and more times where that is little, and what nobody would notice.
constexpr double hard_start = 3;
constexpr double hard_cheap_start = 8;
constexpr double little_work = 2e8;
constexpr double trifling_work = 3e7;

/// How many starts must finish. After n starts have found w modes, the basins not yet seen fill about w (w + 1) / n^2
/// of the prior (Boender and Rinnooy Kan, 1987).
struct Thoroughness {
    double fewest;
    double unseen;  ///< It ends once so little is left
    double work;    ///< Or before it has spent this
};
constexpr Thoroughness most_agree{4, 5e-3, 5e7};
constexpr Thoroughness many_disagree{24, 5e-3, 1.5e9};
constexpr Thoroughness best_is_suspect{48, 5e-4, 8e9};

/// Most agree where the best mode has this share of the finished starts.
constexpr double majority = 0.7;

/// A basin as large as one that has been reached so often is missed with a chance of e to minus this.
constexpr std::size_t confirming_hits = 4;

/// Modes lighter than the best by this, in log evidence, carry no weight. Laplace's method may be out by the second.
constexpr double weightless = 7;
constexpr double laplace_error = 5;

// A better mode is likely where the data fit this badly.
constexpr double large_misfit = 1.5;
constexpr double large_correlation = 0.7;

/// A fit with less signal than this, in noise sds over all rows, explains nothing. With less than the second in each
/// row, an unknown noise may be standing in for the signal.
constexpr double no_signal = 6;
constexpr double weak_signal = 2;

/// A fit whose signal is this many times its residuals is in the right basin, and any misfit is the model's.
constexpr double strong_signal = 4;

}  // namespace

std::vector<double> SearchRecord::save() const {
    return {static_cast<double>(ending),  1.0 * starts, 1.0 * finished, 1.0 * effort.solves, 1.0 * effort.iterations,
            1.0 * effort.reference_solves};
}

SearchRecord SearchRecord::load(const std::vector<double>& numbers) {
    const auto count = [&](std::size_t i) { return static_cast<std::size_t>(std::fmax(numbers.at(i), 0)); };
    return {static_cast<Ending>(std::min(count(0), static_cast<std::size_t>(Ending::still_finding))),
            count(1),
            count(2),
            {.solves = count(3), .iterations = count(4), .reference_solves = count(5)}};
}

Search::Search(const Problem& problem, std::optional<std::size_t> starts, Critic critic, const Context& context)
    : problem_(problem), fixed_starts_(starts), critic_(std::move(critic)), context_(context) {
    recall();
}

const Summit& Search::best() const {
    return *std::ranges::max_element(summits_, {}, &Summit::log_evidence);
}

// An error of e noise sds changes the log likelihood by about e times a normal variate, and by e^2 / 2.
double Search::margin() const {
    const double doubt = best().doubt();
    return weightless + laplace_error + 3 * doubt + doubt * doubt;
}

std::vector<std::size_t> Search::contenders() const {
    if (summits_.empty()) return {};
    const double least = best().log_evidence() - margin();
    std::vector<std::size_t> indices;
    for (std::size_t i = 0; i < summits_.size(); ++i) {
        if (summits_[i].log_evidence() >= least) indices.push_back(i);
    }
    std::ranges::stable_sort(indices, std::greater(), [&](std::size_t i) { return summits_[i].log_evidence(); });
    return indices;
}

double Search::usual_work() const {
    if (works_.empty()) return trifling_work;
    std::vector<double> sorted = works_;
    std::ranges::sort(sorted);
    return sorted[sorted.size() / 2];
}

double Search::work_a_start() const {
    const double work = std::min(hard_cheap_start * usual_work(), hard_start * usual_work() + little_work);
    return starts_ == 0 ? most_work : std::min(most_work, patience_ * (work + trifling_work));
}

double Search::work_left() const {
    return fixed_starts_ ? INFINITY : std::max(most_work, terms_.allowance) - spent_;
}

bool Search::fits_badly(const Summit& summit, const Posterior& posterior) const {
    if (!critic_) return false;
    const Misfit misfit = critic_(posterior);
    return (misfit.size > large_misfit || misfit.correlation > large_correlation) &&
           summit.signal < strong_signal * misfit.size * std::sqrt(summit.rows);
}

void Search::reassess(std::size_t summit, Posterior& accurate) {
    Summit& own = summits_.at(summit);
    own.signal = signal_of(accurate.readings());
    own.fits_badly = fits_badly(own, accurate);
}

void Search::merge(std::size_t summit, std::size_t into) {
    summits_.at(into).hits += std::exchange(summits_.at(summit).hits, 0);
    summits_[summit].log_density = -INFINITY;
}

bool Search::suspicious() const {
    if (summits_.empty()) return false;
    const Summit& top = best();
    const bool weak = top.signal < weak_signal * std::sqrt(top.rows);
    return top.fits_badly || top.signal < no_signal || (weak && summits_.size() > 1);
}

bool Search::confirmed() const {
    const double least = best().log_evidence() - weightless;
    return std::ranges::all_of(summits_, [&](const Summit& summit) {
        return summit.hits >= confirming_hits || summit.log_evidence() < least;
    });
}

bool Search::agreed() const {
    return static_cast<double>(best().hits) >= majority * static_cast<double>(works_.size()) &&
           contenders().size() == 1;
}

/// How many starts to make next; none if the search is over.
std::size_t Search::next_batch() const {
    // Small batches waste few starts, and large ones little of the threads' time.
    std::size_t batch = starts_ < 16 ? 4 : starts_ < 64 ? 8 : 16;
    if (fixed_starts_) return std::min(batch, *fixed_starts_ - std::min(*fixed_starts_, starts_));
    if (starts_ >= most_starts) return 0;
    batch = static_cast<std::size_t>(std::clamp(work_left() / usual_work(), 0.0, static_cast<double>(batch)));
    if (summits_.empty()) return starts_ < fruitless_starts ? batch : 0;
    if (!confirmed() && !terms_.provisional) return batch;

    const bool suspect = suspicious() && !(terms_.provisional && agreed());
    const Thoroughness need = suspect ? best_is_suspect : agreed() ? most_agree : many_disagree;
    const auto found = static_cast<double>(summits_.size());
    const auto finished = static_cast<double>(works_.size());
    const double batch_work = spent_ / static_cast<double>(starts_) * static_cast<double>(batch);
    const bool affordable = spent_ + batch_work <= std::max(need.work, terms_.allowance);
    return finished < need.fewest || (affordable && found * (found + 1) > need.unseen * finished * finished) ? batch
                                                                                                             : 0;
}

void Search::run(const Scout& scout, const std::vector<double>& first, const Terms& terms) {
    terms_ = terms;
    if (summits_.empty() && work_left() > 0) {
        starts_ = overspent_ = 0;
        patience_ = 1;
        climb_from({first}, scout);
    }
    while (const std::size_t count = next_batch()) {
        Random random(context_.seed, search_stream, starts_);
        Positions starts = prior_starts(problem_, count, random);
        // Each experiment's own parameters have had a search of their own.
        for (std::size_t i = 0; i < problem_.parameters.size(); ++i) {
            for (auto& start : starts) start[i] = problem_.parameters[i].per_experiment ? first[i] : start[i];
        }
        climb_from(starts, scout);
    }
}

void Search::climb_from(const Positions& starts, const Scout& scout) {
    // Early data cost several climbs, so they wait for a sign that they are needed.
    const bool staging = starts_ > 1 && (summits_.empty() || !agreed() || suspicious());
    if (staging && !stages_) stages_ = early_stages(problem_);
    const double work = work_a_start();
    const double share = work_left() / static_cast<double>(starts.size());
    std::vector<std::unique_ptr<Ascent>> ascents(starts.size());
    context_.parallel(starts.size(), [&](std::size_t i) {
        const bool staged = staging && i % 2 == 0 && !stages_->empty();
        ascents[i] =
            std::make_unique<Ascent>(problem_, scout, context_.budget, std::min(staged ? 2 * work : work, share));
        ascents[i]->climb(starts[i], staged ? std::span(*stages_) : std::span<Problem>(), summits_);
    });

    for (const auto& ascent : ascents) spent_ += ascent->work();
    std::size_t overspent = 0;
    for (auto& ascent : ascents) {
        if (ascent->ending() == Ascent::Ending::overspent) {
            ++overspent;
            // One that had come high already is worth finishing.
            const Summit reached = ascent->summit();
            if (starts_ > 0 && work_left() > 0 && std::isfinite(reached.log_density) &&
                (summits_.empty() || reached.log_density > best().log_density - margin())) {
                effort_ += ascent->effort();
                ascent = std::make_unique<Ascent>(problem_, scout, context_.budget,
                                                  std::min(hard_cheap_start * work, work_left()));
                ascent->climb(reached.laplace.mode, {}, summits_);
                spent_ += ascent->work();
            }
        }
        const double climbed = ascent->work();
        if (ascent->ending() >= Ascent::Ending::unconverged) enter(*ascent);
        spent_ += ascent->work() - climbed;
        effort_ += ascent->effort();
    }
    if (2 * overspent >= starts.size() && starts_ > 0) patience_ *= 3;
    starts_ += starts.size();
    overspent_ += overspent;
    keep();
}

void Search::enter(Ascent& ascent) {
    constexpr std::size_t most_tried = 3;
    Summit summit = ascent.summit();
    works_.push_back(ascent.work());
    auto same = std::ranges::find_if(summits_, [&](const Summit& other) { return summit.coincides(other); });
    if (same == summits_.end() && !summits_.empty()) {
        std::vector<std::size_t> rivals = contenders();
        std::erase_if(rivals,
                      [&](auto i) { return std::abs(summits_[i].log_density - summit.log_density) > margin(); });
        std::ranges::stable_sort(rivals, {}, [&](auto i) { return summit.distance(summits_[i].laplace.mode); });
        rivals.resize(std::min(rivals.size(), most_tried));
        const auto found =
            std::ranges::find_if(rivals, [&](auto i) { return ascent.reached_from(summits_[i], margin()); });
        if (found != rivals.end()) same = summits_.begin() + static_cast<std::ptrdiff_t>(*found);
    }
    if (same != summits_.end()) {
        ++same->hits;
        return;
    }
    const bool leads = summits_.empty() || summit.log_evidence() > best().log_evidence();
    if (!leads && ascent.ending() == Ascent::Ending::unconverged &&
        summit.log_evidence() < best().log_evidence() - margin()) {
        works_.pop_back();  // It stalled low down, which shows no mode
        return;
    }
    if (leads && critic_) {
        try {
            summit.fits_badly = fits_badly(summit, ascent.at_summit());
        } catch (const SolverError&) {
            summit.fits_badly = false;
        }
    }
    summits_.push_back(std::move(summit));
}

SearchRecord Search::record() const {
    using Ending = SearchRecord::Ending;
    SearchRecord record{Ending::settled, starts_, works_.size(), effort_};
    if (summits_.empty() || static_cast<double>(works_.size()) < (agreed() ? most_agree : many_disagree).fewest) {
        const bool failing = 2 * (works_.size() + overspent_) < starts_;
        record.ending = failing ? Ending::starts_failed : fixed_starts_ ? Ending::too_few_starts : Ending::out_of_work;
    } else if (!confirmed()) {
        record.ending = Ending::still_finding;
    }
    return record;
}

void Search::keep() const {
    State state{{"works", works_}, {"record", record().save()}, {"course", {1.0 * overspent_, spent_, patience_}}};
    for (std::size_t i = 0; i < summits_.size(); ++i) {
        const Summit& summit = summits_[i];
        State own = summit.save();
        own["summit"] = {summit.signal, summit.rows, 1.0 * summit.hits, summit.fits_badly ? 1.0 : 0.0};
        nest(state, fmt::format("{} ", i), own);
    }
    context_.keep(stage_name, std::move(state));
}

void Search::recall() {
    State state = context_.recall(stage_name);
    if (state.empty()) return;
    const SearchRecord kept = SearchRecord::load(state.at("record"));
    starts_ = kept.starts;
    effort_ = kept.effort;
    works_ = state.at("works");
    overspent_ = static_cast<std::size_t>(state.at("course").at(0));
    spent_ = state.at("course").at(1);
    patience_ = state.at("course").at(2);
    for (State own; !(own = unnest(state, fmt::format("{} ", summits_.size()))).empty();) {
        const auto& figures = own.at("summit");
        summits_.push_back({Component::load(own), figures.at(0), figures.at(1), static_cast<std::size_t>(figures.at(2)),
                            figures.at(3) != 0});
    }
}

}  // namespace bbilo
