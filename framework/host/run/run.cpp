#include "run/run.hpp"

#include "diagnostics/findings.hpp"
#include "diagnostics/residuals.hpp"
#include "experiment/moving_domain.hpp"
#include "run/audit.hpp"
#include "run/chains.hpp"
#include "run/checkpointer.hpp"
#include "run/ended_run.hpp"
#include "run/interrupt.hpp"
#include "run/results.hpp"
#include "run/run_memory.hpp"
#include "run/stopping.hpp"
#include "run/truncation.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

/// Work that took longer than this is saved at once, without waiting for the next checkpoint.
constexpr double seconds_worth_saving = 1;

constexpr std::size_t most_refinements = 2;

/// The audit looks at further draws while it has taken less than this share of the rest of the run, or this long.
constexpr double audit_share = 0.15;
constexpr double audit_seconds = 0.3;

class Run {
public:
    Run(const Experiment& experiment, const RunFolder& folder, Checkpoint& checkpoint, double interval,
        Progress& progress, Stopwatch clock)
        : experiment_(experiment),
          folder_(folder),
          checkpoint_(checkpoint),
          progress_(progress),
          checkpointer_(folder, checkpoint, interval, progress, clock),
          context_(progress.context(experiment.seed, checkpoint_.threads)),
          keeping_(checkpointer_.keeping(context_)),
          derived_(experiment) {}

    Summary complete() {
        try {
            prepare();
            Watched watched = draw();
            while (!audit(watched)) watched = draw();
            checkpoint_.kept.clear();
            checkpointer_.enter(nullptr);
            checkpointer_.save();
            return write_results(watched);
        } catch (const Interrupted&) {
            checkpointer_.save_and_stop();
            throw;
        }
    }

private:
    void prepare() {
        ModalSolver& solver = *experiment_.solver;
        if (checkpoint_.prepared()) {
            progress_.begin("loading the solver");
            return checkpointer_.supervise([&] { solver.load(checkpoint_.solver, context_); });
        }
        checkpointer_.enter(&Seconds::pretrain);
        progress_.begin("preparing");
        progress_.say(fmt::format("preparing the {} solver", experiment_.solver_name));
        const Critic critic = [&](const Posterior& posterior) { return misfit_of(experiment_, posterior); };
        Laplace laplace = checkpointer_.supervise([&] {
            try {
                return solver.prepare(keeping_, critic);
            } catch (const SolverError&) {
                check_collapse(experiment_);
                throw;
            }
        });
        std::vector<double> sizes =
            checkpointer_.supervise([&] { return larger_sizes(experiment_, laplace, context_); });
        checkpoint_.kept.clear();
        if (!sizes.empty()) {
            checkpoint_.sizes = std::move(sizes);
            checkpointer_.save();
            throw Enlarged();
        }
        checkpoint_.solver = solver.save();
        checkpoint_.warmup =
            experiment_.sampling.warmup.value_or(experiment_.sampler->default_warmup(laplace.mode.size()));
        checkpoint_.laplace = std::move(laplace);
        checkpointer_.save_after(seconds_worth_saving);
    }

    Watched draw() {
        checkpointer_.enter(&Seconds::warmup);
        progress_.begin("starting the chains");
        Chains chains =
            checkpointer_.supervise([&] { return Chains(experiment_, checkpoint_, context_, checkpointer_.mutex()); });
        warm_up(chains);
        derived_.clear();
        return sample(chains);
    }

    void warm_up(Chains& chains) {
        const std::size_t warmup = checkpoint_.warmup;
        const std::vector<std::size_t> reviews = warmup < 2 ? std::vector{warmup} : std::vector{warmup / 2, warmup};
        if (checkpoint_.reviews >= reviews.size()) return;
        progress_.say(fmt::format("warming up {} on {}, {} each", counted(experiment_.sampling.chains, "chain"),
                                  counted(context_.threads, "thread"), counted(warmup, "transition")));
        while (checkpoint_.reviews < reviews.size()) {
            advance(chains, "warming up", 0, reviews[checkpoint_.reviews], warmup);
            progress_.begin("reviewing the solver in warm-up");
            const Stopwatch reviewing;
            checkpointer_.supervise([&] { chains.review(keeping_); });
            checkpointer_.save_after(reviewing.seconds() > seconds_worth_saving ? 0 : INFINITY);
        }
    }

    Watched sample(Chains& chains) {
        checkpointer_.enter(&Seconds::sampling);
        const Sampling& sampling = experiment_.sampling;
        const std::size_t warmup = checkpoint_.warmup;
        std::size_t& goal = checkpoint_.goal;
        if (sampling.draws && goal != sampling.draws) checkpoint_.kept.clear();  // A refinement was for other draws
        goal = sampling.draws.value_or(goal > 0 ? goal : first_goal(sampling));
        progress_.say(fmt::format("sampling {} a chain", counted(goal, "draw")));
        while (true) {
            limit_pointwise();
            advance(chains, "sampling", warmup, warmup + goal, warmup + goal);
            progress_.begin("checking convergence");
            Watched watched = checkpointer_.supervise([&] {
                Watched all =
                    watch(experiment_.problem, checkpoint_.series(&ChainRecord::theta, warmup, goal), context_);
                derived_.extend(checkpoint_, context_);
                derived_.add_to(all);
                return all;
            });
            termination_.sampling = reason_to_stop(sampling, watched);
            if (termination_.sampling == "max_draws")
                progress_.say("sampling ends at sampler.max_draws, short of its targets");
            if (!termination_.sampling.empty()) return watched;
            const std::size_t next = next_goal(sampling, watched);
            progress_.say(fmt::format("effective size {:.0f}, R-hat {:.3f}: going on to {} draws a chain",
                                      least_ess(watched.quantities).estimate.ess(),
                                      greatest_rhat(watched.quantities).estimate.rhat, next));
            goal = next;
        }
    }

