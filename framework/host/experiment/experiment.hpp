#pragma once

#include <bbilo/solver.hpp>

#include "experiment/data.hpp"
#include "members/member.hpp"
#include "modes/modal_solver.hpp"
#include "statistics/prior.hpp"

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace bbilo {

/// The part of `[sampler]` that the host reads.
struct Sampling {
    std::size_t chains = 0;
    std::optional<std::size_t> warmup;
    std::optional<std::size_t> draws;
    double target_ess = 0;
    std::size_t max_draws = 0;
    std::optional<std::size_t> search;
};

/// A spec, understood: its problem, and the plugins that will solve it. Making one checks everything that can be
/// checked without training, and throws InputError for the first fault. It never moves: the solver points into it.
struct Experiment {
    /// A saved run gives the conditions that were set aside when it began, and they are not tested again. It gives
    /// the sizes of its functions too.
    explicit Experiment(Settings settings, Purpose purpose = Purpose::inference,
                        std::optional<std::vector<double>> known = {}, std::vector<double> sizes = {});
    Experiment(const Experiment&) = delete;
    Experiment& operator=(const Experiment&) = delete;

    Settings spec;
    std::uint64_t seed = 0;
    Problem
        stated;  ///< As the user wrote it. Expressions are read in its model's scope, and its terms have only points
    Roster roster;
    Problem problem;            ///< The one that is sampled
    std::deque<Problem> parts;  ///< Those of the members, if there are [experiments]
    std::vector<Member> members;
    std::vector<DataTable> data;
    Sampling sampling;
    std::vector<double> set_aside;  ///< The indices of the model's redundant conditions, as it stated them
    std::vector<double> sizes;      ///< Of each function

    std::string model_name;
    std::string solver_name;
    std::string sampler_name;
    std::unique_ptr<ModalSolver> solver;  ///< Bound to the problem
    std::unique_ptr<Sampler> sampler;

    /// The name of the solver that does the work, which a prepared `auto` has chosen.
    [[nodiscard]] std::string answering_solver() const;

    /// What was skipped or assumed, for the user to see.
    [[nodiscard]] std::vector<std::string> notes() const;

    /// True if an expression of the user's may have another value in each experiment.
    [[nodiscard]] bool differs(const Expr& e) const;

    /// The likelihood statements of every table.
    [[nodiscard]] std::vector<const Statement*> statements() const;
};

/// The spec in a file, with each "dotted.path=value" applied.
Settings read_spec(const std::filesystem::path& file, const std::vector<std::string>& assignments = {});

}  // namespace bbilo
