// From a search's summits to a prepared solver at each mode that carries weight.
#include "modes/modal_solver.hpp"
#include "modes/weighing.hpp"
#include "posterior/linearity.hpp"
#include "posterior/sampling_work.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

namespace bbilo {
namespace {

/// Where most starts agree, the search goes on until it has done this share of the rest of the run's work.
constexpr double search_share = 0.2;

constexpr std::size_t most_modes = 32;

/// A lighter mode would have a draw or two. One that Laplace's method puts under the second is not looked at again.
constexpr double least_weight = 1e-3;
constexpr double least_laplace_weight = 1e-6;

/// Accurate modes within this many sds of each other are one.
constexpr double same_mode = 2;

}  // namespace

class Preparation {
public:
    Preparation(ModalSolver& modal, const Context& context, const Critic& critic)
        : modal_(modal),
          problem_(*modal.problem_),
          context_(context),
          unused_(std::move(modal.solvers_.front())),
          search_(problem_, modal.starts_, critic, context) {
        modal.solvers_.clear();
    }

    void run() {
        if (problem_.terms.empty() || (!modal_.starts_ && is_gaussian(problem_))) {
            prepare_from(std::nullopt);
            modal_.search_.ending = SearchRecord::Ending::settled;
            return;
        }
        const double before = context_.budget.spent();
        const std::vector<double> first =
            modal_.population_
                ? modal_.population_->fit(dynamic_cast<JointSolver&>(*unused_), modal_.starts_ != 1, context_)
                : initial_theta(problem_);
        // Only a fixed map can be judged at its mode, and be replaced at little cost if that proves a false one.
        const bool provisional = unused_->abilities().fixed_map;
        if (offers_rough(*unused_)) explore(rough_of(*unused_), unconstrain(problem_, first), {0, provisional});
        const double searched = context_.budget.spent() - before;
        prepare_first_contenders();
        if (modal_.solvers_.empty()) prepare_from(std::nullopt);

        // Now the work of the run is known, and a solver that failed to scout alone may have learnt how.
        const Solver& solver = modal_.at(0);
        if (fixed(solver) || offers_rough_) {
            Laplace laplace = modal_.components_.front().laplace;
            const double sampling = fixed(solver) ? sampling_work(problem_, solver, laplace, context_) : 0;
            const double allowance = search_share * (context_.budget.spent() - before - searched + sampling);
            const Scout itself = [&](std::span<const double> /*theta*/, const Budget& /*budget*/) {
                return solver.forward();
            };
            laplace.mode.resize(problem_.dimension());
            explore(offers_rough_ ? rough_of(solver) : itself, laplace.mode, {allowance});
            prepare_contenders();
        }
        modal_.search_ = search_.record();
        settle();
    }

private:
    /// True if its Forward is a fixed map from theta alone.
    static bool fixed(const Solver& solver) {
        const auto forward = solver.forward();
        return !forward->drifts() && forward->latents() == 0;
    }

    /// One that has a rough Forward starts on it, and so meets the end of an empty budget.
    bool offers_rough(const Solver& solver) {
        try {
            offers_rough_ = solver.rough(initial_theta(problem_), Budget().part(-1)) != nullptr;
        } catch (const SolverError&) {
            offers_rough_ = true;
        }
        return offers_rough_;
    }

    static Scout rough_of(const Solver& solver) {
        return [&solver](std::span<const double> theta, const Budget& budget) { return solver.rough(theta, budget); };
    }

    void explore(const Scout& scout, const std::vector<double>& first, const Search::Terms& terms) {
        const std::size_t before = search_.record().starts;
        if (before == 0) context_.say("searching for modes");
        search_.run(scout, first, terms);
        const std::size_t starts = search_.record().starts;
        if (starts > before)
            context_.say(
                fmt::format("{} from {}", counted(search_.summits().size(), "mode"), counted(starts, "start")));
    }

    void omit(ModalSolver::Omission why, const Summit& summit) { omissions_.emplace_back(why, summit); }

    /// A summit that fits poorly may be a false one, so a failure there ends the run only if there is no better.
    void prepare_first_contenders() {
        try {
            prepare_contenders();
        } catch (const SolverError&) {
            context_.budget.draw(0);
            if (!search_.suspicious()) throw;
            const std::size_t failed = search_.contenders().front();
            const std::vector<double> position = search_.summits()[failed].laplace.mode;
            unused_ = modal_.another();
            explore(rough_of(*unused_), position, {});
            if (search_.contenders().front() == failed) throw;
            omit(ModalSolver::Omission::unsolved, search_.summits()[failed]);
            return prepare_contenders();
        }
        if (!search_.suspicious() || !fixed(modal_.at(0))) return;
        Posterior posterior(problem_, modal_.at(0).forward());
        if (std::isfinite(posterior.log_density(modal_.components_.front().laplace.mode, {})))
            search_.reassess(search_.contenders().front(), posterior);
    }