    /// False if the solver has been refined, so that the draws must be made again.
    bool audit(const Watched& watched) {
        checkpointer_.enter(&Seconds::audit);
        progress_.begin("auditing");
        checkpointer_.save_after(seconds_worth_saving);
        const double allowed = std::max(audit_seconds, audit_share * checkpoint_.seconds.total);
        audit_ =
            checkpointer_.supervise([&] { return audit_run(experiment_, checkpoint_, watched, context_, allowed); });
        const bool accurate = audit_.to_refine.empty();
        termination_.refining = !audit_.figures ? "not_audited" : accurate ? "accurate" : "most_refinements";
        if (accurate) return true;
        if (checkpoint_.refinements >= most_refinements) {
            progress_.say(
                "the audit still finds the solver too coarse, and it has been refined as often as a run allows");
            return true;
        }

        checkpointer_.enter(&Seconds::pretrain);
        progress_.begin("refining the solver");
        std::optional<Laplace> laplace = checkpointer_.supervise([&] { return refine(audit_.to_refine); });
        if (!laplace) return true;
        checkpoint_.start_again(experiment_.solver->save(), std::move(*laplace));
        progress_.say("the audit found the solver too coarse: starting again with a finer one");
        checkpointer_.save();
        return false;
    }

    /// The normal approximation under a finer solver; or none, with the solver left as it was.
    std::optional<Laplace> refine(const Positions& positions) {
        ModalSolver& solver = *experiment_.solver;
        try {
            termination_.refining = "no_finer_solver";
            return solver.refine(positions, checkpoint_.laplace, keeping_);
        } catch (const SolverError& error) {
            termination_.refining = "refinement_failed";
            progress_.say(fmt::format("the solver could not be refined: {}", error.what()));
        }
        solver.load(checkpoint_.solver, context_);
        return std::nullopt;
    }

    void limit_pointwise() {
        const double values = 1.0 * PointwiseRow::width(experiment_) * checkpoint_.chains.size() * checkpoint_.goal;
        if (values > 0 && values <= PointwiseRow::most_values(experiment_) && has_room_for_draws(values)) return;
        checkpoint_.pointwise = false;
        for (auto& chain : checkpoint_.chains) chain.pointwise = std::vector<double>();
    }

    /// Brings the chains to `goal` transitions, within a phase that runs from `first` to `last`.
    void advance(Chains& chains, const char* phase, std::size_t first, std::size_t goal, std::size_t last) {
        const std::size_t count = checkpoint_.chains.size();
        progress_.begin(phase, chains.transitions() - first * count, (last - first) * count);
        const auto committed = [&] {
            progress_.reach(chains.transitions() - first * count);
            checkpointer_.save_if_due();
        };
        checkpointer_.supervise([&] { chains.advance(goal, committed); });
    }

    /// Writes the model's own files, and returns the rest of what it made.
    Deliverables write_outputs() {
        const auto& make = experiment_.problem.model.outputs();
        if (!make) return {};
        progress_.begin("making the model's outputs");
        progress_.say("making the model's outputs");
        Deliverables made;
        checkpointer_.supervise([&] {
            EndedRun results(experiment_, checkpoint_);
            make(results, made);
        });
        for (const auto& [name, bytes] : made.files) folder_.write_output(name, bytes);
        return made;
    }

    Summary write_results(const Watched& watched) {
        progress_.begin("writing the results");
        folder_.write(RunFolder::chains_name, encode_chains(experiment_, checkpoint_, derived_));
        Deliverables made = write_outputs();
        std::ranges::copy(audit_.findings, std::back_inserter(made.findings));
        progress_.begin("writing the results");
        Summary summary = checkpointer_.supervise(
            [&] { return summarise(experiment_, checkpoint_, watched, made.findings, context_); });
        summary.audit = audit_.figures;
        summary.termination = termination_;
        summary.termination.searching = ending_name(experiment_.solver->search().ending);
        summary.scores = std::move(made.scores);
        checkpointer_.enter(nullptr);
        summary.seconds = checkpoint_.seconds;
        summary.peak_memory_mb = checkpoint_.peak_memory_mb;
        folder_.write(RunFolder::summary_name, encode_summary(summary));
        return summary;
    }

    const Experiment& experiment_;
    const RunFolder& folder_;
    Checkpoint& checkpoint_;
    Progress& progress_;
    Checkpointer checkpointer_;
    Context context_;
    Context keeping_;  ///< For the calls whose progress the checkpoint holds
    DerivedDraws derived_;
    AuditResult audit_;
    Termination termination_;
};

}  // namespace

Summary complete_run(const Experiment& experiment, const RunFolder& folder, Checkpoint& checkpoint,
                     double checkpoint_seconds, Progress& progress, Stopwatch clock) {
    return Run(experiment, folder, checkpoint, checkpoint_seconds, progress, clock).complete();
}

}  // namespace bbilo