    void prepare_contenders() {
        for (const std::size_t index : search_.contenders()) {
            const Summit& summit = search_.summits()[index];
            if (!tried_.insert(index).second || merge_if_known(summit, index)) continue;
            if (modal_.count() >= most_modes || (modal_.count() > 0 && modal_.at(0).forward()->latents() > 0)) {
                omit(modal_.count() > 1 ? ModalSolver::Omission::too_many : ModalSolver::Omission::drifting, summit);
                continue;
            }
            if (tried_.size() > 1)
                context_.say("preparing for the mode at " + describe_position(problem_, summit.laplace.mode));
            try {
                prepare_from(index);
            } catch (const SolverError& error) {
                context_.budget.draw(0);
                // The best mode's failure is the run's: a lesser mode would be a wrong answer.
                if (modal_.count() == 0) throw;
                context_.say(error.what());
                omit(ModalSolver::Omission::unsolved, summit);
            }
        }
    }

    /// True if a solver is ready for this mode. The search then learns that the summit which led here is no other.
    bool merge_if_known(const Component& mode, std::optional<std::size_t> summit) {
        const auto known = std::ranges::find_if(modal_.components_, [&](const Component& other) {
            return other.laplace.mode.size() == mode.laplace.mode.size() &&
                   std::max(other.distance(mode.laplace.mode), mode.distance(other.laplace.mode)) <= same_mode;
        });
        if (known == modal_.components_.end()) return false;
        const std::optional<std::size_t> origin = origins_.at(known - modal_.components_.begin());
        if (summit && origin) search_.merge(*summit, *origin);
        return true;
    }

    /// Without a summit, from `init`.
    void prepare_from(std::optional<std::size_t> summit) {
        const std::vector<double> position = summit ? search_.summits()[*summit].laplace.mode : std::vector<double>();
        if (!unused_) unused_ = modal_.another();
        std::unique_ptr<Solver> solver = std::move(unused_);
        Context own = context_of_part(context_, summit ? fmt::format("summit {}/", *summit) : "");
        if (!position.empty()) own.start = constrain(problem_, position);
        Component component{solver->prepare(own)};
        Posterior posterior(problem_, solver->forward());
        component.log_density = posterior.log_density(component.laplace.mode, {});
        // A solver that knows nothing of the search has climbed from `init`.
        if (!offers_rough_ && !position.empty()) {
            Mode mode = find_mode(posterior, position);
            component = {std::move(mode.laplace), mode.log_density};
        }
        if (merge_if_known(component, summit)) return;
        origins_.push_back(summit);
        modal_.solvers_.push_back(std::move(solver));
        modal_.components_.push_back(std::move(component));
    }

    void keep_only(const std::vector<std::size_t>& kept) {
        auto solvers = std::exchange(modal_.solvers_, {});
        auto components = std::exchange(modal_.components_, {});
        for (const std::size_t k : kept) {
            modal_.solvers_.push_back(std::move(solvers[k]));
            modal_.components_.push_back(std::move(components[k]));
        }
    }

    /// Densest first.
    void keep_heavier_than(double least) {
        const auto& components = modal_.components_;
        std::vector<std::size_t> kept;
        double total = 0;
        for (std::size_t k = 0; k < components.size(); ++k) {
            if (components[k].weight < least) continue;
            kept.push_back(k);
            total += components[k].weight;
        }
        std::ranges::stable_sort(kept, std::greater(), [&](std::size_t k) { return components[k].log_density; });
        keep_only(kept);
        for (Component& component : modal_.components_) component.weight /= total;
    }

    void settle() {
        weigh_by_laplace(modal_.components_);
        keep_heavier_than(fixed(modal_.at(0)) ? least_laplace_weight : least_weight);
        if (modal_.count() > 1 && !fixed(modal_.at(0))) {
            modal_.omission_ = ModalSolver::Omission::drifting;
            modal_.omitted_ = modal_.components_[1].laplace.mode;
            keep_only({0});
        }
        modal_.weigh(context_);
        keep_heavier_than(least_weight);

        const std::vector<std::size_t> contenders = search_.contenders();
        for (const auto& [why, summit] : omissions_) {
            const Summit& best = search_.summits()[contenders.front()];
            if (summit.log_evidence() < best.log_evidence() + std::log(least_weight) - 3 * best.doubt()) continue;
            modal_.omission_ = why;
            modal_.omitted_ = summit.laplace.mode;
            break;
        }
    }

    ModalSolver& modal_;
    const Problem& problem_;
    const Context& context_;
    std::unique_ptr<Solver> unused_;
    Search search_;
    bool offers_rough_ = false;
    std::set<std::size_t> tried_;
    std::vector<std::optional<std::size_t>> origins_;  ///< The summit of each mode, until they are settled
    std::vector<std::pair<ModalSolver::Omission, Summit>> omissions_;
};

Laplace ModalSolver::prepare(const Context& context, const Critic& critic) {
    components_.clear();
    Preparation(*this, context, critic).run();
    return components_.front().laplace;
}

}  // namespace bbilo
